"""A descent in two steps: a walk on weighted scenarios, then a polish on the formulation."""

from typing import Protocol

import attrs
import numpy as np

from metahub import Bits, Indices
from metahub_hubs.moves.context import Descent

NOBODY = -1
SHORTLIST = 48


class Walker(Protocol):
    def walk(self, design: Bits) -> Bits:
        """A design that is no worse under the descent's weights."""

    def shortlist(self, design: Bits) -> Indices:
        """The most promising moves, each a row of the site to open and the hub to close."""


@attrs.frozen(eq=False)
class Polished:
    """With no `walker`, the problem is so small that every move can be evaluated afresh."""

    descent: Descent
    walker: Walker | None

    def __call__(self, start: Bits) -> Bits:
        if self._broken(start[None])[0]:
            return start
        if self.walker is None:
            return self._polish(start)
        walked = self.walker.walk(start)
        if self.descent.steering.is_exact:
            return walked
        return self._best_of(np.array([self._polish(walked), start]))[1]

    def _broken(self, designs: Bits) -> Bits:
        return self.descent.rules.violation(designs, self.descent.scenario) > 0

    def _best_of(self, designs: Bits) -> tuple[tuple[float, float], Bits]:
        found = self.descent.task.probe(designs)
        row = np.lexsort((found.objective, found.violation))[0]
        self.descent.steering.learn(found.costs[row])
        return (found.violation[row], found.objective[row]), designs[row]

    def _polish(self, design: Bits) -> Bits:
        """No weighted sum reaches every design that a formulation may like best."""
        standing, _ = self._best_of(design[None])
        while self.descent.task.seconds_left:
            moves = self.walker.shortlist(design) if self.walker else self._every_move(design)
            neighbours = _after(design, moves)
            if not len(neighbours := neighbours[~self._broken(neighbours)]):
                break
            reached, best = self._best_of(neighbours)
            if reached >= standing:
                break
            standing, design = reached, best
        return design

    def _every_move(self, design: Bits) -> Indices:
        added, dropped = (
            np.append(np.flatnonzero(side & self.descent.free), NOBODY)
            for side in (~design, design)
        )
        return np.stack(np.meshgrid(added, dropped), axis=-1).reshape(-1, 2)[:-1]


def _after(design: Bits, moves: Indices) -> Bits:
    # The spare last column takes the moves of nobody.
    designs = np.tile(np.append(design, False), (len(moves), 1))
    designs[np.arange(len(moves))[:, None], moves] = True, False
    return np.ascontiguousarray(designs[:, :-1])
