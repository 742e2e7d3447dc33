"""Data files on their way to a worker, which may run on another operating system."""

import hashlib
import tempfile
import threading
from collections.abc import Callable, Mapping, Sequence
from pathlib import Path
from typing import Any

import attrs

from metahub._files import split_sheet
from metahub._types.records import Optima

_THREAD = threading.local()


@attrs.frozen
class FileName:
    """A path as text, since a pickled Windows path cannot be read on Linux, nor the reverse."""

    path: str
    name: str
    sheet: str | None = None

    @classmethod
    def of(cls, path: Path) -> "FileName":
        file, sheet = split_sheet(path)
        return cls(str(file), file.name, sheet)

    @property
    def stem(self) -> str:
        """The path without its suffix."""
        return self.path.rpartition(".")[0] if "." in self.name else self.path


@attrs.frozen(kw_only=True, eq=False)
class Job:
    """All that a worker needs for a cell's runs, but the seed and the files' content."""

    key: str
    tables: Mapping[str, Any]
    files: Mapping[FileName, str]
    code: Mapping[str, str]
    optima: Optima | None
    own_reference: bool


def paths_as_text(tables: Mapping[str, Any]) -> Any:
    return replaced(tables, Path, FileName.of)


def paths_restored(tables: Mapping[str, Any], places: Mapping[str, Path]) -> Any:
    """The tables with paths again. `places` has this machine's copies, by the client's path."""

    def restored(file: FileName) -> Path:
        place = places.get(file.path, file.path)
        return Path(place if file.sheet is None else f"{place}#{file.sheet}")

    return replaced(tables, FileName, restored)


def replaced(value: Any, kind: type, change: Callable[[Any], Any]) -> Any:
    if isinstance(value, Mapping):
        return {key: replaced(item, kind, change) for key, item in value.items()}
    if isinstance(value, list | tuple):
        items = [replaced(item, kind, change) for item in value]
        return items if isinstance(value, list) else tuple(items)
    return change(value) if isinstance(value, kind) else value


def stored_copies(files: Mapping[FileName, str], contents: Sequence[bytes]) -> dict[str, Path]:
    """This machine's copy of each file, by the client's path. `files` has their digests."""
    if not hasattr(_THREAD, "folder"):
        _THREAD.folder = tempfile.TemporaryDirectory(prefix="metahub-")
    places = {}
    for file, content in zip(files, contents, strict=True):
        # The parts of a shapefile must lie together, and apart from those of another edition.
        family = sorted(
            (one.path, digest) for one, digest in files.items() if one.stem == file.stem
        )
        folder = hashlib.sha256(ascii(family).encode()).hexdigest()[:32]
        path = places[file.path] = Path(_THREAD.folder.name, folder, file.name)
        if not path.exists():
            path.parent.mkdir(exist_ok=True)
            path.write_bytes(content)
    return places
