"""Formulations that need only the scenario costs.

They name `metahub.LinearForm` late, so that the search of a plain function does not import it.
"""

from typing import ClassVar

import attrs
import numpy as np
from attrs.validators import ge, lt

import metahub
from metahub import Explanation, Floats, Indices, Task, Traits, parameter


def unconstrained(objective: Floats) -> tuple[Floats, Floats]:
    return objective, np.zeros(len(objective))


def own_costs(costs: Floats, task: Task) -> Floats:
    """Those of the first objective, where a problem has several."""
    return costs[: len(task.problem.probabilities)]


def all_on_largest(values: Floats) -> Floats:
    """The scenario weights where the largest of these values decides alone."""
    return np.eye(1, len(values), int(values.argmax())).ravel()


def largest_of(slopes: Floats, offsets: Floats) -> "metahub.LinearForm":
    """Minimise the largest `slopes[s] * Z[s] - offsets[s]`."""
    count = len(slopes)
    return metahub.LinearForm(
        objective=np.append(np.zeros(count), 1.0),
        rows=np.column_stack((np.diag(slopes), -np.ones(count))),
        limits=offsets,
    )


@attrs.frozen(kw_only=True)
class Expected:
    """Minimise the expected cost."""

    traits: ClassVar = Traits(objective_name="expected cost")

    @metahub.hookimpl
    def combine_scenarios(self, costs: Floats, probabilities: Floats) -> tuple[Floats, Floats]:
        return unconstrained(costs @ probabilities)

    @metahub.hookimpl
    def offer_linear_form(self, probabilities: Floats) -> "metahub.LinearForm":
        rows = np.zeros((0, len(probabilities)))
        return metahub.LinearForm(objective=probabilities, rows=rows, limits=np.zeros(0))


@attrs.frozen(kw_only=True)
class WorstCase:
    """Minimise the largest scenario cost, however unlikely that scenario is."""

    traits: ClassVar = Traits(objective_name="worst-case cost")

    @metahub.hookimpl
    def combine_scenarios(self, costs: Floats) -> tuple[Floats, Floats]:
        return unconstrained(costs.max(axis=1))

    @metahub.hookimpl
    def offer_linear_form(self, probabilities: Floats) -> "metahub.LinearForm":
        return largest_of(np.ones_like(probabilities), np.zeros_like(probabilities))

    @metahub.hookimpl
    def explain_design(self, costs: Floats, task: Task) -> Explanation:
        return Explanation(weights=all_on_largest(own_costs(costs, task)))


@attrs.frozen(kw_only=True)
class Cvar:
    """Minimise the mean cost of the worst `1 - level` share of the probability."""

    traits: ClassVar = Traits(objective_name="CVaR")

    level: float = parameter(0.9, "0 is the expected cost; near 1 is the worst case.", ge(0), lt(1))

    def _tail(self, costs: Floats, probabilities: Floats) -> tuple[Indices, Floats]:
        """Each design's scenarios from the dearest down, and their weights in that order."""
        order = np.argsort(-costs, axis=1)
        tail = np.minimum(probabilities[order].cumsum(axis=1), 1 - self.level)
        return order, np.diff(tail, axis=1, prepend=0) / (1 - self.level)

    @metahub.hookimpl
    def combine_scenarios(self, costs: Floats, probabilities: Floats) -> tuple[Floats, Floats]:
        order, weights = self._tail(costs, probabilities)
        return unconstrained(np.vecdot(np.take_along_axis(costs, order, axis=1), weights))

    @metahub.hookimpl
    def offer_linear_form(self, probabilities: Floats) -> "metahub.LinearForm":
        # Rockafellar and Uryasev: a threshold, and each scenario's excess over it.
        count = len(probabilities)
        one, zero, column = np.eye(count), np.zeros((count, count)), np.ones((count, 1))
        return metahub.LinearForm(
            objective=np.concatenate((np.zeros(count), [1.0], probabilities / (1 - self.level))),
            rows=np.block([[one, -column, -one], [zero, 0 * column, -one]]),
            limits=np.zeros(2 * count),
        )

    @metahub.hookimpl
    def explain_design(self, costs: Floats, task: Task) -> Explanation:
        order, weights = self._tail(own_costs(costs, task)[None], task.problem.probabilities)
        # What rounding leaves of the tail would name a scenario that has no part in it.
        return Explanation(weights=np.where(weights > 1e-12, weights, 0)[0, order[0].argsort()])


@attrs.frozen(kw_only=True)
class MeanDeviation:
    """Minimise the expected cost plus a multiple of its mean absolute deviation."""

    traits: ClassVar = Traits(objective_name="deviation-adjusted cost")

    weight: float = parameter(1.0, "Price of one unit of deviation.", ge(0))

    @metahub.hookimpl
    def combine_scenarios(self, costs: Floats, probabilities: Floats) -> tuple[Floats, Floats]:
        mean = costs @ probabilities
        return unconstrained(mean + self.weight * (np.abs(costs - mean[:, None]) @ probabilities))

    @metahub.hookimpl
    def offer_linear_form(self, probabilities: Floats) -> "metahub.LinearForm":
        one = np.eye(len(probabilities))
        deviation = one - probabilities
        return metahub.LinearForm(
            objective=np.concatenate((probabilities, self.weight * probabilities)),
            rows=np.block([[deviation, -one], [-deviation, -one]]),
            limits=np.zeros(2 * len(probabilities)),
        )

    @metahub.hookimpl
    def explain_design(self, costs: Floats, task: Task) -> Explanation:
        """The weights are the objective's slopes, so the weighted costs sum to it."""
        costs, chances = own_costs(costs, task), task.problem.probabilities
        sides = np.sign(costs - costs @ chances)
        return Explanation(weights=chances * (1 + self.weight * (sides - sides @ chances)))
