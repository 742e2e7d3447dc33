"""One objective of a front, with a limit on each of the others."""

import math
from collections.abc import Sequence

import attrs
import numpy as np

import metahub
from metahub import Floats, Task, Traits
from metahub.modelling import LinearForm


@attrs.frozen(kw_only=True, eq=False)
class Limited:
    """The formulation that minimises objective `lead` of `whole`, with each within `limits`.

    `forms` are those of the objectives, and `units` say what counts as a like amount in each.
    """

    whole: Task
    forms: Sequence[LinearForm]
    lead: int
    limits: Floats
    units: Floats

    @property
    def traits(self) -> Traits:
        """It needs no optima of its own, since it scores by those of the whole."""
        lead = self.whole.traits.objective_traits[self.lead]
        return Traits(objective_is_regret=lead.objective_is_regret)

    @metahub.hookimpl
    def combine_scenarios(self, costs: Floats) -> tuple[Floats, Floats]:
        objectives, violation = self.whole.score_all(costs)
        excess = np.maximum(objectives - self.limits, 0) @ (1 / self.units)
        return objectives[:, self.lead], violation + excess

    @metahub.hookimpl
    def offer_linear_form(self, probabilities: Floats) -> LinearForm:
        count, blocks = len(probabilities), [self.forms[self.lead]]
        for index, form in enumerate(self.forms):
            if index != self.lead:
                # The prover has one unit for all helpers, which is that of the objective.
                ratio = 2.0 ** round(math.log2(self.units[self.lead] / self.units[index]))
                blocks.append(
                    _as_rows(_scaled(form, count, ratio), count, ratio * self.limits[index])
                )
        ends = np.cumsum([count, *(len(one.objective) - count for one in blocks)])
        rows = [np.zeros((len(one.limits), ends[-1])) for one in blocks]
        for wide, one, first, last in zip(rows, blocks, ends, ends[1:], strict=False):
            wide[:, :count], wide[:, first:last] = one.rows[:, :count], one.rows[:, count:]
        return LinearForm(
            objective=np.pad(blocks[0].objective, (0, ends[-1] - ends[1])),
            rows=np.vstack(rows),
            limits=np.concatenate([one.limits for one in blocks]),
        )


def _scaled(form: LinearForm, count: int, ratio: float) -> LinearForm:
    """The form of `ratio` times the objective, in which the helpers grow by as much."""
    factors = np.where(np.arange(len(form.objective)) < count, ratio, 1.0)
    return LinearForm(
        objective=form.objective * factors, rows=form.rows * factors, limits=form.limits * ratio
    )


def _as_rows(form: LinearForm, count: int, limit: float) -> LinearForm:
    """A form with no objective, whose rows hold where this one's can be within `limit`."""
    objective, rows, limits = form.objective, form.rows, form.limits
    if len(objective) == count + 1 and objective[-1] > 0 and (rows[:, -1] <= 0).all():
        # The one helper of a maximum may as well be at its highest, which leaves plain rows.
        shares = -rows[:, -1] / objective[-1]
        rows = rows[:, :count] + shares[:, None] * objective[:count]
        if limit == math.inf:
            rows, limits = rows[shares == 0], limits[shares == 0]
        else:
            limits = limits + shares * limit
    elif limit < math.inf:
        rows, limits = np.vstack((rows, objective)), np.append(limits, limit)
    return LinearForm(objective=np.zeros(rows.shape[1]), rows=rows, limits=limits)
