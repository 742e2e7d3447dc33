"""From a spec, or a study's folder, to a plan and a store that has all of its runs."""

import contextlib
import sys
from collections.abc import Callable, Iterator, Mapping, Sequence
from pathlib import Path
from typing import Any

import attrs

from metahub._recipe.layers import RecipeSource, shipped_folder
from metahub._solve.kernels import kernel_modules, load_kernels
from metahub._solve.processes import core_count
from metahub._study import store
from metahub._study.execute import cluster, local
from metahub._study.plan.duplicates import without_duplicates
from metahub._study.plan.entries import Entry, checked_groups
from metahub._study.plan.layout import Plan
from metahub._study.plan.planning import make_plan
from metahub._study.plan.sent_files import Job
from metahub._study.plan.sent_instances import Given
from metahub._study.plan.spec import Options, Spec
from metahub._study.runs import run_dicts
from metahub._types.errors import InputError, PluginError

Finished = tuple[Plan, store.Store]


@attrs.frozen
class Execution:
    """Where a study's runs are made and kept. With no `out`, the store is in memory."""

    out: Path | None
    jobs: int | None
    scheduler: str | None
    warn: Callable[[str], None]
    inform: Callable[[str], None] = lambda _: None


def stored_folder(source: RecipeSource, options: Options, execution: Execution) -> Path | None:
    """The folder, where `source` names a stored study. That can only be reported on."""
    if isinstance(source, Mapping) or not (Path(source) / store.FILE).is_file():
        return None
    # A folder may well be named after the shipped study that it holds.
    if execution.out and (shipped_folder() / f"{source}.toml").is_file():
        return None
    given = options.seeds, options.seconds, execution.jobs, execution.scheduler
    if options.overrides or any(option is not None for option in given):
        raise InputError(f"{source} is a stored study, which is only reported on. Name its file.")
    return Path(source)


@contextlib.contextmanager
def reopened(folder: Path) -> Iterator[Finished]:
    with store.opened(folder) as stored:
        if (content := stored.recall("plan")) is None:
            raise InputError(f"{folder}: the study is unfinished. Run the command that began it.")
        yield Plan.of(content), stored


@contextlib.contextmanager
def conducted(spec: Spec, execution: Execution) -> Iterator[Finished]:
    """Make the runs that the store lacks."""
    groups = without_duplicates(checked_groups(spec), spec.factorial)
    with running(groups, execution) as runner:
        yield runner.finish(runner.run(spec, groups, inform=execution.inform))


@attrs.define(eq=False)
class Runner:
    """A store and the workers that fill it, for one study or for several in turn."""

    stored: store.Store
    client: Any
    jobs: int
    workers: local.Workers = attrs.field(factory=local.Workers)
    plan: Plan | None = None

    def run(
        self,
        spec: Spec,
        groups: Sequence[Sequence[Entry]],
        title: str = "Runs",
        inform: Callable[[str], None] = lambda _: None,
    ) -> Plan:
        _compile_once([entry for group in groups for entry in group])
        with _progress_bar() as show:
            plan, wanted = make_plan(spec, groups, self.stored, lambda text: show(description=text))
            self.plan = plan
            total = len(wanted) * len(plan.seeds)
            left = sum(1 for _ in self._missing(plan, wanted))
            if left < total:
                inform(f"{total - left:,} of {total:,} runs are stored already.")
            show(description=title, total=total, completed=total - left)
            if left:
                self._run(self._missing(plan, wanted), left, show)
        return plan

    def finish(self, plan: Plan) -> Finished:
        self.workers.close()
        # Only now, so that the last finished study can still be reported on.
        self.stored.remember("plan", plan.to_dict())
        return plan, self.stored

    def _missing(self, plan: Plan, wanted: Mapping[str, Job]) -> Iterator[local.Work]:
        for job in wanted.values():
            done = self.stored.finished(job.key)
            yield from ((job, seed) for seed in plan.seeds if seed not in done)

    def _run(self, work: Iterator[local.Work], count: int, show: Callable[..., None]) -> None:
        if self.client is None:
            self.workers.grow_to(min(self.jobs, count))
            finished = local.run_locally(work, self.workers)
        else:
            finished = cluster.run_on_cluster(work, self.client)
        with contextlib.closing(finished):
            for (job, seed), record in finished:
                self.stored.add_run(job.key, seed, record)
                show(advance=1)


@contextlib.contextmanager
def running(groups: Sequence[Sequence[Entry]], execution: Execution) -> Iterator[Runner]:
    out, jobs, scheduler = execution.out, execution.jobs, execution.scheduler
    if jobs is not None and (not hasattr(jobs, "__index__") or jobs < 1):
        raise InputError(f"'jobs' must be a whole number, 1 or more, not {jobs!r}.")
    if scheduler is not None and jobs is not None:
        raise InputError("'jobs' is for local processes. With a scheduler, leave it out.")
    for warning in _warnings([one for group in groups for one in group], stores=out is not None):
        execution.warn(warning)
    with contextlib.ExitStack() as stack:
        client = None if scheduler is None else stack.enter_context(cluster.connected(scheduler))
        stored = stack.enter_context(store.in_memory() if out is None else store.opened(out))
        runner = Runner(stored, client, jobs or core_count())
        stack.callback(runner.workers.close)
        try:
            yield runner
        except KeyboardInterrupt as interrupt:
            if out is None:
                vars(interrupt)["runs"] = run_dicts(runner.plan, stored) if runner.plan else []
                interrupt.add_note("The finished runs are in this exception's `runs`.")
            else:
                execution.inform("The finished runs are kept, and the same command goes on.")
            raise


def _warnings(entries: Sequence[Entry], stores: bool) -> list[str]:
    found = [warning for entry in entries for warning in entry.recipe.warnings]
    for one in (one for entry in entries for one in entry.recipe.components):
        if stores and isinstance(one, Given) and one.snapshot.doubt:
            found.append(one.snapshot.doubt)
    return list(dict.fromkeys(found))


def _compile_once(entries: Sequence[Entry]) -> None:
    """Fill Numba's cache, or each worker would compile the same kernels."""
    classes = {type(one.instance) for entry in entries for one in entry.recipe.components}
    for name in kernel_modules(classes):
        with contextlib.suppress(PluginError):  # Its runs record the fault.
            load_kernels(name)


@contextlib.contextmanager
def _progress_bar() -> Iterator[Callable[..., None]]:
    if sys.stderr is None or not sys.stderr.isatty():
        yield lambda **_: None
        return
    from rich import progress
    from rich.console import Console

    columns = (
        progress.TextColumn("{task.description}", markup=False),
        progress.BarColumn(),
        progress.MofNCompleteColumn(),
        progress.TimeRemainingColumn(),
    )
    with progress.Progress(
        *columns, console=Console(stderr=True), transient=True, refresh_per_second=4
    ) as bar:
        line = bar.add_task("", total=None)
        yield lambda **state: bar.update(line, **state)
