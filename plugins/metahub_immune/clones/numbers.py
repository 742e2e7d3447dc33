"""Clones of real and whole numbers, which learn their shape."""

import math
from typing import Protocol, runtime_checkable

import numpy as np
from numpy.random import Generator

from metahub import Floats, Gene, Indices, Offspring, Positions, Swarm, Task
from metahub_immune._kinds import free_numbers, is_mixed, on_a_grid, with_others_moved
from metahub_immune.clones.folding import Folding
from metahub_immune.clones.lineage import Lineage

# First steps as shares of each range: to explore, and to refine a design found elsewhere.
_WIDE, _NARROW = 0.2, 0.01
# In a mixture the numbers have further to go, since their optimum moves with the other genes.
_NEAR = 0.05
# A design is out of a lineage's reach at this many times the distance of a usual clone.
_REACH = 4.0
# After a leap to such a design, the steps are at least this share of the leap.
_AFTER_LEAP = 0.03
# A lineage needs about this many generations, and as many more for each five variables.
_GENERATIONS = 40
# Generations that the memory ranks for each that it is checked on.
_TURNS = 2
_GROWTH = 3
# In a mixture, all but one in so many lineages try other options, and give up soon.
_TRIALS, _SOON_HOPELESS = 8, 0.3
_MOST_GENES = 2_000_000


@runtime_checkable
class _Started(Protocol):
    """A solver that may have been given designs to start from."""

    population: int
    start: Floats | None


