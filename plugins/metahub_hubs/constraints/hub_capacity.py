"""Under single allocation, a hub's capacity limits the load of its nodes, its own included."""

import functools
from typing import ClassVar

import attrs
import numpy as np

from metahub import TOLERANCE, Bits, Designs, Floats, Indices
from metahub.modelling import Rows
from metahub_hubs.constraints.missing_routes import ServiceConstraint
from metahub_hubs.constraints.rules import SiteRules
from metahub_hubs.reach.allocation import Allocation
from metahub_hubs.report.words import amount, in_scenarios

_MOST_NAMED = 10


@attrs.frozen(eq=False, slots=False)
class HubCapacity(ServiceConstraint):
    """The violation is the overload of all hubs and scenarios, as a share of the load."""

    subject: ClassVar = "node"

    rules: SiteRules
    space: Allocation

    @property
    def loads(self) -> Floats:
        return self.rules.network.load

    @functools.cached_property
    def capacity(self) -> Floats:
        """(S, sites). None is above all the load, so none is infinite."""
        assert self.rules.network.capacity is not None
        return np.asarray(
            np.minimum(self.rules.network.capacity, self.loads.sum(axis=1, keepdims=True))
        )

    @functools.cached_property
    def scale(self) -> float:
        return float(self.loads.sum(axis=1).max()) or 1.0

    def limiting(self, scenario: int | None) -> Indices:
        """The scenarios in which a hub can be overloaded, without those that repeat another."""
        return self._limiting if scenario is None else np.array([scenario])

    @functools.cached_property
    def _limiting(self) -> Indices:
        firsts = np.unique(np.hstack((self.loads, self.capacity)), axis=0, return_index=True)[1]
        return np.intersect1d(firsts, np.flatnonzero(self.capacity.min(1) < self.loads.sum(1)))

    def limits(self, scenario: int | None) -> tuple[Floats, Floats]:
        """The loads and the capacities for a search. Half the tolerance is left for rounding."""
        rows = self.limiting(scenario)
        loads, capacity = self.loads[rows], self.capacity[rows] * (1 + TOLERANCE / 2)
        return np.ascontiguousarray(loads / self.scale), np.ascontiguousarray(capacity / self.scale)

    def merged(self, scenario: int | None) -> tuple[Floats, Floats]:
        """One row of loads and of capacities that every design keeps to, for a bound.

        The loads are those of the tightest scenario. Each other scenario counts too, with its
        capacities raised by the largest ratio of the loads. A site too small for its own has none.
        """
        rows, places = self.limiting(scenario), self.space.places
        loads, capacity = self.loads[rows], self.capacity[rows]
        load = loads[(loads.sum(axis=1) - capacity.mean(axis=1)).argmax()]
        room = np.full(capacity.shape[1], load.sum())
        for own, limit in zip(loads, capacity, strict=True):
            if own[load > 0].all():
                room = np.minimum(room, limit * (load[load > 0] / own[load > 0]).max(initial=0))
            room[(places >= 0) & (own[places] > limit * (1 + TOLERANCE))] = 0
        return load.copy(), room

    def overloads(self, designs: Designs, scenario: int) -> Floats:
        """(N, sites) the load above each capacity, or 0 where that is within the tolerance."""
        capacity, count = self.capacity[scenario], len(designs)
        cells = designs[:, : self.space.customers] + len(capacity) * np.arange(count)[:, None]
        used = np.bincount(
            cells.ravel(), np.tile(self.loads[scenario], count), count * len(capacity)
        )
        excess = used.reshape(count, len(capacity)) - capacity
        return np.where(excess > TOLERANCE * capacity, excess, 0.0)

    def violation(self, designs: Designs, scenario: int | None) -> Floats:
        each = (self.overloads(designs, one).sum(axis=1) for one in self.limiting(scenario))
        return np.asarray(sum(each, np.zeros(len(designs))) / self.scale)

    def rows(self, scenario: int | None) -> list[Rows]:
        space, blocks = self.space, []
        for one in self.limiting(scenario):
            loads, capacity = self.loads[one], self.capacity[one] * (1 + TOLERANCE)
            unfit = self._unfit(one)
            if unfit.any():
                blocks.append(Rows.of((np.flatnonzero(unfit)[None], 1), limits=0))
            if len(tight := np.flatnonzero((capacity > 0) & (capacity < loads.sum()))):
                columns = np.arange(unfit.size).reshape(unfit.shape).T[tight]
                shares = np.where(unfit[:, tight].T, 0, loads / capacity[tight, None])
                blocks.append(Rows.of((columns, shares), (space.site_columns[tight], -1), limits=0))
                # This is the sum of the rows above, and gives the solver a knapsack to cut from.
                blocks.append(Rows.of((space.site_columns[None], capacity / loads.sum()), floors=1))
        return blocks

    def _unfit(self, scenario: int) -> Bits:
        """(customers, sites) where a node does not fit beside the hub's own."""
        loads, places = self.loads[scenario], self.space.places
        others = (places >= 0) & (places != np.arange(len(loads))[:, None])
        together = loads[:, None] + others * loads[places]
        return np.asarray(together > self.capacity[scenario] * (1 + TOLERANCE))

    def unserved(self, design: Designs) -> list[Indices]:
        """An overload is the hub's fault, and no one node's."""
        return [np.zeros(0, np.intp)] * len(self.loads)

    def faults(self, design: Designs) -> list[str]:
        faults = []
        for scenario, where in self._cases():
            overloads = self.overloads(design[None], scenario)[0]
            for hub in np.flatnonzero(overloads).tolist():
                capacity, excess = self.capacity[scenario, hub], overloads[hub]
                faults.append(
                    f"The hub {self.rules.network.sites[hub]} has a load of "
                    f"{amount(capacity + excess)}{where}, which is {amount(excess)} above its "
                    f"capacity of {amount(capacity)}."
                )
        return _shortened(faults)

    def contradictions(self, required: Bits, allowed: Bits) -> list[str]:
        causes = (self._lacking(*case, required, allowed) for case in self._cases())
        return _shortened([cause for found in causes for cause in found]) if allowed.any() else []

    def _lacking(self, scenario: int, where: str, required: Bits, allowed: Bits) -> list[str]:
        network, places, most = self.rules.network, self.space.places, self.rules.most
        loads, capacity = self.loads[scenario], self.capacity[scenario]
        own = np.where(places >= 0, loads[places], 0.0)
        causes = [
            f"The hub {network.sites[hub]} must be open, and its own load of {amount(own[hub])}"
            f"{where} is {amount(own[hub] - capacity[hub])} above its capacity."
            for hub in np.flatnonzero(required & (own > capacity * (1 + TOLERANCE))).tolist()
        ]
        largest = capacity[allowed].max()
        causes += [
            f"The load of {network.customers[node]} is {amount(loads[node])}{where}, which is "
            f"{amount(loads[node] - largest)} above the largest capacity, and it cannot be split."
            for node in np.flatnonzero(loads > largest * (1 + TOLERANCE)).tolist()
        ]
        others = np.sort(capacity[allowed & ~required])[::-1][: max(most - required.sum(), 0)]
        room, load = capacity[required].sum() + others.sum(), loads.sum()
        if load > room * (1 + TOLERANCE):
            key = "hubs" if self.rules.hubs else "max_hubs"
            whose = (
                f"With {key} = {most:,} the hubs can hold at most"
                if most < allowed.sum()
                else "All sites that may be hubs can hold"
            )
            causes.append(
                f"{whose} {amount(room)}{where}, and the load is {amount(load)}. "
                f"So at least {amount(load - room)} of capacity is lacking."
            )
        return causes

    def _cases(self) -> list[tuple[int, str]]:
        """Each limiting scenario, and the words that name it with those that repeat it."""
        data, network = np.hstack((self.loads, self.capacity)), self.rules.network
        return [(at, in_scenarios(network, (data == data[at]).all(1))) for at in self._limiting]


def _shortened(sentences: list[str]) -> list[str]:
    more = len(sentences) - _MOST_NAMED
    return sentences[:_MOST_NAMED] + (
        [f"The like holds {more:,} more times."] if more > 1 else sentences[_MOST_NAMED:]
    )
