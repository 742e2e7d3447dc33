"""The repair and the local search of the location models. Each objective has its own moves."""

from typing import ClassVar

import attrs
import numpy as np
from attrs.validators import ge

import metahub
from metahub import Designs, Floats, InputError, Task, parameter
from metahub_hubs.moves.context import KERNELS, Descent
from metahub_hubs.moves.steering import Steering
from metahub_hubs.objectives.base import Improvable
from metahub_hubs.objectives.problem import objective_of

_MOST_REMEMBERED = 200_000


def _objective(task: Task) -> Improvable:
    if isinstance(objective := objective_of(task), Improvable):
        return objective
    raise InputError(
        "this is only for 'facility-location', 'hub-median', 'hub-max-covering', and "
        "'hub-covering' with a share or limit = \"path\". Other coverings have the repair 'cover' "
        "and the local search 'weighting'.",
        "use",
    )


def _mended(designs: Designs, task: Task, rng: np.random.Generator) -> Designs:
    objective, scenario, mended = _objective(task), task.problem.scenario, designs.copy()
    opened = objective.open_sites(designs)
    for row in np.flatnonzero(objective.rules.violation(opened, scenario)):
        fitted = objective.rules.fitted(opened[row], scenario, rng)
        mended[row] = objective.reopened(designs[row], fitted)
    return mended


@attrs.frozen(kw_only=True)
class SiteRepair:
    """Make a location design obey `hubs`, `max_hubs`, `budget`, `open` and `closed`, at random."""

    @metahub.hookimpl
    def prepare(self, task: Task) -> None:
        _objective(task)

    @metahub.hookimpl
    def repair_designs(self, designs: Designs, task: Task, rng: np.random.Generator) -> Designs:
        return _mended(designs, task, rng)


@attrs.define(kw_only=True, eq=False)
class Interchange:
    """Add, drop and swap the hubs of a location design, and move nodes between them.

    Each move is priced from what it changes, in compiled code. It is for every location model but
    the coverings that `weighting` searches.
    """

    kernels: ClassVar = KERNELS

    designs: int | None = parameter(
        None, "Most designs improved in each iteration. By default the model chooses.", ge(1)
    )
    effort: float = parameter(
        1.0, "How often a design is kicked out of a local optimum, against the usual.", ge(0.001)
    )
    _tried: set[int] = attrs.field(init=False, factory=set)
    _steering: Steering | None = attrs.field(init=False, default=None)

    @metahub.hookimpl
    def prepare(self, task: Task) -> None:
        _objective(task)

    @metahub.hookimpl
    def start_run(self) -> None:
        self._tried, self._steering = set(), None

    @metahub.hookimpl
    def improve_designs(
        self, designs: Designs, fitness: Floats, task: Task, rng: np.random.Generator
    ) -> Designs:
        objective, improved = _objective(task), designs.copy()
        rows = self._turns(designs, fitness, task, rng)[: self.designs or objective.descents]
        steering = self._steering = self._steering or Steering(task)
        if task.best is not None:
            steering.learn(task.best.costs[0])
        improve = objective.improver(
            Descent(
                task=task, rng=rng, rules=objective.rules, steering=steering, effort=self.effort
            )
        )
        for row, start in zip(rows, _mended(designs[rows], task, rng), strict=True):
            if task.seconds_left:
                improved[row] = improve(start)
                self._tried |= {_key(designs[row]), _key(improved[row])}
                task.count_work("descents", 1)
        if not steering.is_exact:
            # Where these weights have led shows which scenarios they neglect.
            steering.learn(task.probe(improved[rows[:1]]).costs[0])
        return improved

    def _turns(
        self, designs: Designs, fitness: Floats, task: Task, rng: np.random.Generator
    ) -> list[int]:
        """The designs not met before. The fittest leads every other time, for new kicks."""
        if len(self._tried) > _MOST_REMEMBERED:
            self._tried.clear()
        rows = {_key(designs[row]): row for row in rng.permutation(len(designs)).tolist()}
        fresh = [row for key, row in rows.items() if key not in self._tried]
        if fresh and task.iteration % 2:
            return fresh
        return list(dict.fromkeys([int(fitness.argmin()), *fresh]))


def _key(design: Designs) -> int:
    return hash(design.tobytes())
