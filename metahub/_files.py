"""Write files so that none is ever left half written, and none of the user's is lost."""

import contextlib
import csv
import io
import math
import os
import re
import tempfile
from collections.abc import Iterable, Iterator, Mapping, Sequence
from pathlib import Path

import numpy as np

from metahub._errors import InputError

_FORMULA_START = re.compile(r"[\t\r]|\s*[-=+@\uff0d\uff1d\uff0b\uff20](?![\d.]+$)|\s*[=@]")


@contextlib.contextmanager
def _writing(path: Path) -> Iterator[None]:
    try:
        yield
    except OSError as error:
        reason = "a file is in the way" if isinstance(error, FileExistsError) else error.strerror
        raise InputError(f"{path} cannot be written: {reason}.") from None


def require_writable(folder: Path) -> None:
    """Make the folder, and try it, before any work is spent."""
    with _writing(folder):
        folder.mkdir(parents=True, exist_ok=True)
        with tempfile.TemporaryFile(dir=folder) as trial:
            trial.write(b"\n")


def write_text(path: Path, text: str) -> None:
    """The new text takes the place of the old only once it is whole."""
    draft = path.with_name(f".{path.name}.{os.getpid()}.part")
    with _writing(path):
        try:
            with draft.open("w", encoding="utf-8", errors="backslashreplace", newline="") as stream:
                stream.write(text)
                stream.flush()
                os.fsync(stream.fileno())
            draft.replace(path)
        finally:
            draft.unlink(missing_ok=True)


def create_all(folder: Path, files: Mapping[str, str]) -> None:
    """Write new files, or none if one of them is there."""
    if taken := [name for name in files if os.path.lexists(folder / name)]:
        raise InputError(
            f"{folder / taken[0]} exists, so nothing was written. Choose another folder."
        )
    for name, text in files.items():
        require_writable((folder / name).parent)
        write_text(folder / name, text)


def csv_text(rows: Iterable[Sequence[object]]) -> str:
    stream = io.StringIO()
    csv.writer(stream).writerows([_cell(value) for value in row] for row in rows)
    text = stream.getvalue()
    # Without the mark, Excel reads other than ASCII in a legacy code page.
    return text if text.isascii() else f"\ufeff{text}"


def _cell(value: object) -> object:
    if isinstance(value, str):
        return f"'{value}" if _FORMULA_START.match(value) else value
    if isinstance(value, float | np.floating):
        return "" if math.isnan(value) else f"{value:.15g}"
    return value
