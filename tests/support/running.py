"""Short ways to run the product."""

import subprocess
import sys
from pathlib import Path

from typer.testing import CliRunner

import metahub
import metahub.testing
from metahub._cli import app
from metahub._recipe.recipe import load_recipe
from metahub._solve.run import new_task
from metahub._solve.view import engine_of

ROOT = Path(__file__).parents[2]
EXAMPLE_DATA = ROOT / "recipes" / "data"
GIVEN = {"reference": {"use": "given", "optima": [102, 132, 126]}}
COMMAND = [sys.executable, "-m", "metahub"]


def cli(*arguments):
    """In this process, which is quick. An exception that escapes fails the test."""
    return CliRunner().invoke(app, list(map(str, arguments)), catch_exceptions=False)


def command(*arguments, **options):
    return subprocess.run(
        [*COMMAND, *map(str, arguments)], capture_output=True, text=True, check=False, **options
    )


def flagship(seed=None, **tables):
    """The main recipe with the published scenario optima, and some tables changed."""
    return metahub.run("iqpso_p_robust", seed=seed, overrides={**GIVEN, **tables})


def task_of(recipe, **tables):
    """A task that is ready for its stages to be called."""
    task = new_task(load_recipe(recipe, overrides=tables))
    engine_of(task).prepare()
    if task.uses("reference"):
        engine_of(task).find_optima()
    return task


def swarm_of(rows, fitness, bests=None, leader=None):
    """A swarm from bit strings such as "0110"."""

    def made(strings, values):
        return metahub.testing.swarm([[bit == "1" for bit in row] for row in strings], values)

    personal = made(bests or rows, fitness)
    first = made([leader], [0]) if leader else personal
    return metahub.Swarm(made(rows, fitness).current, personal.current, first.leader)


def strings(designs):
    return ["".join("01"[int(bit)] for bit in row) for row in designs]
