"""The command line. Each command imports what it needs when it runs, to keep start-up short."""

import contextlib
import gc
import os
import sys
import traceback
import warnings
from collections.abc import Iterator
from pathlib import Path
from typing import Annotated

import typer

from metahub._cli._terminal import warn, warning
from metahub._recipe.stages import STAGES
from metahub._types.errors import InputError, MetahubError
from metahub._version import __version__

app = typer.Typer(
    add_completion=False,
    no_args_is_help=True,
    pretty_exceptions_enable=False,
    rich_markup_mode=None,
    epilog="Exit codes: 0 done, 2 bad input, 3 no feasible design, 130 interrupted, 1 a fault.",
)

RecipeArgument = Annotated[
    str, typer.Argument(metavar="RECIPE", help="A recipe file, or the name of a shipped recipe.")
]
SetOption = Annotated[
    list[str] | None,
    typer.Option("--set", metavar="KEY=VALUE", help="Override one key, as in formulation.p=0.1."),
]
JsonOption = Annotated[bool, typer.Option("--json", help="Print JSON instead of text.")]
JobsOption = Annotated[
    int | None, typer.Option(min=1, metavar="N", help="Local processes. By default, all cores.")
]
SchedulerOption = Annotated[
    str | None, typer.Option(metavar="ADDRESS", help="Run on this Dask scheduler instead.")
]
SecondsOption = Annotated[
    float | None, typer.Option(help="Give each run this much time, instead of equal evaluations.")
]
_STUDY_FOLDER = "The study's folder. Runs that it holds already are not repeated."


@contextlib.contextmanager
def _exit_codes() -> Iterator[None]:
    try:
        with warnings.catch_warnings():
            warnings.showwarning = lambda message, *_, **__: warning(message)
            yield
    except KeyboardInterrupt:
        warn("Interrupted.")
        raise typer.Exit(130) from None
    except MetahubError as error:
        if error.__cause__ and os.environ.get("METAHUB_TRACEBACK"):
            traceback.print_exception(error)
        for line in (f"Error: {error}", *getattr(error, "__notes__", ())):
            warn(line)
        raise typer.Exit(2 if isinstance(error, InputError) else 1) from None


def _print_version(wanted: bool) -> None:
    if wanted:
        print(f"metahub {__version__}")
        raise typer.Exit


@app.callback()
def _options(
    version: Annotated[
        bool,
        typer.Option("--version", callback=_print_version, is_eager=True, help="Show the version."),
    ] = False,
) -> None:
    """Place hubs under uncertainty, and study the algorithms that do it.

    Try: metahub run iqpso_p_robust
    """


@app.command()
@_exit_codes()
def run(
    recipe: RecipeArgument,
    seed: Annotated[int | None, typer.Option(help="Use this seed, not the recipe's.")] = None,
    settings: SetOption = None,
    as_json: JsonOption = False,
    out: Annotated[
        Path | None,
        typer.Option(metavar="DIR", help="Write result.json, report.html and the tables here."),
    ] = None,
) -> None:
    """Solve a recipe. Ctrl-C prints the best design so far."""
    from metahub._cli._run import run_command

    raise typer.Exit(run_command(recipe, seed, settings or [], as_json, out))


@app.command()
@_exit_codes()
def check(
    recipe: RecipeArgument,
    design: Annotated[
        str | None, typer.Option(metavar="A,B,C", help="Judge the design with these names.")
    ] = None,
    settings: SetOption = None,
    as_json: JsonOption = False,
) -> None:
    """Validate a recipe, show how its data was read, and judge a given design."""
    from metahub._cli._check import check_command

    raise typer.Exit(check_command(recipe, settings or [], design, as_json))


@app.command()
@_exit_codes()
def init(
    folder: Annotated[Path, typer.Argument(metavar="[DIR]", help="Where to write.")] = Path(),
    model: Annotated[
        str | None,
        typer.Option(
            metavar="NAME",
            help="hub-covering (the default), hub-max-covering, hub-median, facility-location or "
            "set-covering.",
        ),
    ] = None,
) -> None:
    """Write a starter recipe with data to edit. It overwrites nothing."""
    from metahub._cli._new import init_command

    init_command(folder, model)


