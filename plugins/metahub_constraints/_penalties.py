"""Fitness as the objective plus a penalty."""

import attrs
import numpy as np
from attrs.validators import ge, gt, le

import metahub
from metahub import Floats, Swarm, parameter


@attrs.frozen(kw_only=True)
class StaticPenalty:
    """Add one constant to every infeasible design, however far off it is."""

    penalty: float = parameter(1e4, "The constant (FM).", gt(0))
    formulation_limits: bool = parameter(
        True, "Whether a broken regret limit counts too. As printed, it does not."
    )

    @metahub.hookimpl
    def assign_fitness(
        self, objective: Floats, violation: Floats, problem_violation: Floats
    ) -> Floats:
        counted = violation if self.formulation_limits else problem_violation
        return objective + self.penalty * (counted > 0)


@attrs.frozen(kw_only=True)
class GradedPenalty:
    """Add a penalty in proportion to the violation, which gives a slope toward feasibility."""

    weight: float = parameter(1e4, "Penalty for one unit of violation.", gt(0))

    @metahub.hookimpl
    def assign_fitness(self, objective: Floats, violation: Floats) -> Floats:
        return objective + self.weight * violation


@attrs.define(kw_only=True, eq=False)
class AdaptivePenalty:
    """A graded penalty whose weight rises while too few particles are feasible, and else falls."""

    weight: float = parameter(100.0, "Penalty for one unit of violation at the start.", gt(0))
    feasible_share: float = parameter(0.3, "Share of feasible particles to aim at.", gt(0), le(1))
    factor: float = parameter(1.3, "Change of the weight in one iteration.", ge(1))
    _scale: float = attrs.field(init=False, default=1.0)

    @metahub.hookimpl
    def start_run(self) -> None:
        self._scale = 1.0

    @metahub.hookimpl
    def assign_fitness(self, objective: Floats, violation: Floats) -> Floats:
        return objective + self.weight * self._scale * violation

    @metahub.hookimpl
    def iteration_finished(self, swarm: Swarm) -> None:
        too_few = np.mean(swarm.current.violation == 0) < self.feasible_share
        scale = self._scale * self.factor if too_few else self._scale / self.factor
        # Beyond these, either the objective or the penalty would vanish in rounding.
        self._scale = min(max(scale, 1e-9), 1e9)
