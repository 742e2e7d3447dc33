"""A digest of a Python object with all that it reaches, which is the same in every process.

A pickle would not do: it has line numbers, random identifiers and the order of sets in it.
"""

import dis
import functools
import hashlib
import sys
import types
from collections.abc import Iterator
from pathlib import Path
from typing import Any

import attrs
import cloudpickle
import numpy as np

from metahub._files import companions, split_sheet
from metahub._study.plan.sources import edition, file_digest, is_users
from metahub._types.traits import traits_of

# Code that uses these names depends on files, programs or code that cannot be seen from here.
_OUTWARD_NAMES = {
    *("open", "load", "loadtxt", "genfromtxt", "fromfile", "loadmat", "memmap", "File"),
    *("environ", "getenv", "system", "popen", "connect", "urlopen", "read_table"),
    *("eval", "exec", "globals", "import_module", "__import__"),
}
_OUTWARD_PACKAGES = {"subprocess", "socket", "ctypes", "sqlite3", "urllib", "requests", "httpx"}
# What Python notes on a class as it goes, or by where the class stands in its file.
_CLASS_BOOKKEEPING = {"_abc_impl", "__slotnames__", "__firstlineno__", "__module__"}
_DESCRIPTORS = (types.MemberDescriptorType, types.GetSetDescriptorType)
CACHED_FUNCTION: Any = type(functools.cache(int))


class UnknowableError(Exception):
    """The object depends on something that no digest holds. The message says on what."""


def content_digest(value: Any) -> str:
    walk = _Walk()
    try:
        walk.add(value)
    except UnknowableError:
        raise
    except Exception as error:
        raise UnknowableError(f"it cannot be looked into ({error!r:.80})") from None
    return walk.hash.hexdigest()


class _Walk:
    def __init__(self) -> None:
        self.hash = hashlib.sha256()
        # The objects are held, or a later one could get the id of an earlier.
        self._seen: dict[int, tuple[int, Any]] = {}

    def add(self, value: Any) -> None:
        kind = type(value)
        if value is None or kind in (bool, int, float, complex, str):
            self._write(repr(value).encode())
        elif kind is bytes:
            self._write(b"b" + value)
        elif kind is not tuple and id(value) in self._seen:
            self._write(f"@{self._seen[id(value)][0]}".encode())
        else:
            if kind not in (tuple, frozenset) and not isinstance(value, np.generic | np.dtype):
                self._seen[id(value)] = len(self._seen), value
            parts = list(_parts(value))
            self._write(f"<{kind.__name__} {len(parts)}".encode())
            for part in parts:
                self.add(part)

    def _write(self, content: bytes) -> None:
        self.hash.update(len(content).to_bytes(8))
        self.hash.update(content)


def _parts(value: Any) -> Any:
    kind = type(value)
    if kind in (tuple, list):
        return value
    if kind is dict:
        return value.items()
    if kind in (set, frozenset):
        return sorted(map(content_digest, value))
    if kind is np.ndarray and not value.dtype.hasobject:
        return repr(value.dtype), value.shape, value.tobytes()
    if isinstance(value, Path):
        file, _ = split_sheet(value)
        return str(value), file.is_file() and file_digest(file), *map(file_digest, companions(file))
    if isinstance(value, types.ModuleType):
        if not is_users(value.__name__):
            return _library(value.__name__)
        return [item for item in vars(value).items() if not item[0].startswith("__")]
    if isinstance(value, type | types.FunctionType):
        if _is_librarys(value):
            return *_library(value.__module__), _inward(value.__qualname__)
        return _class_parts(value) if isinstance(value, type) else _function_parts(value)
    if kind is types.CodeType:
        return _code_parts(value)
    if kind is CACHED_FUNCTION:
        return (value.__wrapped__,)
    if kind.__module__.startswith("numba.") and hasattr(value, "py_func"):
        return value.py_func, value.targetoptions
    reducer = cloudpickle.Pickler.dispatch_table.get(kind)
    reduced = reducer(value) if reducer else value.__reduce_ex__(4)
    if isinstance(reduced, str):
        return *_library(getattr(value, "__module__", None) or kind.__module__), _inward(reduced)
    return [tuple(part) if isinstance(part, Iterator) else part for part in reduced]


def _is_librarys(value: Any) -> bool:
    """Whether its name and its package's version say all, as they do not for a closure."""
    if is_users(value.__module__):
        return False
    found: Any = sys.modules.get(value.__module__)
    for name in value.__qualname__.split("."):
        found = getattr(found, name, None)
    return found is value or value.__module__ == "builtins"


def _library(module_name: str) -> tuple[str, str]:
    package = module_name.partition(".")[0]
    if package in _OUTWARD_PACKAGES or is_users(module_name) or not (found := edition(package)):
        raise UnknowableError(f"it uses '{module_name}'")
    return module_name, found


def _inward(name: str) -> str:
    if name in _OUTWARD_NAMES or name.startswith("read_"):
        raise UnknowableError(f"it uses '{name}'")
    return name


def _class_parts(cls: type) -> Iterator[Any]:
    yield from (cls.__qualname__, cls.__bases__, type(cls))
    if isinstance(kernels := traits_of(cls).kernels, str):
        yield _library(kernels)
    for name, member in sorted(vars(cls).items()):
        # The hash that attrs writes has a number in it that differs in each process.
        salted = name == "__hash__" and attrs.has(cls)
        if not (salted or name in _CLASS_BOOKKEEPING or isinstance(member, _DESCRIPTORS)):
            yield name, member


def _function_parts(function: types.FunctionType) -> Iterator[Any]:
    yield from (function.__code__, function.__defaults__, function.__kwdefaults__, vars(function))
    yield function.__closure__
    for step in _instructions(function.__code__):
        if step.opname == "IMPORT_NAME":
            yield _library(step.argval)
        elif step.opname in ("LOAD_GLOBAL", "LOAD_NAME") and step.argval in function.__globals__:
            yield step.argval, function.__globals__[step.argval]
        elif step.opname.startswith(("LOAD_GLOBAL", "LOAD_ATTR", "LOAD_METHOD", "IMPORT_FROM")):
            # An attribute of that name may be harmless, but to run again is the safe mistake.
            _inward(step.argval)


def _instructions(code: types.CodeType) -> Iterator[dis.Instruction]:
    yield from dis.get_instructions(code)
    for constant in code.co_consts:
        if isinstance(constant, types.CodeType):
            yield from _instructions(constant)


def _code_parts(code: types.CodeType) -> tuple[Any, ...]:
    counts = code.co_argcount, code.co_posonlyargcount, code.co_kwonlyargcount, code.co_flags
    names = code.co_names, code.co_varnames, code.co_freevars, code.co_cellvars
    return sys.version_info[:2], code.co_code, code.co_exceptiontable, code.co_consts, counts, names
