import math

import numpy as np
import pytest
from hypothesis import assume, given
from hypothesis import strategies as st

from metahub import InputError, read_table
from support import saving

pytestmark = pytest.mark.filterwarnings("ignore::UserWarning")


def texts(table):
    height, width = table.numbers.shape
    return [[table.text(row, column) for column in range(width)] for row in range(height)]


def read(tmp_path, content, name="t.csv", **options):
    (tmp_path / name).write_bytes(content if isinstance(content, bytes) else content.encode())
    return read_table(tmp_path / name, **options)


@given(
    seed=st.integers(0, 10**6),
    delimiter=st.sampled_from(",;\t| "),
    marks=st.sampled_from(
        [(".", ""), (",", ""), (".", ","), (",", "."), (",", "\xa0"), (".", "'")]
    ),
    encoding=st.sampled_from(["utf-8", "utf-8-sig", "utf-16", "utf-16-be", "utf-16-le", "utf-32"]),
    newline=st.sampled_from(["\n", "\r\n", "\r"]),
    quote_all=st.booleans(),
)
def test_text_comes_back_as_it_was_saved(tmp_path, seed, delimiter, marks, **style):
    assume(delimiter != " " or "," not in marks)
    rng = np.random.default_rng(seed)
    values = (10 ** rng.uniform(-1, 7, (rng.integers(1, 6), rng.integers(1, 6)))).round(2)
    values[0, 0] = 1234.25
    pool = ["Depot 1", "Washington, D.C.", 'The "Hub"', "a;b", "北京", "007", "Şile"]
    names = rng.permutation(pool)[: len(values)].tolist()
    rows = [[name, *row] for name, row in zip(names, values, strict=True)]
    style |= {"decimal": marks[0], "thousands": marks[1]}
    table = read_table(saving.save_text(tmp_path / "t.txt", rows, delimiter, **style))
    assert [row[0] for row in texts(table)] == names
    assert np.array_equal(table.numbers[:, 1:], values)


@pytest.mark.parametrize(
    ("encoding", "names"),
    [
        ("gb18030", ["北京", "上海", "乌鲁木齐"]),
        ("gb18030", ["中"]),
        ("cp1254", ["İSTANBUL", "Iğdır", "ŞANLIURFA", "Çorum"]),
        ("cp1252", ["Köln", "São Paulo", "Århus", "Besançon"]),
        ("cp1250", ["Łódź", "Plzeň"]),
        ("cp1251", ["Москва", "Тверь"]),
    ],
)
def test_a_legacy_code_page_is_recognised_and_named(tmp_path, encoding, names):
    with pytest.warns(UserWarning, match=encoding):
        table = read(tmp_path, "".join(f"{name},1\n" for name in names).encode(encoding))
    assert [row[0] for row in texts(table)] == names


def test_a_code_page_that_cannot_be_told_is_asked_for(tmp_path):
    content = "a,1\nとうきょう都x,2".encode("shift_jis")
    with pytest.raises(InputError, match=r"t\.csv, row 2.*'encoding'"):
        read(tmp_path, content)
    assert read(tmp_path, content, encoding="shift_jis").text(1, 0) == "とうきょう都x"


@pytest.mark.parametrize(
    ("cell", "point", "comma"), [("1.234", 1.234, 1234), ("1,234", 1234, 1.234)]
)
def test_a_number_that_reads_two_ways_is_asked_about(tmp_path, cell, point, comma):
    with pytest.raises(InputError, match=rf"row 2, column 2: '{cell}'.*'decimal'"):
        read(tmp_path, f"a;5\nb;{cell}")
    for mark, value in (".", point), (",", comma):
        assert read(tmp_path, f"a;5\nb;{cell}", decimal=mark).numbers[1, 1] == value
        assert read(tmp_path, f"a;0{mark}5\nb;{cell}").numbers[1, 1] == value


@pytest.mark.parametrize("content", ["cost\n57,5\n74,25\n3,5", "57,5\n74,25\n3,50\n8"])
def test_one_column_with_decimal_commas_is_not_two_columns(tmp_path, content):
    assert {57.5, 74.25, 3.5} <= set(read(tmp_path, content).numbers[:, 0])


def test_a_column_that_may_be_two_is_asked_about(tmp_path):
    content = "57,5\n74,2\n31,5"
    with pytest.raises(InputError, match="'57,5' may be one number or two"):
        read(tmp_path, content)
    assert read(tmp_path, content, decimal=",").numbers[0].tolist() == [57.5]
    assert read(tmp_path, content, decimal=".").numbers[0].tolist() == [57, 5]


def test_cells_keep_their_places_when_empty_rows_and_columns_go(tmp_path):
    table = read(tmp_path, "sep=;\n\n;a;; ∞ \n;;;\n;b;;nan\n")
    assert texts(table) == [["a", "∞"], ["b", "nan"]]
    assert table.numbers[0, 1] == math.inf
    assert table.place(1, 1, "b") == "t.csv, row 5 (b), column 4"
    assert table.transposed().place(1, 0, "c", "a") == "t.csv, row 3 (a), column 4 (c)"


@pytest.mark.parametrize("save", [saving.save_xlsx, saving.save_xls, saving.save_ods])
def test_a_sheet_is_chosen_by_name_whatever_the_suffix(tmp_path, save):
    book = save(tmp_path / "b#1.dat", {"km": [[], ["", "a", 1.234, "2,5"]], "other": [[7]]})
    table = read_table(f"{book}#KM")
    assert table.numbers[0, 1:].tolist() == [1.234, 2.5]
    assert table.place(0, 0) == "b#1.dat#km, row 2, column 2"
    with pytest.raises(InputError, match="has the sheets km, other"):
        read_table(book)
    with pytest.raises(InputError, match="no sheet 'kms'. Did you mean 'km'"):  # noqa: RUF043
        read_table(f"{book}#kms")


@pytest.mark.parametrize(
    ("content", "words"),
    [
        (b"", "is empty"),
        (b" ,\n\n", "is empty"),
        (b"PK\x03\x04junk", "as a workbook"),
        (b"\xd0\xcf\x11\xe0junk", "as a workbook"),
        (b"\x93NUMPYjunk", "no readable array"),
        (b"\x89PNG\r\n\x1a\n\0\0\0\rIHDR\0\0\1\0", "neither text"),
        (b'a,1\n"b,2\nc,3\n', "row 2.*quotation"),
    ],
)
def test_what_is_no_table_gets_a_message(tmp_path, content, words):
    with pytest.raises(InputError, match=rf"t\.csv.*{words}"):
        read(tmp_path, content)


def test_a_pickled_array_is_not_loaded(tmp_path):
    np.save(tmp_path / "a.npy", np.array([{}], object))
    with pytest.raises(InputError, match=r"a\.npy"):
        read_table(tmp_path / "a.npy")


def test_what_is_too_large_is_refused_before_it_is_read(tmp_path):
    import openpyxl

    with (tmp_path / "big.csv").open("wb") as file:
        file.truncate(300 << 20)
    with pytest.raises(InputError, match="300 MB, and the limit is 256 MB"):
        read_table(tmp_path / "big.csv")
    workbook = openpyxl.Workbook()
    workbook.active["A1"] = workbook.active["XFD1048576"] = 1
    workbook.save(tmp_path / "far.xlsx")
    with pytest.raises(InputError, match="XFD1048576"):
        read_table(tmp_path / "far.xlsx")
