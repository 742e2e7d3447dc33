"""Several formulations at once, whose answer is a front."""

import functools
import inspect
import math
from typing import Any, ClassVar

import attrs
import numpy as np

import metahub
from metahub import Designs, Explanation, Floats, PluginError, Swarm, Task, Traits, parameter
from metahub_robust._regret import MinmaxRegret
from metahub_robust._risk import Expected


class _Formulation:
    """Tells the recipe to build each table of a list as a formulation."""

    plugin_kind: ClassVar = "formulation"


def _traits_of(part: object) -> Traits:
    """Older plugins have these as attributes of their own."""
    names = "needs_optima", "objective_name", "objective_is_regret"
    loose = {name: getattr(part, name) for name in names if hasattr(part, name)}
    return attrs.evolve(getattr(part, "traits", Traits()), **loose)


@functools.lru_cache(maxsize=256)
def _hooks_of(cls: type) -> dict[str, tuple[str, list[str]]]:
    """The method for each hook that a class implements, and the arguments that it asks for."""
    return {
        options["specname"] or name: (name, list(inspect.signature(method).parameters)[1:])
        for name, method in inspect.getmembers(cls, inspect.isfunction)
        if (options := getattr(method, "metahub_impl", None))
        and not inspect.isgeneratorfunction(method)
    }


def _two_or_three(_: object, __: object, parts: list[Any]) -> None:
    if not 2 <= len(parts) <= 3:
        raise ValueError(f"'of' must list two or three formulations, and it lists {len(parts)}")
    if any(_traits_of(part).objectives > 1 for part in parts):
        raise ValueError("each formulation in 'of' must have one objective")


def p_range(regret: float, next_regret: float) -> tuple[float | None, float | None]:
    """The first and last p at which `p-robust` admits a regret, and not yet the next one up.

    Both are rounded inward, so that they work when typed in. The last is None where there is no
    next regret, and both are where no p of zero or more tells the two apart.
    """
    for digits in range(6, 10):
        scale = 10**digits
        first = max(math.ceil((regret - metahub.TOLERANCE / 10) * scale), 0) / scale
        if next_regret == math.inf:
            return first, None
        beyond = next_regret - 2 * metahub.TOLERANCE * (1 + abs(next_regret))
        if first <= (last := math.floor(beyond * scale) / scale):
            return first, last
    return None, None


@attrs.frozen(kw_only=True)
class Pareto:
    """Find every design that no other beats under all of two or three formulations."""

    of: list[_Formulation] | None = parameter(
        None,
        "The formulations, each as a table. By default they are `expected` and relative "
        "`minmax-regret`, whose front is the price of robustness.",
        _two_or_three,
    )

    @property
    def parts(self) -> list[Any]:
        """The formulation of each objective. A solver proves the front through these."""
        return self.of or [Expected(), MinmaxRegret(relative=True)]

    @property
    def traits(self) -> Traits:
        each = list(map(_traits_of, self.parts))
        return Traits(
            objectives=len(each),
            objective_traits=each,
            needs_optima=any(one.needs_optima for one in each),
            objective_name=each[0].objective_name,
            objective_is_regret=each[0].objective_is_regret,
        )

    def _ask(self, hook: str, **arguments: Any) -> list[Any]:
        """What each part that has the hook returns from it."""
        answers = []
        for part in self.parts:
            cls: type = type(part)
            if found := _hooks_of(cls).get(hook):
                method, wanted = found
                answers.append(getattr(part, method)(*(arguments[name] for name in wanted)))
        return answers

    @metahub.hookimpl
    def prepare(self, task: Task) -> None:
        self._ask("prepare", task=task)

    @metahub.hookimpl
    def start_run(self, task: Task) -> None:
        self._ask("start_run", task=task)

    @metahub.hookimpl
    def iteration_finished(self, swarm: Swarm, task: Task) -> None:
        self._ask("iteration_finished", swarm=swarm, task=task)

    @metahub.hookimpl
    def combine_scenarios(
        self, costs: Floats, probabilities: Floats, optima: Floats | None, task: Task
    ) -> tuple[Floats, Floats]:
        scores = self._ask(
            "combine_scenarios", costs=costs, probabilities=probabilities, optima=optima, task=task
        )
        for number, pair in enumerate(scores, 1):
            if not isinstance(pair, tuple) or list(map(np.shape, pair)) != [(len(costs),)] * 2:
                raise PluginError(
                    f"Item {number} of 'of', {type(self.parts[number - 1]).__name__}, returned "
                    f"other than two arrays of shape ({len(costs)},) from combine_scenarios."
                )
        objectives, violations = zip(*scores, strict=True)
        return np.column_stack(objectives), np.sum(violations, axis=0)

    @metahub.hookimpl
    def explain_design(self, design: Designs, costs: Floats, task: Task) -> Explanation:
        each = list(
            filter(None, self._ask("explain_design", design=design, costs=costs, task=task))
        )
        return Explanation(
            details={key: value for one in each for key, value in one.details.items()},
            lines=[line for one in each for line in one.lines],
            notes=list(dict.fromkeys(note for one in each for note in one.notes)),
            faults=[fault for one in each for fault in one.faults],
            listings=[listing for one in each for listing in one.listings],
            front=self._ranges_of_p(task),
        )

    def _ranges_of_p(self, task: Task) -> dict[str, list[float | None]]:
        if self.parts != Pareto().parts:
            return {}
        regrets = task.front.objectives[:, 1].tolist()
        ranges = list(map(p_range, regrets, [math.inf, *regrets]))
        return {"p_from": [first for first, _ in ranges], "p_to": [last for _, last in ranges]}

    @metahub.hookimpl
    def explain_failure(self, task: Task) -> Explanation | None:
        return next(filter(None, self._ask("explain_failure", task=task)), None)
