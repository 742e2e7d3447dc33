"""The memory of mixed variables: a Gaussian process picks the most promising of many clones."""

import math

import numpy as np
from numpy.random import Generator

from metahub import Bits, Designs, Floats, Gene, Offspring, Population, SearchView, Swarm
from metahub_immune._kinds import free_numbers, is_mixed
from metahub_immune.memory.process import GaussianProcess

_MOST_GENES, _MOST_FEATURES = 60, 400
# The process is fitted to so many of the best designs, and of the latest.
_BEST, _LATEST = 60, 40
# It has the first evaluations to itself, and then this share.
_ALONE, _SHARE = 120, 0.5
# Proposals in a short run. A longer one suggests a cheap function, and gets fewer.
_PROPOSALS, _SHORT_RUN = 600, 2_000
_CANDIDATES, _ROUNDS = 120, 2
# How many deviations below its mean a design is hoped to be, by turns.
_HOPES = (0.5, 2.0, 1.0)
# A setting is spent after this many proposals that gain less than this share of the way so far.
_PATIENCE, _GAIN, _MOST_SPENT = 22, 0.003, 8


class Surrogate:
    """Proposes the clones with the lowest confidence bound. The other steps wait for its turns.

    A setting is the values of the choices, or with none, of the integers. Once one stops gaining
    it is left to the clones, so that the numbers can adapt to another.
    """

    def __init__(self, task: SearchView) -> None:
        space, genome = task.space, task.space.genome
        self._task, self._numbers = task, free_numbers(space)
        self._lower = genome.lower[self._numbers]
        self._spans = genome.upper[self._numbers] - self._lower
        # A label has a feature for each option, so that all options are equally far apart.
        labels = np.flatnonzero(genome.where(Gene.CHOICE | Gene.BIT))
        options = [(gene, one) for gene in labels for one in range(int(genome.upper[gene]) + 1)]
        self._labels, self._options = np.array(options, np.intp).reshape(-1, 2).T
        orders = [np.full(run.stop - run.start, run.start) for run in genome.orders]
        groups = np.concatenate((self._numbers, self._labels, *orders))
        self._process = GaussianProcess(np.unique(groups, return_inverse=True)[1])
        self._designs: Designs = np.zeros((0, space.size), space.dtype)
        self._scores, self._seen = np.zeros((0, 2)), set[bytes]()
        self._setting = labels if len(labels) else np.flatnonzero(genome.where(Gene.INTEGER))
        self._spent: list[Designs] = []
        self._typical, self._record, self._idle = math.nan, math.inf, 0
        budget = task.evaluations + task.evaluations_left
        self._left = _PROPOSALS * (min(_SHORT_RUN / budget, 1) ** 0.7 if budget < math.inf else 1)
        self._alone, self._made, self._met = min(_ALONE, self._left), 0, 0

    @classmethod
    def of(cls, task: SearchView) -> "Surrogate | None":
        genome = task.space.genome
        if len(genome) > _MOST_GENES or genome.where(Gene.OPAQUE).any():
            return None
        few = genome.upper[genome.where(Gene.CHOICE)].sum() <= _MOST_FEATURES
        free = (genome.lower < genome.upper).any()
        return cls(task) if few and free and is_mixed(task.space) else None

    @property
    def has_turn(self) -> bool:
        due = self._alone + _SHARE * (self._met - self._alone)
        return self._left > 0 and (self._met < self._alone or self._made < due)

    def memorise(self, found: Population) -> None:
        if found.objectives.shape[1] > 1:
            self._left = 0
        if self._left <= 0:
            return
        self._met += len(found)
        self._seen.update(map(np.ndarray.tobytes, found.designs))
        found = found.take(np.flatnonzero(self._open(found.designs)))
        designs = np.concatenate((self._designs, found.designs))
        scores = np.concatenate((self._scores, np.c_[found.objective, found.violation]))
        scores[~(abs(scores) < 1e150).all(axis=1)] = np.inf
        kept = np.lexsort(scores.T).argsort() < _BEST
        kept[np.flatnonzero(~kept)[-_LATEST:]] = True
        self._designs, self._scores = designs[kept], scores[kept]

    def propose_offspring(self, swarm: Swarm, rng: Generator) -> Offspring:
        space, count = self._task.space, self._task.workers
        if not self._met:
            self.memorise(swarm.personal_best)
        self._left, self._made = self._left - count, self._made + count
        self._review(count)
        values = _warped(*self._scores.T)
        if self._met < 8 + space.size // 2 or not values.any():
            clones = self._unseen(space.sample(_CANDIDATES + count, rng))[:count]
        else:
            clones = self._promising(values, count, rng)
        if not len(clones) and not self._spent:
            self._left = 0
        elif not len(clones):
            self._spent.clear()
        return Offspring(clones, np.full(len(clones), swarm.personal_best.fitness.argmin()))

    def _review(self, count: int) -> None:
        costs = np.where(self._scores[:, 1] > 0, np.inf, self._scores[:, 0])
        left = np.where(self._open(self._designs), costs, np.inf)
        if self._met < 8 + self._designs.shape[1] // 2 or left.min(initial=np.inf) == np.inf:
            return
        if math.isnan(self._typical):
            self._typical = float(np.quantile(costs[costs < np.inf], 0.25))
        self._idle += 1 + count // 3
        if left.min() < self._record - _GAIN * abs(self._typical - left.min()):
            self._record, self._idle = left.min(), 0
        if self._idle < _PATIENCE:
            return
        self._alone, self._record, self._idle = min(self._alone, self._met), math.inf, 0
        if len(self._spent) == _MOST_SPENT:
            self._spent.clear()
        elif len(self._setting):
            self._spent.append(self._designs[left.argmin(), self._setting])
            # Its many near copies would crowd the other settings out.
            crowd = (self._designs[:, self._setting] == self._spent[-1]).all(axis=1)
            kept = ~crowd | (np.where(crowd, costs, np.inf).argsort().argsort() % 4 == 0)
            self._designs, self._scores = self._designs[kept], self._scores[kept]

    def _open(self, designs: Designs) -> Bits:
        if not self._spent:
            return np.ones(len(designs), bool)
        return np.asarray((designs[:, None, self._setting] != self._spent).any(axis=2).all(axis=1))

    def _promising(self, values: Floats, count: int, rng: Generator) -> Designs:
        ranked = self._designs[np.lexsort((values, ~self._open(self._designs)))]
        numbers = self._designs[:, self._numbers]
        self._centre = numbers.mean(axis=0)
        self._spread = np.maximum(numbers.std(axis=0), 0.02 * self._spans)
        self._process.fit(self._features(self._designs), values)
        hope, pool, bounds = _HOPES[self._made // count % len(_HOPES)], ranked[:0], np.zeros((2, 0))
        parents = ranked
        for _ in range(_ROUNDS):
            clones = self._unseen(self._clones(parents, ranked, _CANDIDATES + 3 * count, rng))
            pool = np.concatenate((pool, clones))
            bounds = np.c_[bounds, self._process.predict(self._features(clones))]
            if len(pool):
                parents = pool[(bounds[0] - hope * bounds[1]).argsort(kind="stable")]
        mean, deviation = bounds
        chosen, features = [], self._features(pool)
        for _ in range(min(count, len(pool))):
            chosen.append(row := (mean - hope * deviation).argmin())
            # Designs that go out together should not all ask the same question.
            alike = self._process.correlation(features, features[row])
            deviation = deviation * np.sqrt(np.maximum(1 - alike**2, 0))
            mean[(pool == pool[row]).all(axis=1)] = np.inf
        return pool[chosen]

    def _clones(self, parents: Designs, ranked: Designs, count: int, rng: Generator) -> Designs:
        """Changes of the first parents: by the space's moves, by crossing, and in many numbers."""
        space, part = self._task.space, count // 5
        clones = parents[(rng.geometric(0.25, count) - 1) % len(parents)]
        mates = ranked[rng.integers(len(ranked), size=part)]
        mates[::2] = space.sample(len(mates[::2]), rng)
        clones[:part] = space.cross(clones[:part], mates, rng)
        moved = slice(part, 3 * part if len(self._numbers) else count)
        moves = rng.integers(len(space.moves), size=len(clones[moved]))
        clones[moved] = space.mutate(clones[moved], moves, rng)
        points, shape = clones[2 * part :].astype(float), (count - 2 * part, len(self._numbers))
        sizes, shares = rng.random((2, len(points), 1))
        steps = rng.standard_normal(shape) * self._spread * 10 ** (-1.7 * sizes)
        points[:, self._numbers] += steps * (rng.random(shape) < 0.2 + shares)
        clones[2 * part :] = space.nearest(points)
        return clones

    def _features(self, designs: Designs) -> Floats:
        numbers = (designs[:, self._numbers] - self._centre) / self._spread
        labels = designs[:, self._labels] == self._options
        orders = [designs[:, run].argsort(axis=1) for run in self._task.space.genome.orders]
        return np.hstack((numbers, labels, *(3 * one / one.shape[1] ** 1.5 for one in orders)))

    def _unseen(self, designs: Designs) -> Designs:
        new = np.array([one.tobytes() not in self._seen for one in designs], bool)
        return np.asarray(designs[new & self._open(designs)])


def _warped(objective: Floats, violation: Floats) -> Floats:
    """Values from 0, on a scale that tames the worst. The infeasible follow, by their rank."""
    values, feasible = np.zeros(len(objective)), violation == 0
    if (
        feasible.any()
        and len(lags := np.unique(objective[feasible] - objective[feasible].min())) > 1
    ):
        usual = lags[max(len(lags) // 3, 1)]
        values[feasible] = np.log1p((objective[feasible] - objective[feasible].min()) / usual)
    ranks = np.unique(violation, return_inverse=True)[1]
    values[~feasible] = values.max() + ranks[~feasible] / max(ranks.max(), 1)
    return values
