"""What the cells of a column say of its role, whatever its heading."""

import itertools
import re
from collections.abc import Iterable

import numpy as np

from metahub import Floats, Table
from metahub_hubs.data.cells import column_texts, heading, is_text

# What pandas, R, QGIS and ArcGIS write above their row numbers.
ROW_NUMBERS = r"|unnamed\d|index|x|\d|row(names?|id|no)?|(ogc)?fid|o(bject)?id|id|no|nr"
_MOST_FIELDS = 8
_ID = re.compile(r"(?i:(.*[\W_])?(id|no|nr|code)|(geo|object|f|o)id|zip|plz|fips)|.*[a-z]O?I[Dd]")


def is_id_heading(text: str) -> bool:
    """True of 'facility_id' and 'TargetID', and not of 'Madrid'."""
    return bool(_ID.fullmatch(text))


def are_whole(numbers: Floats) -> bool:
    return bool(np.isfinite(numbers).all() and (numbers == np.floor(numbers)).all())


def are_ids(numbers: Floats) -> bool:
    """Whether these are whole numbers, of which none comes twice."""
    return are_whole(numbers) and len(np.unique(numbers)) == len(numbers)


def are_consecutive(numbers: Floats) -> bool:
    return are_ids(numbers) and bool((np.diff(np.sort(numbers)) == 1).all())


def numbers_rows(head: str, numbers: Floats) -> bool:
    return bool(re.fullmatch(ROW_NUMBERS, heading(head))) and are_ids(numbers)


def may_be_ends(numbers: Floats) -> bool:
    """Whether two columns repeat whole numbers in a way that ids do, and distances seldom do."""
    whole = [cells for cells in numbers.T if (cells == np.floor(cells)).all()]
    repeating = [cells for cells in whole if 1 < len(np.unique(cells)) < len(cells)]
    if len(repeating) < 2 or numbers.shape[1] > _MOST_FIELDS:
        return False

    def tell_rows_apart(columns: Iterable[Floats]) -> bool:
        return len(set(zip(*columns, strict=True))) == len(numbers)

    gapless = [cells for cells in repeating if are_consecutive(np.unique(cells))]
    in_order = len(numbers) > 4 and any((np.diff(cells) >= 0).all() for cells in repeating)
    if in_order or len(whole) < numbers.shape[1]:
        return tell_rows_apart(repeating)
    return any(map(tell_rows_apart, itertools.combinations(gapless, 2)))


def crossed(body: Table, columns: Iterable[int], sparse: bool = False) -> list[list[int]]:
    """The pairs of columns that cross two lists, as the two ends of a long table do.

    Each column repeats its cells, and no two rows agree in both. Unless the table may be
    `sparse`, at least half of all combinations occur.
    """
    count, texts, cells = len(body.rows), is_text(body), {}
    for at in columns:
        if (texts[:, at] | (body.numbers[:, at] == np.floor(body.numbers[:, at]))).all():
            kinds, codes = np.unique(column_texts(body, at), return_inverse=True)
            if 1 < len(kinds) <= count * (2 / 3 if sparse else 1 / 2):
                cells[at] = len(kinds), codes
    found = []
    for first, second in itertools.combinations(cells, 2):
        (down, rows), (across, others) = cells[first], cells[second]
        dense = sparse or down * across <= 2 * count
        if dense and len(np.unique(rows * across + others)) == count:
            found.append([first, second])
    return found
