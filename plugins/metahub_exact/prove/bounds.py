"""A bound that needs no linear model, for a task whose proof may never give one."""

import contextlib
import math

import numpy as np

from metahub import Floats, Indices, Population, Task
from metahub.modelling import Covering, LinearForm, WeightedBound
from metahub_exact.prove.covering.greedy import share_bound
from metahub_exact.prove.job import Closed

# A bound that is within this share of the best design has met it.
_ROUNDING = 1e-9
# A bound has settled once this many steps in a row have each closed less than this of its gap.
_PATIENCE, _LEAST_RISE = 8, 1e-3
_DESIGNS_KEPT = 128
_NOTHING_FIXED = np.zeros(0, np.intp), np.zeros(0)

# Scenario weights and a constant. No design's objective is below its weighted costs plus that.
Plane = tuple[Floats, float]


class QuickBound:
    """The problem bounds a weighted sum of its costs, and the formulation is above that sum.

    Where the formulation is no such sum itself, the weights move toward those under which the
    designs met so far are hardest to beat.
    """

    def __init__(self, task: Task) -> None:
        self._task, self._able = task, task.offers(WeightedBound) and task.offers(LinearForm)
        self._plane: Plane | None = None
        self._costs: dict[bytes, Floats] = {}
        # Under the present plane: the bound, and the steps since it rose.
        self._value, self._idle = -math.inf, 0

    @classmethod
    def of(cls, task: Task) -> "QuickBound":
        known: dict[Task, QuickBound] = task.shared.setdefault(cls, {})
        return known.get(task) or known.setdefault(task, cls(task))

    @property
    def rising(self) -> bool:
        return self._able and self._idle < _PATIENCE

    def learn(self, met: Population) -> None:
        """Remember the scenario costs of designs that meet the problem's own constraints."""
        known = self._task.optima is None or self._task.optima.known
        if self._able and known and met.costs.shape[1] > 1 and np.isfinite(met.costs).all():
            holds = met.violation <= self._task.score(met.costs)[1]
            self._costs.update((row.tobytes(), row) for row in met.costs[holds])
            if len(self._costs) > 2 * _DESIGNS_KEPT + met.costs.shape[1]:
                # Those that are best overall stay, and those that are best in some scenario.
                costs = np.array([*self._costs.values()])
                best = self._task.score(costs)[0].argsort(stable=True)[:_DESIGNS_KEPT]
                kept = costs[np.union1d(best, costs.argmin(axis=0))]
                self._costs = {row.tobytes(): row for row in kept}

    def advance(self) -> None:
        """A step in each iteration of a search while the bound rises, and then now and again."""
        if not self._able:
            return
        if self.rising or self._idle % _PATIENCE == 0:
            self.step()
        else:
            self._idle += 1

    def step(self) -> None:
        task = self._task
        able = self._able or (task.offers(Covering) and task.offers(LinearForm))
        if not able or (task.optima and not task.optima.known):
            return
        if self._plane is None or self._costs:
            self._turn_plane()
        self._idle += 1
        if self._plane is None:
            return
        weights, constant = self._plane
        if self._able:
            bound = task.offer(WeightedBound).of(weights.copy(), task)
        else:
            bound = share_bound(covering := task.covering(), weights @ covering.costs)
        bound, objective = float(bound + constant), float(task.objective)
        if bound > self._value + _LEAST_RISE * min(objective - bound, abs(bound)):
            self._value, self._idle = bound, 0
        if 0 < objective - bound <= _ROUNDING * abs(bound) < math.inf:
            if task.problem.scenario is not None:
                task.shared.setdefault(Closed, {})[task.problem.scenario] = objective - bound
            bound = objective
        task.prove(bound)

    def fixed_columns(self) -> tuple[Indices, Floats] | None:
        """What `WeightedBound.fixed` gives for the designs that are as good as the best one."""
        task = self._task
        if not self._able or (fixed := task.offer(WeightedBound).fixed) is None:
            return _NOTHING_FIXED
        if self._plane is None:
            return fixed(task.problem.probabilities, math.inf, task)
        weights, constant = self._plane
        ceiling = float(task.objective) - constant
        return fixed(weights, ceiling + _ROUNDING * (abs(ceiling) + abs(constant)), task)

    def _turn_plane(self) -> None:
        """Take a new plane if it promises more than is still to be had under the old one."""
        task, form = self._task, self._task.linear_form()
        old, count = self._plane, len(task.problem.probabilities)
        plane: Plane | None = form.objective * 1.0, 0.0
        if len(form.objective) > count or (len(form.limits) and old is not None):
            plane = self._best_plane(form, count)
        if plane is None or plane[0].min() < 0:
            return
        if old is not None:
            height, gap = self._height(old), float(task.objective) - float(task.bound)
            to_be_had = height - self._value if self._idle < _PATIENCE // 2 else 0.0
            if self._height(plane) - height <= max(to_be_had, gap / 20 if gap < math.inf else 0):
                return
        self._plane, self._value, self._idle = plane, -math.inf, 0

    def _height(self, plane: Plane) -> float:
        """The most that a bound under this plane can reach, given the designs met."""
        return float((np.array([*self._costs.values()]) @ plane[0]).min() + plane[1])

    def _best_plane(self, form: LinearForm, count: int) -> Plane | None:
        from metahub_exact.prove.form import Form

        task, split = self._task, Form(form, count)
        if self._plane is None:
            chances = task.problem.probabilities
            if (constant := split.least_above(chances)) > -math.inf:
                return chances * 1.0, constant - _ROUNDING * abs(constant)
        costs = np.array([*self._costs.values()]).reshape(-1, count)
        if task.best is not None and np.isfinite(task.best.costs).all():
            costs = np.vstack((costs, task.best.costs))
        with contextlib.suppress(ArithmeticError):
            weights, constant = split.plane_under(costs if len(costs) else np.zeros((1, count)))
            return weights, constant - _ROUNDING * abs(constant)
        return None
