"""The components of a sub-task, made from those of its parent."""

import copy
from collections.abc import Mapping
from typing import Any

import attrs

from metahub._recipe.components import Component, make_component
from metahub._recipe.layers import Origin, Section
from metahub._recipe.search import has_swarm, resolve_stages, suited_to_objectives
from metahub._recipe.stages import SEARCH_STAGES
from metahub._types.errors import InputError


def scenario_stages(stages: Mapping[str, Component]) -> dict[str, Any]:
    """The same search on one scenario, which needs no optima."""
    kept = {stage: one for stage, one in _copied(stages).items() if stage != "reference"}
    formulation = _component("formulation", {})
    assert formulation is not None
    return suited_to_objectives(kept | {"formulation": formulation})


def replaced_stages(
    stages: Mapping[str, Component], changes: Mapping[str, Any]
) -> dict[str, Component]:
    """Another solver gets the search that suits it. A suggested encoding goes with its problem."""
    given = {stage: _component(stage, value) for stage, value in changes.items()}
    kept, solver, encoding = _inherited(stages), given.get("solver"), stages.get("encoding")
    suggest = solver is not None and (solver.name != stages["solver"].name)
    if encoding and encoding.suggested and "problem" in changes:
        del kept["encoding"]
    return suited_to_objectives(resolve_stages(given, Origin("plugin"), kept, suggest))


def subtask_stages(
    stages: Mapping[str, Component], changes: Mapping[str, Any]
) -> dict[str, Component]:
    """With a solver that searches and proves, and the search that suits the problem."""
    given = {stage: _component(stage, value) for stage, value in changes.items()}
    kept, able = _inherited(stages), stages["solver"].traits.searches_and_proves
    afresh = SEARCH_STAGES if "problem" in changes else () if able else ("encoding",)
    kept = {stage: one for stage, one in kept.items() if stage not in (*afresh, "reference")}
    if not able:
        given["solver"] = _component("solver", {"use": "auto"})
    return suited_to_objectives(resolve_stages(given, Origin("plugin"), kept, bool(afresh)))


def _inherited(stages: Mapping[str, Component]) -> dict[str, Component | None]:
    """A position update that is off stays off, though its stage has a default."""
    return {**({"position": None} if has_swarm(stages) else {}), **_copied(stages)}


def _copied(stages: Mapping[str, Component]) -> dict[str, Component]:
    # Copies keep one task's search state out of another's. The problem's data is shared.
    return {
        stage: one if stage == "problem" else attrs.evolve(one, instance=copy.copy(one.instance))
        for stage, one in stages.items()
    }


def _component(stage: str, value: Any) -> Component | None:
    origin = Origin("plugin")
    if stage == "observer":
        raise InputError("A sub-task has no observers.")
    if isinstance(value, Mapping):
        return make_component(stage, Section(origin, value))
    return make_component(stage, Section(origin, instance=value))
