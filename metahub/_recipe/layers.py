"""Read recipe files and lay them over one another, keeping where each key came from."""

import inspect
import os
from collections.abc import Mapping
from pathlib import Path
from typing import Any, TypeAlias

import attrs

from metahub._recipe import toml
from metahub._recipe.stages import SEARCH_STAGES, STAGES
from metahub._types.errors import InputError, path_advice, suggestion

RecipeSource: TypeAlias = str | os.PathLike[str] | Mapping[str, Any]

TOP_LEVEL_KEYS = ("extends", "seed", "stop", "several_objectives", *STAGES)
STUDY_KEYS = ("seeds", "instances", "variants", "grid", "ablate", "factorial")


@attrs.frozen
class Origin:
    """Who gave a key: the name for messages, and the folder that its paths start from."""

    label: str
    folder: Path = attrs.field(factory=Path.cwd)


@attrs.frozen
class Section:
    """One table of a recipe, or the component instance that stands in for it."""

    origin: Origin
    values: Mapping[str, Any] = attrs.field(factory=dict)
    origins: Mapping[str, Origin] = attrs.field(factory=dict)
    instance: object | None = None

    def origin_of(self, key: str | None) -> Origin:
        return self.origins.get(key or "", self.origin)

    def merged(self, later: "Section") -> "Section":
        if self.instance is not None:
            raise InputError(
                f"{later.origin.label}: cannot set {', '.join(later.values)} on an instance of "
                f"{type(self.instance).__name__}. Pass the value to its constructor."
            )
        origins = {**self.origins, **dict.fromkeys(later.values, later.origin)}
        return Section(self.origin, {**self.values, **later.values}, origins)


@attrs.frozen
class Draft:
    """A recipe with `extends` and overrides applied, before any plugin is imported."""

    origin: Origin
    seed: int = 1
    sections: Mapping[str, Section] = attrs.field(factory=dict)
    observers: tuple[Section, ...] = ()
    # The sections that differ where there are several objectives. Later layers change both kinds.
    several: Mapping[str, Section] = attrs.field(factory=dict)

    def for_objectives(self, count: int) -> "Draft":
        """With the sections that hold for this many objectives."""
        sections = {**self.sections, **(self.several if count > 1 else {})}
        return attrs.evolve(self, sections=sections, several={})

    def overlaid(self, layer: Mapping[str, Any], origin: Origin) -> "Draft":
        """Apply the tables of a recipe that extends this one."""
        toml.require_shallow(layer, origin.label)
        seed, sections, observers = self.seed, dict(self.sections), self.observers
        several = dict(self.several)
        for name, value in layer.items():
            if name == "seed":
                seed = checked_seed(value, origin.label)
            elif name == "observer":
                tables = value if isinstance(value, list | tuple) else [value]
                observers = tuple(_section(name, table, origin) for table in tables)
            elif name == "stop" or name in STAGES:
                section = _section(name, value, origin)
                afresh = name == "stop" or "use" in section.values or section.instance is not None
                inherited = None if afresh else sections.get(name)
                sections[name] = inherited.merged(section) if inherited else section
                if (variant := several.pop(name, None)) and not afresh:
                    several[name] = variant.merged(section)
            elif name != "several_objectives":
                hint = suggestion(str(name), set(TOP_LEVEL_KEYS) - {name})
                if name in STUDY_KEYS:
                    hint = "It belongs at the top of a file for 'metahub study'."
                elif name == "tune":
                    hint = "It belongs in a file for 'metahub tune'."
                raise InputError(f"{origin.label}: '{name}' is not a table or key here. {hint}")
        if variants := layer.get("several_objectives"):
            if not isinstance(variants, Mapping) or variants.keys() - {"solver", *SEARCH_STAGES}:
                raise InputError(
                    f"{origin.label}: [several_objectives] must hold tables from: solver, "
                    f"{', '.join(SEARCH_STAGES)}."
                )
            changed = Draft(origin, seed, sections | several).overlaid(variants, origin).sections
            several |= {name: changed[name] for name in variants}
        return Draft(self.origin, seed, sections, observers, several)

    def overridden(self, overrides: Mapping[str, Any], origin: Origin) -> "Draft":
        """Apply whole tables, then dotted keys, so that the order of the keys does not matter."""
        whole = {key: value for key, value in overrides.items() if "." not in key}
        dotted: dict[str, dict[str, Any]] = {}
        for path in overrides.keys() - whole.keys():
            table, key = path.split(".", 1)
            dotted.setdefault(table, {})[key] = overrides[path]
        draft = self.overlaid(whole, origin)
        for table, values in sorted(dotted.items()):
            values = dict(sorted(values.items()))
            if table == "stop" and "stop" in draft.sections:
                stop = draft.sections["stop"].merged(Section(origin, values))
                draft = attrs.evolve(draft, sections={**draft.sections, "stop": stop})
            elif table == "observer" and "use" not in values and len(draft.observers) == 1:
                observer = draft.observers[0].merged(Section(origin, values))
                draft = attrs.evolve(draft, observers=(observer,))
            else:
                draft = draft.overlaid({table: values}, origin)
        return draft


