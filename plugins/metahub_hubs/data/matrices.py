"""Matrices: bare or labelled, whole or as one triangle."""

import re

import attrs
import numpy as np

from metahub import Floats, InputError, Table
from metahub_hubs.data.beside import split_beside
from metahub_hubs.data.cells import checked, column_texts, guess, heading, is_text, unit_of
from metahub_hubs.data.columns import says
from metahub_hubs.data.ends import ENDS_HINT
from metahub_hubs.data.joining import joined
from metahub_hubs.data.labels import Labels, counting
from metahub_hubs.data.margins import find_margins, is_dash, rectangle_margins, without_corner_gap
from metahub_hubs.data.nodes import located
from metahub_hubs.data.pairs import (
    NO_ROUTE_HINT,
    Pairs,
    Request,
    has_both_ways,
    is_triangle,
    mirrored,
)
from metahub_hubs.data.shapes import are_consecutive, are_ids, is_id_heading, may_be_ends

_FIELD = re.compile(
    "from|to|origin|destinatio.?|scenario|dist(ance)?(km|mi|m)?|km|length|minutes|duration"
    "|(travel|drive)time|total(cost|trav.*|time|dist.*|min.*|mile.*|kilo.*|leng.*)"
)
_SITES_HINT = "If one axis lists candidate sites, set 'sites' or 'distance_rows'."


@attrs.frozen(eq=False)
class _Grid:
    """The cells of a matrix, and the labels that it has."""

    body: Table
    rows: Labels | None
    columns: Labels | None

    def place(self, row: int, column: int) -> str:
        sides = (self.rows, row), (self.columns, column)
        return self.body.place(row, column, *(side.names[at] if side else "" for side, at in sides))

    def refuse_blank(self, row: int, column: int, noun: str) -> None:
        hint = NO_ROUTE_HINT if noun == "distance" else 'Write 0, or set missing_flows = "zero".'
        raise InputError(f"{self.place(row, column)}: is blank, and a {noun} is needed. {hint}")

    def numbers(self, noun: str) -> Floats:
        """The checked values, with NaN for a blank and for a dash from a place to itself."""
        body, rows, columns = self.body, self.rows, self.columns
        excused = ~body.filled
        if (texts := is_text(body)).any():
            for row, column in np.argwhere(texts)[: 2 * len(texts)].tolist():
                same = rows.keys[row] == columns.keys[column] if rows and columns else row == column
                excused[row, column] = same and is_dash(body.text(row, column))
        return checked(body, noun, self.place, excused=excused)


def read_matrix(table: Table, request: Request) -> Pairs:
    table, beside = split_beside(table, request)
    given = {"bare": (0, 0), "headed": (1, 0)}.get(request.layout or "")
    table, shifted = (table, None) if given else without_corner_gap(table)
    margins = None if shifted else rectangle_margins(table, request)
    given = (0, 1) if shifted else given
    top, left = margins or given or find_margins(table, request.layout == "labelled")
    body = table.part(slice(top, None), slice(left, None))
    if not body.filled.size:
        raise InputError(f"{table.label} has a header, and has no rows.")
    worded = body.filled[0, 0] and np.isnan(body.numbers[0, 0]) and not is_dash(body.text(0, 0))
    if worded and not top and not left and are_ids(body.numbers[1:, 0]):
        raise InputError(
            f"{body.place(0, 0)}: '{body.text(0, 0)}' is not a {request.noun}. If the numbers "
            'beside and below it are labels, set layout = "labelled".'
        )
    head = shifted or table.part(slice(top), slice(left, None))
    side = table.part(slice(top, None), slice(left))
    grid = _Grid(body, _labels(side), _labels(head.transposed()))
    if margins and request.layout is None:
        _refuse_fields(grid)
    pairs = _rectangle(grid, request, table.text(0, 0)) if margins else _square(grid, request)
    if left and not table.form.startswith("OSRM"):
        where = " and ".join(str(at + 1) for at in table.columns[:left])
        pairs = attrs.evolve(pairs, layout=f"{pairs.layout}, its rows named in column {where}")
    if beside is not None and grid.rows is not None:
        rows = np.flatnonzero(np.isin(beside.body.rows, body.rows))
        if len(rows) == len(grid.rows):
            beside = attrs.evolve(beside, body=beside.body.part(rows, slice(None)))
            places = located(beside, grid.rows)
            more = "" if places.points is None else f" with {places.layout}"
            pairs = attrs.evolve(pairs, beside_rows=places, layout=pairs.layout + more)
    return attrs.evolve(pairs, unit=unit_of(body))


