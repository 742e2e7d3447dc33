"""Weighted set covering, from OR-Library files."""

import functools
from pathlib import Path

import attrs
import numpy as np

import metahub
from metahub import Bits, Covering, Floats, Problem, parameter

_MOST_COLUMNS = 30_000
_MOST_ROWS = 30_000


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
            notes=[f"{self.file.name}: {rows:,} rows, {columns:,} columns, {ones:,} entries."],
        )

    @metahub.hookimpl
    def evaluate_designs(self, designs: Bits) -> tuple[Floats, Floats]:
        return designs @ self._covering.costs.T, self._covering.violation(designs)

    @metahub.hookimpl
    def offer_covering(self) -> Covering:
        return self._covering


def _read(file: Path) -> Covering:
    numbers = np.array(file.read_text().split(), float)
    rows, columns = map(int, numbers[:2])
    matrix, place = np.zeros((rows, columns), bool), 2 + columns
    for row in range(rows):
        count = int(numbers[place])
        matrix[row, numbers[place + 1 : place + 1 + count].astype(int) - 1] = True
        place += count + 1
    return Covering(
        costs=numbers[None, 2 : 2 + columns],
        covers=Covering.pack(matrix.T),
        covered_by=Covering.pack(matrix),
        conflicts=np.zeros((columns, -(-columns // 64)), np.uint64),
    )
