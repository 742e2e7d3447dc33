"""The sentences and tables of a result, which the terminal and the report share."""

import json
from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np

from metahub._recipe.recipe import Recipe
from metahub._solve.front_wording import front_headline, objective_names
from metahub._solve.result import Result
from metahub._solve.task import Task
from metahub._solve.view import engine_of
from metahub._types.figures import amount, design_text, listed, part_of, percent, shortened
from metahub._types.records import Listing
from metahub._types.spaces.variables import are_bits, variables_text

_MOST_NAMES_IN_A_HEADLINE = 8
_MOST_SUMMARY_ROWS = 20


def objective_name(task: Task) -> str:
    name = engine_of(task).stages["formulation"].traits.objective_name
    return name.replace("cost", "value") if task.problem.maximise else name


def question(task: Task, recipe: Recipe) -> str:
    """The problem's own question, and how the formulation judges its scenarios."""
    problem, count = task.problem, len(task.problem.probabilities)
    if not problem.question or count == 1:
        return problem.question
    keys = dict(recipe.resolved()["formulation"])
    name, aims = keys.pop("use", ""), " and the ".join(objective_names(task))
    values = [f"{key} = {json.dumps(one)}" for key, one in keys.items() if np.isscalar(one)]
    how = f" ({', '.join([name, *values])})" if values else ""
    return f"{problem.question} Over {count:,} scenarios, a design is judged by the {aims}{how}."


def headline(result: Result, task: Task) -> str:
    """The answer in a sentence, claiming no more than the status does."""
    if result.status == "infeasible":
        return "Infeasible: it is proven that no design meets every limit."
    if result.status == "not-found":
        return "Not found: the run ended with no feasible design, and no proof that there is none."
    if result.front:
        return front_headline(result)
    chosen = listed(result.selected)
    if task.problem.items and len(result.selected) > _MOST_NAMES_IN_A_HEADLINE:
        chosen = f"{len(result.selected):,} {task.problem.items}"
    elif task.problem.items and len(result.selected) > 1:
        chosen = f"the {task.problem.items} {chosen}"
    if result.variables and not (task.problem.choices and are_bits(result.variables)):
        chosen = variables_text(result.variables)
    elif result.design is not None and not task.problem.choices:
        chosen = f"the design {design_text(result.design)}"
    answer = f"Select {chosen}, with {objective_name(task)} {amount(result.objective)}"
    if result.status == "optimal":
        return f"{answer}: proven optimal."
    optima = task.optima
    unproven = optima is not None and not optima.proven.all()
    if unproven and task.traits.objective_is_regret:
        answer += " against unproven scenario optima"
    if result.gap == 0:
        return f"{answer}: feasible, and the best there is if the scenario optima are right."
    # A gap of 100% or more tells a reader nothing. The bound is still in the result.
    if result.bound is None or (result.gap or 0) >= 1:
        return f"{answer}: feasible, not proven optimal."
    claim = f"no design beats {amount(result.bound, 7)} (gap {percent(result.gap)})"
    # The cost of a real design is never below the optimum, but a typed figure may be.
    if unproven and optima is not None and not optima.attained:
        claim += " if the scenario optima are right"
    return f"{answer}: feasible, and {claim}."


def effort(result: Result) -> str:
    counts = {"evaluations": result.evaluations, **result.work}
    spent = [f"{count:,} {name}" for name, count in counts.items() if count]
    return ", ".join([*spent, f"{result.seconds:.2f} s", f"seed {result.seed}"])


def scenario_table(
    scenarios: Sequence[Mapping[str, Any]], details: Mapping[str, Any], maximise: bool
) -> list[list[str]]:
    """A header row, then a row per scenario. It is empty if the headline says as much."""
    if all(row["optimum"] is None for row in scenarios) and (
        len(scenarios) == 1 or scenarios[0]["cost"] is None
    ):
        return []
    chances = [row["probability"] for row in scenarios]
    weights, parts = details.get("cost_weights", chances), details.get("costs_by_scenario", {})
    columns = [
        ["Scenario", *(row.get("name", str(at)) for at, row in enumerate(scenarios, 1))],
        ["Probability", *(f"{chance:.4g}" for chance in chances)],
    ]
    if np.count_nonzero(weights) > 1 and not np.allclose(weights, chances, rtol=1e-9, atol=0):
        columns.append(["Weight", *(f"{weight:.4g}" for weight in weights)])
    columns.append(["Value" if maximise else "Cost", *(amount(row["cost"]) for row in scenarios)])
    if len(parts := {name: values for name, values in parts.items() if any(values)}) > 1:
        totals = [row["cost"] for row in scenarios]
        columns += [[key.capitalize(), *map(part_of, totals, own)] for key, own in parts.items()]
    holds = {True: "yes", False: "no", None: "-"}
    columns += [
        ["Optimum", *map(_optimum, scenarios)],
        ["Regret", *map(_regret, scenarios)],
        ["Design holds", *(holds[row["feasible"]] for row in scenarios)],
    ]
    filled = [columns[0], *(cells for cells in columns[1:] if set(cells[1:]) != {"-"})]
    return list(map(list, zip(*filled, strict=True)))


def _is_unproven(row: Mapping[str, Any]) -> bool:
    return row["optimum"] is not None and not row["optimum_proven"]


def _optimum(row: Mapping[str, Any]) -> str:
    return amount(row["optimum"]) + (" (unproven)" if _is_unproven(row) else "")


def _regret(row: Mapping[str, Any]) -> str:
    regret, most = percent(row["regret"]), row["regret_at_most"]
    if row["regret"] is None or not _is_unproven(row):
        return regret
    return f"{regret} or more" if most is None else f"{regret} to {percent(most)}"


def listing_table(listing: Listing, most: int) -> list[list[str]]:
    """A header row and the first rows, without the columns that are empty or for the file alone."""
    headings = listing.headings or listing.columns
    shown = [
        at
        for at, heading in enumerate(headings)
        if heading is not None and any(row[at] not in (None, "") for row in listing.rows)
    ]
    rows = [[row[at] for at in shown] for row in [headings, *listing.rows[:most]] if shown]
    return [[one if isinstance(one, str) else amount(one, 7) for one in row] for row in rows]


def summary_table(summary: Listing | None) -> tuple[list[list[str]], str]:
    """A header row and the first rows of a summary, and a sentence on any that are left out."""
    if summary is None:
        return [], ""
    rows = listing_table(summary, _MOST_SUMMARY_ROWS)
    more = len(summary.rows) - _MOST_SUMMARY_ROWS
    left_out = f"{more:,} more are in {summary.name}.csv, which --out writes." if more > 0 else ""
    return [[shortened(cell, 60) for cell in row] for row in rows], left_out
