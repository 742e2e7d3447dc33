"""What assignments serve and cost in one scenario. `sites` (N, customers) has one in each row."""

import numpy as np

from metahub import TOLERANCE, Bits, Floats, Indices
from metahub_hubs.objectives.capacitated.terms import Supply


def serving_costs(supply: Supply, sites: Indices, customers: Indices) -> Floats:
    """The cost of serving all of each customer from its site, or inf. The two are broadcast."""
    table = supply.table[sites, customers]
    return np.asarray(np.multiply(table, supply.weights[customers], table, where=table < np.inf))


def overloads(supply: Supply, sites: Indices, load: Floats) -> Floats:
    """(N, all sites): by how much the `load` (N, customers) of each exceeds its capacity."""
    size = len(supply.capacity)
    places = sites + size * np.arange(len(sites))[:, None]
    used = np.bincount(places.ravel(), load.ravel(), size * len(sites)).reshape(-1, size)
    return np.where(used > supply.capacity * (1 + TOLERANCE), used - supply.capacity, 0.0)


def served(supply: Supply, sites: Indices) -> tuple[Floats, Floats]:
    """The share of each customer that its site serves, and what it costs to serve that share.

    Where shortage is allowed, a full site serves first those who save most for each unit of load.
    Otherwise it serves all that it has a route to, and its overload is a violation.
    """
    costs = serving_costs(supply, sites, np.arange(sites.shape[1]))
    useful = (costs < np.inf) & (costs <= supply.shortage)
    shares, costs, loads = useful.astype(float), np.where(useful, costs, 0.0), supply.load * useful
    if not supply.required.any():
        full = np.take_along_axis(overloads(supply, sites, loads), sites, 1) > 0
        for row in np.flatnonzero(full.any(axis=1)):
            rationed, load = np.flatnonzero(full[row] & (loads[row] > 0)), supply.load
            losses = (costs[row] - supply.shortage)[rationed] / load[rationed]
            order = rationed[np.lexsort((losses, sites[row, rationed]))]
            own, ahead = sites[row, order], np.append(0, load[order[:-1]].cumsum())
            room = supply.capacity[own] - (ahead - ahead[np.searchsorted(own, own)])
            shares[row, order] = (room / load[order]).clip(0, 1)
    return shares, shares * costs


def shortage_costs(supply: Supply, shares: Floats) -> Floats:
    """A customer that must be served costs nothing here, since it counts as a violation."""
    return np.asarray((1 - shares) @ np.where(supply.required, 0.0, supply.shortage))


def failures(supply: Supply, sites: Indices) -> tuple[Bits, Floats]:
    """Among the customers that must be served: which have no route, and each site's overload."""
    routed = np.isfinite(supply.table[sites, np.arange(sites.shape[1])])
    stranded = supply.required & ~routed
    return stranded, overloads(supply, sites, supply.load * (supply.required & routed))
