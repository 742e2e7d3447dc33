import datetime
import gzip
import io
import json
import math
import struct
import zipfile

import numpy as np
import openpyxl
import pytest

from metahub import InputError, read_table
from support import saving

CSV = b"name,cost\nAlder,5\n"


def zipped(files):
    stream = io.BytesIO()
    with zipfile.ZipFile(stream, "w", zipfile.ZIP_DEFLATED) as archive:
        for name, content in files.items():
            archive.writestr(name, content)
    return stream.getvalue()


def rewritten(path, part, old, new):
    with zipfile.ZipFile(path) as archive:
        files = {name: archive.read(name) for name in archive.namelist()}
    assert old in files[part]
    return zipped({**files, part: files[part].replace(old, new)})


def points(*features, **more):
    return json.dumps({"type": "FeatureCollection", "features": features, **more})


def point(position, kind="Point", **properties):
    return {"properties": properties, "geometry": {"type": kind, "coordinates": position}}


def test_packed_files_are_read_and_say_so(read, tmp_path):
    assert read(gzip.compress(CSV)).form == "UTF-8 text, commas, in gzip"
    litter = {"data/": "", "__MACOSX/data/._c.csv": "x", ".DS_Store": "x"}
    assert read(zipped({**litter, "data/c.csv": CSV})).numbers[1, 1] == 5
    book = saving.save_xlsx(tmp_path / "b.xlsx", {"a": [[1]], "b": [[2]]}).read_bytes()
    assert read(zipped({"b.xlsx": book}), part="#b").numbers.tolist() == [[2]]


@pytest.mark.parametrize("pack", [gzip.compress, lambda content: zipped({"a": content})])
def test_the_unpacked_size_is_bounded(read, monkeypatch, pack):
    monkeypatch.setattr("metahub._tables._packed.LARGEST_FILE", 1000)
    with pytest.raises(InputError, match="unpacks to more than the limit"):
        read(pack(b"1," * 501))


def test_geojson_points_give_their_properties_and_coordinates(read):
    first = point([1.5, 52, 9], name="Alder", cost=1.234, lat=0) | {"id": 12345678901234567891}
    table = read(points(first, point([[2, 53]], "MultiPoint", name="Birch", cost="7,5")))
    heads = ["name", "cost", "property lat", "id", "lon", "lat"]
    assert [table.text(0, at) for at in range(6)] == heads
    assert table.numbers[1:, [1, 4, 5]].tolist() == [[1.234, 1.5, 52], [7.5, 2, 53]]
    assert (table.text(1, 3), table.text(2, 3)) == ("12345678901234567891", "")


def test_a_router_reply_gives_the_chosen_matrix_in_its_own_unit(read):
    reply = json.dumps({"durations": [[0, 600], [None, 0]], "distances": [[0, 7.5], [8, 0]]})
    table = read(reply)
    assert table.numbers[1:, 1:].tolist() == [[0, 600], [math.inf, 0]]
    assert table.form == "OSRM table, durations in seconds"
    assert read(reply, part="#distances").numbers[1:, 1:].tolist() == [[0, 7.5], [8, 0]]
    with pytest.raises(InputError, match="has no 'distance'. Did you mean 'distances'"):  # noqa: RUF043
        read(reply, part="#distance")


def test_a_router_s_sources_are_told_from_other_destinations(read):
    ends = {"sources": [{"location": [1, 2]}], "destinations": [{"location": [3, 4]}]}
    table = read(json.dumps({"durations": [[5]], **ends}))
    assert (table.text(1, 0), table.text(0, 1)) == ("source 1", "destination 1")


def test_a_heading_in_brackets_is_no_json(read):
    assert read("[1],[2]\n3,4").numbers[1].tolist() == [3, 4]


@pytest.mark.parametrize(
    ("content", "words"),
    [
        (gzip.compress(CSV, mtime=0)[:-9], "cut short"),
        (zipped({"a.csv": CSV, "b.csv": CSV}), r"2 files \(a.csv, b.csv\)"),
        (gzip.compress(gzip.compress(gzip.compress(gzip.compress(CSV)))), "3 times over"),
        ('{"rows": []}', "neither GeoJSON"),
        ("[[0, 1], [1, 0]]", "neither GeoJSON"),
        ('{"a": 1,\n}', "row 2, column 1: is not valid JSON"),
        ("[" * 200_000, "nested too deeply"),
        ('{"code": "NoTable", "message": "No route"}', "NoTable: No route"),
        ('{"durations": [[0, 1], [1]]}', "source 2 has 1 values"),
        (points(), "no features"),
        (points(point([1, 2]), point([], "Polygon")), "feature 2: has no geometry"),
        (points(point(["a", 2])), "not a longitude"),
        (points(point([1e6, 2]), crs={"properties": {"name": "EPSG:1"}}), "EPSG:1"),
    ],
    ids=lambda value: value[:20] if isinstance(value, str) else "packed",
)
def test_what_holds_no_table_says_why(read, content, words):
    with pytest.raises(InputError, match=rf"t\.csv.*{words}"):
        read(content)


