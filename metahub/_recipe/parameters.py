"""Declared parameters: one declaration feeds validation, listings and the resolved recipe."""

import functools
import math
import os
import types
import typing
from collections.abc import Callable, Mapping
from pathlib import Path
from typing import Any, Literal, TypeVar

import attrs
import numpy as np

from metahub._files import split_sheet
from metahub._types.errors import InputError, path_advice, suggestion

T = TypeVar("T")

REQUIRED: Any = attrs.NOTHING

_TYPE_NAMES = {
    bool: "true or false",
    int: "a whole number",
    float: "a number",
    str: "text",
    Path: "a file name",
    dict: "a table",
    np.ndarray: "an array of numbers",
}
_LARGEST_RECORDED_ARRAY = 10_000


def parameter(default: Any, doc: str, *validators: Callable[..., Any]) -> Any:
    """Declare a recipe key on an attrs class. Pass `REQUIRED` where it has no default."""
    return attrs.field(
        default=default,
        validator=attrs.validators.optional(list(validators)) if validators else None,
        metadata={"doc": doc},
    )


def declared(cls: type) -> dict[str, "attrs.Attribute[Any]"]:
    """The recipe keys of a component class, with their annotations resolved."""
    return _declared(cls) if attrs.has(cls) else {}


@functools.lru_cache(maxsize=256)
def _declared(cls: Any) -> dict[str, "attrs.Attribute[Any]"]:
    hints = typing.get_type_hints(cls)
    return {
        field.alias: field.evolve(type=hints.get(field.name, Any))
        for field in attrs.fields(cls)
        if field.init
    }


def plugin_kind(annotation: Any) -> str | None:
    """The kind of the plugins that a key lists, as `list[Constraint]` does, or else None."""
    inner = filter(None, map(plugin_kind, typing.get_args(annotation)))
    return getattr(annotation, "plugin_kind", None) or next(inner, None)


def build(cls: type[T], values: Mapping[str, Any], folder_of: Callable[[str], Path]) -> T:
    """Make a component from a recipe table, or raise an InputError that carries the key."""
    fields = declared(cls)
    converted = {}
    for key, value in values.items():
        if key not in fields:
            raise InputError(f"has no key '{key}'. {suggestion(key, fields)}", key)
        converted[key] = _checked(fields[key], key, value, folder_of(key))
    for key, field in fields.items():
        if field.default is REQUIRED and key not in values:
            raise InputError(f"needs the key '{key}'. {field.metadata.get('doc', '')}", key)
    try:
        return cls(**converted)
    except ValueError as error:
        raise InputError(str(error), "use") from None


def _checked(field: "attrs.Attribute[Any]", key: str, value: Any, folder: Path) -> Any:
    try:
        converted = _convert(value, field.type, folder)
    except FileNotFoundError as error:
        message = f"'{key}': there is no file {error.args[0]}. {path_advice(error.args[0])}"
        raise InputError(message.rstrip(), key) from None
    except TypeError:
        given = repr(value) if len(repr(value)) < 80 else f"this {type(value).__name__}"
        raise InputError(f"'{key}' must be {type_name(field.type)}, not {given}.", key) from None
    if field.validator is not None:
        try:
            field.validator(None, field, converted)
        except (ValueError, TypeError) as error:
            reason = str(error.args[0]).replace(f": {converted}", f", not {value}")
            raise InputError(f"{reason}.", key) from None
    return converted


def _unaliased(annotation: Any) -> Any:
    """See through a `type` statement, which is how newer NumPy defines its array types."""
    value = getattr(typing.get_origin(annotation) or annotation, "__value__", None)
    return annotation if value is None else _unaliased(value)


def _convert(value: Any, annotation: Any, folder: Path) -> Any:
    annotation = _unaliased(annotation)
    origin, arguments = typing.get_origin(annotation), typing.get_args(annotation)
    if isinstance(value, np.generic):
        value = value.item()
    if origin in (typing.Union, types.UnionType):
        for option in arguments:
            try:
                return _convert(value, option, folder)
            except TypeError:
                continue
            except FileNotFoundError:
                # Where a key takes a file or text, what names no file is text.
                if not (str in arguments and isinstance(value, str)):
                    raise
    elif origin is Literal:
        if isinstance(value, str | int) and value in arguments:
            return value
    elif origin in (list, tuple):
        if isinstance(value, list | tuple | np.ndarray):
            return origin(_convert(item, arguments[0], folder) for item in value)
    elif np.ndarray in (origin, annotation):
        return _as_array(value)
    elif annotation is Path:
        return _existing_file(folder / value)
    elif annotation in (int, float):
        if type(value) in (int, float) and math.isfinite(value) and annotation(value) == value:
            return annotation(value)
    elif annotation not in (bool, str, type(None)) or isinstance(value, annotation):
        return value
    raise TypeError


def _as_array(value: Any) -> Any:
    try:
        array = np.asarray(value)
    except ValueError:
        raise TypeError from None
    if array.ndim == 0 or array.dtype.kind not in "biuf":
        raise TypeError
    return array.astype(float, copy=False)


def _existing_file(path: Path) -> Path:
    path = path.absolute()
    file, _ = split_sheet(path)
    if not os.path.isfile(file):  # noqa: PTH113 - unlike Path.is_file, it never raises
        raise FileNotFoundError(file)
    return file.resolve() if file == path else file.parent.resolve() / path.name


def type_name(annotation: Any) -> str:
    annotation = _unaliased(annotation)
    origin, arguments = typing.get_origin(annotation), typing.get_args(annotation)
    if origin in (typing.Union, types.UnionType):
        return " or ".join(type_name(option) for option in arguments if option is not type(None))
    if origin is Literal:
        return " or ".join(f'"{option}"' for option in arguments)
    if origin in (list, tuple):
        return f"a list (each {type_name(arguments[0])})"
    return _TYPE_NAMES.get(
        origin or annotation, "a table" if plugin_kind(annotation) else "any value"
    )


def settings(component: object) -> dict[str, Any]:
    """The values of a component's parameters, leaving out those that are unset."""
    cls: type = type(component)
    if not attrs.has(cls):
        return {}
    fields = [field for field in attrs.fields(cls) if field.init]
    values = {field.alias: getattr(component, field.name) for field in fields}
    return {key: value for key, value in values.items() if value is not None}


def plain(value: Any) -> Any:
    """The value as strict JSON holds it."""
    if type(value) is str:
        return value  # Most values are names, and the tests below are slow.
    if isinstance(value, np.ndarray) and value.size > _LARGEST_RECORDED_ARRAY:
        return f"<array of shape {value.shape}>"
    if isinstance(value, np.ndarray | np.generic):
        return plain(value.tolist())
    if isinstance(value, Mapping):
        return {str(key): plain(item) for key, item in value.items()}
    if isinstance(value, list | tuple):
        return [plain(item) for item in value]
    if isinstance(value, float):
        return value if math.isfinite(value) else None
    if value is None or isinstance(value, str | int):
        return value
    if isinstance(value, Path):
        return str(value)
    return f"<{getattr(value, '__qualname__', type(value).__qualname__)}>"
