"""A linear model and a formulation as one programme, in the user's own units."""

import math
from typing import Any, Self

import attrs
import numpy as np

from metahub import TOLERANCE, Bits, Floats, Indices
from metahub.modelling import LinearModel
from metahub_exact.highs.rows import Rows
from metahub_exact.prove.columns import DesignColumns
from metahub_exact.prove.form import Form

_PASSES = 4


@attrs.frozen(kw_only=True, eq=False)
class Region:
    """Where a proof still looks. Its columns are the model's, and then the form's helpers."""

    lower: Floats
    upper: Floats
    whole: Bits
    prices: Floats
    offset: float
    model_rows: Rows
    form_rows: Rows
    form: Form
    # A row for each scenario's cost, less its constant.
    costs: Rows
    constants: Floats
    # How far a unit of each of the model's columns can move the objective.
    weights: Floats
    # The largest constant that the objective is computed from, and its cheapest term.
    size: float
    cheapest: float

    @classmethod
    def of(cls, model: LinearModel, form: Form, columns: DesignColumns) -> Self:
        count, width = model.costs.shape
        constants = np.zeros(count) if model.constants is None else model.constants
        helpers = np.zeros((0, 2)) if model.helpers is None else model.helpers
        free = np.full(len(form.helper_prices), math.inf)
        flags = (columns.discrete, len(columns)), (model.whole, len(helpers)), (False, len(free))
        whole = np.concatenate([np.full(length, flag) for flag, length in flags])
        lower = np.concatenate((columns.lower, helpers[:, 0], -free))
        upper = np.concatenate((columns.upper, helpers[:, 1], free))
        costs, weights = Rows.of(model.costs, np.full(count, math.inf)), np.zeros(width)
        terms = np.abs(costs.entries) * form.leverage[costs.owners]
        np.maximum.at(weights, costs.columns, terms)
        # The least that a fraction can plainly amount to is the nearer of its ends that is not 0.
        ends = np.abs(np.array((lower, upper)))
        least = np.where(ends > 0, ends, math.inf).min(axis=0)
        terms *= np.where(whole | np.isinf(least), 1, least)[costs.columns]
        of_costs = np.vstack((form.plain, form.helped))
        of_helpers = np.pad(form.helpers, ((len(form.plain), 0), (0, 0)))
        limits = np.append(form.plain_limits, form.helped_limits) - of_costs @ constants
        own = _inclusive(Rows.of(model.rows, model.limits, model.floors), whole)
        return cls(
            lower=np.where(whole, np.ceil(lower), lower),
            upper=np.where(whole, np.floor(upper), upper),
            whole=whole,
            prices=np.append(form.weights @ model.costs, form.helper_prices),
            offset=float(form.weights @ constants),
            model_rows=Rows.stacked(own, columns.rows()),
            form_rows=Rows.of(_beside(of_costs, model.costs, of_helpers), limits),
            form=form,
            costs=costs,
            constants=constants,
            weights=weights,
            size=float(np.abs(np.append(form.helped_limits, form.leverage * constants)).max()),
            cheapest=float(terms[terms > 0].min()) if terms.any() else 0.0,
        )

    @property
    def freedom(self) -> int:
        """How many columns are not yet fixed."""
        return int(np.count_nonzero(self.lower < self.upper))

    @property
    def terms(self) -> Floats:
        """The most that each of the model's columns can move the objective, or one unit of it."""
        reach = np.maximum(np.abs(self.lower), np.abs(self.upper))[: len(self.weights)]
        return self.weights * np.where(reach < math.inf, reach, 1)

    @property
    def step(self) -> float:
        """Two designs' objectives differ by a multiple of this. It is 0 where they need not."""
        prices = self.prices[priced := self.prices != 0]
        if self.whole[priced].all() and (prices == prices.round().clip(-(2**50), 2**50)).all():
            return float(np.gcd.reduce(prices.astype(np.int64)))
        return 0.0

    def at(self, values: Floats, columns: Indices | None = None) -> "Region":
        """With some columns fixed: by default the first, which are a design's."""
        lower, upper = self.lower.copy(), self.upper.copy()
        own = slice(len(values)) if columns is None else columns
        lower[own] = upper[own] = values
        return attrs.evolve(self, lower=lower, upper=upper)

    def inset(self, values: Floats, share: float) -> "Region":
        """With each inequality tighter by a share of its size at `values`."""

        def tighter(rows: Rows) -> Rows:
            margin = np.minimum(share * rows.sizes(values), (rows.limits - rows.floors) / 2)
            return attrs.evolve(rows, floors=rows.floors + margin, limits=rows.limits - margin)

        return attrs.evolve(
            self, model_rows=tighter(self.model_rows), form_rows=tighter(self.form_rows)
        )

    def within(self, ceiling: float, *cuts: Rows) -> "Region | None":
        """Less the values that break a row or exceed `ceiling`, whatever the other columns are.

        This is what takes a cost of 1e15 out of HiGHS's sight. None says that nothing is left.
        """
        blocks = [self.model_rows, self.form_rows, *cuts]
        if ceiling < math.inf:
            rounding = 1e-12 * (abs(ceiling) + self.size)
            blocks.append(Rows.of(self.prices[None], np.array([ceiling - self.offset + rounding])))
            size = max(self.size, abs(ceiling), self.cheapest)
            if self.form.helper_prices.any() and self.terms.max() > max(
                4 * size, 256 * self.cheapest
            ):
                floors = self.costs.by_row(self.costs.least_terms(self.lower, self.upper))
                highest = self.form.highest_costs(ceiling, floors + self.constants, size)
                blocks.append(attrs.evolve(self.costs, limits=highest - self.constants))
        rows, region = Rows.stacked(*blocks), self
        turned = attrs.evolve(rows, entries=-rows.entries, limits=-rows.floors)
        rows = Rows.stacked(*(one.take(one.limits < math.inf) for one in (rows, turned)))
        for _ in range(_PASSES):
            least = rows.least_terms(region.lower, region.upper)
            slack = rows.limits - rows.by_row(least)
            slack += 1e-12 * (np.abs(rows.limits) + rows.by_row(np.abs(least)))
            if (slack < 0).any():
                return None
            rooms = np.full((2, len(self.lower)), math.inf)
            places = (rows.entries < 0) * len(self.lower) + rows.columns
            np.minimum.at(rooms.ravel(), places, slack[rows.owners] / np.abs(rows.entries))
            before, region = region, region._narrowed(rooms, 2**-6)
            if (region.lower > region.upper).any():
                return None
            if region.freedom == before.freedom:
                break
        return region

    def fixed_by_reduced_cost(self, reduced_costs: Floats, gap: float) -> "Region":
        """A column adds its reduced cost to the bound for each unit that it leaves its own."""
        rooms = np.full((2, len(reduced_costs)), math.inf)
        signed = np.array((reduced_costs, -reduced_costs))
        return self._narrowed(np.divide(gap, signed, rooms, where=signed > 0), 1e-4)

    def _narrowed(self, rooms: Floats, share: float) -> "Region":
        """Each column may only rise so far from its lower bound, and fall so far from its upper."""
        # Odd bounds hide a model's structure from HiGHS, so a fraction must shrink to a `share`.
        span = (self.upper - self.lower) * np.where(self.whole, 1, share)
        lower, upper = self.lower.copy(), self.upper.copy()
        rise, fall = rooms
        for room, start, end, sign in (rise, self.lower, upper, 1), (fall, self.upper, lower, -1):
            room = np.where(self.whole, np.floor(room + 1e-9), room)
            narrows = (room < span) & np.isfinite(start)
            end[narrows] = start[narrows] + sign * room[narrows]
        return attrs.evolve(self, lower=lower, upper=upper)


def _beside(of_costs: Floats, costs: Any, of_helpers: Floats) -> Any:
    """The form's rows over the model's columns and the helpers."""
    if isinstance(costs, np.ndarray):
        return np.hstack((of_costs @ costs, of_helpers))
    from scipy import sparse

    return sparse.hstack((sparse.csr_array(of_costs) @ costs, sparse.csr_array(of_helpers)))


def _inclusive(rows: Rows, whole: Bits) -> Rows:
    """Inequalities over whole numbers get the tolerance that every limit has in an evaluation."""
    eased = (rows.sizes((~whole).astype(float)) == 0) & (rows.floors < rows.limits)
    return attrs.evolve(
        rows,
        floors=rows.floors - TOLERANCE * np.abs(np.where(eased, rows.floors, 0)),
        limits=rows.limits + TOLERANCE * np.abs(np.where(eased, rows.limits, 0)),
    )
