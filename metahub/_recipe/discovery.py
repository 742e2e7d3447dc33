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
from metahub._recipe.parameters import declared
from metahub._recipe.stages import PART_KINDS, SHARED_HOOKS, STAGES
from metahub._types.errors import InputError, PluginError, suggestion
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
    kinds = *STAGES, *PART_KINDS
    found: dict[str, dict[str, list[Plugin]]] = {stage: defaultdict(list) for stage in kinds}
    entry_points = importlib.metadata.entry_points()
    for stage in kinds:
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


def _members(cls: type) -> dict[str, Any]:
    """As the classes define them, which keeps properties that read data from running."""
    return {name: one for base in reversed(cls.__mro__[:-1]) for name, one in vars(base).items()}


@functools.lru_cache(maxsize=256)
def marked_methods(cls: type) -> dict[str, Any]:
    """The pluggy options of each method that is marked as a hook."""
    members = _members(cls).items()
    return {name: one.metahub_impl for name, one in members if hasattr(one, "metahub_impl")}


@functools.lru_cache(maxsize=256)
def verify(cls: type, stage: str, label: str) -> None:
    """Refuse what pluggy would pass over in silence."""
    wanted = getattr(cls, "api_version", 1)
    if not isinstance(wanted, int) or wanted > API_VERSION:
        raise PluginError(
            f"{label} asks for plugin API {wanted}, and this metahub has {API_VERSION}. "
            "Upgrade metahub."
        )
    if stage in PART_KINDS:
        if getattr(cls, "plugin_kind", None) != stage:
            raise PluginError(f"{label} does not inherit metahub.modelling.{stage.title()}.")
        if lacking := sorted(getattr(cls, "__abstractmethods__", ())):
            raise PluginError(f"{label} lacks the method {lacking[0]}.")
        return
    allowed = (*STAGES[stage].required, *STAGES[stage].extra, *SHARED_HOOKS)
    members, implemented = _members(cls), set()
    for name, options in marked_methods(cls).items():
        hook, wraps = options["specname"] or name, options["wrapper"] or options["hookwrapper"]
        known = hasattr(getattr(hookspecs, hook, None), "metahub_spec")
        if options["optionalhook"] and not known:
            continue
        if hook not in allowed and not (wraps and known):
            raise PluginError(
                f"{label} has '{hook}', which is no {stage} hook. {suggestion(hook, allowed)}"
            )
        if wraps != inspect.isgeneratorfunction(members[name]):
            raise PluginError(f"{label}: {name} must yield if it is a wrapper, and only then.")
        _verify_arguments(members[name], hook, label)
        if not wraps:
            implemented.add(hook)
    for name in allowed:
        unmarked = inspect.isfunction(members.get(name)) and name not in marked_methods(cls)
        if name not in implemented and (unmarked or name in STAGES[stage].required):
            raise PluginError(f"{label} lacks the hook {name}, marked with @metahub.hookimpl.")
    if not marked_methods(cls):
        raise PluginError(f"{label} has no method marked with @metahub.hookimpl.")


def _verify_arguments(method: Any, hook: str, label: str) -> None:
    offered = inspect.signature(getattr(hookspecs, hook)).parameters
    for argument in list(inspect.signature(method).parameters.values())[1:]:
        if argument.name not in offered:
            raise PluginError(
                f"{label}: {hook} has no argument '{argument.name}'. "
                f"{suggestion(argument.name, offered)}"
            )
        if argument.default is not argument.empty or argument.kind is argument.KEYWORD_ONLY:
            raise PluginError(
                f"{label}: the argument '{argument.name}' of {hook} would never be passed. "
                "Make it a plain argument with no default."
            )
