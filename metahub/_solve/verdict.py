"""Judge a finished task: evaluate its design afresh and claim only what is proven."""

import contextlib
import math
import sys
from typing import Any

import attrs
import numpy as np

from metahub._recipe.parameters import plain
from metahub._recipe.recipe import Recipe
from metahub._recipe.stop import Stop
from metahub._solve.budget import Budget
from metahub._solve.confirmation import confirmed
from metahub._solve.cost_split import with_cost_split
from metahub._solve.result import Result, Status
from metahub._solve.task import Task
from metahub._solve.view import engine_of
from metahub._types.arrays import TOLERANCE, Bits, Designs, Floats
from metahub._types.errors import OutOfTime
from metahub._types.figures import listed
from metahub._types.population import Population
from metahub._types.records import Explanation, Map
from metahub._types.spaces.choice import readable
from metahub._types.spaces.variables import row_of
from metahub._version import __version__

# With no time limit of its own, the search for a remedy gets this long.
_DIAGNOSIS_SECONDS = 60.0


@attrs.frozen(eq=False)
class Outcome:
    """A result, with what the terminal and the report need besides."""

    result: Result
    task: Task
    design: Designs | None
    explanation: Explanation


def judge(
    task: Task, recipe: Recipe, diagnosis: Explanation | None = None, *, final: bool = True
) -> Outcome:
    """Unless it is `final`, the run may go on, and a black box is not called."""
    found = confirmed(engine_of(task), may_call=final)
    sign, ledger = task.objective_sign, engine_of(task).budget.ledger
    objective = bound = gap = design = None
    explanation = diagnosis or Explanation()
    if math.isfinite(task.bound) and task.objectives == 1:
        bound = task.bound
    if found is not None:
        design, objective = found.designs[0], float(found.objective[0])
        explanation = explain(task, found)
        if bound is not None and bound >= task.objective:
            bound, gap = objective, 0.0
        elif bound is not None and abs(objective) > 1e-9 * abs(bound):
            # An objective that is zero but for rounding has no relative gap.
            gap = (objective - bound) / abs(objective)
    short = _shortcomings(task, found)
    notes = [*short.notes, *optimum_notes(task, found), *explanation.notes, *ledger.notes]
    result = Result(
        status=_status(task, found),
        objective=None if objective is None else sign * objective + 0.0,
        bound=None if bound is None else sign * bound + 0.0,
        gap=gap,
        selected=[] if design is None else task.problem.selected(design),
        design=None if design is None else row_of(task.space, design),
        variables=None if design is None else task.problem.variables(design),
        scenarios=scenario_rows(task, found),
        evaluations=ledger.evaluations,
        history=_history(task),
        iterations=task.iteration,
        work=dict(ledger.work),
        seconds=ledger.seconds,
        seed=recipe.draft.seed,
        interrupted=ledger.interrupted,
        notes=[*task.problem.warnings, *notes],
        recipe=recipe.resolved(),
        versions=versions_of(recipe),
        details=plain({**explanation.details, **short.details}),
        observations=_observations(task),
        front=_front_rows(task, explanation),
    )
    return Outcome(result, task, design, explanation)


def _front_rows(task: Task, explanation: Explanation) -> list[dict[str, Any]] | None:
    if (front := engine_of(task).incumbent.front) is None:
        return None
    designs, problem = front.points.designs, task.problem
    values = front.points.objectives * engine_of(task).objective_signs + 0.0
    sure = task.optima is None or task.optima.proven.all()
    columns = {
        "design": row_of(task.space, designs),
        "objectives": values.tolist(),
        "proven": (front.proven & sure).tolist(),
    }
    columns |= {key: plain(values) for key, values in explanation.front.items()}
    if len(designs) and problem.variables(designs[0]) is not None:
        columns["variables"] = list(map(problem.variables, designs))
    if len(problem.choices):
        names = np.array(list(map(str, problem.choices)), object)
        columns["selected"] = [names[row].tolist() for row in problem.space.chosen(designs)]
    return [dict(zip(columns, row, strict=True)) for row in zip(*columns.values(), strict=True)]


def _shortcomings(task: Task, found: Population | None) -> Explanation:
    """What failed, and with no feasible design, the nearest thing to one."""
    black_box, best = engine_of(task).model.black_box, task.best
    details: dict[str, Any] = {}
    notes = []
    if black_box is not None and black_box.failures.count:
        details["failures"] = black_box.failures.details
        notes.append(black_box.failures.note)
    if found is None and best is not None and (task.optima is None or task.optima.known):
        details["least_infeasible"] = {
            "design": row_of(task.space, best.designs[0]),
            "selected": task.problem.selected(best.designs[0]),
            "objective": task.objective_sign * best.objective[0],
            "violation": best.violation[0],
        }
        if variables := task.problem.variables(best.designs[0]):
            details["least_infeasible"]["variables"] = readable(variables)
    if found is None and best is not None and black_box and (least := black_box.known[:, -1].min()):
        notes.append(_violation_note(task, best, least))
    return Explanation(details=details, notes=notes)


