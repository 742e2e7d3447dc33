"""Moves for the models in which a pair's route is within a limit or is not."""

import numpy as np

from metahub import Bits, Floats, Indices, kernel
from metahub_hubs.moves._kernels.single_median import may_host

# Inward, link and outward lengths by layer, origins, destinations, weights by layer, and the limit.
Routes = tuple[Floats, Floats, Floats, Indices, Indices, Floats, float]
_ROUTES = "Tuple((f8[:,:,::1], f8[:,:,::1], f8[:,:,::1], i8[::1], i8[::1], f8[:,::1], f8))"
# Weights sum to about 1, so a smaller difference is rounding.
NOISE = 1e-12


@kernel(f"f8[:, ::1]({_ROUTES}, i8[::1], i8[::1])")
def gains_of_sites(routes: Routes, hubs: Indices, sites: Indices) -> Floats:
    """The weight that each site would bring within the limit beside `hubs`.

    The legs have one layer, the pairs are those now lost, and `weights` has a row for each pair.
    """
    inward, links, outward, origins, destinations, weights, limit = routes
    gains = np.zeros((len(sites), weights.shape[1]))
    to_site, from_site = np.zeros(inward.shape[2]), np.zeros(inward.shape[2])
    for at in range(len(sites)):
        site = sites[at]
        for node in range(len(to_site)):
            to_site[node], from_site[node] = inward[0, site, node], np.inf
        for hub in hubs:
            for node in range(len(to_site)):
                to_site[node] = min(to_site[node], inward[0, hub, node] + links[0, hub, site])
                from_site[node] = min(from_site[node], links[0, site, hub] + outward[0, hub, node])
        for pair in range(len(origins)):
            start, end = origins[pair], destinations[pair]
            as_last = to_site[start] + outward[0, site, end]
            if min(as_last, inward[0, site, start] + from_site[end]) <= limit:
                for row in range(weights.shape[1]):
                    gains[at, row] += weights[pair, row]
    return gains


@kernel()
def lost_weight(routes: Routes, pairs: Indices, hub_of: Indices) -> float:
    inward, links, outward, origins, destinations, weights, limit = routes
    lost = 0.0
    for layer in range(len(weights)):
        for pair in pairs:
            start, end = origins[pair], destinations[pair]
            first, last = hub_of[start], hub_of[end]
            length = inward[layer, first, start] + links[layer, first, last]
            lost += weights[layer, pair] * (length + outward[layer, last, end] > limit)
    return lost


@kernel()
def move_group(
    routes: Routes,
    starts: Indices,
    touching: Indices,
    groups: Indices,
    hub_of: Indices,
    group: int,
    site: int,
) -> float:
    """Put a group's customers at a site, and return how much more weight is lost."""
    change = 0.0
    for customer in range(len(groups)):
        if groups[customer] == group:
            pairs = touching[starts[customer] : starts[customer + 1]]
            change -= lost_weight(routes, pairs, hub_of)
            hub_of[customer] = site
            change += lost_weight(routes, pairs, hub_of)
    return change


@kernel(f"f8({_ROUTES}, i8[::1], i8[::1], i8[::1], i8[::1], i8[::1], i8[::1])")
def reassign_for_cover(
    routes: Routes,
    starts: Indices,
    touching: Indices,
    hubs: Indices,
    groups: Indices,
    hub_of: Indices,
    places: Indices,
) -> float:
    """Move customers to other hubs until none gains, and return how much less weight is lost.

    A customer's pairs are `touching[starts[customer] : starts[customer + 1]]`.
    """
    saved, before = 0.0, -1.0
    while saved > before:
        before = saved
        for customer in range(len(groups)):
            if places[hub_of[customer]] == customer:
                continue
            pairs = touching[starts[customer] : starts[customer + 1]]
            least = lost_weight(routes, pairs, hub_of)
            for group in range(len(hubs)):
                if least > 0 and group != groups[customer]:
                    hub_of[customer] = hubs[group]
                    lost = lost_weight(routes, pairs, hub_of)
                    if lost < least - NOISE:
                        saved, least, groups[customer] = saved + least - lost, lost, group
            hub_of[customer] = hubs[groups[customer]]
    return saved


@kernel(
    f"f8[::1]({_ROUTES}, i8[::1], i8[::1], i8[::1], i8[::1], i8[::1], i8[::1], b1[::1], i8, i8)"
)
def losses_of_hosts(
    routes: Routes,
    starts: Indices,
    touching: Indices,
    hubs: Indices,
    groups: Indices,
    hub_of: Indices,
    places: Indices,
    movable: Bits,
    group: int,
    stride: int,
) -> Floats:
    """How much more weight is lost with a group's hub at each site, or inf where it is not tried.

    Of the sites that may be its hub, one in every `stride` is tried.
    """
    changes, change, seen = np.zeros(len(places)), 0.0, hubs[group]
    for site in range(len(places)):
        changes[site] = np.inf
        if may_host(site, group, hubs, groups, places, movable):
            seen += 1
            if seen % stride == 0:
                change += move_group(routes, starts, touching, groups, hub_of, group, site)
                changes[site] = change
    for customer in range(len(groups)):
        hub_of[customer] = hubs[groups[customer]]
    return changes
