"""Fresh particles."""

import attrs
import numpy as np
from attrs.validators import ge, le

import metahub
from metahub import Positions, Swarm, Task, parameter


@attrs.frozen(kw_only=True)
class RandomNewcomers:
    """Add random particles in every iteration. Each costs an evaluation."""

    share: float = parameter(0.05, "Newcomers as a share of the population.", ge(0), le(2))

    @metahub.hookimpl
    def spawn_newcomers(self, swarm: Swarm, task: Task, rng: np.random.Generator) -> Positions:
        count = max(round(self.share * len(swarm)), 1) if self.share else 0
        return task.sample(count, rng)
