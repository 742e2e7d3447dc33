"""A region in units that suit HiGHS's absolute tolerances, less its fixed columns."""

import math

import attrs
import numpy as np

from metahub import Floats
from metahub_exact.highs.programme import Programme
from metahub_exact.highs.rows import Rows
from metahub_exact.prove.region import Region

# What HiGHS tells apart, in the unit that it is given.
RESOLUTION = 1e-5
# In that unit, the smallest number should be this, and the largest must not exceed the other.
_SMALLEST, _LARGEST = 2.0**8, 2.0**22
# The largest term of an objective with fractions, and the widest finite range of a fraction.
_SPAN = 2.0**20
# A fraction that could make up the whole objective does so in this many steps.
_STEPS = 64
# Steps within this factor of 1 are not worth hiding a model's structure for.
_NEAR_ONE = 2.0**8
# HiGHS would drop a smaller entry of a row without a word.
_FAINTEST = 2e-9
# Rather than give an unbounded column the value that a smaller entry needs, it says "infeasible".
_FAINTEST_UNBOUNDED = 1e-3


class Scaled:
    """A region as HiGHS gets it. `best`, the objective to beat, tells which sizes matter."""

    def __init__(self, region: Region, best: float) -> None:
        self.region, own = region, len(region.weights)
        weights, whole = region.weights, region.whole[:own]
        reach = np.maximum(np.abs(region.lower), np.abs(region.upper))[:own]
        size = max(region.size, abs(best) if best < math.inf else region.terms.max())
        size, steps = size or region.cheapest, np.ones(own)
        if not whole.all():
            finite = np.where(reach < math.inf, reach, 0)
            natural = np.divide(size / _STEPS, weights, np.sqrt(finite), where=weights > 0)
            steps = _power_of_two(np.minimum(reach, np.maximum(natural, finite / _SPAN)))
            steps[whole | (np.abs(np.log2(steps)) <= math.log2(_NEAR_ONE))] = 1
        self.largest = max(size, float((weights * steps * (reach > 0)).max()))
        unit = _unit(region.cheapest, self.largest) if whole.all() else self.largest / _SPAN
        self.unit = float(_power_of_two(unit))
        steps = np.append(steps, np.full(len(region.whole) - own, self.unit))
        live = region.lower != region.upper
        # HiGHS does not look at the rows of a model with no columns.
        live[0] |= not live.any()
        # The region's columns that HiGHS gets, and the place of each among those, or -1.
        self.live, self.places = np.flatnonzero(live), np.where(live, live.cumsum() - 1, -1)
        self._steps, self._fixed = steps[live], np.where(live, 0, region.lower)
        self._offset = region.offset + float(region.prices @ self._fixed)
        self.lower, self.upper = region.lower[live] / self._steps, region.upper[live] / self._steps
        self.whole = region.whole[live]

    def inward(self, objective: float) -> float:
        return (objective - self._offset) / self.unit

    def outward(self, objective: float) -> float:
        return objective * self.unit + self._offset

    def values(self, found: Floats, rounded: bool = False) -> Floats:
        """Of all the region's columns, in the user's units."""
        found = np.where(np.abs(found) < 1e-11, 0, found).clip(self.lower, self.upper)
        values = self._fixed.copy()
        values[self.live] = np.where(self.whole & rounded, found.round(), found * self._steps)
        return values

    def reduced_costs(self, found: Floats) -> Floats:
        """Of all the region's columns, in the user's units."""
        costs = np.zeros(len(self._fixed))
        costs[self.live] = found * self.unit / self._steps
        return costs

    def programme(self, rows: Rows, seconds: float) -> Programme:
        """With the region's own rows, and then these."""
        region = self.region
        prices = region.prices[self.live] * self._steps / self.unit
        prices[(self.lower == 0) & (self.upper == 0)] = 0
        programme = Programme(prices, self.lower, self.upper, seconds)
        programme.add(self.rows(Rows.stacked(region.model_rows, region.form_rows, rows)))
        return programme

    def rows(self, rows: Rows) -> Rows:
        """The rows over HiGHS's columns, each in a unit of its own. None gets any tighter."""
        spent, fixed_size = rows.sums(self._fixed), rows.sizes(self._fixed)
        rounding = 1e-15 * fixed_size * ((spent != spent.round()) | (fixed_size > 2**50))
        rows = rows.with_entries(self.places[rows.columns] >= 0)
        columns = self.places[rows.columns]
        sides = rows.floors - spent - rounding, rows.limits - spent + rounding
        rows = Rows(rows.counts, columns, rows.entries * self._steps[columns], *sides)
        sizes = np.abs(rows.entries)
        # HiGHS knows rows that count columns, such as covers and cliques, best as they are.
        scaled = rows.by_row((sizes != 1) | ~self.whole[columns], np.logical_or) > 0
        if not scaled.any() and rows.counts.all():
            return rows
        # Beyond what a row can add up to, the size of its limit makes no difference.
        reach = 2 * rows.by_row(sizes * np.maximum(np.abs(self.lower), np.abs(self.upper))[columns])
        reach[reach == 0] = math.inf
        floors, limits = (np.where(np.isinf(at), at, at.clip(-reach, reach)) for at in sides)
        nearest = np.nan_to_num(np.minimum(np.abs(floors), np.abs(limits)), posinf=0)
        largest = np.maximum(rows.by_row(sizes, np.maximum), nearest)
        units = _power_of_two(_unit(rows.by_row(sizes, np.minimum), largest))
        units[~scaled & (rows.counts > 0)] = 1
        entries = rows.entries / units[rows.owners]
        return self._without_faint(
            Rows(rows.counts, columns, entries, floors / units, limits / units)
        )

    def _without_faint(self, rows: Rows) -> Rows:
        """A row makes room for all that its faint entries could add, so it stays a relaxation."""
        sizes, bounded = np.abs(rows.entries), (self.upper - self.lower < math.inf)[rows.columns]
        beside = np.maximum(1e-10 * rows.by_row(sizes, np.maximum), _FAINTEST)[rows.owners]
        faint = sizes < np.where(bounded, beside, _FAINTEST_UNBOUNDED)
        lost = rows.with_entries(faint)
        return attrs.evolve(
            rows.with_entries(~faint),
            floors=rows.floors - lost.by_row(lost.least_terms(self.upper, self.lower)),
            limits=rows.limits - lost.by_row(lost.least_terms(self.lower, self.upper)),
        )


def _unit(smallest: Floats | float, largest: Floats | float) -> Floats:
    return np.asarray(np.maximum(smallest / _SMALLEST, largest / _LARGEST))


def _power_of_two(sizes: Floats | float) -> Floats:
    """The nearest one to each size, and 1 for 0. To divide by one rounds nothing."""
    return np.asarray(2.0 ** np.log2(np.where(sizes > 0, sizes, 1)).round())
