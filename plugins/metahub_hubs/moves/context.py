"""What an objective is given in order to improve designs."""

import functools
from collections.abc import Callable
from types import ModuleType

import attrs
import numpy as np

import metahub
from metahub import Bits, Designs, Floats, Task
from metahub_hubs.constraints.rules import SiteRules
from metahub_hubs.moves.steering import Steering

KERNELS = "metahub_hubs.moves._kernels"

# Leads a design that obeys the rules on sites to a local optimum.
Improver = Callable[[Designs], Designs]


@attrs.frozen(kw_only=True, eq=False, slots=False)
class Descent:
    """It lasts for one iteration of the swarm."""

    task: Task
    rng: np.random.Generator
    rules: SiteRules
    steering: Steering
    effort: float

    @property
    def scenario(self) -> int | None:
        """None for the whole problem."""
        return self.task.problem.scenario

    @property
    def kernels(self) -> ModuleType:
        return metahub.load_kernels(KERNELS, self.task)

    @functools.cached_property
    def free(self) -> Bits:
        """The sites that may open and close."""
        return self.rules.free(self.scenario)

    @functools.cached_property
    def weights(self) -> Floats:
        """How much each scenario of the network matters for now."""
        if self.scenario is None:
            return self.steering.weights(self.rng)
        return self.rules.network.weights(self.scenario)