def _refuse_fields(grid: _Grid) -> None:
    """Refuse a table between two lists if one of its columns may be something else than a place."""
    body, rows = grid.body, grid.rows
    layout = "bare" if not (rows or grid.columns) else "labelled" if rows else "headed"
    confirm = f'If it holds the distances of a place, set layout = "{layout}".'
    for at, name in enumerate(grid.columns.names if grid.columns else ()):
        if is_id_heading(name) or _FIELD.fullmatch(heading(name)):
            raise InputError(
                f"{body.label}: column {body.columns[at] + 1} is headed '{name}', which is no "
                f"place. If each row is a pair: {ENDS_HINT} {confirm}"
            )
    named = rows is not None and not set(rows.keys) <= set(counting(len(rows) + 1, 0))
    first, rest = body.numbers[:, 0], body.numbers[:, 1:]
    if not named and rows and rest.shape[1] > 1 and may_be_ends(body.numbers):
        raise InputError(
            f"{body.label}: its rows are only numbered, and two columns repeat as ids do. If each "
            f'row is a pair: {ENDS_HINT} For a matrix, set layout = "{layout}".'
        )
    if named or len(first) < 3 or not rest.size or not are_ids(first):
        return
    counts = are_consecutive(first) and (len(first) > 3 or first.min() < 2)
    apart = len(first) > 3 and first.min() > rest.max() and rows is None
    if counts or apart or np.mean(rest != np.floor(rest)) > 0.5:
        raise InputError(
            f"{body.label}: column {body.columns[0] + 1} may hold the ids of the rows. If so, "
            f"head it 'id'. {confirm}"
        )


def _rectangle(grid: _Grid, request: Request, corner: str) -> Pairs:
    rows, columns = (
        labels or Labels.unnamed(grid.body.label, count)
        for labels, count in zip((grid.rows, grid.columns), grid.body.filled.shape, strict=True)
    )
    values = grid.numbers(request.noun)
    for row, column in np.argwhere(~grid.body.filled)[: len(rows) + 1].tolist():
        if not request.gaps and (request.apart or rows.keys[row] != columns.keys[column]):
            grid.refuse_blank(row, column, request.noun)
    site_rows = says("site", corner) or (False if says("customer", corner) else None)
    layout = f"{'labelled' if rows.named or columns.named else 'bare'} matrix"
    return Pairs(rows, columns, [values], layout, site_rows=site_rows)


def _square(grid: _Grid, request: Request) -> Pairs:
    body, noun = grid.body, request.noun
    values = numbers = grid.numbers(noun)
    labels, row_nodes, column_nodes = _aligned(body, grid.rows, grid.columns)
    if _hangs_left(body) and row_nodes == sorted(row_nodes):
        values = numbers = np.array([np.roll(cells, row) for row, cells in enumerate(numbers)])
    if not row_nodes == column_nodes == list(range(len(labels))):
        values = np.full((len(labels), len(labels)), np.nan)
        values[np.ix_(row_nodes, column_nodes)] = numbers
    blanks = np.count_nonzero(np.isnan(values))
    triangle = blanks * 3 > values.size and len(values) > 2
    if blanks and noun == "distance" and not request.gaps:
        _refuse_short_rows(body, values, row_nodes)
    if blanks and not request.gaps and not is_triangle(values):
        left = np.isnan(mirrored(values) if noun == "distance" else values)
        blank = np.isnan(numbers) & (np.array(row_nodes)[:, None] != column_nodes)
        for row, column in np.argwhere(blank & left[np.ix_(row_nodes, column_nodes)])[:1].tolist():
            grid.refuse_blank(row, column, noun)
        for row, column in np.argwhere(blank)[: int(not triangle)].tolist():
            guess(
                f"{grid.place(row, column)}: is blank, and takes the distance of the way back. "
                f"There are {blank.sum():,} such cell(s)."
            )
    if blanks and noun == "distance":
        values = mirrored(values, one_way=request.gaps and has_both_ways(~np.isnan(values)))
    form = "labelled" if labels.named else "bare"
    if noun == "distance" and _is_zero_triangle(values):
        return Pairs.among(labels, values + values.T, f"{form} triangle with zeros opposite")
    return Pairs.among(labels, values, f"{form} {'triangle' if triangle else 'matrix'}")


