"""Write files so that none is ever left half written, and none of the user's is lost."""

import contextlib
import csv
import io
import math
import os
import re
import tempfile
from collections.abc import Collection, Iterable, Iterator, Mapping, Sequence
from pathlib import Path

import numpy as np

from metahub._types.errors import InputError

_FORMULA_START = re.compile(r"[\t\r]|\s*[-=+@\uff0d\uff1d\uff0b\uff20](?![\d.]+$)|\s*[=@]")
SHAPEFILE_PARTS = (".shp", ".shx", ".dbf", ".prj", ".cpg")


class FileInUse(InputError):
    """A file that cannot be replaced or removed, as on Windows while Excel has it open."""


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


def replace_all(folder: Path, files: Mapping[str, str], stale: Collection[str] = ()) -> None:
    """Write `files` and remove the `stale` ones, or else leave the folder as it was."""
    drafts = {folder / name: _hidden(folder / name, "part") for name in files}
    old = [folder / name for name in dict.fromkeys([*files, *stale])]
    old = [path for path in old if path.is_file()]
    try:
        for (path, draft), text in zip(drafts.items(), files.values(), strict=True):
            with _writing(path):
                _write_whole(draft, text)
        with contextlib.ExitStack() as undo:
            # Every old file leaves before a new one comes, so that not even a kill mixes them.
            for path in old:
                _move(path, _hidden(path, "old"), path, undo)
            for path, draft in drafts.items():
                _move(draft, path, path, undo)
            undo.pop_all()
        _discard(_hidden(path, "old") for path in old)
    finally:
        _discard(drafts.values())


def _hidden(path: Path, ending: str) -> Path:
    return path.with_name(f".{path.name}.{os.getpid()}.{ending}")


def _write_whole(path: Path, text: str) -> None:
    with path.open("w", encoding="utf-8", errors="backslashreplace", newline="") as stream:
        stream.write(text)
        stream.flush()
        os.fsync(stream.fileno())


def _move(source: Path, target: Path, known_as: Path, undo: contextlib.ExitStack) -> None:
    def move_back() -> None:
        with _writing(known_as):
            target.replace(source)

    with _writing(known_as):
        try:
            source.replace(target)
        except PermissionError:
            raise FileInUse(f"{known_as} is open in another program, or protected.") from None
    undo.callback(move_back)


def _discard(paths: Iterable[Path]) -> None:
    for path in paths:
        with contextlib.suppress(OSError):
            path.unlink()


def create_all(folder: Path, files: Mapping[str, str]) -> None:
    """Write new files, or none if one of them is there."""
    if taken := [name for name in files if os.path.lexists(folder / name)]:
        raise InputError(
            f"{folder / taken[0]} exists, so nothing was written. Choose another folder."
        )
    for name, text in files.items():
        require_writable((folder / name).parent)
        replace_all(folder, {name: text})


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


def companions(file: Path) -> list[Path]:
    """The files that are read with this one: a shapefile's others, or a GeoPackage's last edits."""
    if file.suffix.lower() == ".gpkg":
        log = file.with_name(f"{file.name}-wal")
        return [log] if log.is_file() and log.stat().st_size else []
    suffixes = SHAPEFILE_PARTS[1:] if file.suffix.lower() == ".shp" else ()
    spellings = ([file.with_suffix(one), file.with_suffix(one.upper())] for one in suffixes)
    return [found for both in spellings if (found := next(filter(Path.is_file, both), None))]


def split_sheet(path: Path) -> tuple[Path, str | None]:
    """Split `FILE#SHEET`. Either part may hold a '#' of its own."""
    parts = path.name.split("#")
    for cut in range(len(parts), 0, -1):
        file = path.parent / "#".join(parts[:cut])
        if cut == 1 or os.path.isfile(file):  # noqa: PTH113
            break
    return file, "#".join(parts[cut:]) or None
