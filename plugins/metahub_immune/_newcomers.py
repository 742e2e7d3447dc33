"""Fresh particles."""

import math

import attrs
import numpy as np
from attrs.validators import ge, le

import metahub
from metahub import Floats, Gene, Indices, Offspring, Positions, Swarm, Task, parameter

_ROUNDING = 1e-12
# Ages are slow, so a look in every few iterations is enough.
_LOOK_EVERY = 5


@attrs.frozen(kw_only=True)
class RandomNewcomers:
    """Add random particles in every iteration. Each costs an evaluation."""

    share: float = parameter(0.05, "Newcomers as a share of the population.", ge(0), le(2))

    @metahub.hookimpl
    def spawn_newcomers(self, swarm: Swarm, task: Task, rng: np.random.Generator) -> Positions:
        count = max(round(self.share * len(swarm)), 1) if self.share else 0
        return task.sample(count, rng)


@attrs.define(kw_only=True, eq=False)
class Ageing:
    """Replace each particle that has not gained for long, but the fittest, by a random one.

    Once the fittest has stalled too, the whole swarm starts again. The run keeps its best design.
    """

    lifespan: int = parameter(30, "Iterations with no gain that a particle survives.", ge(1))
    patience: int = parameter(
        100,
        "Iterations with no gain of the fittest before a new start, besides as many as its gains "
        "took. A swarm of reals that has closed in on one value starts again at once.",
        ge(1),
    )
    _ages: Indices = attrs.field(init=False, factory=lambda: np.zeros(0, np.intp))
    _objectives: Floats = attrs.field(init=False, factory=lambda: np.zeros(0))
    _violations: Floats = attrs.field(init=False, factory=lambda: np.zeros(0))
    _record: tuple[float, float] = attrs.field(init=False, default=(math.inf, math.inf))
    _iterations: int = attrs.field(init=False, default=0)
    _gained_at: int = attrs.field(init=False, default=0)

    @metahub.hookimpl
    def start_run(self) -> None:
        self._ages, self._record = np.zeros(0, np.intp), (math.inf, math.inf)
        self._iterations = self._gained_at = 0

    @metahub.hookimpl
    def spawn_newcomers(self, swarm: Swarm, task: Task, rng: np.random.Generator) -> Offspring:
        bests, size = swarm.personal_best, len(swarm)
        stride = min(_LOOK_EVERY, self.lifespan)
        if task.iteration % stride:
            return Offspring(bests.positions[:0])
        self._iterations += stride
        if len(self._ages) == size:
            same = (bests.objective == self._objectives) & (bests.violation == self._violations)
            self._ages = (self._ages + stride) * same
        else:
            self._ages = np.zeros(size, np.intp)
        self._objectives, self._violations = bests.objective, bests.violation
        fittest = int(bests.fitness.argmin())
        self._ages[fittest] = 0
        aged = np.flatnonzero(self._ages > self.lifespan)
        if self._has_stalled(swarm, fittest):
            aged = np.arange(size)
            self.start_run()
        elif len(aged):
            self._ages[aged] = 0
        else:
            return Offspring(bests.positions[:0], aged)
        return Offspring(task.sample(len(aged), rng), aged)

    def _has_stalled(self, swarm: Swarm, fittest: int) -> bool:
        bests = swarm.personal_best
        if (standing := (bests.violation[fittest], bests.objective[fittest])) < self._record:
            self._record, self._gained_at = standing, self._iterations
        if swarm.space.genome.is_all(Gene.REAL) and self._iterations > self.lifespan:
            level = standing[1] + _ROUNDING * abs(standing[1])
            closed_in = np.count_nonzero(bests.objective <= level) > max(len(swarm) / 2, 1)
            if closed_in and not bests.violation.any():
                return True
        return self._iterations > 2 * self._gained_at + self.patience
