"""What all flows cost over a set of hubs, and with one more.

The legs have their factors already, and a row for each site. One origin is routed at a time, so
that its routes stay in the processor's cache.
"""

from typing import Any

import numpy as np

from metahub import Floats, Indices, kernel

# The sums may be taken in any order, which lets the loops over destinations run in vectors.
_OPTIONS: dict[str, Any] = {"_nrt": False, "fastmath": True}
_LEGS = "f8[:, ::1], f8[:, ::1], f8[:, ::1]"
_NO_ROUTE = 1e300


@kernel(**_OPTIONS)
def to_hub(inward: Floats, links: Floats, hubs: Indices, origin: int, last: int) -> Any:
    """The cheapest way from an origin to the site `last`, directly or over one of `hubs`."""
    cost = inward[last, origin]
    for first in hubs:
        cost = min(cost, inward[first, origin] + links[first, last])
    return cost


@kernel(**_OPTIONS)
def lower_to(routes: Floats, head: float, tails: Floats) -> None:
    for end in range(len(routes)):
        route = head + tails[end]
        routes[end] = route if route < routes[end] else routes[end]


@kernel(**_OPTIONS)
def route_origin(
    inward: Floats, links: Floats, outward: Floats, hubs: Indices, origin: int, routes: Floats
) -> None:
    for end in range(len(routes)):
        routes[end] = _NO_ROUTE
    for last in hubs:
        lower_to(routes, to_hub(inward, links, hubs, origin, last), outward[last])


@kernel(f"{_LEGS}, f8[:, :, ::1], i8[::1], f8[::1], f8[::1]", **_OPTIONS)
def _flow_costs(
    inward: Floats,
    links: Floats,
    outward: Floats,
    flows: Floats,
    hubs: Indices,
    routes: Floats,
    costs: Floats,
) -> None:
    for origin in range(len(routes)):
        route_origin(inward, links, outward, hubs, origin, routes)
        for scenario in range(len(costs)):
            total, sent = 0.0, flows[scenario, origin]
            for end in range(len(routes)):
                total += sent[end] * routes[end]
            costs[scenario] += total


def flow_costs(legs: tuple[Floats, Floats, Floats], flows: Floats, hubs: Indices) -> Floats:
    """The cost of each matrix of `flows`, over one hub or more."""
    costs = np.zeros(len(flows))
    _flow_costs(*legs, flows, hubs, np.empty(flows.shape[1]), costs)
    return costs


@kernel(**_OPTIONS)
def cheapest_of(
    sent: Floats, routes: Floats, to_site: float, onward: Floats, over_site: float, last_leg: Floats
) -> float:
    """One origin's cost, where a flow may also take a new site as its first or its last hub."""
    total = 0.0
    for end in range(len(routes)):
        as_first, as_last = to_site + onward[end], over_site + last_leg[end]
        new = as_first if as_first < as_last else as_last
        total += sent[end] * (new if new < routes[end] else routes[end])
    return total


@kernel(f"{_LEGS}, f8[:, ::1], i8[::1], i8[::1], f8[:, ::1], f8[::1], f8[::1]", **_OPTIONS)
def _costs_with(
    inward: Floats,
    links: Floats,
    outward: Floats,
    flows: Floats,
    hubs: Indices,
    sites: Indices,
    onward: Floats,
    routes: Floats,
    costs: Floats,
) -> None:
    for place, site in enumerate(sites):
        for last in hubs:
            lower_to(onward[place], links[site, last], outward[last])
    for origin in range(len(routes)):
        route_origin(inward, links, outward, hubs, origin, routes)
        for place, site in enumerate(sites):
            over_site = to_hub(inward, links, hubs, origin, site)
            costs[place] += cheapest_of(
                flows[origin], routes, inward[site, origin], onward[place], over_site, outward[site]
            )


def costs_with(
    legs: tuple[Floats, Floats, Floats], flows: Floats, hubs: Indices, sites: Indices
) -> Floats:
    """The cost of `flows` with each of `sites` added to `hubs`: one pass over the pairs each."""
    costs, size = np.zeros(len(sites)), len(flows)
    onward = np.full((len(sites), size), _NO_ROUTE)
    _costs_with(*legs, flows, hubs, sites, onward, np.empty(size), costs)
    return costs
