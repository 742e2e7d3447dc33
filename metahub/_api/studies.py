"""`metahub.study`, `ablate` and `tune`. They import late, to keep `import metahub` quick."""

import html
import os
import warnings
from collections.abc import Mapping, Sequence
from contextlib import AbstractContextManager
from pathlib import Path
from typing import TYPE_CHECKING, Any

import attrs

from metahub._recipe.layers import RecipeSource
from metahub._types.errors import InputError

if TYPE_CHECKING:
    from metahub._study.execute.conduct import Execution, Finished

_MOST_ROWS_SHOWN = 30
_MOST_WARNINGS_SHOWN = 5


@attrs.frozen(repr=False)
class Study:
    """A finished study. `runs` has a dict for each run, and `summary` is as in `summary.json`."""

    runs: list[dict[str, Any]]
    summary: dict[str, Any]

    def __repr__(self) -> str:
        instances, variants = (
            len({run[key] for run in self.runs}) for key in ("instance", "variant")
        )
        return (
            f"<Study {self.summary['title']!r}: {len(self.runs)} run(s) of {variants} variant(s) "
            f"on {instances} instance(s), {self.summary['errors']} failed>"
        )

    def _repr_html_(self) -> str:
        from metahub._study.analyse.summary_tables import leading_blocks
        from metahub._study.analyse.tables import results_block

        def tagged(tag: str, *texts: str) -> str:
            return "".join(f"<{tag}>{html.escape(text)}</{tag}>" for text in texts)

        def table(title: str, rows: Sequence[Sequence[str]]) -> str:
            lines = [tagged("th", *rows[0]), *(tagged("td", *row) for row in rows[1:])]
            return f"<table>{tagged('caption', title)}<tr>{'</tr><tr>'.join(lines)}</tr></table>"

        summary, notes = self.summary, self.summary["warnings"][:_MOST_WARNINGS_SHOWN]
        blocks = [results_block(group) for group in summary["groups"]]
        rows = [[block.title, *row] for block in blocks for row in block.rows[1:]]
        if len(rows) > _MOST_ROWS_SHOWN or notes != summary["warnings"]:
            notes.append("There is more in its summary.")
        tuning, header = summary.get("tuning"), ["Instance", *blocks[0].rows[0]]
        parts = [tagged("p", tuning["held_out"]["statement"])] if tuning else []
        parts += [table(one.title, one.rows) for one in leading_blocks(summary) if not one.minor]
        parts.append(table(summary["title"], [header, *rows[:_MOST_ROWS_SHOWN]]))
        return "".join(parts) + tagged("p", *notes)


def study(
    spec: RecipeSource,
    *,
    out: str | os.PathLike[str] | None = None,
    jobs: int | None = None,
    scheduler: str | None = None,
    seeds: int | Sequence[int] | None = None,
    seconds: float | None = None,
    overrides: Mapping[str, Any] | None = None,
) -> Study:
    """Run variants on instances with many seeds, and compare them, as `metahub study` does.

    `spec` is a path, the name of a shipped study, a stored study's folder, or a dict with the keys
    of a study file, which may hold function problems and component instances. `out` is a folder
    for the report and the runs, from which the same call goes on. Without it nothing is written.
    """
    from metahub._study.execute.conduct import conducted, reopened, stored_folder
    from metahub._study.plan.spec import Options, read_spec

    execution = _execution(spec, out, jobs, scheduler)
    options = Options(overrides or {}, seeds, seconds)
    if stored := stored_folder(spec, options, execution):
        return _concluded(reopened(stored), execution.out)
    return _concluded(conducted(read_spec(spec, options), execution), execution.out)


def ablate(
    recipe: RecipeSource,
    *,
    out: str | os.PathLike[str] | None = None,
    seeds: int | Sequence[int] = 30,
    jobs: int | None = None,
    scheduler: str | None = None,
    factorial: bool = False,
    seconds: float | None = None,
    overrides: Mapping[str, Any] | None = None,
) -> Study:
    """Study a recipe's optional stages: all on, each off, each alone, and all off.

    `recipe` is as for `run`, and the rest as for `study`. `factorial` tries every combination.
    The position update is off in one variant alone, `no-position`.
    """
    from metahub._study.execute.conduct import conducted
    from metahub._study.plan.spec import Options, ablation_spec

    execution = _execution(recipe, out, jobs, scheduler)
    wanted = ablation_spec(recipe, Options(overrides or {}, seeds, seconds), factorial)
    return _concluded(conducted(wanted, execution), execution.out)


def tune(
    spec: RecipeSource,
    *,
    out: str | os.PathLike[str] | None = None,
    trials: int = 40,
    seed: int = 1,
    jobs: int | None = None,
    scheduler: str | None = None,
    seeds: int | Sequence[int] | None = None,
    seconds: float | None = None,
    overrides: Mapping[str, Any] | None = None,
) -> Study:
    """Tune the keys in a study's `[tune]` table with Optuna, as `metahub tune` does.

    It returns the study of the held-out runs. Its `summary["tuning"]` has the `best` settings,
    ready for `overrides`, and the verdict on them in `held_out`. `seed` seeds the tuner's choices,
    and the rest is as for `study`.
    """
    from metahub._study.plan.spec import Options
    from metahub._study.tune.tuning import tuned
    from metahub._study.tune.tuning_spec import read_tuning

    execution = _execution(spec, out, jobs, scheduler)
    wanted = read_tuning(spec, Options(overrides or {}, seeds, seconds), trials, seed)
    return _concluded(tuned(wanted, execution), execution.out)


def _execution(source: object, out: Any, jobs: int | None, scheduler: str | None) -> "Execution":
    from metahub._study.execute.conduct import Execution

    if not isinstance(source, str | os.PathLike | Mapping):
        raise InputError(
            f"A study needs a path, a name or a dict, not this {type(source).__name__}. For a "
            "problem, write {'extends': 'iqpso', 'problem': problem}."
        )
    return Execution(None if out is None else Path(out), jobs, scheduler, _warn)


def _warn(text: str) -> None:
    # Up through two context managers, of two levels each, and _concluded, to the caller.
    warnings.warn(text, stacklevel=8)


def _concluded(work: "AbstractContextManager[Finished]", out: Path | None) -> Study:
    from metahub._study.analyse.summary import summarise
    from metahub._study.runs import run_dicts

    with work as (plan, stored):
        groups, summary = summarise(plan, stored)
        done = Study(run_dicts(plan, stored), summary)
        if out is not None:
            from metahub._report.study_report import write_study

            write_study(plan, groups, summary, stored, out)
    if errors := [run["error"] for run in done.runs if run["error"]]:
        message = f"{len(errors)} of {len(done.runs)} runs failed, and rank last: {errors[0]}"
        warnings.warn(message, stacklevel=3)
    return done
