"""From a recipe to a checked result."""

import contextlib
import math
import signal
import threading
from collections.abc import Iterator

from metahub import hookspecs
from metahub._recipe.recipe import Recipe
from metahub._recipe.stages import SEARCH_STAGES
from metahub._solve.budget import Budget, Ledger
from metahub._solve.kernels import kernel_modules, load_kernels
from metahub._solve.salvage import best_design_kept
from metahub._solve.task import Task
from metahub._solve.verdict import Outcome, diagnose, judge
from metahub._solve.view import engine_of
from metahub._types.errors import OutOfTime
from metahub._types.records import Optima


def new_task(recipe: Recipe) -> Task:
    """Load the kernels, then start the clock and read the data."""
    stages = recipe.stages
    # A solver that may never search leaves the search to load its own kernels.
    late = SEARCH_STAGES if stages["solver"].traits.searches_on_demand else ()
    needed = [one for one in (*stages.values(), *recipe.observers) if one.stage not in late]
    for name in kernel_modules(type(component.instance) for component in needed):
        load_kernels(name)
    budget = Budget.of(recipe.stop, Ledger())
    task = Task(stages, budget, recipe.draft.seed, recipe.observers)
    if task.problem.black_box and budget.last_evaluation > 1:
        budget.last_evaluation -= 1  # The last one confirms the answer.
    return task


def optima_alone(task: Task) -> Optima | None:
    """Find the scenario optima with no solve to follow, which the reference is told."""
    if task.traits.needs_optima:
        with contextlib.suppress(OutOfTime):
            engine_of(task).prepare()
        # A reference that learns from the search has nothing to learn from here.
        finder = task.using({"reference": {}} if task.offers(hookspecs.designs_evaluated) else {})
        for index in range(len(task.problem.probabilities)):
            finder.scenario(index)
        engine = engine_of(finder)
        engine.stages = {stage: one for stage, one in engine.stages.items() if stage != "solver"}
        engine.find_optima()
        assert finder.optima is not None
        task.revise_optima(finder.optima)
    return task.optima


def execute(task: Task, recipe: Recipe, *, explain_failure: bool = True) -> Outcome:
    diagnosis = None
    with best_design_kept(task, recipe):
        with _interruptible(engine_of(task).budget.ledger):
            try:
                task.solve()
            finally:
                engine_of(task).finish_journal()
            if explain_failure and task.objective == math.inf and engine_of(task).prepared:
                diagnosis = diagnose(task)
        return judge(task, recipe, diagnosis)


@contextlib.contextmanager
def _interruptible(ledger: Ledger) -> Iterator[None]:
    """Turn Ctrl-C into the end of the budget."""

    def interrupt(*_: object) -> None:
        # The flag ends the run even where a library swallows or rewraps the exception.
        ledger.interrupted = True
        raise KeyboardInterrupt

    ours = (
        threading.current_thread() is threading.main_thread()
        and signal.getsignal(signal.SIGINT) is signal.default_int_handler
    )
    if ours:
        signal.signal(signal.SIGINT, interrupt)
    try:
        yield
    except KeyboardInterrupt:
        ledger.interrupted = True
    except Exception:
        if not ledger.interrupted:
            raise
    finally:
        if ours:
            signal.signal(signal.SIGINT, signal.default_int_handler)
