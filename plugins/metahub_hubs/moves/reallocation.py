"""Descent for coverage under single allocation: move customers and hubs."""

from collections.abc import Callable
from typing import TYPE_CHECKING

import numpy as np

from metahub import Bits, Designs, Floats, Indices
from metahub.modelling import LocalSearch, Move, Rank
from metahub_hubs.moves.context import Descent
from metahub_hubs.reach.routes import OwnRoutes

if TYPE_CHECKING:
    from metahub_hubs.objectives.routed.coverage import Coverage

_MOST_HOSTS_TRIED = 24
_NOISE = 1e-12


class Reallocation(Move):
    """Reallocates to bring the lost weight within `slack`, and then to lower the fixed costs.

    `worth` weighs the rows of all layers. `clashes` counts, for each site, the hubs that it could
    not be linked to. As a move, it opens one more hub and reallocates.
    """

    def __init__(
        self,
        objective: "Coverage",
        descent: Descent,
        worth: Floats,
        slack: float,
        clashes: Callable[[Indices], Floats] | None = None,
    ) -> None:
        assert objective.space is not None
        self._space, self._rules, self._descent = objective.space, objective.rules, descent
        self._slack, self._clashes = slack, clashes
        scenario = descent.scenario
        layers, (origins, destinations, _) = objective.layers(scenario), objective.items
        self._reaches = [layer.reach for layer in layers if isinstance(layer.reach, OwnRoutes)]
        parts = np.split(worth, np.cumsum([len(layer.weights) for layer in layers])[:-1])
        weights = np.array([part @ one.weights for part, one in zip(parts, layers, strict=True)])
        self._weights = weights / (weights.sum() or 1)
        legs = (np.array([one.legs[at] for one in self._reaches], order="C") for at in range(3))
        routes = *legs, origins, destinations, self._weights, objective.rule.longest
        self._data = routes, *objective.touching
        self._fixed = descent.weights @ self._rules.fixed_costs
        self._spending = self._rules.spending(scenario)
        self._movable = descent.free

    def walk(self, design: Designs) -> Designs:
        rank, design = self._descended(design)
        return self._descent.descend(design, [self], rank)[1] if rank[0] else design

    def best(self, design: Designs, place: int, search: LocalSearch) -> tuple[Rank, Designs]:
        """With a further hub near an end of some lost item."""
        space, rng, lost = self._space, search.rng, self._lost(design)
        opened, enough = space.chosen(design), self._slack + _NOISE
        idle = np.flatnonzero(self._movable & ~opened & self._affordable(opened))
        if np.count_nonzero(opened) >= self._rules.most or not len(idle) or lost.sum() <= enough:
            return (np.inf, np.inf), design
        reach, item = self._reaches[0], rng.choice(len(lost), p=lost / lost.sum())
        end = (reach.origins if rng.random() < 0.5 else reach.destinations)[item]
        opened[space.site_near(end, idle, rng)] = True
        return self._descended(space.reopened(design, opened))

    def _lost(self, design: Designs) -> Floats:
        """The weight that each item loses."""
        pairs = zip(self._weights, self._reaches, strict=True)
        return np.asarray(sum(weights * ~reach.within(design) for weights, reach in pairs))

    def _affordable(self, opened: Bits) -> Bits:
        """The sites that the budget allows beside these."""
        spent = (self._spending @ opened)[:, None] + self._spending
        return np.asarray((spent <= self._rules.ceiling).all(axis=0))

    def _descended(self, design: Designs) -> tuple[Rank, Designs]:
        """Move customers and hubs in compiled code. The rank is the weight lost beyond `slack`."""
        space, kernels = self._space, self._descent.kernels
        opened, hub_of = space.chosen(design), design[: space.customers].copy()
        hubs = np.flatnonzero(opened)
        groups = np.searchsorted(hubs, hub_of)
        state = *self._data, hubs, groups, hub_of, space.places
        lost, moved = float(self._lost(design).sum()), True
        while moved and self._descent.task.seconds_left:
            lost -= kernels.reassign_for_cover(*state)
            moved = False
            for group in np.flatnonzero(self._movable[hubs]).tolist():
                opened[hubs[group]] = False
                hosts = np.count_nonzero(groups == group) + space.size - space.customers
                able = self._movable & self._affordable(opened)
                changes = kernels.losses_of_hosts(
                    *state, able, group, hosts // _MOST_HOSTS_TRIED + 1
                )
                changes[hubs[group]] = 0
                site = self._best_host(lost + changes, hubs, group)
                if site != hubs[group]:
                    hubs[group] = hub_of[groups == group] = site
                    lost, moved = lost + changes[site], True
                opened[site] = True
        return (max(lost - self._slack - _NOISE, 0), 0), space.around(opened, hub_of)

    def _best_host(self, lost: Floats, hubs: Indices, group: int) -> int:
        excess = np.where(lost > self._slack + _NOISE, lost - self._slack, 0)
        if self._clashes is not None:
            excess += self._clashes(np.delete(hubs, group))
        best, now = int(np.lexsort((self._fixed, excess))[0]), int(hubs[group])
        cheaper = excess[best] <= excess[now] and self._fixed[best] < self._fixed[now]
        return best if cheaper or excess[best] < excess[now] - _NOISE else now
