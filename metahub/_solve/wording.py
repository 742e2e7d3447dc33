"""The sentences and tables of a result, which the terminal and the report share."""

from collections.abc import Mapping, Sequence
from typing import Any

from metahub._solve.front_wording import front_headline
from metahub._solve.result import Result
from metahub._solve.task import Task
from metahub._solve.view import engine_of
from metahub._types.figures import amount, design_text, listed, percent, shortened
from metahub._types.records import Listing
from metahub._types.spaces.variables import are_bits, variables_text

_MOST_NAMES_IN_A_HEADLINE = 8
_MOST_SUMMARY_ROWS = 20


def objective_name(task: Task) -> str:
    name = engine_of(task).stages["formulation"].traits.objective_name
    return name.replace("cost", "value") if task.problem.maximise else name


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


def scenarios_say_more(result: Result) -> bool:
    """Whether a table of the scenarios would add anything to the headline."""
    if any(row["optimum"] is not None for row in result.scenarios):
        return True
    return len(result.scenarios) > 1 and result.objective is not None


def scenario_table(scenarios: Sequence[Mapping[str, Any]], maximise: bool) -> list[list[str]]:
    """A header row, then a row per scenario."""
    value = "Value" if maximise else "Cost"
    rows = [["Scenario", "Probability", value, "Optimum", "Regret", "Design holds"]]
    for number, row in enumerate(scenarios, start=1):
        optimum, regret = amount(row["optimum"]), percent(row["regret"])
        if row["optimum"] is not None and not row["optimum_proven"]:
            optimum += " (unproven)"
            if row["regret"] is not None:
                most = row["regret_at_most"]
                regret += " or more" if most is None else f" to {percent(most)}"
        holds = {True: "yes", False: "no", None: "-"}[row["feasible"]]
        chance = f"{row['probability']:.4g}"
        name = row.get("name", str(number))
        rows.append([name, chance, amount(row["cost"]), optimum, regret, holds])
    return rows


def summary_table(summary: Listing | None) -> tuple[list[list[str]], str]:
    """A header row and the first rows of a summary, and a sentence on any that are left out."""
    if summary is None:
        return [], ""
    rows = [
        [shortened(cell, 60) if isinstance(cell, str) else amount(cell, 7) for cell in row]
        for row in [summary.headings or summary.columns, *summary.rows[:_MOST_SUMMARY_ROWS]]
    ]
    more = len(summary.rows) - _MOST_SUMMARY_ROWS
    return rows, f"{more:,} more are in {summary.name}.csv, which --out writes." * (more > 0)
