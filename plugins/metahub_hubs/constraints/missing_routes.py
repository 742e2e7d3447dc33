"""Every customer with demand, or every flow, needs a route over the hubs."""

import abc
import functools
import sys
from collections.abc import Callable, Sequence
from typing import ClassVar

import attrs
import numpy as np

from metahub import Bits, Designs, Floats, Indices
from metahub.modelling import Constraint, Rows
from metahub_hubs.network.network import Network
from metahub_hubs.reach.allocation import Allocation
from metahub_hubs.reach.cuts import CoverCuts
from metahub_hubs.reach.routes import BestRoutes, Legs, OwnRoutes, PairReach
from metahub_hubs.report.words import in_scenarios, named

_MOST_FLOWS_NAMED = 10

# From the values of a model's columns to further rows that they break.
Cuts = Callable[[Floats], Sequence[Rows]]


class ServiceConstraint(Constraint):
    """A constraint on whole designs and on the model's own columns, and so on any allocation."""

    # What needs a route, for a sentence.
    subject: ClassVar[str]

    @abc.abstractmethod
    def unserved(self, design: Designs) -> list[Indices]:
        """For each scenario, the customers that a design fails."""

    def cuts(self, scenario: int | None) -> Sequence[Cuts]:
        """What generates the rows that are too many to list."""
        return ()


@attrs.frozen(eq=False)
class CustomerRoutes(ServiceConstraint):
    """Each scenario has the distances of the layer that `layer_of` names.

    `unrouted(layer, designs)` is (N, customers), true where no hub has a route. `table(layer)` has
    all (sites, customers) distances, which only a linear model asks for.
    """

    subject: ClassVar = "customer"

    network: Network
    layer_of: Sequence[int]
    unrouted: Callable[[int, Bits], Bits]
    table: Callable[[int], Floats]

    def _needy(self, scenario: int | None) -> dict[int, Bits]:
        """For each layer that counts, the customers that have demand."""
        demand = self.network.demand
        if scenario is not None:
            return {self.layer_of[scenario]: demand[scenario] > 0}
        layers = sorted(set(self.layer_of))
        return {at: demand[np.equal(self.layer_of, at)].sum(axis=0) > 0 for at in layers}

    def violation(self, designs: Bits, scenario: int | None) -> Floats:
        counts = np.zeros(len(designs))
        for layer, needy in self._needy(scenario).items():
            counts += (self.unrouted(layer, designs) & needy).sum(axis=1)
        return counts

    def rows(self, scenario: int | None) -> list[Rows]:
        parts = []
        for layer, needy in self._needy(scenario).items():
            routed = np.isfinite(self.table(layer))
            parts.append(routed[:, needy & ~routed.all(axis=0)])
        return [Rows(np.hstack(parts).T, floors=1)]

    def unserved(self, design: Designs) -> list[Indices]:
        lost = {layer: self.unrouted(layer, design[None])[0] for layer in set(self.layer_of)}
        pairs = zip(self.layer_of, self.network.demand, strict=True)
        return [np.flatnonzero(lost[layer] & (demand > 0)) for layer, demand in pairs]

    def faults(self, design: Bits, to: str = "any hub") -> list[str]:
        network, sets = self.network, [tuple(one.tolist()) for one in self.unserved(design)]
        return [
            f"There is no route from {named(network.customers, np.array(lost))} to {to}"
            f"{in_scenarios(network, np.array([one == lost for one in sets]))}."
            for lost in dict.fromkeys(sets)
            if lost
        ]

    def contradictions(self, required: Bits, allowed: Bits) -> list[str]:
        return self.faults(allowed, "any site that may be a hub")


@attrs.frozen(eq=False)
class FlowRoutes(ServiceConstraint):
    """`layers` has each set of legs with gaps, and its scenarios. `space` is an allocation's."""

    subject: ClassVar = "flow"

    network: Network
    layers: Sequence[tuple[Legs, range]]
    space: Allocation | None

    @functools.cached_property
    def _built(self) -> dict[int | None, list[PairReach]]:
        return {}

    def _reaches(self, scenario: int | None) -> list[PairReach]:
        """The pairs with flow, in each layer."""
        if scenario not in self._built:
            self._built[scenario] = [
                self._reach(legs, own if scenario is None else [scenario])
                for legs, own in self.layers
                if scenario is None or scenario in own
            ]
        return self._built[scenario]

    def _reach(self, legs: Legs, scenarios: Sequence[int]) -> PairReach:
        assert self.network.flows is not None
        origins, destinations = np.nonzero(self.network.flows[scenarios].any(axis=0))
        kind, longest = OwnRoutes if self.space else BestRoutes, sys.float_info.max
        return kind(legs=legs, origins=origins, destinations=destinations, longest=longest)

    def violation(self, designs: Designs, scenario: int | None) -> Floats:
        counts = np.zeros(len(designs))
        for reach in self._reaches(scenario):
            counts += [np.count_nonzero(~reach.within(design)) for design in designs]
        return counts

    def rows(self, scenario: int | None) -> list[Rows]:
        return []

    def cuts(self, scenario: int | None) -> list[Cuts]:
        layers = [(reach, None) for reach in self._reaches(scenario)]
        return [CoverCuts(self.space, len(self.network.sites), layers)]

    def _lost(self, design: Designs) -> list[Indices]:
        """For each scenario, the origin and the destination of each flow with no route."""
        lost = [np.zeros((0, 2), np.intp)] * len(self.network.probabilities)
        for scenario in range(len(lost)):
            for reach in self._reaches(scenario):
                ends = np.column_stack((reach.origins, reach.destinations))
                lost[scenario] = ends[~reach.within(design)]
        return lost

    def unserved(self, design: Designs) -> list[Indices]:
        return [np.unique(pairs) for pairs in self._lost(design)]

    def faults(self, design: Designs, over: str = "") -> list[str]:
        over = over or ("the hubs of its two ends" if self.space else "these hubs")
        network, lost, faults = self.network, self._lost(design), []
        pairs = np.unique(np.vstack(lost), axis=0)
        for pair in pairs[:_MOST_FLOWS_NAMED]:
            place = in_scenarios(network, np.array([(one == pair).all(1).any() for one in lost]))
            start, end = (network.customers[node] for node in pair)
            faults.append(f"The flow from {start} to {end} has no route over {over}{place}.")
        if more := len(pairs) - len(faults):
            faults.append(f"The same holds for {more:,} more.")
        return faults

    def contradictions(self, required: Bits, allowed: Bits) -> list[str]:
        return attrs.evolve(self, space=None).faults(allowed, "any sites that may be hubs")
