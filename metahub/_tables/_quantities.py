"""Cells with a currency, a unit or a time of the form h:mm."""

import math
import re
import warnings
from collections.abc import Sequence
from fractions import Fraction

import attrs
import numpy as np

from metahub._tables._numbers import reader
from metahub._tables._table import Table
from metahub._tables._units import CURRENCIES, MEASURES, SPELLINGS, split_unit
from metahub._types.arrays import Indices
from metahub._types.errors import InputError

_CLOCK = re.compile(r"(\d{1,6}):([0-5]\d)(?::([0-5]\d(?:\.\d{1,6})?))?")
_HOURS_AND_MINUTES = re.compile(r"(\d{1,6}) ?(?:h|hrs?|hours?) ?([0-5]?\d) ?(?:m|mins?|minutes?)?")
_DIGIT = re.compile(r"\d")
_UNITS = ("", "h:mm", *MEASURES, *CURRENCIES)
_CODES = {unit: code for code, unit in enumerate(_UNITS)}
_SIZES = {"h:mm": ("min", Fraction(1)), **MEASURES}


def quantity(cell: str, mark: str) -> tuple[float, str]:
    """The amount and the unit, or NaN and no unit."""
    if _DIGIT.search(cell) and len(cell) < 50:
        if time := _CLOCK.fullmatch(cell) or _HOURS_AND_MINUTES.fullmatch(cell):
            hours, minutes, seconds = (*time.groups("0"), "0")[:3]
            return (int(hours) * 3600 + int(minutes) * 60 + float(seconds)) / 60, "h:mm"
        digits, unit = split_unit(cell)
        if unit and math.isfinite(amount := reader(mark)(digits)):
            return amount, SPELLINGS[unit]
    return math.nan, ""


class Quantities:
    """Gathers a table's quantities, since only a whole column tells them from names."""

    def __init__(self, mark: str, shape: tuple[int, ...]) -> None:
        self._mark = mark
        self._units = np.zeros(shape, np.uint8)
        self._amounts = np.zeros(shape)  # Its pages take no memory until they are written.
        self._any = False

    def note(self, spots: Indices, cells: Sequence[str]) -> None:
        """Look at cells of text, whose places in the flattened grid are `spots`."""
        known = {cell: quantity(cell, self._mark) for cell in set(cells)}
        codes = np.array([_CODES[known[cell][1]] for cell in cells], np.uint8)
        if len(found := np.flatnonzero(codes)):
            self._any = True
            self._units.flat[spots[found]] = codes[found]
            self._amounts.flat[spots[found]] = [known[cells[at]][0] for at in found.tolist()]

    def applied(self, table: Table) -> Table:
        """Write the amounts into the table, and say so in its `form`."""
        if not self._any:
            return table
        self._leave_names(table)
        present = [_UNITS[code] for code in np.unique(self._units) if code]
        self._refuse_mixtures(table, present)
        said = []
        for unit in present:
            cells = self._units == _CODES[unit]
            amounts = self._amounts[cells]
            base, size = _SIZES.get(unit, (unit, Fraction(1)))
            if unit == "h:mm" or sum(_kind(other) == base for other in present) > 1:
                self._refuse_bare_numbers(table, unit)
                with np.errstate(over="ignore"):
                    amounts = amounts * size.numerator / size.denominator
            else:
                base = unit
            table.numbers[cells] = amounts
            said.append(f"values in {unit}" if base == unit else f"{unit} converted to {base}")
        if len(money := [unit for unit in present if unit in CURRENCIES]) > 1:
            warnings.warn(
                f"{table.label} has columns in {' and '.join(money)}, and no rate of exchange "
                "is applied.",
                stacklevel=1,
            )
        return attrs.evolve(table, form=", ".join([table.form, *said]))

    def _leave_names(self, table: Table) -> None:
        """Forget the quantities that are names, among words, or headings, above bare numbers."""
        measured, bare = self._units > 0, ~np.isnan(table.numbers)
        top = int((measured | bare).any(axis=1).argmax())
        values, counts = (measured | bare).sum(axis=0), measured.sum(axis=0)
        among_words = table.filled[top:].sum(axis=0) > 2 * values
        first = measured.argmax(axis=0)
        is_money = self._units.max(axis=0) >= _CODES[CURRENCIES[0]]
        heads = (counts == 1) & (first == top) & ~is_money
        heads &= (bare & (table.numbers != 0) & np.isfinite(table.numbers)).any(axis=0)
        heads &= (first == 0) | ~table.filled[first - 1, np.arange(len(first))]
        self._units[:, among_words | heads] = 0

    def _refuse_mixtures(self, table: Table, present: Sequence[str]) -> None:
        if len(set(map(_kind, present))) < 2:
            return
        kinds = np.array([_CODES[_kind(unit)] for unit in _UNITS], np.uint8)[self._units]
        tops = (kinds > 0).argmax(axis=0)
        odd = (kinds > 0) & (kinds != kinds[tops, np.arange(len(tops))])
        if odd.any():
            row, column = divmod(int(odd.argmax()), len(tops))
            raise InputError(
                f"{table.place(row, column)}: '{table.text(row, column)}' cannot be converted to "
                f"the unit of '{table.text(tops[column], column)}' above it. Give the column one "
                "unit or currency."
            )

    def _refuse_bare_numbers(self, table: Table, unit: str) -> None:
        """Refuse a number with no unit in a column that is converted, as it could be in any."""
        cells = self._units == _CODES[unit]
        bare = np.isfinite(table.numbers) & (table.numbers != 0) & (self._units == 0)
        bare &= cells.any(axis=0)
        bare[: self._units.any(axis=1).argmax()] = False  # Headers may be numbers.
        if bare.any():
            row, column = divmod(int(bare.argmax()), bare.shape[1])
            other = table.text(int(cells[:, column].argmax()), column)
            raise InputError(
                f"{table.place(row, column)}: '{table.text(row, column)}' has no unit, and its "
                f"column also holds '{other}'. Write them in the same way."
            )


def _kind(unit: str) -> str:
    return _SIZES[unit][0] if unit in _SIZES else unit