def _violation_note(task: Task, best: Population, least: float) -> str:
    from metahub._solve.function import FunctionProblem

    problem, levels = engine_of(task).stages["problem"].instance, task.constraints(best.designs)
    if (
        isinstance(problem, FunctionProblem)
        and levels is not None
        and problem.has_equalities(levels[0])
    ):
        return (
            f"The violation of the constraints was never below {least:.4g}. Each equality must be "
            f"within {problem.equality_tolerance:g} of 0, which 'equality_tolerance' sets. The "
            "least infeasible design is in details."
        )
    return (
        "What the function returns after its value is read as a violation of constraints, "
        f"which must be 0 or less, and it was never below {least:.4g}. If it is no constraint, "
        "return the value alone. If it is an equality, return it third, where it has a "
        "tolerance. The least infeasible design is in details."
    )


def _history(task: Task) -> list[list[float]]:
    """Earlier bests are judged again where the scenario optima may have moved since."""
    steps, sign = engine_of(task).incumbent.history, task.objective_sign
    objectives = [step[2] for step in steps]
    if steps and task.optima is not None:
        scores, violation = task.score(np.array([step[3] for step in steps]))
        objectives = np.where(violation > 0, math.inf, scores).tolist()
    gains: dict[int, float] = {}
    best = math.inf
    for step, objective in zip(steps, objectives, strict=True):
        if objective < best:
            gains[step[0]] = best = objective
    return [[count, sign * objective + 0.0] for count, objective in gains.items()]


def _status(task: Task, found: Population | None) -> Status:
    optima = task.optima
    if found is not None:
        sure = optima is None or (optima.proven & ~_beaten(task, found)).all()
        front = engine_of(task).incumbent.front
        proven = task.bound >= task.objective if front is None else front.complete
        return "optimal" if sure and proven else "feasible"
    # The cost of a real design can only be above the optimum, which loosens a regret limit.
    sure = optima is None or optima.attained or optima.proven.all()
    return "infeasible" if sure and task.bound == math.inf else "not-found"


def explain(task: Task, found: Population) -> Explanation:
    arguments = {"design": found.designs[0], "costs": found.costs[0]}
    hooks, shape = engine_of(task).hooks, task.problem.probabilities.shape
    parts = [part for _, part in hooks.gather("explain_design", Explanation, **arguments)]

    def by_scenario(values: Floats) -> Floats:
        return np.asarray(hooks.array("explain_design", values, shape, "f"), float)

    whole = Explanation(
        details={key: value for part in parts for key, value in part.details.items()},
        lines=[line for part in parts if part.summary is None for line in part.lines],
        notes=[note for part in parts for note in part.notes],
        faults=[fault for part in parts for fault in part.faults],
        listings=[listing for part in parts for listing in part.listings],
        summary=next((part.summary for part in parts if part.summary), None),
        front={key: values for part in parts for key, values in part.front.items()},
        totals=[total for part in parts for total in part.totals],
        costs={key: by_scenario(values) for part in parts for key, values in part.costs.items()},
        weights=next((by_scenario(one.weights) for one in parts if one.weights is not None), None),
    )
    return with_cost_split(whole, task, found)


def map_of(task: Task, design: Designs) -> Map | None:
    hook, hooks = "draw_map", engine_of(task).hooks
    if not hooks.owners(hook) or (found := hooks.call(hook, design=design)) is None:
        return None
    layout = hooks.record(hook, found, Map)
    sites = nodes = len(task.problem.choices) or len(design)
    hooks.array(hook, layout.points, (sites, 2), "f")
    if layout.customers is not None:
        nodes = len(layout.customer_names) or len(layout.customers)
        hooks.array(hook, layout.customers, (nodes, 2), "f")
    if layout.existing is not None:
        hooks.array(hook, layout.existing, (sites,), "b")
    scenarios = len(task.problem.probabilities)
    if {len(layout.scenario_allocations), len(layout.scenario_flagged)} - {0, scenarios}:
        raise hooks.fault(hook, f"a map that does not have {scenarios} scenarios")
    for flagged in layout.flagged, *layout.scenario_flagged:
        hooks.array(hook, flagged, (nodes,), "b")
    allocations = [(pairs, nodes) for pairs in (layout.allocations, *layout.scenario_allocations)]
    for pairs, starts in (layout.links, sites), *allocations:
        if (hooks.array(hook, pairs, (len(pairs), 2), "i", lowest=0) >= [starts, sites]).any():
            raise hooks.fault(hook, "a line to a point that the map does not have")
    if layout.demand is not None:
        hooks.array(hook, layout.demand, (nodes,), "f", lowest=0)
    if layout.shares is not None:
        every = layout.shares, *layout.scenario_shares
        if len(every) != len(allocations):
            raise hooks.fault(hook, "a map whose scenario_shares do not match its allocations")
        for shares, (pairs, _) in zip(every, allocations, strict=True):
            hooks.array(hook, shares, (len(pairs),), "f", lowest=0)
    return layout


