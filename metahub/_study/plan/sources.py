"""Whose code a module is, and which edition of it is here."""

import functools
import hashlib
import importlib.metadata
import os
import sys
import sysconfig
from pathlib import Path


def file_digest(file: Path) -> str:
    state = file.stat()
    return _hashed(file, state.st_mtime_ns, state.st_ctime_ns, state.st_size)


@functools.lru_cache(maxsize=4096)
def _hashed(file: Path, *state: int) -> str:
    with file.open("rb") as stream:
        return hashlib.file_digest(stream, "sha256").hexdigest()


@functools.cache
def source_digest(package: str) -> str:
    module = sys.modules[package]
    files = [
        file for folder in getattr(module, "__path__", ()) for file in Path(folder).rglob("*.py")
    ]
    if not files and module.__file__:
        files = [Path(module.__file__)]
    return hashlib.sha256("".join(sorted(map(file_digest, files))).encode()).hexdigest()


def is_users(module_name: str | None) -> bool:
    """Whether a module is a script, a notebook or a loose file, which no version describes."""
    package = (module_name or "builtins").partition(".")[0]
    if package == "__main__":
        return True
    if package in _plugin_packages():
        return False
    module = sys.modules.get(module_name or "") or sys.modules.get(package)
    places = [getattr(module, "__file__", None), *getattr(module, "__path__", ())]
    if (place := next(filter(None, places), None)) is None:
        return False
    return not _is_installed(place)


@functools.cache
def _is_installed(place: str) -> bool:
    path = Path(place)
    in_library = not {"site-packages", "dist-packages"}.isdisjoint(path.parts)
    return in_library or any(map(path.resolve().is_relative_to, _standard_folders()))


def _standard_folders() -> list[Path]:
    """Where the standard library is. Homebrew names these folders through symbolic links."""
    compiled = sysconfig.get_config_var("DESTSHARED") or Path(sys.base_exec_prefix, "DLLs")
    folders = sysconfig.get_path("stdlib"), Path(os.__file__).parent, compiled
    return [Path(folder).resolve() for folder in folders]


@functools.cache
def _plugin_packages() -> frozenset[str]:
    points = importlib.metadata.entry_points()
    groups = [points.select(group=name) for name in points.groups if name.startswith("metahub.")]
    return frozenset(
        {"metahub"} | {point.module.partition(".")[0] for group in groups for point in group}
    )


@functools.cache
def edition(package: str) -> str | None:
    """What tells one state of an installed package from another. None where nothing does."""
    if package in sys.stdlib_module_names:
        return sys.version.split()[0]
    if package in _plugin_packages() and package in sys.modules:
        return source_digest(package)
    # Asking the metadata is slow, and most libraries are installed under their own name.
    try:
        return importlib.metadata.version(package)
    except importlib.metadata.PackageNotFoundError:
        names = sorted(_distributions().get(package, ()))
        return " ".join(map(importlib.metadata.version, names)) or None


_distributions = functools.cache(importlib.metadata.packages_distributions)