def _refuse_short_rows(body: Table, values: Floats, row_nodes: list[int]) -> None:
    """Refuse a row whose cells are shifted by a missing one, which mirroring would hide."""
    short = np.flatnonzero(~body.filled[:, -1]).tolist()
    if not short or len(short) * 2 > len(values):
        return
    uneven = (values < values.T) | (values > values.T)  # Unlike !=, false beside a blank.
    for row in short:
        node = row_nodes[row]
        if uneven.any() and uneven[node].sum() * 2 == uneven.sum():
            raise InputError(
                f"{body.place(row, -1)}: is blank, and this row alone disagrees with its column. "
                "A cell of it may be missing."
            )


def _labels(margin: Table) -> Labels | None:
    """The names in one or two label columns: words if there are any, and numbers as ids."""
    if not margin.filled.size:
        return None
    words = is_text(margin).sum(axis=0)
    variety = [len(set(column_texts(margin, column))) for column in range(len(words))]
    best, *rest = sorted(range(len(words)), key=lambda at: (words[at] == 0, -variety[at]))
    names, ids = column_texts(margin, best), column_texts(margin, rest[0]) if rest else None
    labels = Labels(margin.label, names, lambda row: margin.place(row, best), ids)
    return labels.told_apart([ids.__getitem__] if ids else []).verified()


def _aligned(
    body: Table, rows: Labels | None, columns: Labels | None
) -> tuple[Labels, list[int], list[int]]:
    """The nodes, and the node of each row and of each column."""
    height, width = body.numbers.shape
    lower, upper = not np.triu(body.filled, 1).any(), not np.tril(body.filled, -1).any()
    across, down = list(range(width)), list(range(height))
    if rows and columns:
        keys, heads = rows.keys, columns.keys
        # A triangle may leave out the first node's row and the last node's column, or the reverse.
        if height > 1 and lower and keys[:-1] == heads[1:] and keys[-1] not in heads:
            return _extended(columns, rows), [row + 1 for row in down], across
        if height > 1 and upper and heads[:-1] == keys[1:] and heads[-1] not in keys:
            return _extended(rows, columns), down, [column + 1 for column in across]
        sides = attrs.evolve(columns, source="the header"), attrs.evolve(rows, source="the rows")
        try:
            labels, order = joined(*sides)
        except InputError as error:
            raise InputError(f"{error} {_SITES_HINT}") from None
        return attrs.evolve(labels, source=body.label), order.argsort().tolist(), across
    labels = rows or columns or Labels.unnamed(body.label, max(height, width))
    if height != width:
        if rows and height == width + 1 and not np.triu(body.filled).any():
            return labels, down, across
        if columns and width == height + 1 and not np.tril(body.filled).any():
            return labels, down, across
        raise InputError(_not_square(body))
    hanging = _hangs_left(body)
    edge = body.numbers[:, 0] if hanging else body.numbers.diagonal()
    if height > 1 and not labels.named and (lower or upper or hanging) and (edge > 0).all():
        # A triangle with no zeros along its edge has left the diagonal out.
        labels = Labels.unnamed(body.label, height + 1)
        if lower:
            return labels, [row + 1 for row in down], across
        return labels, down, [column + 1 for column in across]
    return labels, down, across


def _extended(first: Labels, second: Labels) -> Labels:
    names = [*first.names, second.names[-1]]
    return Labels(first.source, names, lambda node: first.place(min(node, len(first) - 1)))


def _hangs_left(body: Table) -> bool:
    """Whether an upper triangle is written with each row starting in the first column."""
    height, width = body.filled.shape
    return bool(height == width > 2 and (body.filled == np.tri(height, dtype=bool)[::-1]).all())


def _is_zero_triangle(values: Floats) -> bool:
    if len(values) < 2 or (values[0, -1] and values[-1, 0]):
        return False
    halves = np.triu(values, 1).any(), np.tril(values, -1).any()
    return bool(halves[0] != halves[1]) and not values.diagonal().any()


def _not_square(body: Table) -> str:
    height, width = body.numbers.shape
    counts = body.filled.sum(axis=1)
    odd = int((counts != np.median(counts)).argmax())
    where = body.place(odd, counts[odd] - 1) if np.ptp(counts) else body.label
    return (
        f"{where}: the matrix has {height:,} rows and {width:,} columns, and must be square. "
        f'For rows of from, to and distance, set layout = "long". {_SITES_HINT}'
    )
