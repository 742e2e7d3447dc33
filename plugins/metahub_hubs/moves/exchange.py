"""Descent for coverage under multiple allocation: swap, drop and add hubs."""

from typing import TYPE_CHECKING, ClassVar

import attrs
import numpy as np

from metahub import Bits
from metahub.modelling import LocalSearch, Move, Rank
from metahub_hubs.moves.context import NOBODY, Descent

if TYPE_CHECKING:
    from metahub_hubs.objectives.routed.coverage import Coverage


@attrs.frozen
class Exchange(Move):
    """Swaps or drops a hub, or if `adding`, opens one more.

    One pass over the items that some hubs lose prices every site that could join them, and the
    formulation itself scores those neighbours.
    """

    noise: ClassVar = 1e-12

    objective: "Coverage"
    descent: Descent
    adding: bool = False

    def walk(self, design: Bits) -> Bits:
        # Adding comes last, or a design that lacks a hub would just get it back.
        moves = [self, attrs.evolve(self, adding=True)]
        return self.descent.descend(design, moves, self._alone_and_best(design)[0])[1]

    def places(self, design: Bits, search: LocalSearch) -> list[int]:
        if self.adding:
            return [NOBODY]
        movable = np.flatnonzero(design & ~self.objective.network.open)
        return list(search.rng.permutation(movable).tolist())

    def best(self, design: Bits, place: int, search: LocalSearch) -> tuple[Rank, Bits]:
        design = design & (np.arange(len(design)) != place)
        dropped, (joined, site) = self._alone_and_best(design)
        design[site] |= joined < dropped
        return min(dropped, joined), design

    def _alone_and_best(self, opened: Bits) -> tuple[Rank, tuple[Rank, int]]:
        """How these hubs stand, and how they do with the best further site."""
        objective, task, parts = self.objective, self.descent.task, []
        scenario = task.problem.scenario
        for layer in objective.layers(scenario):
            within = layer.reach.within(opened)
            lost = np.flatnonzero(~within)
            gains = layer.reach.gains(opened, lost, layer.weights[:, lost].T.copy(), self.descent)
            parts.append(layer.weights @ within + np.vstack((gains, 0 * gains[0])))
        values, violation = objective.standing(np.hstack(parts), opened, scenario)
        costs = task.problem.sign * (values if scenario is None else values[:, [scenario]])
        scores, excess = task.score(costs)
        violation = violation + excess
        violation[:-1][opened | objective.rules.barred(scenario)] = np.inf
        if np.count_nonzero(opened) >= objective.rules.most:
            violation[:-1] = np.inf
        # Among equals, a different site each time lets the search drift over a plateau.
        site = int(
            np.lexsort((self.descent.rng.random(len(opened)), scores[:-1], violation[:-1]))[0]
        )
        return (violation[-1], scores[-1]), ((violation[site], scores[site]), site)
