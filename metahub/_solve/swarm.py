"""The solver that only searches."""

from typing import ClassVar

import attrs
import numpy as np
from attrs.validators import ge

from metahub._recipe.parameters import parameter
from metahub._recipe.stages import SEARCH_STAGES
from metahub._solve.steps import largest_population
from metahub._solve.task import Task
from metahub._types.arrays import Floats
from metahub._types.errors import InputError
from metahub._types.markers import hookimpl
from metahub._types.traits import Traits


@attrs.frozen(kw_only=True)
class SwarmSolver:
    """Search with a population, using the recipe's search stages. It proves nothing."""

    traits: ClassVar = Traits(stages=SEARCH_STAGES, needs_stop_rule=True)

    population: int = parameter(100, "Number of particles.", ge(1))
    start: Floats | None = parameter(None, "Designs for the first swarm, a row each.")

    @hookimpl
    def prepare(self, task: Task) -> None:
        most = largest_population(task.problem.size)
        if self.population > most:
            raise InputError(
                f"'population' of {self.population:,} is too large to fit in memory: "
                f"with {task.problem.size:,} genes the limit is {most:,}.",
                "population",
            )
        if self.start is not None:
            start, space = np.atleast_2d(self.start), task.space
            if start.shape[1:] != (space.size,):
                raise InputError(f"'start' must be designs of {space.size} genes each.", "start")
            inside = (space.nearest(np.nan_to_num(start)) == start).all(axis=1)
            if not inside.all():
                place = f"design {inside.argmin() + 1}"
                raise InputError(f"'start': {place} is not in the space {space!r}.", "start")

    @hookimpl
    def solve(self, task: Task) -> None:
        for _ in task.search(self.start):
            pass
