"""Local search: one driver, and the moves and walks that a problem offers to it."""

import functools
import math
from collections.abc import Callable, Sequence
from typing import TYPE_CHECKING, ClassVar

import attrs
import numpy as np

from metahub._types.arrays import Designs, Floats
from metahub.modelling._weights import Rank, ScenarioWeights

if TYPE_CHECKING:
    from metahub._solve.task import Task

# The genes probed between two looks at the clock, and the fewest designs.
_GENES_AT_ONCE, _DESIGNS_AT_ONCE = 8192, 64


class Move:
    """One kind of change to a design. Write `neighbours`, or `best` if you can price them faster.

    `noise` is the relative rounding error of the prices. A smaller gain does not count.
    """

    noise: ClassVar[float] = 0.0

    def places(self, design: Designs, search: "LocalSearch") -> Sequence[int]:
        """Where the move can be made, such as the items that may leave. Each is tried in turn."""
        return [0]

    def neighbours(self, design: Designs, place: int, search: "LocalSearch") -> Designs:
        """The designs (N, n) that the move leads to at one place."""
        raise NotImplementedError

    def best(self, design: Designs, place: int, search: "LocalSearch") -> tuple[Rank, Designs]:
        """The best neighbour at one place, after its violation and objective."""
        return search.best_of(self.neighbours(design, place, search))


@attrs.frozen
class Walk:
    """A quick search of the problem's own, often compiled: `run(start)` gives a better design.

    If it sees only the weighted sum of the scenarios, which cannot reach every design that a
    formulation may like best, give it moves with which to `polish` the result.
    """

    run: Callable[[Designs], Designs]
    polish: Sequence[Move] = ()


@attrs.frozen(kw_only=True, eq=False)
class Neighbourhood:
    """What a problem offers to the local search `interchange` and the repair `site-rules`.

    `walk(search)` prepares a walk for one iteration. The `moves` serve where it gives None, and
    where a walk ends with a violation, so they must know every constraint. Where that is quicker,
    `violation(designs)` measures just the constraints that a walk may overlook.
    `repair(designs, rng)` gives designs to start from, and `descents` is how many of them are
    worth improving in an iteration.
    """

    moves: Sequence[Move]
    walk: Callable[["LocalSearch"], Walk | None] = lambda search: None
    violation: Callable[[Designs], Floats] | None = None
    repair: Callable[[Designs, np.random.Generator], Designs] = lambda designs, rng: designs
    descents: int = 1


@attrs.frozen(kw_only=True, eq=False, slots=False)
class LocalSearch:
    """The loop of a local search, which leads designs to local optima.

    Make one for each iteration, and keep the `slopes`.
    `effort` tells a walk how long to go on, against the usual.
    """

    task: "Task"
    rng: np.random.Generator
    slopes: ScenarioWeights | None = None
    effort: float = 1.0

    @functools.cached_property
    def weights(self) -> Floats:
        """How much a walk should weigh each of the task's scenarios."""
        return self.slopes.draw(self.rng) if self.slopes else self.task.problem.probabilities

    def improve(self, starts: Designs, neighbourhood: Neighbourhood) -> Designs:
        """Walk from each design while there is time, and check where the walk ends."""
        walk, improved, fell_back = neighbourhood.walk(self), starts.copy(), False
        violation = neighbourhood.violation or (lambda designs: self.task.probe(designs).violation)
        for start, design in zip(starts, improved, strict=True):
            if not self.task.seconds_left:
                break
            self.task.count_work("descents", 1)
            if walk is None:
                design[:] = self.descend(start, neighbourhood.moves)[1]
                continue
            design[:] = walk.run(start.copy())
            if violation(design[None])[0] > 0:
                # Checked moves are dear, so one design gets them. Walks may all end at the same
                # place, so half of the time they begin at the start.
                if not fell_back:
                    origin, fell_back = design if self.rng.random() < 0.5 else start, True
                    design[:] = self.descend(origin, neighbourhood.moves)[1]
            elif walk.polish and (self.slopes is None or self.slopes.exact is None):
                design[:] = self.descend(design, walk.polish)[1]
            else:
                continue
            design[:] = self.best_of(np.array([design, start]))[1]
        return improved

    def descend(
        self, design: Designs, moves: Sequence[Move], rank: Rank | None = None
    ) -> tuple[Rank, Designs]:
        """Make the best move at each place in turn, until a whole round gains nothing.

        A move waits until those before it gain nothing. Give `rank` if they have their own prices.
        """

        def places() -> list[tuple[int, int]]:
            return [(k, place) for k, one in enumerate(moves) for place in one.places(design, self)]

        rank = rank or self.best_of(design[None])[0]
        waiting, done = places(), []
        while waiting and self.task.seconds_left:
            kind, place = waiting.pop(0)
            done.append((kind, place))
            reached, neighbour = moves[kind].best(design, place, self)
            if _beats(reached, rank, moves[kind].noise):
                rank, design = reached, neighbour
                left, known = dict.fromkeys(places()), dict.fromkeys(waiting + done)
                waiting = sorted((one for one in known if one in left), key=lambda one: one[0])
                # What the move itself has brought in was the best there, and can wait for a change.
                done = [one for one in left if one not in known]
        return rank, design

    def best_of(self, designs: Designs) -> tuple[Rank, Designs]:
        """Evaluate designs (N, n) and give the best, after its rank. With none, the rank is inf."""
        rank, best, costs = (math.inf, math.inf), designs[:0], None
        step = max(_GENES_AT_ONCE // designs.shape[1], _DESIGNS_AT_ONCE)
        for first in range(0, len(designs), step):
            found = self.task.probe(designs[first : first + step])
            row = np.lexsort((found.objective, found.violation))[0]
            if (reached := (found.violation[row], found.objective[row])) < rank or not first:
                rank, best, costs = reached, designs[first + row], found.costs[row]
            if not self.task.seconds_left:
                break
        if self.slopes and self.slopes.exact is None and costs is not None and rank[0] < math.inf:
            self.slopes.learn(costs)
        return rank, best


def _beats(new: Rank, old: Rank, noise: float) -> bool:
    if new[0] < old[0] * (1 - noise):
        return True
    return new[0] <= old[0] and new[1] < old[1] * (1 - math.copysign(noise, old[1]))
