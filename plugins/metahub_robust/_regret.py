"""Formulations that measure a design against the scenario optima."""

import math
from typing import ClassVar

import attrs
import numpy as np
from attrs.validators import ge

import metahub
from metahub import Explanation, Floats, Optima, Task, Traits, parameter
from metahub.modelling import Covering, LinearForm, LinearModel
from metahub_robust._risk import all_on_largest, largest_of, unconstrained

_LEAST_SEARCH_SECONDS = 5.0


def _magnitudes(optima: Floats, task: Task) -> Floats:
    """What relative regret divides by. Taking |Z*| keeps its sign right for negative optima.

    A zero that is only the best found so far may yet improve, so the largest optimum stands in.
    """
    if optima.all():
        return np.abs(optima)
    known = task.optima
    given = known is not None and not known.attained
    final = (optima == 0) & (known is None or given or known.proven)
    if final.any():
        name = task.problem.scenario_name(int(final.argmax()))
        raise metahub.InputError(
            f"relative regret is undefined: the optimum of scenario {name} is "
            f"{'given as ' if given else ''}zero. "
            "Use minmax-regret with relative = false, or a formulation with no regret.",
            "use",
        )
    return np.where(optima == 0, np.abs(optima).max() or 1.0, np.abs(optima))


def _zero_notes(task: Task) -> list[str]:
    if task.optima is None:
        return []
    return [
        f"The best value found for scenario {task.problem.scenario_name(scenario)} is zero, and is "
        "unproven, so the relative regret there cannot be judged."
        for scenario in np.flatnonzero((task.optima.values == 0) & ~task.optima.proven).tolist()
    ]


def _together(own: Optima, other: Optima) -> Optima:
    """All that two runs have shown of the same optima."""
    if not (own.attained and other.attained):
        return own
    values = np.minimum(own.values, other.values)
    return Optima(values=values, bounds=np.maximum(own.bounds, other.bounds).clip(max=values))