class NumberClones:
    """Draws each generation from a lineage's distribution, and starts a larger one when it ends.

    While the memory predicts well, only the most promising clone is evaluated, and the memory
    ranks the generation. A better design from another stage joins the generation or moves it.
    """

    def __init__(self, task: Task) -> None:
        genome = task.space.genome
        self._task, self._free = task, free_numbers(task.space)
        self._whole = genome.where(Gene.INTEGER)[self._free]
        self._grid = on_a_grid(task.space)[self._free]
        self._rounds = bool((self._whole | self._grid).any())
        self._others = ~genome.where(Gene.NUMBER)
        self._mixed, self._restarts = is_mixed(task.space), 0
        self._lower = genome.lower[self._free] - self._whole / 2
        self._spans = genome.upper[self._free] + self._whole / 2 - self._lower
        self._folding = Folding(self._lower, genome.upper[self._free] + self._whole / 2)
        self._fewest = self._count = 4 + int(3 * math.log(max(len(self._free), 1)))
        if math.isfinite(budget := task.evaluations + task.evaluations_left):
            # A long run can afford larger generations, which see past small valleys.
            self._count = self._fewest = max(self._count, int(min(budget / 1_200, 2 * self._count)))
        # The last is at work, and one before it waits for it to end.
        self._lineages: list[Lineage] = []
        # For each lineage, a design that has the genes which it leaves alone.
        self._settings: list[Positions] = []
        self._leader, self._spent = b"", 0
        self._guest: Floats | None = None
        self._screened: tuple[Floats, Positions] | None = None
        self._brood = np.zeros((0, 0))

    def mutate(self, swarm: Swarm, rng: Generator) -> Offspring:
        if not len(self._free):
            return Offspring(swarm.leader.positions)
        if self._screened is not None:
            normals, clones = self._screened
            self._screened = None
            if (guess := self._task.predict(clones)) is None:
                # Fitness compares only within a batch, so those that were evaluated come again.
                return self._tested(normals, clones, swarm)
            self._learn(normals, guess.argsort(kind="stable"))
        self._follow(swarm, rng)
        lineage, workers = self._lineages[-1], self._task.workers
        for turn in range(_TURNS):
            normals = lineage.normals(rng)
            if (guest := self._guest) is not None:
                normals[-1], self._guest = guest, None
            clones = self._designs(lineage.points(normals))
            if workers >= len(clones) or (guess := self._task.predict(clones)) is None:
                return self._tested(normals, clones, swarm)
            order = guess.argsort(kind="stable")
            if turn < _TURNS - 1:
                self._learn(normals, order)
        self._screened = normals, clones
        # The guest has been evaluated already.
        self._brood = clones[order[order < len(clones) - (guest is not None)][:workers]]
        return Offspring(self._brood, np.arange(workers) % len(swarm))

    def _tested(self, normals: Floats, clones: Positions, swarm: Swarm) -> Offspring:
        def learn(fitness: Floats, before: Floats) -> None:
            order = fitness.argsort(kind="stable")
            self._lineages[-1].judge(fitness[order], float(before.min()))
            self._learn(normals, order)

        self._brood = clones
        return Offspring(clones, np.arange(len(clones)) % len(swarm), learn)

    def _learn(self, normals: Floats, order: Indices) -> None:
        lineage = self._lineages[-1]
        lineage.learn(normals[order])
        if self._rounds:
            # With smaller steps every clone would round to the same whole number.
            least = min(0.1 + lineage.parents / len(self._free), 0.25)
            lineage.scales = np.maximum(lineage.scales, least * self._gaps())
        lineage.review(self._spans / 3)

    def _gaps(self) -> Floats:
        """How far apart the values of each gene are, around the lineage's mean."""
        if not self._grid.any():
            return self._whole.astype(float)
        ladder = np.r_[0, 0.5 ** np.arange(1, 14), -(0.5 ** np.arange(1, 14))]
        values = self._designs(self._lineages[-1].mean + ladder[:, None] * self._spans)
        gaps = abs(values - values[0])[:, self._free]
        return np.where(self._grid, np.where(gaps > 0, gaps, self._spans).min(axis=0), self._whole)

    def _designs(self, points: Floats) -> Positions:
        space, points = self._task.space, self._folding.folded(points)
        if len(self._free) < space.size:
            free, points = points, np.tile(self._settings[-1].astype(float), (len(points), 1))
            points[:, self._free] = free
        return space.nearest(points) if self._rounds else points

    def _follow(self, swarm: Swarm, rng: Generator) -> None:
        """Have a lineage at work, which knows of any new leader."""
        leader, task = swarm.leader.positions[0], self._task
        arrivals, self._spent = task.evaluations - self._spent, task.evaluations
        if not self._lineages:
            bests = swarm.personal_best.positions[:, self._free]
            middle = (bests.mean(axis=0) + self._lower + self._spans / 2) / 2
            step = min(_WIDE, 0.8 / math.sqrt(len(middle)))
            self._start(leader, step, self._count, leads=False, at=middle)
            given = (solver := task.component(_Started)) is not None and solver.start is not None
            if arrivals > len(swarm) or given:
                self._start(leader, _NEAR if self._mixed else _NARROW, self._fewest, leads=True)
        elif leader.tobytes() != self._leader:
            if (self._brood == leader).all(axis=1).any():
                self._lineages[-1].leads = True
            else:
                self._take_up(leader, arrivals > 100 + 10 * len(self._brood))
        self._leader = leader.tobytes()
        if self._lineages[-1].ended:
            self._lineages.pop()
            self._settings.pop()
            self._guest = None
            if not self._lineages:
                self._restart(leader, rng)

    def _take_up(self, leader: Positions, among_many: bool) -> None:
        lineage, design = self._lineages[-1], leader[self._free]
        self._settings[-1] = leader
        point = self._folding.unfolded(design, lineage.mean)
        normal, size = lineage.normal_of(point), len(design)
        distance = math.sqrt(normal @ normal) / (math.sqrt(size) + 2 * size / (size + 2))
        if distance < _REACH and not among_many:
            self._guest, lineage.leads = normal / max(distance, 1), True
        elif lineage.leads and not among_many:
            leap = np.abs(point - lineage.mean)
            lineage.mean, lineage.scales = point, np.maximum(lineage.scales, _AFTER_LEAP * leap)
            lineage.ended = False
        else:
            del self._lineages[1:], self._settings[1:]
            self._lineages[0].leads = False
            self._start(leader, _NARROW, self._fewest, leads=True)

    def _restart(self, leader: Positions, rng: Generator) -> None:
        size, space = len(self._free), self._task.space
        if self._others.any():
            # Another option may be better once the numbers have adapted to it.
            self._restarts += 1
            leader = np.concatenate((with_others_moved(space, leader, 1, rng), leader[None]))[0]
            if self._restarts % _TRIALS:
                self._start(leader, 2 * _NEAR, self._fewest, leads=False)
                self._lineages[-1].hopeless = _SOON_HOPELESS
                return
        affordable = self._task.evaluations_left / (_GENERATIONS * (1 + size / 5))
        self._count = max(
            int(min(_GROWTH * self._count, affordable, _MOST_GENES / size)), self._fewest
        )
        place = self._lower + self._spans * rng.uniform(0.1, 0.9, size)
        self._start(leader, _WIDE, self._count, leads=False, at=place)

    def _start(
        self, setting: Positions, step: float, count: int, leads: bool, at: Floats | None = None
    ) -> None:
        workers, design = self._task.workers, setting[self._free] if at is None else at
        self._settings.append(setting)
        mean = self._folding.unfolded(design, design)
        count = -(-count // workers) * workers
        self._lineages.append(Lineage(mean, step * self._spans, count, leads))
