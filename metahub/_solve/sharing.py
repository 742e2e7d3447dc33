"""What designs found for one scenario, or for the whole problem, say of the other optima."""

from collections.abc import Sequence

import attrs
import numpy as np

from metahub._solve.incumbent import refutes
from metahub._solve.model import Model
from metahub._types.arrays import TOLERANCE
from metahub._types.population import Population, scores_of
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
    """The designs as one population, and the scenario optima if any of them lowers one.

    A design that is below a proven optimum shows that proof to be wrong, so its bound is dropped.
    """
    # Their positions may come from different encodings.
    designs = np.concatenate([one.designs for one in found])
    pool = Population(designs, designs, np.concatenate([scores_of(one) for one in found]))
    values = optima.values.copy()
    margins = np.where(optima.proven & np.isfinite(values), TOLERANCE * np.abs(values), 0)
    below = pool.costs < values - margins
    for scenario in np.flatnonzero(below.any(axis=0)).tolist():
        lower = np.flatnonzero(below[:, scenario])
        holding = lower[model.holds(pool.take(lower), scenario)]
        values[scenario] = pool.costs[holding, scenario].min(initial=values[scenario])
    if not (values < optima.values).any():
        return pool, None
    # Proofs are exact to a ten-millionth.
    refuted = values + 1e-7 * np.abs(values) < optima.bounds
    bounds = np.where(refuted, -np.inf, np.minimum(optima.bounds, values))
    return pool, attrs.evolve(optima, values=values, bounds=bounds)
