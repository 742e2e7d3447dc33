"""The flows of a hub median that a design leaves with no route: as a violation, rows and words."""

import functools
import math
import sys
from collections.abc import Callable, Sequence
from typing import Any

import attrs
import numpy as np

from metahub import Designs, Explanation, Floats, Indices, Task
from metahub_hubs.constraints.rules import SiteRules, in_scenarios
from metahub_hubs.diagnosis.unserved import fewest_hubs, too_few_hubs
from metahub_hubs.objectives.base import Objective
from metahub_hubs.objectives.traffic import Traffic
from metahub_hubs.reach.allocation import Allocation
from metahub_hubs.reach.cuts import CoverCuts
from metahub_hubs.reach.routes import BestRoutes, OwnRoutes, PairReach
from metahub_hubs.reach.rows import stacked
from metahub_hubs.report.service import Service

_MOST_FLOWS_NAMED = 10

Separator = Callable[[Floats], tuple[Any, Floats] | None]


@attrs.frozen(eq=False)
class _Together:
    separators: Sequence[Separator]

    def __call__(self, values: Floats) -> tuple[Any, Floats] | None:
        if not (found := [rows for one in self.separators if (rows := one(values))]):
            return None
        matrices, limits = zip(*found, strict=True)
        return stacked(matrices), np.concatenate(limits)


@attrs.frozen(eq=False, slots=False)
class MissingRoutes:
    """A pair needs a route in the scenarios where it has flow. `space` is a single allocation's."""

    traffic: Traffic
    space: Allocation | None = None

    @functools.cached_property
    def _built(self) -> dict[int | None, list[PairReach]]:
        return {}

    def _reaches(self, scenario: int | None) -> list[PairReach]:
        """The pairs with flow, for each set of distances that has gaps."""
        if scenario not in self._built:
            traffic, kind = self.traffic, OwnRoutes if self.space else BestRoutes
            reaches: list[PairReach] = []
            for legs, own in traffic.layers(scenario):
                if legs.has_gaps:
                    pairs = np.flatnonzero(traffic.flows[own].any(axis=0))
                    origins, destinations = np.divmod(pairs, legs.inward.shape[1])
                    reaches.append(
                        kind(
                            legs=(legs.inward, legs.links, legs.outward),
                            origins=origins,
                            destinations=destinations,
                            longest=sys.float_info.max,
                        )
                    )
            self._built[scenario] = reaches
        return self._built[scenario]

    def count(self, designs: Designs, scenario: int | None) -> Floats:
        counts = np.zeros(len(designs))
        for reach in self._reaches(scenario):
            counts += [np.count_nonzero(~reach.within(design)) for design in designs]
        return counts

    def with_cuts(self, separate: Separator, scenario: int | None) -> Separator:
        """The rows of `separate`, and those that give each flow a route."""
        if not (layers := [(reach, None) for reach in self._reaches(scenario)]):
            return separate
        sites = len(self.traffic.rules.network.sites)
        return _Together((CoverCuts(self.space, sites, layers), separate))

    def _lost(self, design: Designs) -> list[Indices]:
        """For each scenario, the origin and the destination of each flow with no route."""
        return [
            np.vstack(
                [np.zeros((0, 2), np.intp)]
                + [
                    np.column_stack((reach.origins, reach.destinations))[~reach.within(design)]
                    for reach in self._reaches(scenario)
                ]
            )
            for scenario in range(len(self.traffic.flows))
        ]

    def flagged(self, service: Service, design: Designs) -> Service:
        """With the ends of the flows that have no route marked as uncovered."""
        ends = [np.unique(pairs) for pairs in self._lost(design)]
        return attrs.evolve(service, uncovered=ends) if any(map(len, ends)) else service

    def faults(self, design: Designs, over: str = "these hubs") -> list[str]:
        network, lost = self.traffic.rules.network, self._lost(design)
        pairs, names = np.unique(np.vstack(lost), axis=0), network.customers
        faults = []
        for pair in pairs[:_MOST_FLOWS_NAMED]:
            place = in_scenarios(network, np.array([(one == pair).all(1).any() for one in lost]))
            start, end = (names[node] for node in pair)
            faults.append(f"The flow from {start} to {end} has no route over {over}{place}.")
        if more := len(pairs) - len(faults):
            faults.append(f"The same holds for {more:,} more.")
        return faults

    def remedy(self, objective: Objective, task: Task) -> Explanation | None:
        """Why no design of a median gives every flow a route, where that is so."""
        if not self._reaches(None):
            return None
        rules, network = objective.rules, objective.network
        over = "any sites that may be hubs"
        if notes := MissingRoutes(self.traffic).faults(~rules.barred(None), over):
            return Explanation(notes=notes)
        if objective.structure is None:
            return None
        # With free legs and a cost of 1 for each hub, the same model counts the hubs needed.
        costs = np.where(np.isinf(network.costs), np.inf, 1.0)
        counting = SiteRules(attrs.evolve(network, costs=costs, max_hubs=None))
        free = attrs.evolve(self.traffic, rules=counting, collection=0, alpha=0, distribution=0)
        changes: dict[str, Any] = {"rules": counting, "traffic": free}
        probe = fewest_hubs(attrs.evolve(objective, **changes), task)
        if probe.bound == math.inf:
            note = (
                "No single allocation gives every flow a route, with any number of hubs. "
                'With allocation = "multiple" there is a design.'
            )
            return Explanation(notes=[note])
        if task.bound == math.inf and task.optima is None and probe.objective < rules.fewest:
            note = (
                f"With hubs = {rules.fewest:,} some flow has no route, since a hub must serve its "
                f"own node. There is a design with {round(probe.objective):,}."
            )
            return Explanation(notes=[note])
        return too_few_hubs(rules, probe, "flow")
