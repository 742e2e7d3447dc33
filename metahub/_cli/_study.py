"""`metahub study`, `metahub ablate` and `metahub tune`."""

import sys
from contextlib import AbstractContextManager
from pathlib import Path

from metahub._cli._terminal import aligned, say, warn, warning
from metahub._recipe.layers import parse_settings
from metahub._study.analyse import tables
from metahub._study.analyse.summary_tables import leading_blocks
from metahub._study.execute.conduct import Execution, Finished, conducted, reopened, stored_folder
from metahub._study.plan.spec import Options, ablation_spec, read_spec
from metahub._types.errors import InputError

_MOST_GROUPS = 4
_MOST_WARNINGS = 8


class StudyCommand:
    """The three commands, with the options that they share. Each returns its exit code."""

    def __init__(
        self,
        out: Path | None,
        jobs: int | None,
        scheduler: str | None,
        settings: list[str] | None,
        seeds: int | None,
        seconds: float | None,
    ) -> None:
        self.options = Options(parse_settings(settings or []), seeds, seconds, "--set")
        self.execution = Execution(out, jobs, scheduler, warning, inform=warn)

    def study(self, file: str) -> int:
        if folder := stored_folder(file, self.options, self.execution):
            return self._conclude(reopened(folder), folder)
        return self._conclude(conducted(read_spec(file, self.options), self.execution))

    def ablate(self, recipe: str, factorial: bool) -> int:
        spec = ablation_spec(recipe, self.options, factorial)
        return self._conclude(conducted(spec, self.execution))

    def tune(self, file: str, trials: int, seed: int) -> int:
        from metahub._study.tune.tuning import tuned
        from metahub._study.tune.tuning_spec import read_tuning

        return self._conclude(tuned(read_tuning(file, self.options, trials, seed), self.execution))

    def _conclude(self, work: AbstractContextManager[Finished], stored: Path | None = None) -> int:
        if (out := self.execution.out or stored) is None:
            raise InputError("--out is missing. Name a folder for the study, as in --out results.")
        with work as (plan, store):
            from metahub._report.study_report import write_study
            from metahub._study.analyse.summary import summarise

            groups, summary = summarise(plan, store)
            try:
                _print_summary(summary)
            finally:
                # A reader that leaves early, such as `head`, must not cost the files.
                write_study(plan, groups, summary, store, out)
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
    for text in summary["warnings"][:_MOST_WARNINGS]:
        warning(text)
    if more := summary["warnings"][_MOST_WARNINGS:]:
        warning(f"there are {len(more)} more warning(s) in report.html.")
