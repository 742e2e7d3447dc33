"""The search that a solver runs where the recipe is silent: what the problem suggests."""

import functools
from collections.abc import Collection, Mapping
from typing import Any

from metahub._recipe.discovery import marked_methods
from metahub._recipe.layers import Draft, Origin, Section, read_draft, shipped_folder
from metahub._recipe.stages import SEARCH_STAGES
from metahub._types.errors import MetahubError, PluginError

_SUGGESTED = ("extends", "solver", *SEARCH_STAGES)


def suggested_sections(
    problem: object, solver: object, own: Section, given: Collection[str]
) -> dict[str, Section]:
    """Tables for the stages not `given`, and the solver's `own` with its keys filled in.

    There are none unless the solver has the trait `default_search`.
    The problem's suggestion lies over the solver's defaults, and those over the shipped recipe
    that either `extends`, which is `iqpso` by default.
    """
    if not hasattr(solver, "default_search"):
        return {}
    origin = Origin(f"The search that {type(problem).__name__} suggests")
    layers = [dict(solver.default_search(problem)), dict(_suggestion(problem, origin))]
    base = "iqpso"
    for layer in layers:
        base = layer.pop("extends", base)
    draft = _shipped(base)
    for layer in layers:
        draft = draft.overlaid(layer, origin)
    sections = draft.sections
    # A mutation makes the space's moves, which the positions of another encoding may not allow.
    silent = sections.keys() - {*given, *["mutation"] * ("encoding" in given)}
    found = {stage: sections[stage] for stage in SEARCH_STAGES if stage in silent}
    if own.instance is None:
        found["solver"] = sections["solver"].merged(own)
    return found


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
