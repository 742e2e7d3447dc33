"""Call components through pluggy, and name the plugin when one raises or returns nonsense."""

import functools
import inspect
import operator
import os
import traceback
import zlib
from collections.abc import Callable, Iterable
from pathlib import Path
from typing import Any, TypeVar

import numpy as np
import pluggy
from numpy.typing import NDArray

from metahub import hookspecs
from metahub._recipe.components import Component, located
from metahub._recipe.discovery import marked_methods
from metahub._types.arrays import all_true, any_true
from metahub._types.errors import InputError, MetahubError, PluginError

T = TypeVar("T")

_CALLING_FOLDERS = tuple(
    f"{Path(one.__file__ or '').parent}{os.sep}" for one in (hookspecs, pluggy)
)
_FLOAT = np.dtype(np.float64)
_KIND_NAMES = {"b": "bool", "f": "floats", "i": "integers"}
_ACCEPTED_KINDS = {"b": "b", "f": "fiu", "i": "iu"}


class _Manager(pluggy.PluginManager):
    def parse_hookimpl_opts(self, plugin: object, name: str) -> Any:
        cls: type = type(plugin)
        return marked_methods(cls).get(name)


def _manager(components: Iterable[tuple[str, Component]]) -> pluggy.PluginManager:
    """Pluggy calls the last of these first, unless a hook's own options say otherwise."""
    manager = _Manager("metahub")
    manager.add_hookspecs(hookspecs)
    for name, component in components:
        try:
            manager.register(component.instance, name)
        except ValueError:
            raise InputError(
                f"{component.label} equals another component of the recipe. Remove one."
            ) from None
    return manager


def _wraps(found: pluggy.HookImpl) -> bool:
    return found.wrapper or found.hookwrapper


def _direct(found: pluggy.HookImpl) -> Callable[[dict[str, Any]], Any]:
    """Call an implementation with those of the arguments that it lists."""
    function, names = found.function, found.argnames
    if not names:
        return lambda _: function()
    pick = operator.itemgetter(*names)
    if len(names) == 1:
        return lambda arguments: function(pick(arguments))
    return lambda arguments: function(*pick(arguments))