def test_an_array_keeps_its_order_and_cannot_claim_more_than_it_has(read):
    np.save(stream := io.BytesIO(), np.asfortranarray([[1, 2], [3, 4]]))
    assert read(stream.getvalue()).numbers.tolist() == [[1, 2], [3, 4]]
    with pytest.raises(InputError, match="no readable array"):
        read(stream.getvalue().replace(b"(2, 2)", b"(9, 9)"))


def test_workbook_times_and_durations_are_minutes(tmp_path):
    times = [datetime.time(1, 30), datetime.timedelta(hours=26, seconds=30), 1.5, 2]
    book = openpyxl.Workbook()
    book.active.append([*times, datetime.date(2020, 1, 2)])
    book.active["C1"].number_format = book.active["D1"].number_format = "h:mm"
    book.save(tmp_path / "t.xlsx")
    table = read_table(tmp_path / "t.xlsx")
    assert table.numbers[0, :4].tolist() == [90, 1560.5, 2160, 2880]
    assert (table.text(0, 0), table.text(0, 4)) == ("1:30", "2020-01-02")


def faulty_xlsx(path):
    saving.save_xlsx(path, {"other": [["#REF!"]], "km": [[], [1, "#N/A", "=A2*2"]]})


def faulty_xls(path):
    import xlwt

    book = xlwt.Workbook()
    book.add_sheet("other").row(0).set_cell_error(0, "#REF!")
    row = book.add_sheet("km").row(1)
    row.write(0, 1)
    row.set_cell_error(1, 42)
    row.write(2, xlwt.Formula("A2*2"))
    book.save(str(path))


def faulty_ods(path):
    saving.save_ods(path, {"other": [[7]], "km": [[""], [1]]})
    one = b'<table:table-cell office:value-type="float" office:value="1"/>'
    faults = (
        b'<table:table-cell table:formula="of:=NA()" office:value-type="string" '
        b'office:string-value=""><text:p>#N/A</text:p></table:table-cell>'
        b'<table:table-cell table:formula="of:=[.A2]*2"/>'
    )
    path.write_bytes(rewritten(path, "content.xml", one, one + faults))


@pytest.mark.parametrize("save", [faulty_xlsx, faulty_xls, faulty_ods])
def test_errors_and_unsaved_formulas_are_not_blank(tmp_path, save):
    save(tmp_path / "b.dat")
    with pytest.warns(UserWarning, match="row 2, column 3: is the first formula with no saved"):
        table = read_table(tmp_path / "b.dat#km")
    assert [table.text(0, at) for at in range(3)] == ["1", "#N/A", "(formula with no saved value)"]
    assert np.isnan(table.numbers[0, 1:]).all()


def test_an_error_cell_does_not_take_its_mirror_s_value(tmp_path):
    rows = [["", "A", "B", "C"], ["A", 0, 4, "#DIV/0!"], ["B", 4, 0, 6], ["C", 5, 6, 0]]
    with pytest.raises(InputError, match=r"row 2 \(A\), column 4 \(C\): '#DIV/0!'"):
        saving.network_of(distances=saving.save_xlsx(tmp_path / "d.xlsx", {"km": rows}))


def test_a_formula_gives_its_saved_value(read, tmp_path):
    book = saving.save_xlsx(tmp_path / "b.xlsx", {"km": [[1, "=A1*2"]]})
    saved = rewritten(book, "xl/worksheets/sheet1.xml", b"</f>", b"</f><v>2</v>")
    (tmp_path / "c.xlsx").write_bytes(saved)
    with zipfile.ZipFile(tmp_path / "c.xlsx") as archive:
        empty = b"<v />" if b"<v />" in archive.read("xl/worksheets/sheet1.xml") else b"<v></v>"
    saved = rewritten(tmp_path / "c.xlsx", "xl/worksheets/sheet1.xml", empty, b"")
    assert read(saved).numbers.tolist() == [[1, 2]]


def test_a_hidden_sheet_is_read_only_when_it_is_named(tmp_path):
    book = openpyxl.Workbook()
    book.active["A1"] = 1
    book.create_sheet("lookup")["A1"] = 2
    book["lookup"].sheet_state = "hidden"
    book.save(path := tmp_path / "b.xlsx")
    assert read_table(path).numbers.tolist() == [[1]]
    assert read_table(f"{path}#lookup").numbers.tolist() == [[2]]
    with pytest.raises(InputError) as caught:
        read_table(f"{path}#lookups")
    assert "lookup" not in str(caught.value).replace("lookups", "")


def test_a_small_workbook_that_declares_a_huge_sheet_is_refused(read, tmp_path):
    raw = saving.save_xls(tmp_path / "b.xls", {"km": [[1, 2], [3, 4]]}).read_bytes()
    last = struct.pack("<HHHH", 0xBD, 18, 1, 0)
    assert last in raw
    far = struct.pack("<HHHHHI", 0x27E, 18, 65535, 65535, 15, 6)
    at = raw.index(last)
    with pytest.raises(InputError, match="cannot be read as a workbook"):
        read(raw[:at] + far + raw[at + len(far) :])