def _section(name: str, value: Any, origin: Origin) -> Section:
    if isinstance(value, Mapping):
        return Section(origin, dict(value))
    if isinstance(value, type):
        raise InputError(f"{origin.label}: '{name}' must be an instance, as in {value.__name__}().")
    if inspect.isroutine(value):
        raise InputError(
            f"{origin.label}: '{name}' must be a table or a component. For a problem, pass the "
            "function through metahub.function_problem."
        )
    if name == "stop" or type(value).__module__ in ("builtins", "datetime"):
        example = "iterations = 100" if name == "stop" else 'use = "NAME"'
        raise InputError(f"{origin.label}: '{name}' must be a table, as in [{name}] {example}.")
    return Section(origin, instance=value)


def checked_seed(value: Any, label: str) -> int:
    if isinstance(value, bool) or not hasattr(value, "__index__") or value < 0:
        raise InputError(f"{label}: 'seed' must be a whole number, 0 or more, not {value!r}.")
    return int(value)


def shipped_folder() -> Path:
    package = Path(__file__).parents[1]
    in_wheel = package / "_recipes"
    return in_wheel if in_wheel.is_dir() else package.parent / "recipes"


def locate(name: str | os.PathLike[str], origin: Origin) -> Path:
    """The file that a path, or the bare name of a shipped recipe, stands for."""
    path = origin.folder / name
    if os.path.isfile(path):  # noqa: PTH113 - unlike Path.is_file, it never raises
        return path
    shipped = {file.stem: file for file in shipped_folder().glob("*.toml")}
    if str(name) in shipped:
        return shipped[str(name)]
    place = f"{origin.label}: " if origin.label else ""
    hint = path_advice(name) or suggestion(Path(name).stem, shipped)
    raise InputError(f"{place}there is no file {name} and no shipped recipe of that name. {hint}")


def read_toml(path: Path) -> tuple[dict[str, Any], Origin]:
    label = str(path.relative_to(Path.cwd()) if path.is_relative_to(Path.cwd()) else path)
    return toml.read(path, label), Origin(label, path.parent)


def read_draft(
    source: RecipeSource, asker: Origin | None = None, chain: tuple[Path, ...] = ()
) -> Draft:
    """Read a recipe and everything that it extends."""
    if isinstance(source, Mapping):
        layer, origin = dict(source), asker or Origin("recipe")
    else:
        path = locate(source, asker or Origin(""))
        if asker and path.resolve() in chain:
            circle = " -> ".join(file.name for file in (*chain, path))
            raise InputError(f"{asker.label}: the recipes extend each other in a circle: {circle}.")
        if asker and len(chain) >= toml.DEEPEST:
            raise InputError(f"{asker.label}: more than {len(chain)} recipes extend one another.")
        layer, origin = read_toml(path)
        if asker and path.parent == shipped_folder():
            # The user cannot edit a shipped recipe, so its keys are blamed on their own.
            origin = Origin(asker.label.removesuffix(": 'extends'"), origin.folder)
        chain = (*chain, path.resolve())
    parent = layer.pop("extends", None)
    if parent is None:
        return Draft(origin).overlaid(layer, origin)
    if not isinstance(parent, str | os.PathLike):
        raise InputError(f"{origin.label}: 'extends' must name one recipe, not {parent!r}.")
    base = read_draft(parent, Origin(f"{origin.label}: 'extends'", origin.folder), chain)
    return attrs.evolve(base, origin=origin).overlaid(layer, origin)


def parse_settings(assignments: list[str]) -> dict[str, Any]:
    """Turn `--set KEY=VALUE` into overrides. What is no TOML value is taken as text."""
    overrides = {}
    for assignment in assignments:
        key, equals, text = (part.strip() for part in assignment.partition("="))
        if not (key and equals):
            raise InputError(f"--set {assignment}: write KEY=VALUE, as in formulation.p=0.1.")
        overrides[key] = toml.value_or_text(text, f"--set {key}")
    return overrides