class Hooks:
    """The components of one task, in a plugin manager of their own. Every hook is given `task`."""

    def __init__(
        self, components: Iterable[Component], stream: tuple[int, ...], task: object
    ) -> None:
        self.task = task
        self._components = {str(index): found for index, found in enumerate(components)}
        self._callers: dict[str, pluggy.HookCaller] = vars(_manager(self._components.items()).hook)
        self._owners = {
            hook: [self._owner(found) for found in caller.get_hookimpls() if not _wraps(found)]
            for hook, caller in self._callers.items()
        }
        # With one implementation and no wrapper, pluggy would only add time to the hot loop.
        self._alone = {
            caller: _direct(found[0])
            for hook, caller in self._callers.items()
            if len(found := caller.get_hookimpls()) == 1 == len(self._owners[hook])
        }
        self._without_rng = {
            one.name for one in self._alone if "rng" not in one.get_hookimpls()[0].argnames
        }
        self._stream = stream
        self._generators: dict[str, np.random.Generator] = {}

    def _owner(self, found: pluggy.HookImpl) -> Component:
        return self._components[found.plugin_name]

    def owners(self, hook: str) -> list[Component]:
        """The components that implement a hook. One that only wraps it is not among them."""
        return self._owners.get(hook, [])

    def branch(self, stream: int) -> None:
        """Draw from other streams than a task that is otherwise the same. 0 changes nothing."""
        self._stream += (stream,) * bool(stream)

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
        if hook not in self._without_rng and "rng" not in arguments:
            arguments["rng"] = self.rng(self._owners[hook][0].stage)
        return self._invoke(self._callers[hook], arguments)

    def adopt(self, hook: str) -> None:
        """The problem offers by a function what this hook would give."""
        self._owners[hook] = self._owners["describe_problem"]

    def call_offer(
        self, offer: Callable[[int | None], Any], scenario: int | None, hook: str
    ) -> Any:
        """Call a function of the problem's, inside the wrappers of any hook that it stands for."""
        try:
            if hook not in self._callers:
                return offer(scenario)
            arguments = {"scenario": scenario, "task": self.task}
            return self._callers[hook].call_extra([lambda scenario: offer(scenario)], arguments)
        except Exception as error:
            raise _blamed(error, self._owners["describe_problem"][0], hook) from _cause(error)

    def broadcast(self, hook: str, **arguments: Any) -> None:
        """Tell every component that has the hook, the problem last."""
        if (caller := self._callers[hook]) in self._alone or caller.get_hookimpls():
            self._invoke(caller, arguments)

    @functools.cached_property
    def _problem_first(self) -> dict[str, Any]:
        # Kept, since a callback has a result explained after every iteration.
        return vars(_manager(reversed(self._components.items())).hook)

    def gather(self, hook: str, cls: type[T], **arguments: Any) -> list[tuple[Component, T]]:
        """Ask the components that have the hook, the problem first, and say who gave what."""
        caller = self._problem_first[hook]
        given: list[tuple[Component, Any]] = []

        def noted(owner: Component, function: Callable[..., Any]) -> Callable[..., Any]:
            @functools.wraps(function)
            def answer(*values: Any) -> Any:
                given.append((owner, function(*values)))
                return given[-1][1]

            return answer

        wrappers = [self._owner(found) for found in caller.get_hookimpls() if _wraps(found)]
        plain = [(found, found.function) for found in caller.get_hookimpls() if not _wraps(found)]
        for found, function in plain:
            found.function = noted(self._owner(found), function)
        try:
            results = self._invoke(caller, arguments)
        finally:
            for found, function in plain:
                found.function = function
        answers = []
        for result in [results] if caller.spec.opts["firstresult"] else results:
            if result is not None:
                # What no implementation returned was made by a wrapper.
                place = next((at for at, one in enumerate(given) if one[1] is result), None)
                owner = wrappers[-1] if place is None else given.pop(place)[0]
                if not isinstance(result, cls):
                    what = f"{type(result).__name__} instead of {cls.__name__}"
                    raise PluginError(f"{owner.label} returned {what} from {hook}.")
                answers.append((owner, result))
        return answers

    def _invoke(self, caller: pluggy.HookCaller, arguments: dict[str, Any]) -> Any:
        arguments["task"] = self.task
        try:
            if direct := self._alone.get(caller):
                return direct(arguments)
            return caller(**arguments)
        except Exception as error:
            raise _blamed(error, self._raiser(caller, error), caller.name) from _cause(error)

    def _raiser(self, caller: pluggy.HookCaller, error: Exception) -> Component:
        """The innermost implementation in the traceback, since wrappers pass an error on."""
        found = caller.get_hookimpls()
        codes = {inspect.unwrap(one.function).__code__: one for one in found}
        passed = [frame.f_code for frame, _ in traceback.walk_tb(error.__traceback__)]
        return self._owner(next((codes[code] for code in passed[::-1] if code in codes), found[0]))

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
        lowest: float | None = None,
        allow_inf: bool = False,
        allow_failures: bool = False,
    ) -> NDArray[Any]:
        """The one gate for what plugins return: type, shape, dtype, NaN and range."""
        array: NDArray[Any] = value
        if type(value) is not np.ndarray and np.ma.is_masked(self.record(hook, value, np.ndarray)):
            if kind != "f":
                raise self.fault(hook, "a masked value")
            array = np.ma.filled(array.astype(float), np.nan)
        if array.shape != shape:
            raise self.fault(hook, f"shape {array.shape} instead of {shape}")
        if (dtype := array.dtype).kind != kind and dtype.kind not in _ACCEPTED_KINDS.get(kind, ""):
            raise self.fault(hook, f"dtype {dtype} instead of {_KIND_NAMES.get(kind, kind)}")
        if kind == "f" and dtype is not _FLOAT:
            array = array.astype(_FLOAT, copy=False)
        if kind == "f" and not allow_failures and not all_true(np.isfinite(array)):
            if np.isnan(array).any():
                raise self.fault(hook, "NaN")
            if not allow_inf or np.isneginf(array).any():
                raise self.fault(hook, "an infinite value")
        if lowest is not None and any_true(array < lowest):
            raise self.fault(hook, f"a value below {lowest:g}")
        return array


def _blamed(error: Exception, owner: Component, hook: str) -> Exception:
    if isinstance(error, InputError):
        return located(error, owner.stage, owner.section)
    if isinstance(error, MetahubError | MemoryError):
        return error
    if owner.traits.is_function:
        return PluginError(f"The function raised {described(error)}")
    return PluginError(f"{owner.label} raised in {hook}: {described(error)}")


def described(error: Exception) -> str:
    """The error with the line that its author can mend, rather than one inside a library."""
    frames = traceback.extract_tb(error.__traceback__)
    theirs = [one for one in frames if not one.filename.startswith(_CALLING_FOLDERS)]
    text = f"{type(error).__name__}: {error}"
    if not theirs:
        return text
    frame = next(one for one in reversed(theirs) if one.filename == theirs[0].filename)
    code = f": {frame.line}" if frame.line else ""
    return f"{text} ({Path(frame.filename).name}, line {frame.lineno}{code})"


def _cause(error: Exception) -> BaseException | None:
    return error.__cause__ if isinstance(error, MetahubError | MemoryError) else error
