"""Tell a matrix's header rows and label columns from its values, also where they are numbers."""

import re

import numpy as np

from metahub import Floats, InputError, Table
from metahub_hubs.data.cells import guess, is_text
from metahub_hubs.data.columns import is_heading, says
from metahub_hubs.data.labels import folded
from metahub_hubs.data.pairs import Request
from metahub_hubs.data.shapes import (
    are_consecutive,
    are_ids,
    are_whole,
    is_id_heading,
    numbers_rows,
)

_MOST = 2
_SAMPLE = 60
_CORNER = re.compile(r".*[/\\].*|(.*[ _]|geo|object|f)id|.*code|zip|plz|fips|zone", re.IGNORECASE)


def is_dash(text: str) -> bool:
    return text.casefold() in ("-", "--", "\u2013", "\u2014", "x", "/")


def without_row_numbers(table: Table) -> Table:
    """Leave out a program's row numbers where the next column has the rows' own ids."""
    if min(table.filled.shape) < 3 or not numbers_rows(table.text(0, 0), table.numbers[1:, 0]):
        return table
    corner = is_text(table.part(slice(1), slice(1, None)))[0]
    heads_ids = is_id_heading(table.text(0, 1)) or (corner[0] and not corner[1:].any())
    return table.part(slice(None), slice(int(heads_ids and are_ids(table.numbers[1:, 1])), None))


def without_corner_gap(table: Table) -> tuple[Table, Table | None]:
    """Set apart a header that starts above the labels because it has no corner cell."""
    height, width = table.filled.shape
    if height == width > 2 and table.filled[0, :-1].all() and not table.filled[0, -1]:
        header = {folded(table.text(0, column)) for column in range(width - 1)}
        labels = {folded(table.text(row, 0)) for row in range(1, height)}
        if header == labels and len(header) == width - 1:
            return table.part(slice(1, None), slice(None)), table.part(slice(1), slice(width - 1))
    return table, None


def find_margins(table: Table, labelled: bool) -> tuple[int, int]:
    """The number of header rows and of label columns."""
    height, width = table.filled.shape
    top, left = _word_rows(table), _word_rows(table.transposed())
    if top == left == 0 and min(height, width) > 1 and _has_corner(table, 0, 0, labelled):
        top = left = 1
    elif top == left == 0 and height > 2 and not table.filled[1:, 0].any():
        # Numbers from 1 above an upper triangle.
        top = int(np.array_equal(table.numbers[0], np.arange(width) + 1))
    if height - top > width - left and top < _MOST and _counts_nodes(table, top, left):
        top += 1
    elif height - top < width - left and left < _MOST:
        left += _counts_nodes(table.transposed(), left, top)
    if 0 < max(top, left) < _MOST and min(height - top, width - left) > 1:
        header = {folded(table.text(0, column)) for column in range(left, width)}
        header -= {"", folded(table.text(0, 0))}
        names_a_node = top and left and folded(table.text(top, 0)) in header
        if not names_a_node and _has_corner(table, top, left, False):
            top, left = top + 1, left + 1
    return top, left


def rectangle_margins(table: Table, request: Request) -> tuple[int, int] | None:
    """The margins of a matrix between two lists of places. None where it is among one."""
    height, width = table.filled.shape
    top, left = _word_rows(table), _word_rows(table.transposed())
    corner, words = table.text(0, 0), top or left
    marked = not corner or is_heading(corner) or says("site", corner)
    marked |= bool(_CORNER.fullmatch(corner))
    if top and not left and corner and request.layout is None and marked:
        # A site may be called "Depot", which is also a usual heading of labels.
        first, rest = table.numbers[top:, 0], table.numbers[top:, 1:]
        if not is_id_heading(corner) and np.isfinite(first).all() and not are_consecutive(first):
            marked = are_whole(first)
            if marked and (rest >= first.min()).any():
                guess(
                    f"{table.label}: '{corner}' heads the rows' ids (or set layout = \"headed\")."
                )
    if request.layout == "bare":
        top = left = 0
    elif request.layout == "headed":
        top, left = 1, 0
    elif (marked or request.layout == "labelled") and min(height, width) > 1:
        top, left = max(top, 1), max(left, 1)
    elif not words and _has_numbers_for_header(table, request.sided):
        top = 1
    if request.apart:
        return top, left
    if not (top and left):
        # With names on one axis alone, only the recipe can say that there are two lists.
        uneven = height - top != width - left and bool(table.filled[top:, left:].all())
        sided = request.sided or request.layout == "headed"
        return (top, left) if sided and uneven else None
    across = [{folded(table.text(row, at)) for row in range(top)} for at in range(left, width)]
    down = [{folded(table.text(row, at)) for at in range(left)} for row in range(top, height)]
    strangers = 0.0
    for side, other in (across, down), (down, across):
        known = set().union(*other) - {""}
        count = sum(names != {""} and known.isdisjoint(names) for names in side)
        strangers = max(strangers, count / len(side))
    body = table.numbers[top:, left:]
    if len(across) == len(down) and strangers:
        # It may be a triangle, one list under two kinds of name, or bare with a blank diagonal.
        blank, below = np.isnan(body), np.tri(len(body), k=-1, dtype=bool)
        triangle = blank[below].all() or blank.T[below].all()
        pivot = request.noun == "flow" and words and strangers < 1
        hollow = not np.nan_to_num(body.diagonal()).any() and not pivot
        if triangle or hollow or not (words or request.sided):
            return None
    return (top, left) if strangers > (0 if request.sided else 0.5) else None


