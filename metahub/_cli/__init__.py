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

from metahub._cli._terminal import warn
from metahub._errors import InputError, MetahubError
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


@contextlib.contextmanager
def _exit_codes() -> Iterator[None]:
    try:
        with warnings.catch_warnings():
            warnings.showwarning = lambda message, *_, **__: warn(f"Warning: {message}")
            yield
    except KeyboardInterrupt:
        warn("Interrupted.")
        raise typer.Exit(130) from None
    except MetahubError as error:
        if error.__cause__ and os.environ.get("METAHUB_TRACEBACK"):
            traceback.print_exception(error)
        warn(f"Error: {error}")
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

    with _exit_codes():
        code = run_command(recipe, seed, settings or [], as_json, out)
    raise typer.Exit(code)


@app.command()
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

    with _exit_codes():
        code = check_command(recipe, settings or [], design, as_json)
    raise typer.Exit(code)


@app.command()
def init(
    folder: Annotated[Path, typer.Argument(metavar="[DIR]", help="Where to write.")] = Path(),
) -> None:
    """Write a starter recipe with data to edit. It overwrites nothing."""
    from metahub._cli._init import init_command

    with _exit_codes():
        init_command(folder)


@app.command()
def plugins(
    name: Annotated[
        str | None, typer.Argument(metavar="[NAME]", help="A plugin or a stage to show in full.")
    ] = None,
    as_json: JsonOption = False,
) -> None:
    """List the installed plugins, their parameters and any load errors."""
    from metahub._cli._plugins import plugins_command

    with _exit_codes():
        plugins_command(name, as_json)


def main() -> None:
    for stream in (sys.stdout, sys.stderr):
        # A name that the terminal cannot show must not cost the user the answer.
        if hasattr(stream, "reconfigure"):
            stream.reconfigure(errors="backslashreplace")
    try:
        app(prog_name="metahub")
    finally:
        # Spares the interpreter a last collection of everything that was imported.
        gc.freeze()
