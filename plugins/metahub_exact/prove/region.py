"""A linear model and a formulation as one programme, in the user's own units."""

import math
from typing import Any, Self

import attrs
import numpy as np
from scipy import sparse

from metahub import TOLERANCE, Bits, Floats, LinearForm, LinearModel
from metahub_exact.highs.rows import Rows, assignment, exclusion
from metahub_exact.prove.columns import DesignColumns


@attrs.frozen(kw_only=True, eq=False)
class Region:
    """Its columns are the model's, then the form's helpers, then the bits of exclusions."""

    lower: Floats
    upper: Floats
    whole: Bits
    prices: Floats
    offset: float
    model_rows: Rows
    other_rows: Rows
    costs: Any
    constants: Floats
    # How far a unit of each of the model's columns can move the objective.
    weights: Floats
    # The largest constant that the objective is computed from.
    size: float

    @classmethod
    def of(cls, model: LinearModel, form: LinearForm, columns: DesignColumns) -> Self:
        costs = sparse.csr_array(model.costs)
        count = costs.shape[0]
        constants = np.zeros(count) if model.constants is None else model.constants
        helpers = np.zeros((0, 2)) if model.helpers is None else model.helpers
        free = np.full(len(form.objective) - count, math.inf)
        flags = (columns.discrete, len(columns)), (model.whole, len(helpers)), (False, len(free))
        whole = np.concatenate([np.full(length, flag) for flag, length in flags])
        lower = np.concatenate((columns.lower, helpers[:, 0], -free))
        upper = np.concatenate((columns.upper, helpers[:, 1], free))
        blocks = [_inclusive(Rows.of(model.rows, model.limits, model.floors), whole)]
        if columns.items:
            blocks.append(assignment(columns.items))
        of_costs, of_helpers = form.rows[:, :count], form.rows[:, count:]
        matrix = sparse.hstack((sparse.csr_array(of_costs) @ costs, sparse.csr_array(of_helpers)))
        helped = of_helpers.any(axis=1)
        leverage = np.abs(np.vstack((form.objective[:count], of_costs[helped]))).max(axis=0)
        return cls(
            lower=np.where(whole, np.ceil(lower), lower),
            upper=np.where(whole, np.floor(upper), upper),
            whole=whole,
            prices=np.append(form.objective[:count] @ costs, form.objective[count:]),
            offset=float(form.objective[:count] @ constants),
            model_rows=Rows.stacked(blocks),
            other_rows=Rows.of(matrix, form.limits - of_costs @ constants),
            costs=costs,
            constants=constants,
            weights=abs(sparse.diags_array(leverage) @ costs).max(axis=0).toarray().ravel(),
            size=float(np.abs(np.append(form.limits[helped], leverage * constants)).max()),
        )

    def at(self, design: Floats) -> "Region":
        """With the design's columns fixed."""
        rest = slice(len(design), None)
        lower, upper = np.append(design, self.lower[rest]), np.append(design, self.upper[rest])
        return attrs.evolve(self, lower=lower, upper=upper)

    def without(self, columns: DesignColumns, values: Floats) -> "Region":
        rows = exclusion(columns, values, len(self.lower))
        new = (0, rows.matrix.shape[1] - len(self.lower))
        return attrs.evolve(
            self,
            lower=np.pad(self.lower, new),
            upper=np.pad(self.upper, new, constant_values=1),
            whole=np.pad(self.whole, new, constant_values=True),
            prices=np.pad(self.prices, new),
            other_rows=Rows.stacked((self.other_rows, rows)),
        )

    def inset(self, values: Floats, share: float) -> "Region":
        """With each inequality tighter by a share of its size at `values`."""

        def tighter(rows: Rows) -> Rows:
            margin = np.minimum(share * rows.sizes(values), (rows.limits - rows.floors) / 2)
            return Rows(rows.matrix, rows.floors + margin, rows.limits - margin)

        return attrs.evolve(
            self, model_rows=tighter(self.model_rows), other_rows=tighter(self.other_rows)
        )

    def priced_out(self, reduced_costs: Floats, gap: float) -> "Region":
        """A column adds its reduced cost to the bound for each unit that it leaves its own."""
        priced = reduced_costs != 0
        room = np.divide(gap, np.abs(reduced_costs), np.full(len(priced), math.inf), where=priced)
        room = np.where(self.whole, np.floor(room + 1e-9), room)
        # Odd bounds hide a model's structure from HiGHS, so a fraction keeps all but a dear one.
        span = self.upper - self.lower
        narrows = room < np.where(self.whole, span, span / 1e4)
        room = np.where(narrows, room, 0)
        rises = narrows & (reduced_costs > 0) & np.isfinite(self.lower)
        falls = narrows & (reduced_costs < 0) & np.isfinite(self.upper)
        return attrs.evolve(
            self,
            lower=np.where(falls, self.upper - room, self.lower),
            upper=np.where(rises, self.lower + room, self.upper),
        )


def _inclusive(rows: Rows, whole: Bits) -> Rows:
    """Inequalities over whole numbers get the tolerance that every limit has in an evaluation."""
    eased = (rows.sizes((~whole).astype(float)) == 0) & (rows.floors < rows.limits)
    return Rows(
        rows.matrix,
        rows.floors - TOLERANCE * np.abs(np.where(eased, rows.floors, 0)),
        rows.limits + TOLERANCE * np.abs(np.where(eased, rows.limits, 0)),
    )
