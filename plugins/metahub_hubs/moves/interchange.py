"""The repair and the local search of any problem that offers a `Neighbourhood`."""

from typing import ClassVar

import attrs
import numpy as np
from attrs.validators import ge

import metahub
from metahub import Designs, Floats, InputError, Task, Traits, parameter
from metahub.modelling import LocalSearch, Neighbourhood, ScenarioWeights
from metahub_hubs.moves.context import (
    BACKUP_KERNELS,
    BOUND_KERNELS,
    KERNELS,
    PACKING_KERNELS,
    SINGLE_KERNELS,
    SPLIT_KERNELS,
)

_MOST_REMEMBERED = 200_000


def _require_neighbourhood(task: Task) -> None:
    if not task.offers(Neighbourhood):
        raise InputError(
            "this is only for 'facility-location', 'hub-median', 'hub-max-covering', "
            "'hub-covering' with a share, constraints or limit = \"path\", and other problems that "
            "offer a Neighbourhood. Other coverings have the repair 'cover' and the local "
            "search 'weighting'.",
            "use",
        )


@attrs.frozen(kw_only=True)
class SiteRepair:
    """Make a design obey `hubs`, `max_hubs`, `budget`, `open`, `closed` and `constraints`."""

    @metahub.hookimpl
    def prepare(self, task: Task) -> None:
        _require_neighbourhood(task)

    @metahub.hookimpl
    def repair_designs(self, designs: Designs, task: Task, rng: np.random.Generator) -> Designs:
        return task.offer(Neighbourhood).repair(designs, rng)


@attrs.define(kw_only=True, eq=False)
class Interchange:
    """Add, drop and swap the hubs of a location design, and move nodes between them.

    Each move is priced from what it changes, in compiled code. It is for every location model but
    the coverings that `weighting` searches, and for any problem that offers a `Neighbourhood`.
    """

    traits: ClassVar = Traits(
        kernels=(
            KERNELS,
            BOUND_KERNELS,
            BACKUP_KERNELS,
            SINGLE_KERNELS,
            SPLIT_KERNELS,
            PACKING_KERNELS,
        )
    )

    designs: int | None = parameter(
        None, "Most designs improved in each iteration. By default the model chooses.", ge(1)
    )
    effort: float = parameter(
        1.0, "How often a design is kicked out of a local optimum, against the usual.", ge(0.001)
    )
    _tried: set[int] = attrs.field(init=False, factory=set)
    _slopes: ScenarioWeights | None = attrs.field(init=False, default=None)

    @metahub.hookimpl
    def prepare(self, task: Task) -> None:
        _require_neighbourhood(task)

    @metahub.hookimpl
    def start_run(self) -> None:
        self._tried, self._slopes = set(), None

    @metahub.hookimpl
    def improve_designs(
        self, designs: Designs, fitness: Floats, task: Task, rng: np.random.Generator
    ) -> Designs:
        neighbourhood, improved = task.offer(Neighbourhood), designs.copy()
        rows = self._turns(designs, fitness, task, rng)[: self.designs or neighbourhood.descents]
        slopes = self._slopes = self._slopes or ScenarioWeights(task)
        if slopes.exact is None and task.best is not None and np.isfinite(task.best.costs).all():
            slopes.learn(task.best.costs[0])
        search = LocalSearch(task=task, rng=rng, slopes=slopes, effort=self.effort)
        improved[rows] = search.improve(neighbourhood.repair(designs[rows], rng), neighbourhood)
        self._tried.update(map(_key, [*designs[rows], *improved[rows]]))
        if slopes.exact is None:
            # Probing teaches the slopes which scenarios these weights have neglected.
            search.best_of(improved[rows[:1]])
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
