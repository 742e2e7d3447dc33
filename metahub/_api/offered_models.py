"""Whether the models that a task offers match its evaluation, for `metahub.testing`."""

import math
from collections.abc import Iterator
from typing import Any

import numpy as np

from metahub._solve.task import Task
from metahub._solve.view import engine_of
from metahub._types.arrays import TOLERANCE, Designs, Floats
from metahub._types.spaces import Gene
from metahub._types.spaces.space import has_own_columns
from metahub.modelling import Covering, LinearForm, LinearModel

# Of the feasible designs and of the others, where each takes a programme of its own.
_MOST_SOLVED = 15
_MOST_ROUNDS = 200


def disagreement(task: Task) -> str | None:
    """How an offered model differs from the evaluation, on a sample of designs."""
    rng = np.random.default_rng(0)
    designs = rng.random((300, task.problem.size)) < rng.random((300, 1)) ** 2
    if not task.space.genome.is_all(Gene.BIT):
        designs = task.space.sample(300, rng)
    if task.best is not None:
        designs = np.vstack((designs, task.best.designs))
        if task.space.genome.is_all(Gene.BIT):
            # Few random designs are feasible, so a limit shows best one bit away from a good one.
            flipped = rng.permutation(task.problem.size)[:100, None] == np.arange(task.problem.size)
            designs = np.vstack((task.best.designs ^ flipped, designs))
    costs, violation = engine_of(task).model.measure(designs)
    for hook, what, wrong in _comparisons(task, designs, costs, violation > 0):
        if wrong.any():
            design = designs[wrong.argmax()]
            shown = f"design {design.tolist()}"
            if design.dtype == bool:
                shown = f"bits {np.flatnonzero(design).tolist()}"
            return f"{hook} and evaluate_designs differ on the {what} of the {shown}"
    if task.offers(LinearForm) and (task.optima is None or task.optima.known):
        some, form = costs[-20:], task.linear_form()
        objective, excess = task.score(some)
        if not np.allclose(
            [_solved(form, row) for row in some], np.where(excess > 0, math.inf, objective)
        ):
            return "offer_linear_form and combine_scenarios differ on some scenario costs"
    return None


def _comparisons(
    task: Task, designs: Designs, costs: Floats, infeasible: Any
) -> Iterator[tuple[str, str, Any]]:
    """The hook, what was compared, and the designs on which it differs."""
    if task.offers(Covering):
        hook, covering = "offer_covering", task.covering()
        yield hook, "costs", ~np.isclose(designs @ covering.costs.T, costs).all(axis=1)
        yield hook, "feasibility", (covering.violation(designs) > 0) != infeasible
    if task.offers(LinearModel):
        hook, model = "offer_linear_model", task.linear_model()
        tried = np.arange(len(designs))
        if helped := model.helpers is not None and len(model.helpers):
            tried = np.append(tried[~infeasible][-_MOST_SOLVED:], tried[infeasible][-_MOST_SOLVED:])
        wrong_costs, wrong_verdict = np.zeros((2, len(designs)), bool)
        for index in tried:
            values = _columns(task, model, designs[index])
            found = _completed(model, values) if helped else values
            broken = found is None or (not helped and not _holds(model, found))
            wrong_verdict[index] = broken != infeasible[index]
            if found is not None and not (helped and infeasible[index]):
                totals = model.costs @ found + (0 if model.constants is None else model.constants)
                wrong_costs[index] = not np.allclose(totals, costs[index])
        yield hook, "costs", wrong_costs
        yield hook, "feasibility", wrong_verdict


def _columns(task: Task, model: LinearModel, design: Designs) -> Floats:
    if has_own_columns(task.space):
        return task.space.to_columns(design).astype(float)
    if not task.space.genome.orders:
        return design.astype(float)
    following = np.roll(design, -1)[design.argsort()]
    values: Floats = np.eye(len(design))[following if model.tour else design].ravel()
    return values


def _exceeded(sums: Floats, limits: Floats) -> bool:
    return bool((sums - limits > TOLERANCE * np.abs(np.nan_to_num(limits))).any())


def _holds(model: LinearModel, values: Floats) -> bool:
    sums = model.rows @ values
    more = model.separate(values) if model.separate else None
    return not (
        _exceeded(sums, model.limits)
        or (model.floors is not None and _exceeded(-sums, -model.floors))
        or (more is not None and _exceeded(more[0] @ values, more[1]))
    )


def _completed(model: LinearModel, design: Floats) -> Floats | None:
    """The design's columns with the cheapest helpers, or None if no helpers meet the rows."""
    from scipy.optimize import milp

    assert model.helpers is not None
    bounds = [np.append(design, ends) for ends in model.helpers.T]
    whole = np.append(np.zeros(len(design)), np.full(len(model.helpers), model.whole))
    prices = np.ones(model.costs.shape[0]) @ model.costs
    floors = -math.inf if model.floors is None else model.floors
    rows = [(model.rows, floors, model.limits)] if len(model.limits) else []
    values = np.zeros(0)
    for _ in range(_MOST_ROUNDS):
        options = {"mip_rel_gap": 0}
        found = milp(prices, integrality=whole, bounds=bounds, constraints=rows, options=options).x
        if found is None or np.array_equal(found, values):
            return None if found is None else values
        values = np.array(found)
        if not (more := model.separate(values) if model.separate else None):
            break
        rows.append((more[0], -math.inf, more[1]))
    return values


def _solved(form: LinearForm, costs: Any) -> float:
    from scipy.optimize import linprog

    bounds = [(cost, cost) for cost in costs] + [(None, None)] * (len(form.objective) - len(costs))
    rows = (form.rows, form.limits) if len(form.limits) else ()
    solution = linprog(form.objective, *rows, bounds=bounds)
    return float(solution.fun) if solution.success else math.inf
