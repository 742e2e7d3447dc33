"""Descent for the single-allocation hub median.

`groups` gives each customer's place in `hubs`. `sent[layer, i, g]` is the flow between customer i
and group g, so a move is priced without a look at any single pair.
"""

import numpy as np

from metahub import Bits, Floats, Indices, kernel

GAIN = 1 - 1e-12


@kernel()
def customer_cost(
    customer: int, hub: int, hubs: Indices, access: Floats, lengths: Floats, sent: Floats
) -> float:
    cost: float = access[customer, hub]
    for layer in range(len(sent)):
        for group in range(len(hubs)):
            cost += sent[layer, customer, group] * lengths[layer, hub, hubs[group]]
    return cost


@kernel()
def sent_to(group: int, groups: Indices, flows: Floats) -> float:
    total = 0.0
    for customer in range(len(groups)):
        if groups[customer] == group:
            total += flows[customer]
    return total


@kernel()
def reassign_customers(
    hubs: Indices,
    groups: Indices,
    access: Floats,
    lengths: Floats,
    flows: Floats,
    sent: Floats,
    places: Indices,
) -> bool:
    moved = False
    for customer in range(len(groups)):
        old = new = groups[customer]
        if places[hubs[old]] == customer:
            continue
        least = customer_cost(customer, hubs[old], hubs, access, lengths, sent) * GAIN
        for group in range(len(hubs)):
            if group != old and access[customer, hubs[group]] < least:
                cost = customer_cost(customer, hubs[group], hubs, access, lengths, sent)
                if cost < least:
                    least, new = cost, group
        if new != old:
            groups[customer], moved = new, True
            for layer in range(len(sent)):
                for other in range(len(groups)):
                    flow = flows[layer, other, customer]
                    sent[layer, other, old] -= flow
                    sent[layer, other, new] += flow
                    # What is left of a huge flow is mostly its rounding.
                    if sent[layer, other, old] < 1e-4 * flow:
                        sent[layer, other, old] = sent_to(old, groups, flows[layer, other])
    return moved


@kernel()
def group_costs(
    group: int, hubs: Indices, groups: Indices, access: Floats, lengths: Floats, sent: Floats
) -> Floats:
    """What a group would cost with its hub at each site."""
    costs, traffic = np.zeros(access.shape[1]), np.zeros((len(sent), len(hubs)))
    for customer in range(len(groups)):
        if groups[customer] == group:
            for site in range(len(costs)):
                costs[site] += access[customer, site]
            for layer in range(len(sent)):
                for other in range(len(hubs)):
                    traffic[layer, other] += sent[layer, customer, other] * (other != group)
    for layer in range(len(sent)):
        for site in range(len(costs)):
            for other in range(len(hubs)):
                costs[site] += traffic[layer, other] * lengths[layer, site, hubs[other]]
    return costs


@kernel()
def may_host(
    site: int, group: int, hubs: Indices, groups: Indices, places: Indices, movable: Bits
) -> bool:
    """Whether a group's hub may move to a site, which takes no customer from another group."""
    able: bool = movable[site] and (places[site] < 0 or groups[places[site]] == group)
    if able:
        for other in range(len(hubs)):
            able = able and hubs[other] != site
    return able


@kernel(
    "void(i8[::1], i8[::1], f8[:, ::1], f8[:, :, ::1], f8[:, :, ::1], f8[::1], i8[::1], b1[::1])"
)
def descend_median(
    hubs: Indices,
    groups: Indices,
    access: Floats,
    lengths: Floats,
    flows: Floats,
    fixed: Floats,
    places: Indices,
    movable: Bits,
) -> None:
    """Move customers between groups, and hubs within them, until neither gains."""
    sent = np.zeros((len(flows), len(groups), len(hubs)))
    for layer in range(len(flows)):
        for customer in range(len(groups)):
            for other in range(len(groups)):
                sent[layer, customer, groups[other]] += flows[layer, customer, other]
    # Rounding in `sent` could make two equal designs each look better than the other.
    for _ in range(100):
        moved = reassign_customers(hubs, groups, access, lengths, flows, sent, places)
        for group in range(len(hubs)):
            if movable[hubs[group]]:
                costs = group_costs(group, hubs, groups, access, lengths, sent)
                least = (costs[hubs[group]] + fixed[hubs[group]]) * GAIN
                for site in range(len(fixed)):
                    cost = costs[site] + fixed[site]
                    if cost < least and may_host(site, group, hubs, groups, places, movable):
                        least, hubs[group], moved = cost, site, True
        if not moved:
            return
