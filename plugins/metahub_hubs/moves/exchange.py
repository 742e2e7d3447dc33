"""Descent for coverage under multiple allocation: swap, drop and add hubs."""

import attrs
import numpy as np

from metahub import Bits, Designs
from metahub_hubs.moves.context import Descent
from metahub_hubs.objectives.routed.coverage import Coverage

# A violation and an objective. Lower is better.
Standing = tuple[float, float]

_NOISE = 1e-12


@attrs.frozen
class Exchange:
    """One pass over the items that some hubs lose prices every site that could join them.

    The formulation itself scores those neighbours.
    """

    objective: Coverage
    descent: Descent

    def __call__(self, design: Designs) -> Designs:
        task, design = self.descent.task, design.copy()
        standing, _ = self._alone_and_best(design)
        while task.seconds_left:
            design, standing = self._swapped(design, standing)
            # Only now, or a design that lacks a hub would just get it back.
            reached, site = self._alone_and_best(design)[1]
            if not _beats(reached, standing):
                break
            design[site], standing = True, reached
        return design

    def _swapped(self, design: Bits, standing: Standing) -> tuple[Bits, Standing]:
        movable = np.flatnonzero(design & ~self.objective.network.open)
        hubs, idle = self.descent.rng.permutation(movable).tolist(), 0
        while idle < len(hubs) and self.descent.task.seconds_left:
            design[hub := hubs.pop(0)] = False
            dropped, (swapped, site) = self._alone_and_best(design)
            if dropped <= swapped and _beats(dropped, standing):
                standing, idle = dropped, 0
                continue
            if _beats(swapped, standing):
                standing, idle, hub = swapped, 0, site
            design[hub], idle = True, idle + 1
            hubs.append(hub)
        return design, standing

    def _alone_and_best(self, opened: Bits) -> tuple[Standing, tuple[Standing, int]]:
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


def _beats(new: Standing, old: Standing) -> bool:
    if new[0] < old[0] * (1 - _NOISE):
        return True
    return new[0] <= old[0] and new[1] < old[1] - _NOISE * abs(old[1])