def _has_numbers_for_header(table: Table, sided: bool) -> bool:
    """Whether the first row numbers the columns, as pandas does. It may have to be asked."""
    (height, width), first, rest = table.filled.shape, table.numbers[0], table.numbers[1:]
    if height < 2 or width < 2 or not are_ids(first) or not table.filled.all():
        return False
    if not (table.numbers.diagonal().any() if height == width else sided):
        return False
    counts = np.array_equal(first, np.arange(width) + first[0]) and (width > 2 or not first[0])
    stands_out = width > 2 and np.mean(rest != np.floor(rest)) > 0.5
    hollow = height == width + 1 and not rest.diagonal().any()
    if sided and counts and (stands_out or hollow):
        guess(f'{table.label}: its first row numbers the columns (or set layout = "bare").')
        return True
    # In a square table, the same numbers down the first column make labels of both.
    if (counts or (sided and stands_out)) and set(first) != set(table.numbers[:, 0]):
        raise InputError(
            f"{table.place(0, 0)}: this row may number the columns or hold distances. Set "
            'layout = "headed" or layout = "bare".'
        )
    return False


def _word_rows(table: Table) -> int:
    """The leading rows up to the last that is mostly text beyond the corner."""
    height, width = table.filled.shape
    start = min(_MOST, width - 1)
    words = is_text(table.part(slice(min(_MOST, height - 1)), slice(start, None)))
    wordy = [
        row + 1
        for row, cells in enumerate(words)
        if cells.sum() * 2 > len(cells)
        and not all(is_dash(table.text(row, start + at)) for at in np.flatnonzero(cells)[:3])
    ]
    return max(wordy, default=0)


def _counts_nodes(table: Table, row: int, left: int) -> bool:
    """Whether the one row too many numbers the columns."""
    numbers, rest = table.numbers[row, left:], table.numbers[row + 1 :, left:]
    cornerless = left and not folded(table.text(row, 0))
    hollow = not np.nan_to_num(rest.diagonal()).any()
    return are_whole(numbers) and (cornerless or hollow or are_consecutive(numbers))


def _has_corner(table: Table, top: int, left: int, labelled: bool) -> bool:
    """Whether the numbers right of and below this cell are labels."""
    square, corner = table.numbers[top:, left:], table.text(top, left)
    across, down = square[0, 1:], square[1:, 0]
    blank = not corner or is_dash(corner)
    if labelled or (not blank and is_heading(corner)):
        return True
    if square[0, 0] > 0 or not (are_whole(across) and are_whole(down)):
        return False
    if len(set(across) & set(down)) * 2 <= len(across):
        return False
    rising, counting = all(np.diff(across) > 0), are_consecutive(across)
    if square[0, 0] == 0:
        # Points on a line, one unit apart, give the same first row as labels do.
        likely, possible = False, counting and across.min() == 1
    elif blank and np.isnan(square.diagonal()).all() and not (counting and len(across) > 2):
        # A bare matrix with a blank diagonal starts in just the same way.
        if np.count_nonzero(np.isnan(square)) > len(square):
            return True
        likely, possible = False, len(set(across)) == len(across)
    elif rising or counting:
        return True
    else:
        likely = possible = True
    if not possible or len(across) != len(down) or len(across) < 3 + (square[0, 0] == 0):
        return likely
    if not np.array_equal(across, down) and set(across) == set(down):
        return True
    sample = square[:_SAMPLE, :_SAMPLE]
    real = _fit(sample, 0) > _fit(sample, 1) / 2
    if real == likely:
        raise InputError(
            f"{table.place(top, left)}: the numbers beside and below this cell may be labels or "
            'distances. Set layout = "labelled" or layout = "bare".'
        )
    return likely


def _fit(square: Floats, node: int) -> float:
    """The share of triangles with this node that real distances could have."""
    inner, sides = square[2:, 2:], square[node, 2:]
    possible = (np.abs(sides[:, None] - sides) <= inner) & (inner <= sides[:, None] + sides)
    return float(possible[~np.eye(len(inner), dtype=bool)].mean())
