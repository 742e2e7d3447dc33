"""Turn a recipe's table into a validated plugin instance."""

import functools
import re
from collections.abc import Mapping
from typing import Any

import attrs

from metahub._recipe import discovery
from metahub._recipe.former_keys import with_former_plugin
from metahub._recipe.layers import Section
from metahub._recipe.parameters import build, declared, plugin_kind, settings
from metahub._recipe.stages import SEARCH_STAGES, STAGES
from metahub._types.errors import InputError, PluginError
from metahub._types.spaces import Gene, Space
from metahub._types.traits import Traits, traits_of


@attrs.frozen(eq=False)
class Component:
    """A plugin instance in its place in a recipe."""

    stage: str
    name: str
    instance: Any
    section: Section
    package: tuple[str, str] | None = None
    # The recipe left this stage to the problem or the solver.
    suggested: bool = False
    # The plugins that its keys list, such as a problem's constraints.
    parts: Mapping[str, list["Component"]] = attrs.field(factory=dict)

    @property
    def label(self) -> str:
        return f"The {self.stage} plugin '{self.name}'"

    @property
    def table(self) -> dict[str, Any]:
        parts = {
            key: [one.section.instance or one.table for one in listed]
            for key, listed in self.parts.items()
        }
        return {"use": self.name, **settings(self.instance), **parts}

    @functools.cached_property
    def traits(self) -> Traits:
        return traits_of(self.instance)

    def require_suited(self, space: Space) -> None:
        """A component suits the `spaces` that it lists, or else any unless it asks for `Bits`."""
        if (suited := self.traits.spaces) is None:
            searches = self.stage in (*SEARCH_STAGES, "solver")
            if space.genome.is_all(Gene.BIT) or not (searches and _asks_for_bits(self.instance)):
                return
            suited = Gene.BIT
        classes = tuple(one for one in suited if isinstance(one, type))
        kinds = Gene(sum({kind.value for one in suited if isinstance(one, Gene) for kind in one}))
        if not (isinstance(space, classes) or space.genome.is_all(kinds)):
            names = [cls.__name__ for cls in classes] + [_word_for(kind) for kind in kinds]
            message = (
                f"'{self.name}' works on {' or '.join(names)} designs, "
                f"and this problem's are {type(space).__name__}. Use another plugin here."
            )
            raise located(InputError(message, "use"), self.stage, self.section)


def _word_for(kind: Gene) -> str:
    return {Gene.BIT: "Binary", Gene.ORDER: "Permutation"}.get(kind, str(kind.name).title())


def _asks_for_bits(instance: object) -> bool:
    """Before there were traits, a plugin showed this by its annotations."""
    cls: type = type(instance)
    hooks = (getattr(cls, name) for name in discovery.marked_methods(cls))
    hints = (hint for hook in hooks for hint in hook.__annotations__.values())
    return any(re.search(r"\bBits\b|numpy\.bool\b", str(hint)) for hint in hints)


def make_component(stage: str, section: Section) -> Component | None:
    """Validate one table. None stands for `use = "none"`."""
    if section.instance is not None:
        cls: Any = type(section.instance)
        discovery.verify(cls, stage, f"The {stage} plugin '{cls.__name__}'")
        return Component(stage, cls.__name__, section.instance, section)
    section = with_former_plugin(stage, section)
    values = dict(section.values)
    name = values.pop("use", STAGES[stage].default if stage in STAGES else None)
    try:
        if not isinstance(name, str):
            choices = ", ".join(sorted(discovery.installed()[stage]))
            raise InputError(f"needs the key 'use', with one of: {choices}.", "use")
        if name == "none":
            if values:
                key = next(iter(values))
                raise InputError(f"is switched off, so it has no key '{key}'. Set 'use'.", key)
            return None
        plugin = discovery.find(stage, name)
        cls = plugin.load()
        parts = {
            key: _parts(kind, key, values[key], section)
            for key, field in declared(cls).items()
            if values.get(key) is not None and (kind := plugin_kind(field.type))
        }
        values |= {key: [one.instance for one in listed] for key, listed in parts.items()}
        instance: object = build(cls, values, lambda key: section.origin_of(key).folder)
    except InputError as error:
        raise located(error, stage, section) from None
    except PluginError:
        raise
    except Exception as error:
        raise PluginError(f"The {stage} plugin '{name}' failed to start: {error!r}") from error
    return Component(stage, name, instance, section, plugin.package, parts=parts)


def _parts(kind: str, key: str, listed: Any, owner: Section) -> list[Component]:
    origin, found = owner.origin_of(key), []
    for number, one in enumerate(listed if isinstance(listed, list | tuple) else [None], 1):
        place = attrs.evolve(origin, label=f"{origin.label}: item {number} of '{key}'")
        if isinstance(one, Mapping):
            found.append(make_component(kind, Section(place, one)))
        elif _is_plugin(type(one), kind):
            found.append(make_component(kind, Section(place, instance=one)))
        else:
            raise InputError(
                f"'{key}' must be a list of tables, as in [{{ use = \"NAME\" }}].", key
            )
    return [one for one in found if one]


def _is_plugin(cls: type, kind: str) -> bool:
    return bool(discovery.marked_methods(cls)) if kind in STAGES else plugin_kind(cls) == kind


def located(error: InputError, table: str, section: Section) -> InputError:
    """Put the recipe file and the table before an error that blames a key."""
    if error.key is None:
        return error
    named = error.key in ("", "use") or error.key in str(error)
    message = str(error) if named else f"'{error.key}': {error}"
    return InputError(f"{section.origin_of(error.key).label}: [{table}] {message}")
