"""Turn a draft into a validated recipe."""

from collections.abc import Mapping
from pathlib import Path
from typing import Any

import attrs

from metahub._files import companions, split_sheet
from metahub._recipe.components import Component, located, make_component
from metahub._recipe.layers import Draft, Origin, RecipeSource, Section, checked_seed, read_draft
from metahub._recipe.parameters import build, plain, settings
from metahub._recipe.search import objectives_of, resolve_stages
from metahub._recipe.stages import SEARCH_STAGES, STAGES
from metahub._recipe.stop import Stop
from metahub._types.errors import InputError


@attrs.frozen(eq=False)
class Recipe:
    draft: Draft
    stop: Stop
    stages: Mapping[str, Component]
    observers: tuple[Component, ...]
    warnings: tuple[str, ...]

    @property
    def components(self) -> list[Component]:
        whole = [*self.stages.values(), *self.observers]
        return whole + [part for one in whole for parts in one.parts.values() for part in parts]

    @property
    def data_files(self) -> set[Path]:
        values = [value for one in self.components for value in settings(one.instance).values()]
        items = [
            item
            for value in values
            for item in (value if isinstance(value, list | tuple) else [value])
        ]
        named = {split_sheet(item)[0] for item in items if isinstance(item, Path)}
        return named.union(*map(companions, named))

    @property
    def switched_off(self) -> dict[str, Any]:
        """Tables for the stages that are off. A solver may fill those that a recipe leaves out."""
        wanted = self.stages["solver"].traits.stages
        unused = (stage for stage in wanted if stage not in self.stages)
        return {stage: {"use": "none"} for stage in unused if STAGES[stage].optional}

    def resolved(self) -> dict[str, Any]:
        """Every table and default, as a recipe that gives the same run."""
        tables: dict[str, Any] = {"seed": self.draft.seed}
        for stage in STAGES:
            if stage in self.stages:
                tables[stage] = self.stages[stage].table
            elif stage in self.switched_off:
                tables[stage] = self.switched_off[stage]
        if self.observers:
            tables["observer"] = [observer.table for observer in self.observers]
        resolved: dict[str, Any] = plain({**tables, "stop": settings(self.stop)})
        return resolved


def load_recipe(
    source: RecipeSource,
    seed: int | None = None,
    overrides: Mapping[str, Any] | None = None,
    overrides_label: str = "overrides",
) -> Recipe:
    draft = read_draft(source)
    origin = Origin(f"{draft.origin.label} ({overrides_label})")
    draft = draft.overridden(overrides or {}, origin)
    if seed is not None:
        draft = attrs.evolve(draft, seed=checked_seed(seed, draft.origin.label))
    return validate(draft)


def validate(draft: Draft) -> Recipe:
    if "problem" not in draft.sections:
        raise InputError(f"{draft.origin.label}: there is no [problem] table.")
    given = {
        stage: make_component(stage, draft.sections[stage])
        for stage in ("problem", "formulation")
        if stage in draft.sections
    }
    draft = draft.for_objectives(objectives_of(given))
    given |= {
        stage: make_component(stage, section)
        for stage, section in draft.sections.items()
        if stage != "stop" and stage not in given
    }
    observers = [make_component("observer", section) for section in draft.observers]
    stages = resolve_stages(given, draft.origin)
    solver = stages["solver"]
    idle = [f"[{stage}]" for stage in SEARCH_STAGES if given.get(stage) and stage not in stages]
    warnings = [f"The solver '{solver.name}' does not use {', '.join(idle)}."] if idle else []
    stop = _stop_rules(draft, solver)
    return Recipe(draft, stop, stages, tuple(filter(None, observers)), tuple(warnings))


def _stop_rules(draft: Draft, solver: Component) -> Stop:
    section = draft.sections.get("stop", Section(draft.origin))
    try:
        stop = build(Stop, section.values, lambda key: section.origin.folder)
        if solver.traits.needs_stop_rule and not settings(stop):
            rules = ", ".join(attrs.fields_dict(Stop))
            raise InputError(f"has no rule, so the search would not end. Set one of: {rules}.", "")
    except InputError as error:
        raise located(error, "stop", section) from None
    if stop.seconds is None:
        return attrs.evolve(stop, seconds=solver.traits.default_seconds)
    return stop
