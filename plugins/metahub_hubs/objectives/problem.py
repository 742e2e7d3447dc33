"""The hooks of every location problem."""

import abc
import contextlib
import functools
from collections.abc import Callable, Mapping
from typing import Any

import attrs

import metahub
from metahub import Bits, Covering, Designs, Explanation, Floats, LinearModel, Map, Problem, Task
from metahub.modelling import Neighbourhood, WeightedBound
from metahub_hubs.objectives.base import Improvable, Objective
from metahub_hubs.report.costs import cost_parts, with_covered_share

WEIGHTING: Mapping[str, Any] = {"extends": "iqpso_covering"}
# The swarm is small, since the local search does most of the work. Offspring descend, so what a
# mutation gains before that says little about it.
INTERCHANGE: Mapping[str, Any] = {
    "solver": {"population": 16},
    "mutation": {"even_share": 1.0},
    "repair": {"use": "site-rules"},
    "local_search": {"use": "interchange"},
}
_MOST_REMEMBERED, _MOST_GENES_REMEMBERED = 500, 1000


def search_for(objective: Objective) -> Mapping[str, Any]:
    if isinstance(objective, Improvable):
        return INTERCHANGE
    return WEIGHTING if objective.model_kind is Covering else {}


class LocationProblem(abc.ABC):
    """Turns an objective into a problem."""

    @abc.abstractmethod
    def _load(self) -> Objective:
        """Read the data."""

    @functools.cached_property
    def _objective(self) -> Objective:
        return self._load()

    def _search(self) -> Mapping[str, Any]:
        """The recipe tables with which `auto` should search."""
        return INTERCHANGE

    @metahub.hookimpl
    def suggest_search(self) -> dict[str, Any]:
        tables = dict(self._search())
        if "extends" in tables:
            return tables
        return {"extends": "iqpso_location", **self._subset_search(), **tables}

    def _subset_search(self) -> dict[str, Any]:
        """The data is read for this only where a file may give the number of hubs."""
        hubs = getattr(self, "hubs", None)
        if hubs or getattr(self, "file", "") is None:
            counted = hubs and getattr(self, "allocation", "") != "single"
            return {"encoding": {"use": "k-subset" if counted else "direct"}}
        # An error comes up again when the run begins, and the core then names the place.
        with contextlib.suppress(Exception):
            if self.describe_problem().subset_size is not None:
                return {"encoding": {"use": "k-subset"}, "local_search": {"use": "swap"}}
        return {}

    @metahub.hookimpl
    def describe_problem(self) -> Problem:
        objective = self._objective
        network, space = objective.network, objective.space
        return Problem(
            space=space or metahub.Binary(network.sites),
            names=() if space else network.sites,
            probabilities=network.probabilities,
            maximise=objective.maximise,
            subset_size=None if space else objective.rules.hubs,
            density=objective.density,
            items="hubs",
            notes=network.notes,
            scenario_names=network.scenario_names,
            unit=network.unit,
            warnings=network.warnings,
            offers=self._offers(),
            question=self._question(),
            why_no_model="" if objective.model_kind else objective.too_large(),
        )

    def _question(self) -> str:
        return ""

    def _offers(self) -> dict[type, Callable[[int | None], object]]:
        objective = self._objective
        if objective.model_kind is Covering:
            return {Covering: objective.covering}
        offers: dict[type, Callable[[int | None], object]] = {WeightedBound: self._bound}
        if objective.model_kind is LinearModel:
            offers[LinearModel] = objective.linear_model
        if isinstance(objective, Improvable):
            offers[Neighbourhood] = objective.neighbourhood
        return offers

    @metahub.hookimpl
    def prepare(self, task: Task) -> None:
        self._objective.prepare(task)

    def _bound(self, scenario: int | None) -> WeightedBound:
        objective = self._objective
        if scenario is None:
            return WeightedBound(objective.bound, objective.fixed)
        alone = objective.network.weights(scenario)
        return WeightedBound(
            lambda weights, task: objective.bound(weights * alone, task),
            lambda weights, ceiling, task: objective.fixed(weights * alone, ceiling, task),
        )

    @metahub.hookimpl
    def evaluate_designs(self, designs: Designs) -> tuple[Floats, Floats]:
        objective, known = self._objective, self._evaluated
        if len(designs) > 1 or designs.size > _MOST_GENES_REMEMBERED:
            return objective.values(designs), objective.violation(designs, None)
        if (key := designs.tobytes()) not in known:
            if len(known) >= _MOST_REMEMBERED:
                known.clear()
            known[key] = objective.values(designs), objective.violation(designs, None)
        return known[key][0].copy(), known[key][1].copy()

    @functools.cached_property
    def _evaluated(self) -> dict[bytes, tuple[Floats, Floats]]:
        """The proofs of the scenarios ask about the same few designs, one at a time."""
        return {}

    @metahub.hookimpl
    def check_scenario(self, designs: Designs, scenario: int) -> Floats:
        return self._objective.violation(designs, scenario)

    @metahub.hookimpl
    def explain_design(self, design: Designs, costs: Floats) -> Explanation:
        objective = self._objective
        own, opened = objective.explain(design), objective.open_sites(design[None])[0]
        faults = [fault for one in objective.constraints for fault in one.faults(design)]
        faults = [*objective.rules.faults(opened), *faults, *own.faults]
        parts = (
            {} if objective.maximise else cost_parts(objective.network, opened, costs, own.costs)
        )
        if objective.maximise and "covered_share" not in own.details:
            own = with_covered_share(own, objective.network, -costs)
        return attrs.evolve(own, faults=faults, costs=parts)

    @metahub.hookimpl
    def complete_design(self, chosen: Bits, task: Task) -> Designs:
        return self._objective.complete(chosen, task)

    @metahub.hookimpl
    def draw_map(self, design: Designs) -> Map:
        from metahub_hubs.report.map import draw_service

        return draw_service(self._objective.service(design))


class DerivedProblem(LocationProblem):
    """A problem made from an objective, such as one that a diagnosis asks about."""

    def __init__(self, objective: Objective) -> None:
        self._given = objective

    def _load(self) -> Objective:
        return self._given

    def _search(self) -> Mapping[str, Any]:
        return search_for(self._given)
