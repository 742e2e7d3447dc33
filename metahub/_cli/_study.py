"""`metahub study`, `metahub ablate` and `metahub tune`."""

import sys
from pathlib import Path

from metahub._cli._terminal import aligned, say, warn
from metahub._recipe.layers import parse_settings
from metahub._study.analyse import tables
from metahub._study.analyse.summary_tables import leading_blocks
from metahub._study.execute.conduct import conducted, reopened, stored_folder
from metahub._study.plan.layout import Plan
from metahub._study.plan.spec import Spec, read_spec
from metahub._study.store import Store
from metahub._types.errors import InputError

_MOST_GROUPS = 4
_MOST_WARNINGS = 8


def study_command(
    file: str,
    out: Path | None,
    seeds: int | None,
    settings: list[str],
    seconds: float | None,
    jobs: int | None,
    scheduler: str | None,
) -> int:
    if folder := stored_folder(file, out, settings or None, seeds, seconds, jobs, scheduler):
        with reopened(folder) as finished:
            return _conclude(*finished, out or folder)
    spec = read_spec(file, parse_settings(settings), seeds, seconds, "--set")
    if out is None:
        raise InputError("--out is missing. Name a folder for the study, as in --out results.")
    return conduct(spec, out, jobs, scheduler)


def tune_command(
    file: str,
    out: Path,
    trials: int,
    seeds: int | None,
    seed: int,
    settings: list[str],
    seconds: float | None,
    jobs: int | None,
    scheduler: str | None,
) -> int:
    from metahub._study.tune.tuning import tuned
    from metahub._study.tune.tuning_spec import read_tuning

    spec = read_tuning(file, parse_settings(settings), seeds, seconds, trials, seed, "--set")
    with tuned(
        spec, out, jobs, scheduler, warn=lambda text: warn(f"Warning: {text}"), inform=warn
    ) as finished:
        return _conclude(*finished, out)


def conduct(spec: Spec, out: Path, jobs: int | None, scheduler: str | None) -> int:
    with conducted(
        spec, out, jobs, scheduler, warn=lambda text: warn(f"Warning: {text}"), inform=warn
    ) as finished:
        return _conclude(*finished, out)


def _conclude(plan: Plan, stored: Store, out: Path) -> int:
    from metahub._report.study_report import write_study
    from metahub._study.analyse.samples import samples_of
    from metahub._study.analyse.summary import summarise

    groups = [samples_of(plan, group, stored) for group in plan.groups]
    summary = summarise(plan, groups)
    try:
        _print_summary(summary)
    finally:
        # A reader that leaves early, such as `head`, must not cost the files.
        write_study(plan, groups, summary, stored, out)
        first = "tuned.toml" if plan.tuning else "report.html"
        warn(f"Wrote {out / first} and the files beside it.")
    return 1 if summary["errors"] else 0


def _print_summary(summary: tables.Content) -> None:
    if summary["tuning"]:
        say(summary["tuning"]["held_out"]["statement"], "")
    leading = [block for block in leading_blocks(summary) if not block.minor]
    for block in leading:
        say(block.title, "", *aligned(block.rows), "")
    groups = [] if tables.is_bare_sweep(summary) else summary["groups"]
    if leading and len(groups) > _MOST_GROUPS:
        say("The tables of each instance are in report.html.")
        groups = []
    for group in groups:
        say(f"{group['label']}. {tables.target_line(group)}", "")
        for block in tables.results_block(group), *tables.finding_blocks(group):
            say(*aligned(block.rows), "")
    for block in tables.sweep_blocks(summary):
        say(block.title, "", *aligned(block.rows), "")
    sys.stdout.flush()
    for warning in summary["warnings"][:_MOST_WARNINGS]:
        warn(f"Warning: {warning}")
    if more := summary["warnings"][_MOST_WARNINGS:]:
        warn(f"Warning: there are {len(more)} more warning(s) in report.html.")
