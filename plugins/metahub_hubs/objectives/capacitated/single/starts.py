"""Sites to start from, drawn from the fractions that the relaxation opens."""

import numpy as np

from metahub import Bits, Floats
from metahub_hubs.objectives.capacitated.single.landscape import Landscape

_WHOLE = 1e-3


def rounded(land: Landscape, fractions: Floats, rng: np.random.Generator) -> Bits:
    """Each site opens as often as its fraction says, and each district keeps its total.

    This is the local pivotal method: two near sites pool their fractions, and one takes the pool.
    """
    shares, (starts, fans, costs) = np.append(fractions, 0.0), land.fans
    undecided = (shares > _WHOLE) & (shares < 1 - _WHOLE)
    for site in rng.permutation(np.flatnonzero(undecided)).tolist():
        own = slice(starts[site], starts[site + 1])
        near = land.near[0][fans[own][costs[own].argmin()] if own.start < own.stop else 0]
        while undecided[site]:
            undecided[site] = False
            if not len(rivals := near[undecided[near]]):
                rivals = np.flatnonzero(undecided)
                if not len(rivals):
                    break
                rivals = rivals[[land.costs[np.ix_(rivals, fans[own][:8])].sum(axis=1).argmin()]]
            pair = [site, rivals[0]]
            pool = shares[pair].sum()
            high, low = min(pool, 1.0), max(pool - 1, 0.0)
            wins = rng.random() * (high - low) < shares[site] - low
            shares[pair] = (high, low) if wins else (low, high)
            undecided[pair] = (shares[pair] > _WHOLE) & (shares[pair] < 1 - _WHOLE)
    return land.rules.fitted(shares[:-1] > rng.random(len(fractions)), land.scenario, rng)
