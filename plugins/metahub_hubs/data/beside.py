"""Columns that stand beside a matrix: coordinates, costs, demand and remarks."""

import re

import numpy as np

from metahub import Table
from metahub_hubs.data.cells import column_texts, guess, heading, is_text, row_texts
from metahub_hubs.data.columns import AXES, PLACE_ROLES, says
from metahub_hubs.data.labels import folded
from metahub_hubs.data.margins import is_dash
from metahub_hubs.data.pairs import Request
from metahub_hubs.data.records import Records

_USUAL = re.compile(
    "(fixed|hub)?costs?|demand|pop(ulation)?|weight|capacity|(grand)?total|sum|(note|remark|comment)s?"
)


def label_column(table: Table) -> int | None:
    """The column whose names the header mostly repeats, as that of a square matrix does."""
    height, width = table.filled.shape
    if not 1 < height <= width:
        return None
    heads = set(map(folded, row_texts(table, 0))) - {""}
    wordy = np.flatnonzero(is_text(table.part(slice(1, 3), slice(None))).all(axis=0))[-4:]
    for at in dict.fromkeys([0, 1, *wordy.tolist()]):
        if 2 * len(heads.intersection(map(folded, column_texts(table, at)[1:]))) > height - 1:
            return int(at)
    return None


def with_labels_first(table: Table) -> Table:
    """Bring forward the names of a matrix's rows, if they stand after some numbers."""
    if not is_text(table.part(slice(1, 2), slice(2, None))).any():
        return table
    if (at := label_column(table)) is None or at < 2:
        return table
    return table.part(slice(None), np.r_[at, :at, at + 1 : len(table.columns)])


def split_beside(table: Table, request: Request) -> tuple[Table, Records | None]:
    """The matrix alone, and the other columns with the matrix's first column before them."""
    height, width = table.filled.shape
    if min(height, width) < 3 or table.form.startswith("NumPy"):
        return table, None
    heads = row_texts(table, 0)
    rows = set(map(folded, column_texts(table, 0)[1:])) - {""}
    if rows.issuperset(map(folded, heads[1:])):
        return table, None
    rows |= set(map(folded, column_texts(table, 1)[1:])) - {""}
    asked = {folded(name) for name in request.columns.amounts}
    asked |= {folded(str(request.columns.given.get(axis, [""])[0])) for axis in AXES}
    numberless = np.atleast_1d(np.isnan(table.numbers[1:]).all(axis=0))
    first_values = int(numberless[1:].argmin()) + 1

    def is_beside(at: int) -> bool:
        head = heads[at]
        if not np.isnan(table.numbers[0, at]) or folded(head) in rows:
            return False
        if head and (folded(head) in asked or _USUAL.fullmatch(heading(head))):
            return True
        if head and any(says(axis, head) for axis in AXES):
            return len(heading(head)) > 1 or {"x", "y"} <= set(map(heading, heads)) - rows
        if not numberless[at] or (at == 1 and first_values > 1):
            return False
        texts = np.flatnonzero(table.filled[:, at])[-3:].tolist()
        return bool(table.filled[1:, at].any()) and not any(
            is_dash(table.text(row, at)) for row in texts
        )

    beside = [at for at in range(1, width) if is_beside(at)]
    if not beside or len(beside) > width - 2:
        return table, None
    matrix = table.part(slice(None), np.delete(np.arange(width), beside))
    headed = is_text(table.part(slice(1), slice(1, None)))[0].sum() * 2 >= width - 1
    for at in beside:
        if not heads[at] or not (headed or np.isnan(table.numbers[0, 0])):
            guess(f"{table.label}: column {table.columns[at] + 1} was taken for remarks.")
            heads[at] = ""
    body = table.part(slice(1, None), np.array([0, *beside]))
    heads, columns = ["", *(heads[at] for at in beside)], request.columns.by_name_only()
    roles = columns.assigned(PLACE_ROLES, heads, body) | {"name": [0]}
    records = Records(heads, body, columns, roles)
    records.offer()
    return matrix, records
