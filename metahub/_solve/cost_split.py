"""A design's objective by part, from the problem's parts and the formulation's weights."""

import math

import attrs
import numpy as np

from metahub._solve.front_wording import objective_names
from metahub._solve.task import Task
from metahub._types.arrays import Floats
from metahub._types.figures import amount, part_of
from metahub._types.population import Population
from metahub._types.records import Explanation


def with_cost_split(explanation: Explanation, task: Task, found: Population) -> Explanation:
    """Add `details.costs`, and a sentence that says what the parts add up to."""
    if not explanation.costs:
        return explanation
    chances = task.problem.probabilities
    weights = chances if explanation.weights is None else explanation.weights
    parts = {name: float(weights @ values) for name, values in explanation.costs.items()}
    details: dict[str, object] = {"costs": parts}
    if len(chances) > 1:
        by_scenario = {name: values.tolist() for name, values in explanation.costs.items()}
        details |= {"costs_by_scenario": by_scenario, "cost_weights": weights.tolist()}
    sentence = _sentence(parts, weights, task, task.objective_sign * float(found.objective[0]))
    return attrs.evolve(
        explanation,
        details={**explanation.details, **details},
        totals=[sentence, *explanation.totals],
    )


def _sentence(parts: dict[str, float], weights: Floats, task: Task, objective: float) -> str:
    problem, total = task.problem, math.fsum(parts.values())
    word, name = "value" if problem.maximise else "cost", objective_names(task)[0]
    is_regret, counted = task.traits.objective_is_regret, np.flatnonzero(weights)
    made_of = _made_of(parts, total, word)
    if len(weights) == 1:
        return f"The {word} of {amount(total)} is {made_of}."
    if np.allclose(weights, problem.probabilities, rtol=1e-9, atol=0):
        return f"The expected {word} of {amount(total)} is {made_of}."
    if len(counted) == 1:
        scenario = problem.scenario_name(int(counted[0]))
        start = f"The {name} is set by scenario {scenario}, whose {word} of {amount(total)}"
        if is_regret and task.optima is not None:
            optimum = amount(problem.sign * task.optima.values[counted[0]])
            return f"{start} is {made_of}, against an optimum of {optimum}."
        return f"{start} is {made_of}."
    if is_regret or not math.isclose(total, objective, rel_tol=1e-9):
        name = f"weighted {word}"
    return f"The {name} of {amount(total)} is {made_of}, with each scenario at its weight below."


def _made_of(parts: dict[str, float], total: float, word: str) -> str:
    """As in "fixed 100 + transport 500", each to the decimals of the total."""
    shown = {name: value for name, value in parts.items() if value}
    if len(shown) < 2:
        return f"all {next(iter(shown))} {word}" if shown else "zero in every part"
    return " + ".join(f"{name} {part_of(total, one)}" for name, one in shown.items())
