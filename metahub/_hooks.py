"""Call components through pluggy, and name the plugin when one raises or returns nonsense."""

import sys
import traceback
import zlib
from collections.abc import Iterable
from pathlib import Path
from typing import Any, TypeVar

import numpy as np
import pluggy
from numpy.typing import NDArray

from metahub import hookspecs
from metahub._discovery import members_of
from metahub._errors import InputError, MetahubError, PluginError
from metahub._recipe import Component, located

T = TypeVar("T")

_KIND_NAMES = {"b": "bool", "f": "floats", "i": "integers"}
_ACCEPTED_KINDS = {"b": "b", "f": "fiu", "i": "iu"}


class _Manager(pluggy.PluginManager):
    def parse_hookimpl_opts(self, plugin: object, name: str) -> Any:
        if name not in vars(self.hook):
            return None
        return getattr(members_of(type(plugin)).get(name), "metahub_impl", None)


class Hooks:
    """The components of one task, in a plugin manager of their own."""

    def __init__(self, components: Iterable[Component], stream: tuple[int, ...]) -> None:
        self._manager = _Manager("metahub")
        self._manager.add_hookspecs(hookspecs)
        self._components = {str(index): found for index, found in enumerate(components)}
        for name, component in self._components.items():
            try:
                self._manager.register(component.instance, name)
            except ValueError:
                raise InputError(
                    f"{component.label} equals another component of the recipe. Remove one."
                ) from None
        self._owners = {
            hook: [self._components[found.plugin_name] for found in caller.get_hookimpls()]
            for hook, caller in vars(self._manager.hook).items()
        }
        self._stream = stream
        self._generators: dict[str, np.random.Generator] = {}

    def owners(self, hook: str) -> list[Component]:
        """The components that implement a hook, in the order of their stages."""
        return self._owners[hook]

    def rng(self, stage: str) -> np.random.Generator:
        """The stage's own stream, which no other stage's presence can shift."""
        if stage not in self._generators:
            seed, *path = self._stream
            key = (*path, zlib.crc32(stage.encode()))
            sequence = np.random.SeedSequence(seed, spawn_key=key)
            self._generators[stage] = np.random.default_rng(sequence)
        return self._generators[stage]

    def call(self, hook: str, **arguments: Any) -> Any:
        """Call a hook that one component has."""
        owner = self._owners[hook][0]
        arguments.setdefault("rng", self.rng(owner.stage))
        try:
            return getattr(self._manager.hook, hook)(**arguments)
        except Exception as error:
            raise self._blamed(error, owner, hook) from _cause(error)

    def call_on(self, owner: Component, hook: str, **arguments: Any) -> Any:
        """Call one component's part of a hook that several may have."""
        caller = getattr(self._manager.hook, hook)
        found = caller.get_hookimpls()[self._owners[hook].index(owner)]
        try:
            return found.function(*(arguments[name] for name in found.argnames))
        except Exception as error:
            raise self._blamed(error, owner, hook) from _cause(error)

    def broadcast(self, hook: str, **arguments: Any) -> None:
        for owner in reversed(self._owners[hook]):
            self.call_on(owner, hook, **arguments)

    @staticmethod
    def _blamed(error: Exception, owner: Component, hook: str) -> Exception:
        if isinstance(error, InputError):
            return located(error, owner.stage, owner.section)
        if isinstance(error, MetahubError | MemoryError):
            return error
        frames = traceback.extract_tb(error.__traceback__)
        source = getattr(sys.modules.get(type(owner.instance).__module__), "__file__", None)
        frame = next((one for one in reversed(frames) if one.filename == source), frames[-1])
        place = f"{Path(frame.filename).name}, line {frame.lineno}"
        return PluginError(
            f"{owner.label} raised in {hook}: {type(error).__name__}: {error} ({place})"
        )

    def fault(self, hook: str, what: str) -> PluginError:
        return PluginError(f"{self._owners[hook][0].label} returned {what} from {hook}.")

    def record(self, hook: str, value: Any, cls: type[T]) -> T:
        if not isinstance(value, cls):
            raise self.fault(hook, f"{type(value).__name__} instead of {cls.__name__}")
        return value

    def pair(self, hook: str, value: Any) -> tuple[Any, Any]:
        if not (isinstance(value, tuple) and len(value) == 2):
            raise self.fault(hook, f"{type(value).__name__} instead of a pair of arrays")
        return value

    def array(
        self,
        hook: str,
        value: Any,
        shape: tuple[int, ...],
        kind: str,
        *,
        lowest: float = -np.inf,
        allow_inf: bool = False,
    ) -> NDArray[Any]:
        """The one gate for what plugins return: type, shape, dtype, NaN and range."""
        array: NDArray[Any] = self.record(hook, value, np.ndarray)
        if array.shape != shape:
            raise self.fault(hook, f"shape {array.shape} instead of {shape}")
        if array.dtype.kind not in _ACCEPTED_KINDS.get(kind, kind):
            raise self.fault(hook, f"dtype {array.dtype} instead of {_KIND_NAMES.get(kind, kind)}")
        if kind == "f" and array.dtype != np.float64:
            array = array.astype(np.float64)
        if kind == "f" and np.count_nonzero(np.isfinite(array)) < array.size:
            if np.isnan(array).any():
                raise self.fault(hook, "NaN")
            if not allow_inf or np.isneginf(array).any():
                raise self.fault(hook, "an infinite value")
        if lowest > -np.inf and np.count_nonzero(array < lowest):
            raise self.fault(hook, f"a value below {lowest:g}")
        return array


def _cause(error: Exception) -> BaseException | None:
    return error.__cause__ if isinstance(error, MetahubError | MemoryError) else error
