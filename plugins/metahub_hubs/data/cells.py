"""Find the data among a table's titles and notes, and check its values."""

import functools
import re
import warnings
from collections.abc import Callable, Sequence

import numpy as np

from metahub import Bits, Floats, InputError, Table

# Sums of larger numbers would lose the digits that tell designs apart.
_LARGEST_VALUE = 1e15
_UNITS = {
    "km": ("km", "kilometers", "kilometres"),
    "mi": ("mi", "miles"),
    "m": ("meters", "metres"),
    "min": ("mins", "minutes"),
}
_UNIT = re.compile(
    r"[(\[].+[)\]]|[mhst%°$€£¥#]|°[NE]|(?i:km|mi|miles|(kilo)?met(er|re)s|ft|mins?|minutes|hrs?|hours"
    r"|sec|seconds|h+:mm(:ss)?|kg|ton(ne)?s|(decimal )?deg(rees?)?([ _]\w+)?|dd|k?(eur|usd|gbp|chf)"
    r"|persons|people|inhabitants|units|pcs|count|trips)(/\w+)?"
)


class Guess(UserWarning):
    """A reading that the data suggests and does not prove. All are told in one line."""


def guess(message: str) -> None:
    warnings.warn(message, Guess, stacklevel=1)


def warn(message: str) -> None:
    warnings.warn(message, stacklevel=1)


def listed(items: Sequence[object], most: int = 8) -> str:
    more = f" and {len(items) - most:,} more" if len(items) > most else ""
    return ", ".join(f"'{item}'" for item in items[:most]) + more


def is_text(table: Table) -> Bits:
    return table.filled & np.isnan(table.numbers)


def row_texts(table: Table, row: int) -> list[str]:
    return [table.text(row, column) for column in range(len(table.columns))]


def column_texts(table: Table, column: int) -> list[str]:
    return [table.text(row, column) for row in range(len(table.rows))]


@functools.lru_cache(maxsize=4096)
def heading(text: str) -> str:
    """A column's name without its case, unit and punctuation: 'Lat. (deg)' is 'lat'."""
    return re.sub(r"[(\[].*|[\W_]", "", text.replace("İ", "I").casefold())


def unit_of(cells: Table, head: str = "") -> str:
    """The unit of some distances, where their heading or times such as 1:30 show it."""
    if re.fullmatch(r"\d+:\d\d(:\d\d)?", cells.text(0, -1)):
        return "min"
    words = re.split(r"[\W_]+", head.casefold())
    return next((unit for unit, names in _UNITS.items() if set(names) & set(words)), "")


def without_margins(table: Table, every_row: bool = False) -> Table:
    """Leave out titles above the data, a row of units, and notes and stray cells below it.

    Where no other table would miss a row, `every_row` keeps those that only a gap sets apart.
    """
    table = _rows(table, 0, _end_of_data(table, every_row))
    counts, texts = table.filled.sum(axis=1), is_text(table)
    wordy = (texts == table.filled).all(axis=1)
    wide = counts * 2 > counts.max()
    first = int(wide.argmax())
    opens_with_text = texts[np.arange(len(counts)), table.filled.argmax(axis=1)]
    heads = wordy[first] or not table.filled[first, 0] or _is_numbering(table, first)
    if not (heads and opens_with_text[:first].all()):
        # Above rows of bare numbers, a title may hold a number too.
        titles = ~wide & (wordy if opens_with_text[first] else opens_with_text)
        first = int(titles.argmin())
        # The first row of a labelled triangle may hold its label alone.
        steps = np.array_equal(counts[first - 1 :], np.arange(len(counts) - first + 1) + 1)
        first -= bool(first and steps and opens_with_text[first])
    return _without_units(_rows(table, first, len(counts)))


def _without_units(table: Table) -> Table:
    """Leave out a second row that mostly has units, between the headings and the numbers."""
    if len(table.rows) < 3 or not np.isnan(table.numbers[1]).all():
        return table
    over_numbers = np.flatnonzero(table.filled[1] & ~np.isnan(table.numbers[2]))
    cells = [table.text(1, at) for at in over_numbers.tolist()]
    units = [text for text in cells if _UNIT.fullmatch(text)]
    # A dash stands for no unit, but after a name it stands for a value.
    blanks = cells.count("-") if units or not table.text(1, 0).strip("-") else 0
    if not (known := len(units) + blanks) or (not units and not np.isnan(table.numbers[0]).all()):
        return table
    if 2 * known < len(cells) or not table.filled[0, over_numbers[over_numbers > 0]].all():
        return table
    said = listed(list(dict.fromkeys(cells)))
    guess(f"{table.label}: row {table.rows[1] + 1} holds units ({said}), which convert nothing.")
    return table.part(np.delete(np.arange(len(table.rows)), 1), slice(None))


