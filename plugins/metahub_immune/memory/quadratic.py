"""The memory of real and whole numbers: a quadratic model, as in Hansen's lq-CMA-ES (2019)."""

import math

import numpy as np
from numpy.random import Generator

from metahub import Bits, Designs, Floats, Gene, Offspring, Population, SearchView, Swarm
from metahub_immune._kinds import free_numbers
from metahub_immune.memory.regression import Quadratic, term_counts

# The model is trusted while Kendall's tau on this many of the latest evaluations is this high.
_CHECKED, _LEAST_TAU = 15, 0.76
# A fit takes this share of the remembered evaluations, and needs this many for each coefficient.
_FITTED, _SURPLUS = 0.75, 1.1
# Evaluations remembered for each coefficient of the largest model.
_WINDOW = 2.4
_MOST_TERMS = 900
# A proposal goes this many times as far as the fitted points spread, or further after a gain.
_REACH = 2.0
# The most evaluations that pass between proposals that fail.
_LONGEST_PAUSE = 8
# Work is counted from sizes, in about microseconds, since the clock would spoil the seed.
_WORK_A_GUESS, _WORK_AN_EVALUATION = 250, 2
_MOST_WORK, _SHORT_RUN, _LONG_RUN = 2_000_000, 2_000, 20_000


class QuadraticMemory:
    """Fits the latest evaluations: by a plane, then with squares, then with all products.

    A small budget suggests a costly function, and so the model gets the more work the fewer the
    evaluations are. It is fitted less and less often while it fails.
    """

    def __init__(self, task: SearchView) -> None:
        # The model holds only where the genes that are no numbers have this setting.
        self._others = np.flatnonzero(~task.space.genome.where(Gene.NUMBER))
        self._setting = np.full(len(self._others), np.nan)
        self._task, self._free = task, free_numbers(task.space)
        self._terms = [one for one in term_counts(len(self._free)) if 1 < one <= _MOST_TERMS]
        self._window = max(int(_WINDOW * max(self._terms, default=0)), _CHECKED)
        self._batches: list[Population] = []
        self._points, self._values = np.zeros((0, len(self._free))), np.zeros(0)
        self._model: Quadratic | None = None
        self._trusted = self._proposed = False
        self._seen = self._next_fit = self._failures = self._next_proposal = self._pause = 0
        budget = task.evaluations + task.evaluations_left
        if math.isinf(budget):
            budget = _SHORT_RUN if math.isinf(task.seconds_left) else _LONG_RUN
        self._credit = _MOST_WORK * min(_SHORT_RUN / budget, 1) ** 1.4
        self._pace = 4 * self._credit / budget
        self._reach = _REACH

    def memorise(self, found: Population) -> None:
        if len(self._others):
            found = found.take(np.flatnonzero(self._is_set(found.designs)))
        if self._terms and len(found):
            self._batches.append(found)
            self._seen += len(found)
            self._credit += _WORK_AN_EVALUATION * len(found)

    def _is_set(self, designs: Designs) -> Bits:
        return np.asarray((designs[:, self._others] == self._setting).all(axis=1))

    def predict_costs(self, designs: Designs) -> Floats | None:
        if len(self._others) and len(designs) and not self._is_set(designs).all():
            self._setting, self._batches, self._trusted = designs[0, self._others], [], False
            self._points, self._values = self._points[:0], self._values[:0]
        if (model := self._trusted_model()) is None:
            return None
        self._credit -= _WORK_A_GUESS + 2 * len(self._free)
        guess = model(designs[:, self._free])
        return guess if np.isfinite(guess).all() else None

    def propose_offspring(self, swarm: Swarm, rng: Generator) -> Offspring:
        model = self._trusted_model()
        if model is None or self._proposed or self._seen < self._next_proposal:
            return Offspring(swarm.leader.positions[:0])
        self._proposed, point = True, swarm.leader.designs.astype(np.float64)
        point[0, self._free] = model.lowest(self._reach)
        point[0, self._others] = self._setting

        def learn(fitness: Floats, before: Floats) -> None:
            if fitness[0] < before[0]:
                self._reach, self._pause = min(2 * self._reach, 100), 0
            else:
                self._reach = max(min(self._reach, _REACH) / 2, 0.05)
                self._pause = min(self._pause + 2, _LONGEST_PAUSE)
            self._next_proposal = self._seen + self._pause

        best = swarm.personal_best.fitness.argmin(axis=0, keepdims=True)
        return Offspring(swarm.space.nearest(point), best, learn)

    def _trusted_model(self) -> Quadratic | None:
        due = self._seen >= self._next_fit and self._credit > 0
        if self._batches and (self._trusted or due or len(self._batches) > 50):
            self._take_in()
            if due:
                self._fit()
            self._trusted = self._credit > 0 and (self._trusted or due) and self._agrees()
            if due:
                self._failures = 0 if self._trusted else self._failures + 1
        return self._model if self._trusted else None

    def _take_in(self) -> None:
        batches, self._batches = self._batches[-self._window :], []
        points = np.concatenate([one.designs for one in batches])[-self._window :, self._free]
        values = np.concatenate([np.where(one.violation, np.inf, one.objective) for one in batches])
        self._points = np.concatenate((self._points, points))[-self._window :]
        self._values = np.concatenate((self._values, values))[-self._window :]

    def _fit(self) -> None:
        order = self._values.argsort(kind="stable")[: int((np.abs(self._values) < 1e150).sum())]
        terms = max((one for one in self._terms if one * _SURPLUS < len(order)), default=0)
        order = order[: max(int(_FITTED * len(order)), int(terms * _SURPLUS) + 1)]
        work = 500 + terms * len(order) * (terms + 200) / 25_000
        self._credit -= work
        self._next_fit = self._seen + int(work / self._pace * (1 + self._failures))
        self._model, self._proposed = None, False
        if terms and np.isfinite(self._values[-_CHECKED:]).all():
            self._model = Quadratic(self._points[order], self._values[order], terms)

    def _agrees(self) -> bool:
        values = self._values[-_CHECKED:]
        if self._model is None or not np.isfinite(values).all():
            return False
        guess = self._model(self._points[-_CHECKED:])
        true, guessed = np.sign(values[:, None] - values), np.sign(guess[:, None] - guess)
        return bool(np.vdot(true, guessed) > _LEAST_TAU * np.vdot(guessed, guessed))
