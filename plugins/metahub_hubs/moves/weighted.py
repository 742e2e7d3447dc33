"""The flows of all scenarios as one weighted problem, at full size or over clusters of nodes."""

import math
from collections.abc import Sequence
from typing import Any

import attrs
import numpy as np

from metahub import Floats, Indices

Legs = tuple[Floats, Floats, Floats]


@attrs.frozen(eq=False)
class Weighted:
    """Prices sets of hubs by their weighted flows and `fixed` costs."""

    compiled: Any
    layers: Sequence[tuple[Legs, Floats]]
    fixed: Floats

    def costs_with(self, hubs: Indices, sites: Indices) -> Floats:
        """The cost of `hubs` with each of `sites` in turn, which may be one of them."""
        fixed = self.fixed[hubs].sum() + np.where(np.isin(sites, hubs), 0, self.fixed[sites])
        routed = (self.compiled.costs_with(legs, flows, hubs, sites) for legs, flows in self.layers)
        return np.asarray(sum(routed, fixed))

    def cost(self, hubs: Indices) -> float:
        return float(self.costs_with(hubs, hubs[:1])[0]) if len(hubs) else math.inf

    def clustered(self, count: int, rng: np.random.Generator) -> "Weighted":
        """With the customers merged around random sites, and every site kept.

        A cluster's distance is the mean of its members', so that no site is favoured.
        """
        (inward, _, outward), _ = self.layers[0]
        centres = rng.permutation(len(outward))[:count]
        cluster = (inward[centres] + outward[centres]).argmin(axis=0)
        order = cluster.argsort(stable=True)
        starts = np.unique(cluster[order], return_index=True)[1]

        def merged(values: Floats) -> Floats:
            return np.ascontiguousarray(np.add.reduceat(values.take(order, -1), starts, axis=-1))

        def mean(distances: Floats, weights: Floats) -> Floats:
            return merged(distances * weights) / np.maximum(merged(weights), 1e-300)

        layers = [
            (
                (mean(inward, flows.sum(axis=1)), links, mean(outward, flows.sum(axis=0))),
                merged(merged(flows).T).T.copy(),
            )
            for (inward, links, outward), flows in self.layers
        ]
        return attrs.evolve(self, layers=layers)
