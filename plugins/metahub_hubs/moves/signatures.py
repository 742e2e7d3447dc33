"""Numba's types for the kernels whose state is a named tuple of many arrays."""

from collections.abc import Mapping
from typing import Any

import numba


def parsed(types: str) -> Any:
    parse: Any = numba.core.sigutils.normalize_signature
    return parse(types)[0]


def tuple_type(kind: Any, fields: str) -> Any:
    """From the types of the fields, in order."""
    return numba.types.NamedTuple(parsed(fields), kind)


def state_signature(kind: Any, usual: str, unusual: Mapping[str, str], rest: str) -> Any:
    """A state, and then the `rest`. `unusual` lists for each type the fields that have it."""
    types = {name: one for one, names in unusual.items() for name in names.split()}
    fields = ", ".join(types.get(name, usual) for name in kind._fields)
    return (tuple_type(kind, fields), *parsed(rest))
