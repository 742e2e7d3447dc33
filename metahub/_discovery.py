"""Find plugins by their entry points, and import only those that are asked for."""

import functools
import importlib.metadata
import inspect
import sys
import typing
from collections import defaultdict
from typing import Any

import attrs

from metahub import hookspecs
from metahub._errors import InputError, PluginError, suggestion
from metahub._parameters import declared
from metahub._stages import SHARED_HOOKS, STAGES
from metahub._version import API_VERSION


@attrs.frozen
class Plugin:
    """An entry point. Nothing is imported until `load`."""

    stage: str
    name: str
    entry_point: importlib.metadata.EntryPoint

    @property
    def package(self) -> tuple[str, str]:
        """The name and version of the distribution."""
        assert self.entry_point.dist is not None
        return _identity(self.entry_point.dist)

    def load(self) -> type:
        label = f"The {self.stage} plugin '{self.name}' of {' '.join(self.package)}"
        rivals = installed()[self.stage][self.name]
        if len(rivals) > 1:
            packages = " and ".join(sorted(" ".join(rival.package) for rival in rivals))
            raise PluginError(
                f"The {self.stage} plugin '{self.name}' is claimed by {packages}. Uninstall one."
            )
        try:
            cls = self.entry_point.load()
            if isinstance(cls, type):
                declared(cls)
        except (Exception, SystemExit) as error:
            raise PluginError(
                f"{label} failed to import: {type(error).__name__}: {error}"
            ) from error
        if not (isinstance(cls, type) and attrs.has(cls)):
            raise PluginError(f"{label} is not an attrs class.")
        verify(typing.cast(Any, cls), self.stage, label)
        return cls


@functools.cache
def _identity(distribution: importlib.metadata.Distribution) -> tuple[str, str]:
    metadata = distribution.metadata
    return metadata["Name"], metadata["Version"]


def installed() -> dict[str, dict[str, list[Plugin]]]:
    """Every claim to a plugin name, by stage."""
    return _scan(tuple(sys.path))


@functools.lru_cache(maxsize=1)
def _scan(search_path: tuple[str, ...]) -> dict[str, dict[str, list[Plugin]]]:
    found: dict[str, dict[str, list[Plugin]]] = {stage: defaultdict(list) for stage in STAGES}
    entry_points = importlib.metadata.entry_points()
    for stage in STAGES:
        for entry_point in entry_points.select(group=f"metahub.{stage}"):
            found[stage][entry_point.name].append(Plugin(stage, entry_point.name, entry_point))
    return {stage: dict(plugins) for stage, plugins in found.items()}


def find(stage: str, name: str) -> Plugin:
    if name not in installed()[stage]:
        _scan.cache_clear()  # A notebook may have installed it since the last look.
    plugins = installed()[stage]
    if name not in plugins:
        homes = [f"It belongs in [{other}]." for other in STAGES if name in installed()[other]]
        hint = homes[0] if homes else suggestion(name, plugins)
        raise InputError(f"use = '{name}' names no installed plugin of this stage. {hint}", "use")
    return plugins[name][0]


def members_of(cls: type) -> dict[str, Any]:
    """As the classes define them, which keeps properties that read data from running."""
    return {name: one for base in reversed(cls.__mro__[:-1]) for name, one in vars(base).items()}


@functools.lru_cache(maxsize=256)
def verify(cls: type, stage: str, label: str) -> None:
    """Refuse what pluggy would pass over in silence."""
    wanted = getattr(cls, "api_version", 1)
    if not isinstance(wanted, int) or wanted > API_VERSION:
        raise PluginError(
            f"{label} asks for plugin API {wanted}, and this metahub has {API_VERSION}. "
            "Upgrade metahub."
        )
    allowed = (*STAGES[stage].required, *STAGES[stage].extra, *SHARED_HOOKS)
    members = members_of(cls)
    hooks = {name: member for name, member in members.items() if hasattr(member, "metahub_impl")}
    for name, method in hooks.items():
        if name not in allowed:
            raise PluginError(
                f"{label} has '{name}', which is no {stage} hook. {suggestion(name, allowed)}"
            )
        offered = inspect.signature(getattr(hookspecs, name)).parameters
        for argument in list(inspect.signature(method).parameters.values())[1:]:
            if argument.name not in offered:
                raise PluginError(
                    f"{label}: {name} has no argument '{argument.name}'. "
                    f"{suggestion(argument.name, offered)}"
                )
            if argument.default is not argument.empty or argument.kind is argument.KEYWORD_ONLY:
                raise PluginError(
                    f"{label}: the argument '{argument.name}' of {name} would never be passed. "
                    "Make it a plain argument with no default."
                )
    for name in allowed:
        unmarked = inspect.isfunction(members.get(name))
        if name not in hooks and (unmarked or name in STAGES[stage].required):
            raise PluginError(f"{label} lacks the hook {name}, marked with @metahub.hookimpl.")
    if not hooks:
        raise PluginError(f"{label} has no method marked with @metahub.hookimpl.")
