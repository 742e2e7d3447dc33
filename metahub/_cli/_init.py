"""`metahub init`."""

import shlex
from pathlib import Path

from metahub._cli._terminal import say
from metahub._files import create_all
from metahub._layers import shipped_folder


def init_command(folder: Path) -> None:
    starter = sorted((shipped_folder() / "starter").iterdir())
    create_all(folder, {file.name: file.read_text("utf-8") for file in starter})
    recipe = shlex.quote(str(folder / "recipe.toml"))
    say(f"Wrote {', '.join(file.name for file in starter)} in {folder}. Next:", "")
    say(f"  metahub check {recipe}", f"  metahub run {recipe} --out results")
