"""The best design of a run that an error has cut short."""

import contextlib
from collections.abc import Iterator

from metahub._recipe.recipe import Recipe
from metahub._solve.task import Task
from metahub._solve.verdict import judge
from metahub._types.figures import amount, design_text, listed
from metahub._types.spaces.variables import are_bits, variables_text


@contextlib.contextmanager
def best_design_kept(task: Task, recipe: Recipe) -> Iterator[None]:
    """Give any error a `result`, which holds the best design so far, if there is one."""
    try:
        yield
    except (Exception, SystemExit) as error:
        # What broke the run may break its judging too, and the first error is the one to show.
        with contextlib.suppress(Exception):
            if task.best is not None:
                result = vars(error)["result"] = judge(task, recipe, final=False).result
                if result.design is not None:
                    design = (
                        listed(result.selected) if result.selected else design_text(result.design)
                    )
                    if result.variables and not (result.selected and are_bits(result.variables)):
                        design = variables_text(result.variables)
                    error.add_note(
                        f"The best design so far is {design}, with the objective "
                        f"{amount(result.objective)}. It is in this error's `result`."
                    )
        raise