def diagnose(task: Task) -> Explanation | None:
    """Ask the problem, then the formulation, why there is no design."""
    engine = engine_of(task)
    # The search for a remedy is not the recipe's search: only the time limit applies to it, and
    # its evaluations stay out of the result. A black box's count, and at most double the run's.
    spent = engine.budget.ledger
    ledger = attrs.evolve(spent, work=spent.work.copy(), notes=[])
    seconds = _DIAGNOSIS_SECONDS if task.seconds_left == math.inf else task.seconds_left
    allowed = min(task.evaluations_left, task.evaluations) if task.problem.black_box else math.inf
    budget = Budget(ledger, Stop(), ledger.seconds + seconds, ledger.evaluations + allowed)
    try:
        with contextlib.suppress(OutOfTime), engine.budget.as_if(budget):
            for _, found in engine.hooks.gather("explain_failure", Explanation):
                asides = [f"In the search for a remedy: {note}" for note in ledger.notes]
                return attrs.evolve(found, notes=[*found.notes, *asides])
    finally:
        spent.interrupted |= ledger.interrupted
        if task.problem.black_box:
            spent.evaluations = ledger.evaluations
    return None


def scenario_rows(task: Task, found: Population | None) -> list[dict[str, Any]]:
    optima, sign = task.optima, task.problem.sign
    rows, beaten = [], _beaten(task, found)
    for index, probability in enumerate(task.problem.probabilities):
        cost = math.nan if found is None else float(found.costs[0, index])
        optimum = math.nan if optima is None else float(optima.values[index])
        floor = math.nan if optima is None or beaten[index] else float(optima.bounds[index])
        row = {
            "name": task.problem.scenario_name(index),
            "probability": probability,
            "cost": sign * cost + 0.0,
            "optimum": sign * optimum + 0.0,
            "optimum_proven": math.isfinite(optimum) and floor >= optimum,
            "optimum_bound": sign * floor + 0.0,
            "regret": _regret(cost, optimum),
            # Relative regret has no upper limit while the optimum might be zero.
            "regret_at_most": _regret(cost, floor) if floor * optimum > 0 else None,
            "feasible": None if found is None else _holds(task, found, index),
        }
        rows.append(plain(row))
    return rows


def _regret(cost: float, optimum: float) -> float:
    if not math.isfinite(optimum):
        return math.nan
    if abs(cost - optimum) <= 1e-12 * abs(optimum):
        return 0.0
    return (cost - optimum) / abs(optimum) if optimum else math.nan


def _holds(task: Task, found: Population, scenario: int) -> bool:
    return bool(engine_of(task).model.holds(found, scenario)[0])


def optimum_notes(task: Task, found: Population | None) -> list[str]:
    """What a reader must know about the scenario optima to weigh the answer."""
    optima = task.optima
    if optima is None:
        return []
    if (impossible := np.isposinf(optima.bounds)).any():
        alone = _listed(task, impossible)
        return [f"There is no design for {alone} alone, so regret is undefined."]
    if not optima.known and task.bound == math.inf:
        return []
    if not optima.known:
        missing = _listed(task, np.isinf(optima.values))
        return [f"No design was found for {missing} alone, so regret cannot be judged."]
    notes = []
    if not optima.proven.all():
        effect = (
            f"the regret there may be higher{'' if optima.attained else ' or lower'} than shown"
        )
        if found is None:
            effect = "the regret limits rest on unproven figures"
        notes.append(f"The optimum is unproven in {_listed(task, ~optima.proven)}: {effect}.")
    if (beaten := _beaten(task, found)).any():
        notes.append(f"This design beats the supposed optimum of {_listed(task, beaten)}.")
    return notes


def _beaten(task: Task, found: Population | None) -> Bits:
    """The scenarios in which the design holds and is better than what was taken for the optimum."""
    optima = task.optima
    if optima is None or found is None or not optima.known:
        return np.zeros(len(task.problem.probabilities), bool)
    below = found.costs[0] < optima.values - np.abs(optima.values) * TOLERANCE
    return np.array([low and _holds(task, found, s) for s, low in enumerate(below)], bool)


def _listed(task: Task, chosen: Bits) -> str:
    names = [task.problem.scenario_name(index) for index in np.flatnonzero(chosen).tolist()]
    return f"scenario{'s' if len(names) > 1 else ''} {listed(names)}"


def versions_of(recipe: Recipe) -> dict[str, str]:
    versions = {"python": sys.version.split()[0], "numpy": np.__version__, "metahub": __version__}
    return versions | dict(found.package for found in recipe.components if found.package)


def _observations(task: Task) -> dict[str, Any]:
    observations: dict[str, Any] = {}
    reports = (
        engine_of(task).hooks.gather("report_observations", object)
        if engine_of(task).started
        else []
    )
    for place, (owner, report) in enumerate(reports, start=1):
        name = f"{owner.name}-{place}" if owner.name in observations else owner.name
        observations[name] = plain(report)
    return observations
