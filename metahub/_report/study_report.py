"""What a study writes beside its store."""

import json
from collections.abc import Iterator, Sequence
from pathlib import Path
from typing import Any

from matplotlib.figure import Figure

from metahub._files import csv_text, require_writable
from metahub._report import study_figures as figures
from metahub._report.drawing import style, svg
from metahub._report.folder import REPORT, publish, written_before
from metahub._report.pages import render
from metahub._report.study_overview import advantage_figure, critical_difference_figure
from metahub._study.analyse import tables
from metahub._study.analyse.latex import latex
from metahub._study.analyse.over_instances import class_of
from metahub._study.analyse.samples import Samples
from metahub._study.analyse.summary_tables import leading_blocks
from metahub._study.plan.layout import Plan
from metahub._study.runs import finished_runs
from metahub._study.store import Store

_MOST_DRAWN = 12
_MOST_EXAMPLES = 4


def write_study(
    plan: Plan, groups: Sequence[Samples], summary: dict[str, Any], store: Store, folder: Path
) -> None:
    require_writable(folder)
    files = {
        "runs.csv": csv_text(_run_rows(plan, store, not all(one.bits for one in groups))),
        "summary.json": json.dumps(summary, indent=2, allow_nan=False) + "\n",
        "table.tex": latex(summary),
    }
    shown = [] if tables.is_bare_sweep(summary) else summary["groups"]
    if summary["tuning"]:
        files["tuned.toml"] = summary["tuning"]["recipe"]
    with style():
        drawn = _instance_figures(groups, shown)
        for scope in [] if summary["tuning"] else summary["over_instances"][:1]:
            drawn["ranks"] = critical_difference_figure(scope)
            drawn["advantages"] = advantage_figure(scope)
        panels: dict[tuple[str, str], list[Any]] = {}
        for curve in summary["sweep"]["curves"] if summary["sweep"] else ():
            panels.setdefault((curve["instance"], curve["objective_name"]), []).append(curve)
        for number, curves in enumerate(list(panels.values())[:_MOST_DRAWN], start=1):
            drawn[f"sweep_{number}"] = figures.sweep_figure(summary["sweep"]["parameter"], curves)
        files |= {f"{name}.svg": svg(one) for name, one in drawn.items() if one}
    files[REPORT] = render(
        "study.html",
        files=files,
        summary=summary,
        groups=shown,
        tables=tables,
        leading=leading_blocks(summary),
        all_drawn=len(shown) <= _MOST_DRAWN,
    )
    publish(folder, files, written_before(folder, beside="runs.csv"))


def _instance_figures(
    groups: Sequence[Samples], shown: Sequence[tables.Content]
) -> dict[str, Figure | None]:
    """The figures of each instance. They are slow, so a large study gets only a few."""
    drawn = {}
    if len(shown) > _MOST_DRAWN:
        classes = [class_of(samples.group.instance) for samples in groups]
        # The first of each class comes before the second of any.
        order = sorted(range(len(groups)), key=lambda at: classes[:at].count(classes[at]))
        examples = [at for at in order if groups[at].grid[-1]][:_MOST_EXAMPLES]
        return {f"convergence_{at + 1}": figures.convergence_figure(groups[at]) for at in examples}
    for number, (samples, group) in enumerate(zip(groups, shown, strict=False), start=1):
        drawn[f"effects_{number}"] = figures.effect_figure(group)
        if samples.grid[-1]:
            drawn[f"convergence_{number}"] = figures.convergence_figure(samples)
            drawn[f"target_{number}"] = figures.target_figure(samples)
            drawn[f"diversity_{number}"] = figures.diversity_figure(samples)
    return drawn


def _run_rows(plan: Plan, store: Store, with_designs: bool) -> Iterator[list[object]]:
    for place, (row, run) in enumerate(finished_runs(plan, store)):
        row["selected"] = "; ".join(run["selected"])
        if with_designs:
            design = run.get("variables") or run.get("design")
            row["design"] = json.dumps(design, ensure_ascii=False) if design else None
        row["error"] = run.get("error")
        if not place:
            yield list(row)
        yield list(row.values())
