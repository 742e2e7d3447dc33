"""A region in units that suit HiGHS's absolute tolerances, less its fixed columns."""

import math
from typing import Any

import numpy as np
from scipy import sparse

from metahub import Floats
from metahub_exact._numerics import RESOLUTION, power_of_two, row_units
from metahub_exact.highs.programme import Objective, Programme
from metahub_exact.highs.rows import Rows
from metahub_exact.prove.region import Region

# The largest term of the objective, and the widest finite range of a fraction, as HiGHS sees them.
_SPAN = 2.0**20
# A fraction that could make up the whole objective does so in this many steps.
_STEPS = 64
# Steps within this factor of 1 are not worth hiding a model's structure for.
_NEAR_ONE = 2.0**8
# HiGHS would drop a smaller entry of a row without a word.
_FAINTEST = 2e-9
# Rather than give an unbounded column the value that a smaller entry needs, it says "infeasible".
_FAINTEST_UNBOUNDED = 1e-3
# Fractions carry the slack of their rows into the objective, up to about this share of it.
_BLUR_OF_FRACTIONS = 2e-8


class Scaled:
    """`best` is the objective to beat, which tells the size of the numbers that matter."""

    def __init__(self, region: Region, best: float) -> None:
        self.region = region
        own = len(region.weights)
        weights, whole = region.weights, region.whole[:own]
        reach = np.maximum(np.abs(region.lower), np.abs(region.upper))[:own]
        finite = np.where(reach < math.inf, reach, 0)
        terms = weights * np.where(reach < math.inf, reach, 1)
        size = max(region.size, abs(best) if best < math.inf else terms.max()) or _least(terms)
        natural = np.divide(size / _STEPS, weights, np.sqrt(finite), where=weights > 0)
        steps = power_of_two(np.minimum(reach, np.maximum(natural, finite / _SPAN)))
        steps[whole | (np.abs(np.log2(steps)) <= math.log2(_NEAR_ONE))] = 1
        terms = weights * steps * (reach > 0)
        self.largest, self.cheapest = max(size, float(terms.max())), _least(terms)
        self.unit = float(power_of_two(np.array(self.largest / _SPAN)))
        self._blur = 1e-12 if whole.all() else _BLUR_OF_FRACTIONS
        steps = np.append(steps, np.where(region.whole[own:], 1, self.unit))
        live = region.lower != region.upper
        # HiGHS does not look at the rows of a model with no columns.
        live[0] = True
        self._live, self._steps = np.flatnonzero(live), steps[live]
        self._fixed = np.where(live, 0, region.lower)
        self._offset = region.offset + float(region.prices @ self._fixed)
        self._lower, self._upper = (
            region.lower[live] / self._steps,
            region.upper[live] / self._steps,
        )
        self.branches = bool(region.whole[live].any())

    def tolerance(self, best: float) -> float:
        return RESOLUTION * self.unit + self._blur * abs(best) if best < math.inf else 0.0

    def inward(self, objective: float) -> float:
        return (objective - self._offset) / self.unit

    def outward(self, objective: float) -> float:
        return objective * self.unit + self._offset

    def values(self, found: Floats, rounded: bool) -> Floats:
        """Of all columns, in the user's units."""
        found = np.where(np.abs(found) < 1e-11, 0, found).clip(self._lower, self._upper)
        values = self._fixed.copy()
        values[self._live] = found * self._steps
        return np.where(self.region.whole & rounded, values.round(), values)

    def reduced_costs(self, found: Floats) -> Floats:
        """In the user's units, less what HiGHS may be out by."""
        costs = np.zeros(len(self._fixed))
        sure = np.sign(found) * np.maximum(np.abs(found) - RESOLUTION, 0)
        costs[self._live] = sure * self.unit / self._steps
        return costs

    def programme(self, cuts: Rows, seconds: float) -> Programme:
        """The cuts are its last rows."""
        region, none = self.region, np.zeros(0)
        prices = region.prices[self._live] * self._steps / self.unit
        objective = Objective(
            bit_costs=np.where((self._lower == 0) & (self._upper == 0), 0, prices),
            helper_costs=none,
            bit_rows=np.zeros((0, len(prices))),
            helper_rows=np.zeros((0, 0)),
            limits=none,
        )
        programme = Programme(objective, seconds)
        programme.widen(self._lower, self._upper, region.whole[self._live])
        self.add(programme, region.model_rows, region.other_rows, cuts)
        return programme

    def add(self, programme: Programme, *blocks: Rows) -> None:
        rows = Rows.stacked(blocks, len(self._fixed))
        spent = rows.matrix @ self._fixed
        floors, limits = rows.floors - spent, rows.limits - spent
        matrix = sparse.csr_array(rows.matrix[:, self._live] @ sparse.diags_array(self._steps))
        matrix.eliminate_zeros()
        sizes = np.abs(matrix.data)
        nearest = np.nan_to_num(np.minimum(np.abs(floors), np.abs(limits)), posinf=0)
        largest = np.max((_by_row(np.maximum, matrix, sizes), nearest, rows.sizes(self._fixed)), 0)
        units = row_units(_by_row(np.minimum, matrix, sizes), largest)
        row_of = np.repeat(np.arange(len(rows)), np.diff(matrix.indptr))
        matrix.data /= units[row_of]
        floors, limits = floors / units, limits / units
        faintest = np.where(self._upper - self._lower < math.inf, _FAINTEST, _FAINTEST_UNBOUNDED)
        if (faint := np.abs(matrix.data) < faintest[matrix.indices]).any():
            # The row makes room for all that these could have added, so it stays a relaxation.
            ends = (
                matrix.data[faint] * np.array((self._lower, self._upper))[:, matrix.indices[faint]]
            )
            floors -= np.bincount(row_of[faint], ends.max(axis=0), len(rows))
            limits -= np.bincount(row_of[faint], ends.min(axis=0), len(rows))
            matrix.data[faint] = 0
            matrix.eliminate_zeros()
        programme.add_packed(floors, limits, matrix.indptr[:-1], matrix.indices, matrix.data)


def _least(terms: Floats) -> float:
    return float(terms[terms > 0].min()) if terms.any() else 0.0


def _by_row(combine: np.ufunc, matrix: Any, entries: Floats) -> Floats:
    """0 for an empty row."""
    filled = np.diff(matrix.indptr) > 0
    combined = np.zeros(len(filled))
    combined[filled] = combine.reduceat(entries, matrix.indptr[:-1][filled])
    return combined
