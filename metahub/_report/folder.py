"""An output folder, which holds the files of one answer at a time."""

import itertools
import os
import re
import warnings
from collections.abc import Collection, Mapping
from pathlib import Path

from metahub._files import FileInUse, replace_all, require_writable
from metahub._types.errors import InputError

REPORT = "report.html"


def written_before(folder: Path, beside: str) -> list[str]:
    """The files that the folder's report lists as its own, if `beside` is among them.

    That keeps a run from removing a study's files, and a study from removing a run's.
    """
    try:
        with (folder / REPORT).open(encoding="utf-8", errors="replace") as page:
            found = re.search(r'<meta name="metahub-files" content="([-\w. ]*)"', page.read(20_000))
    except OSError:
        return []
    names = found.group(1).split() if found else []
    return [*names, REPORT] if beside in names else []


def publish(
    folder: Path, files: Mapping[str, str], stale: Collection[str], inputs: Collection[Path] = ()
) -> None:
    """Write `files`, and remove the `stale` ones, which would pass for part of this answer."""
    renamed = {}
    for name, text in files.items():
        path = folder / name
        if path.resolve() in inputs:
            path = path.with_stem(f"{path.stem}_result")
            warnings.warn(f"{name} is an input, so that output is {path.name}.", stacklevel=1)
        renamed[path.name] = text
    removed = [name for name in stale if (folder / name).resolve() not in inputs]
    try:
        replace_all(folder, renamed, removed)
    except FileInUse as error:
        spares = (folder / f"new-{number}" for number in itertools.count(1))
        spare = next(one for one in spares if not os.path.lexists(one))
        require_writable(spare)
        replace_all(spare, files)
        raise InputError(
            f"{error} So the old files stay as they were, and all the new ones are in {spare}."
        ) from None
