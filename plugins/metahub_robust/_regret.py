"""Formulations that measure a design against the scenario optima."""

from typing import ClassVar

import attrs
import numpy as np
from attrs.validators import ge

import metahub
from metahub import Explanation, Floats, LinearForm, Task, parameter
from metahub_robust._risk import largest_of, unconstrained


def _magnitudes(optima: Floats) -> Floats:
    """What relative regret divides by. Taking |Z*| keeps its sign right for negative optima."""
    if not optima.all():
        raise metahub.InputError(
            f"relative regret is undefined: the optimum of scenario {(optima == 0).argmax() + 1} "
            "is zero. Give every design some cost there, or use minmax-regret with "
            "relative = false.",
            "use",
        )
    return np.abs(optima)


@attrs.frozen(kw_only=True)
class PRobust:
    """Minimise the expected cost, with a relative regret of at most p in every scenario."""

    needs_optima: ClassVar = True

    p: float = parameter(0.05, "The regret limit: 0.05 allows 5% over each optimum.", ge(0))

    def _limits(self, optima: Floats) -> Floats:
        limits = optima + self.p * np.abs(optima)
        return limits + metahub.TOLERANCE * np.abs(limits)

    @metahub.hookimpl
    def combine_scenarios(
        self, costs: Floats, probabilities: Floats, optima: Floats
    ) -> tuple[Floats, Floats]:
        excess = np.maximum(costs - self._limits(optima), 0)
        return costs @ probabilities, excess @ (1 / _magnitudes(optima))

    @metahub.hookimpl
    def offer_linear_form(self, probabilities: Floats, optima: Floats) -> LinearForm:
        _magnitudes(optima)
        rows = np.eye(len(optima))
        return LinearForm(objective=probabilities, rows=rows, limits=self._limits(optima))

    @metahub.hookimpl
    def explain_design(self, costs: Floats, task: Task) -> Explanation:
        optima = task.optima
        if optima is None or not optima.known:
            return Explanation()
        regrets = (costs - optima.values) / _magnitudes(optima.values)
        faults = [
            f"The regret in scenario {s + 1} is {regrets[s]:.2%}, above p = {self.p:g}."
            for s in np.flatnonzero(costs > self._limits(optima.values))
        ]
        bounded = bool(np.isfinite(optima.bounds).all())
        certain = bounded and bool((costs <= self._limits(optima.bounds)).all())
        notes = []
        if certain and not optima.proven.all():
            notes = ["p-robustness is certain: the regret is within p over its whole range."]
        elif not (certain or faults):
            notes = ["p-robustness is not certain: a better scenario optimum could break it."]
        return Explanation(details={"p_robust_certain": certain}, notes=notes, faults=faults)


@attrs.frozen(kw_only=True)
class MinmaxRegret:
    """Minimise the largest regret over the scenarios."""

    needs_optima: ClassVar = True
    objective_is_regret: ClassVar = True

    relative: bool = parameter(False, "Divide each regret by its scenario's optimum.")

    def _units(self, optima: Floats) -> Floats:
        return _magnitudes(optima) if self.relative else np.ones_like(optima)

    @metahub.hookimpl
    def combine_scenarios(self, costs: Floats, optima: Floats) -> tuple[Floats, Floats]:
        return unconstrained(((costs - optima) / self._units(optima)).max(axis=1))

    @metahub.hookimpl
    def offer_linear_form(self, optima: Floats) -> LinearForm:
        units = self._units(optima)
        return largest_of(1 / units, optima / units)