@app.command()
@_exit_codes()
def study(
    file: Annotated[
        str,
        typer.Argument(
            metavar="FILE",
            help="A study file, a shipped study's name, or a study's folder to report on again.",
        ),
    ],
    out: Annotated[Path | None, typer.Option(metavar="DIR", help=_STUDY_FOLDER)] = None,
    seeds: Annotated[int | None, typer.Option(metavar="N", help="Use the seeds 1 to N.")] = None,
    jobs: JobsOption = None,
    scheduler: SchedulerOption = None,
    seconds: SecondsOption = None,
    settings: SetOption = None,
) -> None:
    """Run variants on instances with many seeds, and compare them."""
    from metahub._cli._study import StudyCommand

    command = StudyCommand(out, jobs, scheduler, settings, seeds, seconds)
    raise typer.Exit(command.study(file))


@app.command()
@_exit_codes()
def ablate(
    recipe: RecipeArgument,
    out: Annotated[Path, typer.Option(metavar="DIR", help=_STUDY_FOLDER)],
    seeds: Annotated[int, typer.Option(metavar="N", help="Use the seeds 1 to N.")] = 30,
    factorial: Annotated[
        bool, typer.Option("--factorial", help="Try every combination of the stages.")
    ] = False,
    jobs: JobsOption = None,
    scheduler: SchedulerOption = None,
    seconds: SecondsOption = None,
    settings: SetOption = None,
) -> None:
    """Study a recipe's optional stages: all on, each off, each alone, and all off."""
    from metahub._cli._study import StudyCommand

    command = StudyCommand(out, jobs, scheduler, settings, seeds, seconds)
    raise typer.Exit(command.ablate(recipe, factorial))


@app.command()
@_exit_codes()
def tune(
    file: Annotated[str, typer.Argument(metavar="FILE", help="A study file with a [tune] table.")],
    out: Annotated[Path, typer.Option(metavar="DIR", help=_STUDY_FOLDER)],
    trials: Annotated[int, typer.Option(metavar="N", help="How many settings to try.")] = 40,
    seeds: Annotated[int | None, typer.Option(metavar="N", help="Tune on seeds 1 to N.")] = None,
    seed: Annotated[int, typer.Option(help="The seed of the tuner's own choices.")] = 1,
    jobs: JobsOption = None,
    scheduler: SchedulerOption = None,
    seconds: SecondsOption = None,
    settings: SetOption = None,
) -> None:
    """Tune a recipe's parameters, and test the gain on runs that were held out."""
    from metahub._cli._study import StudyCommand

    command = StudyCommand(out, jobs, scheduler, settings, seeds, seconds)
    raise typer.Exit(command.tune(file, trials, seed))


@app.command()
@_exit_codes()
def plugins(
    name: Annotated[
        str | None, typer.Argument(metavar="[NAME]", help="A plugin or a stage to show in full.")
    ] = None,
    as_json: JsonOption = False,
) -> None:
    """List the installed plugins, their parameters and any load errors."""
    from metahub._cli._plugins import plugins_command

    plugins_command(name, as_json)


@app.command()
@_exit_codes()
def new_plugin(
    folder: Annotated[
        Path, typer.Argument(metavar="DIR", help="The package's folder, which names the plugin.")
    ],
    stage: Annotated[str, typer.Option(metavar="STAGE", help=f"One of: {', '.join(STAGES)}.")],
) -> None:
    """Write a plugin package with a working component, a recipe and tests."""
    from metahub._cli._new import new_plugin_command

    new_plugin_command(folder, stage)


@app.command()
@_exit_codes()
def warm_up() -> None:
    """Compile the installed plugins' searches now, so that no run has to."""
    from metahub._cli._warm_up import warm_up_command

    raise typer.Exit(warm_up_command())


def main() -> None:
    for stream in (sys.stdout, sys.stderr):
        # A name that the terminal cannot show must not cost the user the answer.
        if hasattr(stream, "reconfigure"):
            stream.reconfigure(errors="backslashreplace")
    # Imports make many objects and little garbage.
    gc.set_threshold(50_000)
    try:
        app(prog_name="metahub")
    finally:
        # Spares the interpreter a last collection of everything that was imported.
        gc.freeze()
