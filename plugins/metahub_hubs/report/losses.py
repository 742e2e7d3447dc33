"""The customers that lose cover or go short, and the distance that is behind it."""

import functools
import math

import attrs
import numpy as np

from metahub import Floats, Indices
from metahub_hubs.network.distances import Metric, blocks
from metahub_hubs.network.network import Network
from metahub_hubs.report.columns import Columns, figures, in_unit, names_of, names_or_blanks
from metahub_hubs.report.service import NO_HUB, Service, paired_lengths
from metahub_hubs.report.words import amount, node_word

_MOST_NAMED = 3


@attrs.frozen(kw_only=True, eq=False)
class Losses:
    """Each such customer in its worst scenario: where most of it is unserved, or it is farthest.

    Attributes:
        distances: To the hub in `hubs`, which is its own, or the last of those that it needs, or
            under capacities the nearest that has any, unless it is tied to a single one. It is inf
            where there is no route.
        shares: How much of it is lost.
        demand: (S,) all the demand that is lost.
    """

    service: Service
    customers: Indices
    scenarios: Indices
    hubs: Indices
    distances: Floats
    shares: Floats
    demand: Floats

    @classmethod
    def of(cls, service: Service) -> "Losses":
        network, size = service.network, len(service.hubs)
        customers = np.flatnonzero(
            np.bincount(np.concatenate([np.zeros(0, np.intp), *service.lost]))
        )
        scenarios, hubs = np.zeros(size, np.intp), np.full(size, NO_HUB)
        distances, shares, demand = np.full(size, np.nan), np.full(size, -1.0), []

        @functools.cache
        def last_needed(metric: Metric, working: tuple[int, ...]) -> Indices:
            return _last_needed(network, metric, np.array(working, np.intp), customers)

        for scenario, lost in enumerate(service.lost):
            view, own = network.access.scenarios[scenario], service.hubs_in(scenario)[lost]
            if len(service.shares) or (network.cover > 1).any():
                # A hub that is lost in this scenario is nobody's nearest.
                has_room = True if network.capacity is None else network.capacity[scenario] > 0
                working = tuple(np.flatnonzero(service.design & has_room).tolist())
                own = last_needed(view.metric, working)[lost]
            if service.single:
                own = np.where(service.hubs[lost] == NO_HUB, own, service.hubs[lost])
            lengths = view.factor * paired_lengths(view.metric, own, lost)
            if len(service.breaks):
                own, lengths = np.full(len(lost), NO_HUB), service.breaks[scenario]
            rest = service.served[scenario].unserved(size)[lost]
            demand.append(network.demand[scenario, lost] @ rest)
            worse = (rest > shares[lost]) | (rest == shares[lost]) & (lengths > distances[lost])
            at = lost[worse]
            scenarios[at], shares[at] = scenario, rest[worse]
            hubs[at], distances[at] = (
                np.where(lengths < math.inf, own, NO_HUB)[worse],
                lengths[worse],
            )
        return cls(
            service=service,
            customers=customers,
            scenarios=scenarios[customers],
            hubs=hubs[customers],
            distances=distances[customers],
            shares=shares[customers],
            demand=np.array(demand, float),
        )

    @property
    def title(self) -> str:
        several = len(self.service.network.probabilities) > 1
        state = "lose cover in some scenario" if several else "are not covered"
        if len(self.service.shares):
            state = f"are not fully served{' in some scenario' if several else ''}"
        return f"{node_word(self.service.network).title()}s that {state}"

    def columns(self) -> Columns:
        network, short = self.service.network, bool(len(self.service.shares))
        names, several = network.scenario_names, len(network.probabilities) > 1
        lost: dict[int, list[str]] = {customer: [] for customer in self.customers.tolist()}
        for name, customers in zip(names, self.service.lost, strict=True):
            for customer in customers.tolist():
                lost[customer].append(name)
        separator = "; " if any(" " in name for name in names) else " "
        heading = "Short in" if short else "Uncovered in"
        # The worst of one scenario says nothing new.
        repeated = any(len(one) > 1 for one in lost.values())
        columns: Columns = {
            "uncovered_in_scenarios": (
                heading if several else None,
                list(map(separator.join, lost.values())),
            ),
            "worst_scenario": ("Worst in" if repeated else None, names_of(names, self.scenarios)),
        }
        if short:
            unserved = self.shares * network.demand[self.scenarios, self.customers]
            columns["unserved_demand"] = ("Unserved", unserved.tolist())
        hub = "Own or nearest hub" if self.service.single else "Nearest hub"
        distance = in_unit(f"{hub} is at" if short else "Distance that breaks it", network)
        return columns | {
            "breaking_distance": (distance, figures(self.distances)),
            "breaking_hub": ("To hub", names_or_blanks(network.sites, self.hubs)),
        }

    def sentences(self) -> list[str]:
        """How much is lost, and who: those with the most demand, or else the farthest."""
        network, count = self.service.network, len(self.customers)
        if not count:
            return []
        chances, short = network.probabilities, len(self.service.shares)
        at_stake = self.shares * network.demand[self.scenarios, self.customers]
        first = np.lexsort((-self.distances, -at_stake))[:_MOST_NAMED].tolist()
        more = f" and {count - len(first):,} more" if count > len(first) else ""
        state = "Not fully served" if short else "Not covered"
        ever = " in some scenario" if len(chances) > 1 else ""
        sentences = [f"{state}{ever}: {', '.join(map(self._described, first))}{more}."]
        if short and (total := chances @ network.demand.sum(axis=1)):
            mean, worst = float(chances @ self.demand), int(self.demand.argmax())
            text = f"The unserved demand is {amount(mean)} ({mean / total:.1%})"
            if np.ptp(self.demand):
                text += f" on average, and {amount(self.demand[worst])} in scenario "
                text += network.scenario_names[worst]
            sentences.insert(0, f"{text}.")
        return sentences

    def _described(self, at: int) -> str:
        """As in "Bolu (412.5 km from Konya in scenario winter)"."""
        service, customer, distance = self.service, self.customers[at], self.distances[at]
        network = service.network
        # In full, so that a miss by a hair is not rounded back to the radius.
        length, needed = amount(distance, network.unit), network.cover[customer]
        if len(service.breaks):
            cause = f"a route of {length}" if distance < math.inf else "a route is missing"
        elif service.single and (hub := service.hubs[customer]) != NO_HUB:
            cause = f"is {length} away" if distance < math.inf else "has no route to it"
            if network.capacity is not None and not network.capacity[self.scenarios[at], hub]:
                cause = "has no capacity"
            cause = f"its hub {network.sites[hub]} {cause}"
        elif distance == math.inf:
            cause = "no route to a hub" if needed == 1 else f"fewer than {needed} hubs with a route"
        elif len(service.shares):
            cause = f"nearest hub at {length}"
        else:
            last = "" if needed == 1 else f", the last of its {needed} hubs,"
            cause = f"{length} from {network.sites[self.hubs[at]]}{last}"
        if len(service.shares):
            cause += f", {100 * self.shares[at]:.3g}% unserved"
        if len(network.probabilities) > 1:
            cause += f" in scenario {network.scenario_names[self.scenarios[at]]}"
        return f"{network.customers[customer]} ({cause.rstrip(',')})"


def _last_needed(network: Network, metric: Metric, hubs: Indices, customers: Indices) -> Indices:
    """For those of all the customers, the farthest of the nearest hubs that each needs."""
    last, cover = np.full(len(network.customers), NO_HUB), network.cover
    for needed in np.unique(cover[customers][cover[customers] <= len(hubs)]).tolist():
        for block in blocks(customers[cover[customers] == needed], len(hubs)):
            last[block] = hubs[
                metric.keys(hubs, block).argpartition(needed - 1, axis=0)[needed - 1]
            ]
    return last
