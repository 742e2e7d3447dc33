"""`metahub check`."""

import contextlib
import json
from typing import Any

from metahub._cli._run import load_for_command, summary_lines
from metahub._cli._terminal import aligned, say, wrapped
from metahub._solve.check import judge_design, parse_design
from metahub._solve.front_wording import objectives_text
from metahub._solve.task import Task
from metahub._solve.view import engine_of
from metahub._solve.wording import objective_name, question, scenario_table
from metahub._types.errors import OutOfTime
from metahub._types.figures import amount, design_text, listed
from metahub._types.records import Listing

_MOST_FAULTS = 40


def check_command(source: str, settings: list[str], design: str | None, as_json: bool) -> int:
    recipe, task = load_for_command(source, None, settings)
    problem = task.problem
    choices = problem.choices or problem.names
    chosen = None if design is None else parse_design(design, problem)
    with contextlib.suppress(OutOfTime):
        engine_of(task).prepare()
    report: dict[str, Any] = {
        "question": question(task, recipe),
        "nodes": len(choices),
        "names": list(choices),
        "probabilities": problem.probabilities.tolist(),
        "scenario_names": list(map(problem.scenario_name, range(len(problem.probabilities)))),
        "unit": problem.unit,
        "data": list(problem.notes),
        "warnings": list(problem.warnings),
    }
    if chosen is not None:
        report |= judge_design(task, chosen)
    if as_json:
        print(json.dumps(report, indent=2, allow_nan=False))
    else:
        chances = ", ".join(f"{chance:.4g}" for chance in problem.probabilities)
        if report["question"]:
            say(*wrapped(report["question"]), "")
        say(*problem.notes, "")
        say(f"{len(choices):,} possible {problem.items or 'choices'}: {listed(choices, 8)}")
        names = report["scenario_names"]
        named = "" if all(map(str.isdigit, names)) else f" ({listed(names)})"
        say(f"{len(problem.probabilities)} scenario(s){named}, with probabilities {chances}", "")
        if chosen is None:
            say("The recipe and its data are valid.")
        else:
            _print_verdict(report, task)
    return 0 if report.get("feasible", True) else 3


def _print_verdict(report: dict[str, Any], task: Task) -> None:
    verdict = {True: "is feasible", False: "is infeasible", None: "cannot be judged"}
    shown = listed(report["selected"]) if report["selected"] else design_text(report["design"])
    design = f"The design {shown} {verdict[report['feasible']]}"
    if report["objective"] is not None and "objectives" in report:
        design += f", with {objectives_text(report['objectives'], task)}"
    elif report["objective"] is not None:
        design += f", with {objective_name(task)} {amount(report['objective'])}"
    say(f"{design}.")
    summary = summary_lines(report["summary"] and Listing(**report["summary"]))
    table = aligned(scenario_table(report["scenarios"], report["details"], task.problem.maximise))
    faults = report["faults"][:_MOST_FAULTS]
    if more := len(report["faults"]) - len(faults):
        faults.append(f"There are {more:,} more faults, which --json lists.")
    for block in report["totals"], summary, table, faults, report["notes"]:
        if block:
            say("", *block)