@attrs.frozen(kw_only=True)
class PRobust:
    """Minimise the expected cost, with a relative regret of at most p in every scenario."""

    traits: ClassVar = Traits(needs_optima=True, objective_name="expected cost")

    p: float = parameter(0.05, "The regret limit: 0.05 allows 5% over each optimum.", ge(0))

    def _limits(self, optima: Floats) -> Floats:
        limits = optima + self.p * np.abs(optima)
        return limits + metahub.TOLERANCE * np.abs(limits)

    def _is_certain(self, costs: Floats, optima: Optima) -> bool:
        """Whether the costs are within p wherever in its range each optimum lies."""
        if not np.isfinite(optima.bounds).all():
            return False
        # With p above 1, the limit is lowest at the point nearest to zero.
        points = optima.bounds, np.clip(0, optima.bounds, optima.values)
        return all((costs <= self._limits(point)).all() for point in points)

    def _fault(self, scenario: int, cost: float, optima: Optima, task: Task) -> str:
        name, optimum = task.problem.scenario_name(scenario), optima.values[scenario]
        if not optimum:
            return f"In scenario {name} it does worse than the best value found, which is zero."
        fault = f"The regret in scenario {name} is {(cost - optimum) / abs(optimum):.2%}"
        if not optima.proven[scenario]:
            fault += (
                " against the best value found" if optima.attained else " against the given optimum"
            )
        return f"{fault}, above p = {self.p:g}."

    @metahub.hookimpl
    def combine_scenarios(
        self, costs: Floats, probabilities: Floats, optima: Floats, task: Task
    ) -> tuple[Floats, Floats]:
        excess = np.maximum(costs - self._limits(optima), 0)
        return costs @ probabilities, excess @ (1 / _magnitudes(optima, task))

    @metahub.hookimpl
    def offer_linear_form(self, probabilities: Floats, optima: Floats, task: Task) -> LinearForm:
        _magnitudes(optima, task)
        rows = np.eye(len(optima))
        return LinearForm(objective=probabilities, rows=rows, limits=self._limits(optima))

    @metahub.hookimpl
    def explain_design(self, costs: Floats, task: Task) -> Explanation:
        optima = task.optima
        if optima is None or not optima.known:
            return Explanation()
        over = np.flatnonzero(costs > self._limits(optima.values)).tolist()
        faults = [self._fault(scenario, costs[scenario], optima, task) for scenario in over]
        certain, notes = self._is_certain(costs, optima), _zero_notes(task)
        if certain and not optima.proven.all():
            notes += ["p-robustness is certain: the regret is within p over its whole range."]
        elif not (certain or faults):
            notes += ["p-robustness is not certain: a better scenario optimum could break it."]
        return Explanation(details={"p_robust_certain": certain}, notes=notes, faults=faults)

    @metahub.hookimpl
    def explain_failure(self, task: Task) -> Explanation | None:
        if task.optima is None or not task.optima.known:
            return None
        probe = task.subtask(formulation=MinmaxRegret(relative=True))
        for finder in (task, *map(task.scenario, range(len(task.optima.values)))):
            if finder.best is not None:
                probe.propose(finder.best.designs[0])
        provable = task.offers(Covering) or task.offers(LinearModel)
        # A search has no end of its own, so it gets about as long as the run took.
        probe.solve(seconds=math.inf if provable else max(task.seconds, _LEAST_SEARCH_SECONDS))
        if probe.best is None or probe.optima is None or probe.objective == math.inf:
            return None
        design = probe.best.designs[0]
        chosen = ", ".join(task.problem.selected(design)) or str(design.tolist())
        costs, optima = probe.best.costs[0], _together(probe.optima, task.optima)
        if (costs <= self._limits(optima.values)).all():
            return Explanation(notes=[self._overlooked(chosen, costs, optima)])
        if not optima.values.all():
            return Explanation(notes=_zero_notes(task))
        regrets = (costs - optima.values) / np.abs(optima.values)
        smallest, worst = float(regrets.max()), task.problem.scenario_name(int(regrets.argmax()))
        closed = probe.bound >= probe.objective and (optima.values == probe.optima.values).all()
        sure = bool(optima.proven.all())
        notes = [
            self._smallest_p(smallest, closed, sure),
            f"That design is {chosen}, and its largest regret is in scenario {worst}.",
        ]
        details = {"smallest_p": smallest, "smallest_p_proven": bool(closed and sure)}
        return Explanation(notes=notes, details=details)

    def _overlooked(self, chosen: str, costs: Floats, optima: Optima) -> str:
        """For a design within p of the best values known, where the run itself found none."""
        missed = f"The search missed a design within p: {chosen}. Try the recipe 'auto'."
        if not optima.attained:
            return f"{missed} That rests on unproven scenario optima."
        if self._is_certain(costs, optima):
            return missed
        return (
            f"One design is within p of the best value found in each scenario: {chosen}. "
            "Those values are unproven, so it may be that none is within p of the optima."
        )

    def _smallest_p(self, smallest: float, closed: bool, sure: bool) -> str:
        # Rounded up, so that the figure works when it is typed in.
        figure = f"{math.ceil(smallest * 1e6 - 1e-4) / 1e6:.6f}"
        missing = f"No design within p = {self.p:g} was found."
        if not sure:
            return f"{missing} There is one at p = {figure}, against unproven scenario optima."
        if not closed:
            return (
                f"{missing} There is one at p = {figure}, which is only an upper bound: smaller "
                "values were not ruled out."
            )
        return (
            f"The regret limit p = {self.p:g} is too tight. "
            f"The smallest p with a design is {figure}."
        )


@attrs.frozen(kw_only=True)
class MinmaxRegret:
    """Minimise the largest regret over the scenarios."""

    traits: ClassVar = Traits(
        needs_optima=True, objective_is_regret=True, objective_name="largest regret"
    )

    relative: bool = parameter(False, "Divide each regret by its scenario's optimum.")

    def _units(self, optima: Floats, task: Task) -> Floats:
        return _magnitudes(optima, task) if self.relative else np.ones_like(optima)

    @metahub.hookimpl
    def combine_scenarios(self, costs: Floats, optima: Floats, task: Task) -> tuple[Floats, Floats]:
        return unconstrained(((costs - optima) / self._units(optima, task)).max(axis=1))

    @metahub.hookimpl
    def offer_linear_form(self, optima: Floats, task: Task) -> LinearForm:
        units = self._units(optima, task)
        return largest_of(1 / units, optima / units)

    @metahub.hookimpl
    def explain_design(self, costs: Floats, task: Task) -> Explanation:
        optima, weights = task.optima, None
        if optima is not None and optima.known:
            weights = all_on_largest((costs - optima.values) / self._units(optima.values, task))
        return Explanation(notes=_zero_notes(task) if self.relative else [], weights=weights)
