"""Where sites have too little capacity, in a planner's words."""

import numpy as np

from metahub import Bits, Floats
from metahub_hubs.network.network import Network
from metahub_hubs.objectives.capacitated.split.layers import Layers
from metahub_hubs.objectives.capacitated.split.transport import unreached_by
from metahub_hubs.objectives.capacitated.terms import Supply
from metahub_hubs.report.service import NEGLIGIBLE_SHARE, Shares
from metahub_hubs.report.words import amount, in_scenarios, named

_MOST_PLACES = 5


def capacity_faults(
    network: Network, layers: Layers, opened: Bits, scenario: int | None = None, hubs: str = "hubs"
) -> list[str]:
    """Whom these sites cannot serve, however the customers are split. `hubs` names the sites."""
    layer_of, own, terms = layers.of(scenario), layers.distinct(scenario), layers.terms
    averaged = scenario is None and terms.together is not terms.alone
    faults: dict[tuple[str, str], Bits] = {}
    for at, (shares, outcome) in zip(own, layers.solve(opened, own), strict=True):
        supply, found = layers.supplies[at], []
        if outcome.unreached:
            lost = named(network.customers, np.flatnonzero(unreached_by(supply, opened)))
            reach = "has a route to"
            if terms.theta is not None:
                reach = f"is within {amount(terms.theta, network.unit)} of"
            found.append((f"None of the {hubs} {reach} {lost}", "."))
        if outcome.lacking:
            found += _shortfalls(network, supply, opened, shares, hubs)
        where = np.array([layer_of.get(one) == at for one in range(len(terms.alone))])
        for fault in found:
            faults[fault] = faults.get(fault, where) | where
    under = " under the expected distances" if averaged else ""
    return [
        f"{start}{'' if averaged and where.all() else in_scenarios(network, where)}{under}{end}"
        for (start, end), where in faults.items()
    ]


def _shortfalls(
    network: Network, supply: Supply, opened: Bits, shares: Shares, hubs: str
) -> list[tuple[str, str]]:
    """The start and the end of a sentence for each region that is short, the worst first."""
    routes = np.isfinite(supply.table) & opened[:, None] & (supply.load > 0)
    left = np.asarray(1 - np.bincount(shares.customers, shares.shares, len(supply.load)), float)
    # To move a customer with no load makes no room.
    loaded = shares.where((shares.shares > 1e-12) & (supply.load[shares.customers] > 0))
    regions = _regions(routes, loaded, left)
    sizes = [(supply.load[group].sum(), supply.capacity[sites].sum()) for group, sites in regions]
    found = []
    for at in np.argsort([held - load for load, held in sizes], kind="stable")[:_MOST_PLACES]:
        (group, sites), (load, held) = regions[at], sizes[at]
        whose, holders = "the customers", f"the {hubs}"
        if (group != routes.any(axis=0)).any() or (sites != opened).any():
            whose = named(network.customers, np.flatnonzero(group))
            holders += f" within reach ({named(network.sites, np.flatnonzero(sites))})"
        cause = f": the load of {whose} is {amount(load)}, and {holders} hold {amount(held)}."
        found.append((f"A capacity of {amount(load - held)} is lacking", cause))
    if rest := sorted(load - held for load, held in sizes)[:-_MOST_PLACES]:
        found.append((f"Another {amount(sum(rest))} is lacking in {len(rest):,} more places", "."))
    return found


def _regions(routes: Bits, shares: Shares, left: Floats) -> list[tuple[Bits, Bits]]:
    """Groups of customers whose load is more than all their sites hold, each with those sites.

    They are the customers that are `left` short, and all who could make room for them. That is a
    minimum cut, so the groups' shortfalls add up to all that is lacking.
    """
    from scipy import sparse
    from scipy.sparse.csgraph import connected_components

    group, before = (left > NEGLIGIBLE_SHARE) & routes.any(axis=0), 0
    while (size := int(group.sum())) > before:
        full = np.flatnonzero(routes[:, group].any(axis=1))
        group[shares.customers[np.isin(shares.sites, full)]], before = True, size
    within = sparse.csr_array(routes & group)
    _, labels = connected_components(sparse.block_array([[None, within], [within.T, None]]))
    of_sites, of_customers = np.split(labels, [len(routes)])
    return [(of_customers == one, of_sites == one) for one in np.unique(of_customers[group])]
