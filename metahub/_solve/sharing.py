"""What designs found for one scenario, or for the whole problem, say of the other optima."""

from collections.abc import Sequence

import attrs
import numpy as np

from metahub._solve.incumbent import refutes
from metahub._solve.model import Model
from metahub._types.population import Population, stacked
from metahub._types.records import Optima


def without_refuted(model: Model, found: Sequence[Population], optima: Optima) -> Optima | None:
    """The optima without the bounds that one of these single designs beats, if any does."""
    bounds = optima.bounds.copy()
    for one in found:
        for scenario, cost in enumerate(one.costs[0].tolist()):
            if refutes(cost, bounds[scenario], one.costs[:, scenario]):
                bounds[scenario] = -np.inf if model.holds(one, scenario)[0] else bounds[scenario]
    return attrs.evolve(optima, bounds=bounds) if (bounds < optima.bounds).any() else None


def pooled(
    model: Model, found: Sequence[Population], optima: Optima
) -> tuple[Population, Optima | None]:
    """The designs as one population, and the scenario optima if any of them lowers one."""
    optima = without_refuted(model, found, optima) or optima
    pool = stacked(found)
    values = optima.values.copy()
    for scenario in np.flatnonzero(~optima.proven).tolist():
        lower = np.flatnonzero(pool.costs[:, scenario] < values[scenario])
        if len(lower):
            holding = lower[model.holds(pool.take(lower), scenario)]
            values[scenario] = pool.costs[holding, scenario].min(initial=values[scenario])
    return pool, attrs.evolve(optima, values=values) if (values < optima.values).any() else None
