"""`metahub.run`."""

import os
import warnings
from collections.abc import Mapping
from pathlib import Path
from typing import Any

from metahub._files import require_writable
from metahub._recipe.layers import RecipeSource
from metahub._recipe.recipe import load_recipe
from metahub._solve.result import Interrupted, Result
from metahub._solve.run import execute, new_task


def run(
    recipe: RecipeSource,
    *,
    seed: int | None = None,
    overrides: Mapping[str, Any] | None = None,
    out: str | os.PathLike[str] | None = None,
) -> Result:
    """Solve a recipe: a path, the name of a shipped recipe, or a dict of tables.

    `overrides` maps keys such as "formulation.p", or whole tables, to values. `out` is a folder
    for the report and the tables. Ctrl-C raises `Interrupted`, which holds the best design so far.
    """
    loaded = load_recipe(recipe, seed, overrides)
    for warning in loaded.warnings:
        warnings.warn(warning, stacklevel=2)
    task = new_task(loaded)
    for warning in task.problem.warnings:
        warnings.warn(warning, stacklevel=2)
    if out is not None:
        require_writable(Path(out))
    outcome = execute(task, loaded)
    if out is not None:
        from metahub._report.run_report import write_outputs

        try:
            write_outputs(outcome, loaded, Path(out))
        except Exception as error:
            vars(error)["result"] = outcome.result
            raise
    if outcome.result.interrupted:
        raise Interrupted(outcome.result)
    return outcome.result
