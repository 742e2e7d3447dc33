"""A covering design in a planner's terms: who serves whom, and where it fails."""

import functools
import math
from collections.abc import Sequence

import attrs
import numpy as np

from metahub import Bits, Explanation, Indices
from metahub_hubs.network.distances import View
from metahub_hubs.network.network import Network
from metahub_hubs.reach.legs import Conditions, Radius
from metahub_hubs.report.service import Service, nearest_hubs
from metahub_hubs.report.tables import explain_service
from metahub_hubs.report.words import amount, named

_MOST_NOTES, _VIEWS_KEPT = 5, 4


class _Reach:
    """Whom the hubs of one design reach. That can be slow to find, so the latest are kept."""

    def __init__(self, radius: Radius, design: Bits) -> None:
        self._design = design
        self._reached = functools.lru_cache(_VIEWS_KEPT)(
            functools.partial(radius.reached, design=design)
        )

    def uncovered(self, view: View) -> Indices:
        reached = self._reached(view)
        return np.flatnonzero(~reached.union(np.arange(len(reached))))

    def by_hub(self, views: Sequence[View]) -> dict[int, Indices]:
        """The customers that each hub reaches under any of the views."""
        reached = list(map(self._reached, views))
        return {
            hub: functools.reduce(np.union1d, (sets.members(place) for sets in reached))
            for place, hub in enumerate(np.flatnonzero(self._design).tolist())
        }

    def service(self, network: Network) -> Service:
        views = network.access.scenarios
        lost = {view: self.uncovered(view) for view in dict.fromkeys(views)}
        linked = network.links is not None
        return Service.nearest(network, self._design, [lost[view] for view in views], linked=linked)


def service_of(network: Network, radius: Radius, design: Bits) -> Service:
    return _Reach(radius, design).service(network)


def explain(network: Network, radius: Radius, coverage: str, design: Bits) -> Explanation:
    reach = _Reach(radius, design)
    service, whole = reach.service(network), Conditions.of(network, coverage)
    names, sites = network.scenario_names, network.sites
    alone = [Conditions.of(network, coverage, index) for index in range(len(names))]
    overlong = [radius.overlong(one.links, design) for one in alone]
    notes = [
        f"In scenario {name} the design does not hold: {_summary(network, lost, links)}."
        for name, lost, links in zip(names, service.uncovered, overlong, strict=True)
        if len(names) > 1 and len(lost) + len(links)
    ]
    if len(notes) > _MOST_NOTES + 1:
        notes[_MOST_NOTES:] = [f"It does not hold in {len(notes) - _MOST_NOTES:,} more scenarios."]
    places = {f" in scenario {name}": one for name, one in zip(names, alone, strict=True)}
    if len(names) == 1 or coverage == "expected":
        places = {" under the expected distances" if len(names) > 1 else "": whole}
    faults = []
    for place, conditions in places.items():
        faults += _cover_faults(network, conditions.access[0], reach, design, place)
        for view in conditions.links:
            faults += _link_faults(network, view, radius, design, place)
    shared = explain_service(service, reach.by_hub(whole.access))
    pairs = [[[sites[near], sites[far]] for near, far in links] for links in overlong]
    return attrs.evolve(
        shared,
        details={**shared.details, "overlong_links": pairs},
        notes=notes,
        faults=faults,
    )


def _summary(network: Network, uncovered: Indices, links: Indices) -> str:
    parts = []
    if len(uncovered):
        parts.append(f"no hub reaches {named(network.customers, uncovered)}")
    if len(links):
        near, far = (network.sites[hub] for hub in links[0])
        more = f" (and {len(links) - 1:,} more)" if len(links) > 1 else ""
        parts.append(f"the link {near} - {far} is too long{more}")
    return ", and ".join(parts)


def _cover_faults(
    network: Network, view: View, reach: _Reach, design: Bits, place: str
) -> list[str]:
    uncovered = reach.uncovered(view)
    if not len(uncovered):
        return []
    nearest, distance = nearest_hubs(network, view, design)
    word = "Node" if network.same_places else "Customer"
    return [
        f"{word} {network.customers[at]} is uncovered{place}: "
        + (
            f"its nearest hub, {network.sites[nearest[at]]}, is "
            f"{amount(distance[at], network.unit)} away."
            if math.isfinite(distance[at])
            else "it has no route to any hub."
        )
        for at in uncovered
    ]


def _link_faults(
    network: Network, view: View, radius: Radius, design: Bits, place: str
) -> list[str]:
    faults = []
    for near, far in radius.overlong((view,), design):
        length = view.lengths(np.array([near]), np.array([far])).item()
        cause = "there is no route between them."
        if math.isfinite(length):
            limit = amount(radius.theta, network.unit)
            cause = f"{radius.alpha:g} x {amount(length)} is above {limit}."
        ends = f"{network.sites[near]} - {network.sites[far]}"
        faults.append(f"The link {ends} is too long{place}: {cause}")
    return faults