def _is_numbering(table: Table, row: int) -> bool:
    numbers = table.numbers[row][np.isfinite(table.numbers[row])]
    return len(numbers) > 2 and bool((np.diff(np.sort(numbers)) == 1).all())


def _end_of_data(table: Table, every_row: bool) -> int:
    counts, texts = table.filled.sum(axis=1), is_text(table)
    end = len(counts)
    alone = counts[-1] == 1 and table.filled[-1, -1] and table.filled[:, -1].sum() == 1
    if alone and min(table.filled.shape) > 3:
        warn(f"{table.place(-1, -1)}: the stray cell '{table.text(-1, -1)}' was left out.")
        end -= 1
    if end > 3 and _is_total(table, end - 1):
        warn(f"{table.place(end - 1, 0)}: the row of totals was left out.")
        end -= 1
    # A last row of text may be a node with its numbers missing, unless it is set apart.
    first = end
    while first > 1 and counts[first - 1] == texts[first - 1].sum() <= 2:
        first -= 1
    gaps = np.diff(table.rows)
    for row in range(first, end):
        column = int(table.filled[row].argmax())
        text = table.text(row, column)
        if any(text in row_texts(table, top) for top in range(min(row, 6))):
            continue
        apart = gaps[row - 1] > gaps.min() and not (every_row and counts[row] == counts.max())
        if apart or re.match(r"#|(source|note)s?\b", text, re.IGNORECASE):
            warn(f"{table.place(row, column)}: '{text}' was taken for a note and left out.")
            return row
    return end


def _is_total(table: Table, row: int) -> bool:
    first = table.text(row, int(table.filled[row].argmax()))
    if heading(first) not in ("total", "totals", "grandtotal", "sum"):
        return False
    above = table.numbers[:row]
    sums = np.where(np.abs(above) <= _LARGEST_VALUE, above, 0).sum(axis=0)
    return bool(np.isclose(sums, table.numbers[row]).any())


def _rows(table: Table, start: int, end: int) -> Table:
    if (start, end) == (0, len(table.rows)):
        return table
    return table.part(slice(start, end), np.flatnonzero(table.filled[start:end].any(axis=0)))


def refuse_overflow(heads: Sequence[str], body: Table) -> None:
    """Refuse numbers beyond the header, which come from a comma inside one, as in 1,200."""
    width = max((at + 1 for at, head in enumerate(heads) if head), default=len(heads))
    for row, column in np.argwhere(~np.isnan(body.numbers[:, width:]))[:1].tolist():
        raise InputError(
            f"{body.place(row, width + column)}: this row has more cells than the header. If a "
            "number holds a comma, put it in quotation marks."
        )


def checked(
    table: Table,
    noun: str,
    place: Callable[[int, int], str],
    *,
    excused: Bits | None = None,
    lowest: float = 0.0,
    highest: float = _LARGEST_VALUE,
) -> Floats:
    """The numbers of a table in which each cell must be a `noun`, unless it is `excused`."""
    numbers = table.numbers
    bad = ~((numbers >= lowest) & (numbers <= highest))
    if noun in ("distance", "cost", "capacity") and bad.any():
        bad &= numbers != np.inf
    if excused is not None:
        bad &= ~excused
    if not bad.any():
        return numbers
    row, column = divmod(int(bad.argmax()), bad.shape[1])
    text, value = table.text(row, column), numbers[row, column]
    lacking = {"distance": "route", "capacity": "limit"}.get(noun)
    hint = f" Write 'inf' where there is no {lacking}." if lacking else ""
    if not text:
        fault = f"is blank, and a {noun} is needed.{hint}"
    elif np.isnan(value):
        fault = f"'{text}' is not a {noun}.{hint}"
    elif value < 0 == lowest:
        fault = f"the {noun} {text} is negative.{hint}"
    else:
        fault = f"the {noun} {text} is out of range, which is {lowest:g} to {highest:g}."
    raise InputError(f"{place(row, column)}: {fault}")
