"""A plugin for metahub's solver stage."""

from typing import ClassVar

import attrs
import numpy as np
from attrs.validators import ge

import metahub
from metahub import Gene, Task, Traits, parameter


@attrs.frozen(kw_only=True)
class Plugin:
    """Random search, the baseline that any algorithm should beat."""

    traits: ClassVar = Traits(spaces=Gene.BIT, needs_stop_rule=True)

    batch: int = parameter(500, "Designs drawn in each iteration.", ge(1))

    @metahub.hookimpl
    def solve(self, task: Task, rng: np.random.Generator) -> None:
        while not task.exhausted:
            task.evaluate(rng.random((self.batch, task.problem.size)) < task.problem.density)
            task.finish_iteration()
