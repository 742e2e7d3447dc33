"""Weighted set covering, from OR-Library files."""

import functools
from pathlib import Path

import attrs
import numpy as np

import metahub
from metahub import Bits, Covering, Floats, Indices, InputError, Problem, parameter

_LARGEST_SIDE = 30_000


@attrs.frozen(kw_only=True, eq=False)
class SetCovering:
    """Choose columns at least cost so that every row is covered."""

    file: Path = parameter(
        metahub.REQUIRED,
        "OR-Library layout: rows and columns; the costs; then for each row a count and that "
        "many columns, numbered from 1.",
    )

    @functools.cached_property
    def _covering(self) -> Covering:
        return _read(self.file)

    @metahub.hookimpl
    def describe_problem(self) -> Problem:
        covering = self._covering
        rows, columns = len(covering.covered_by), len(covering.covers)
        ones = int(np.bitwise_count(covering.covers).sum())
        return Problem(
            names=[str(column + 1) for column in range(columns)],
            density=min(rows / max(ones, 1), 0.5),
            items="columns",
            notes=[f"{self.file.name}: {rows:,} rows, {columns:,} columns, {ones:,} entries."],
        )

    @metahub.hookimpl
    def evaluate_designs(self, designs: Bits) -> tuple[Floats, Floats]:
        return designs @ self._covering.costs.T, self._covering.violation(designs)

    @metahub.hookimpl
    def offer_covering(self) -> Covering:
        return self._covering


def _read(file: Path) -> Covering:
    table = metahub.read_table(file)
    numbers = table.numbers[table.filled]

    def refuse(index: int, why: str) -> InputError:
        row, column = np.argwhere(table.filled)[index]
        return InputError(
            f"'file': {table.place(row, column)}: '{table.text(row, column)}' {why}.", "file"
        )

    def whole(start: int, count: int, lowest: int, highest: int, what: str) -> Indices:
        part = numbers[start : start + count]
        if len(part) < count:
            raise refuse(-1, f"ends the file, where {what} should follow")
        if not (valid := (part >= lowest) & (part <= highest) & (part == np.floor(part))).all():
            raise refuse(
                start + int(valid.argmin()), f"is not {what}, from {lowest} to {highest:,}"
            )
        return part.astype(np.intp)

    rows, columns = whole(0, 2, 1, _LARGEST_SIDE, "a number of rows or columns").tolist()
    costs, place = numbers[2 : 2 + columns], 2 + columns
    if not (valid := (costs >= 0) & np.isfinite(costs)).all():
        raise refuse(2 + int(valid.argmin()), "is not a cost")
    matrix = np.zeros((rows, columns), bool)
    for row in range(rows):
        count = int(whole(place, 1, 0, columns, f"the count of row {row + 1}")[0])
        matrix[row, whole(place + 1, count, 1, columns, f"a column of row {row + 1}") - 1] = True
        place += count + 1
    if place < len(numbers):
        raise refuse(place, f"comes after the last of the {rows:,} rows")
    return Covering(
        costs=costs[None],
        covers=Covering.pack(matrix.T),
        covered_by=Covering.pack(matrix),
        conflicts=np.zeros((columns, -(-columns // 64)), np.uint64),
    )
