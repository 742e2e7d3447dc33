"""Which search runs: the one place where a recipe, a problem and a solver settle that."""

import functools
from collections.abc import Mapping
from typing import Any

import attrs

from metahub._recipe.components import Component, make_component
from metahub._recipe.discovery import marked_methods
from metahub._recipe.layers import Draft, Origin, Section, read_draft, shipped_folder
from metahub._recipe.stages import SEARCH_STAGES, STAGES
from metahub._types.errors import InputError, MetahubError, PluginError

_SUGGESTED = ("extends", "solver", *SEARCH_STAGES)
# These stages make designs, which the positions of another encoding may not allow.
_ON_DESIGNS = ("mutation", "memory")
# None stands for a stage that is switched off.
Stages = Mapping[str, Component | None]


def resolve_stages(
    given: Stages, origin: Origin, inherited: Stages | None = None, suggest: bool = True
) -> dict[str, Component]:
    """The stages that the solver and the formulation call for.

    Each is the first there is of: what is `given`, what the problem suggests, the solver's default
    search, the shipped recipe that either of those extends, what is `inherited` from a parent task,
    and the stage's own default. A solver with no default search takes no suggestions.
    """
    chosen = {**(inherited or {}), **given}

    def component(stage: str) -> Component | None:
        settled = stage in chosen or not STAGES[stage].default
        if chosen.get(stage) or (STAGES[stage].optional and settled):
            return chosen.get(stage)
        if stage in chosen:
            raise InputError(f"{origin.label}: [{stage}] is needed here, so 'use' cannot be none.")
        return make_component(stage, Section(origin, {"use": STAGES[stage].default}))

    problem, formulation, solver = map(component, ("problem", "formulation", "solver"))
    assert problem is not None
    assert formulation is not None
    assert solver is not None
    chosen |= {"formulation": formulation, "solver": solver}
    if suggest and solver.traits.default_search:
        draft = _suggested_search(problem.instance, solver)
        sections = draft.for_objectives(objectives_of(chosen)).sections
        if solver.section.instance is None:
            chosen["solver"] = make_component("solver", sections["solver"].merged(solver.section))
        for stage in SEARCH_STAGES:
            if stage in given or stage not in sections:
                continue
            encoding = chosen.get("encoding")
            direct = encoding is None or encoding.traits.positions_are_designs
            if direct or stage not in _ON_DESIGNS:
                found = make_component(stage, sections[stage])
                chosen[stage] = found and attrs.evolve(found, suggested=True)
    wanted = {"problem", "formulation", "solver", *solver.traits.stages}
    if formulation.traits.needs_optima:
        wanted.add("reference")
    return {stage: found for stage in STAGES if stage in wanted and (found := component(stage))}


def objectives_of(stages: Stages) -> int:
    """How many objectives the problem or the formulation declares, before any data is read."""
    parts = stages.get("problem"), stages.get("formulation")
    return max((one.traits.objectives for one in parts if one), default=1)


def suited_to_objectives(stages: Mapping[str, Component]) -> dict[str, Component]:
    """For one objective, the general search takes the place of the stages that serve fronts."""
    unsuited = [s for s in SEARCH_STAGES if s in stages and stages[s].traits.objectives > 1]
    if not unsuited or objectives_of(stages) > 1:
        return dict(stages)
    general, solver = _shipped("iqpso").sections, stages["solver"]
    made = {s: make_component(s, general[s]) if s in general else None for s in unsuited}
    if solver.section.instance is None and "population" in solver.section.values:
        few = Section(solver.section.origin, {"population": general["solver"].values["population"]})
        made["solver"] = make_component("solver", solver.section.merged(few))
    return {stage: one for stage, one in {**stages, **made}.items() if one}


def has_swarm(stages: Mapping[str, Component]) -> bool:
    """Whether the solver searches with particles, even if their position update is off."""
    return "solver" in stages and "position" in stages["solver"].traits.stages


def _suggested_search(problem: object, solver: Component) -> Draft:
    assert solver.traits.default_search is not None
    origin = Origin(f"The search that {type(problem).__name__} suggests")
    suggestion = dict(_suggestion(problem, origin))
    defaults = dict(solver.traits.default_search(problem))
    draft = _shipped(suggestion.pop("extends", defaults.pop("extends", "iqpso")))
    return draft.overlaid(defaults, origin).overlaid(suggestion, origin)


@functools.cache
def _shipped(name: str) -> Draft:
    return read_draft(shipped_folder() / f"{name}.toml")


def _suggestion(problem: Any, origin: Origin) -> Mapping[str, Any]:
    cls: type = type(problem)
    if "suggest_search" not in marked_methods(cls):
        return {}
    try:
        tables = problem.suggest_search()
    except MetahubError:
        raise
    except Exception as error:
        raise PluginError(f"{cls.__name__} raised in suggest_search: {error!r}") from error
    if not isinstance(tables, Mapping) or tables.keys() - set(_SUGGESTED):
        raise PluginError(f"{origin.label} must be a dict of tables from: {', '.join(_SUGGESTED)}.")
    return tables
