"""Descent for the single-allocation hub median.

`groups` gives each customer's place in `hubs`. `sent[layer, i, g]` is the flow between customer i
and group g, so a move is priced without a look at any single pair. `loads` (customers) and
`capacity` (sites) have a row for each scenario that limits the hubs, or no rows.
"""

import numpy as np

from metahub import Bits, Floats, Indices, kernel

GAIN = 1 - 1e-12
# The types of the arguments from `hubs` to `capacity`.
PROBLEM = (
    "i8[::1], i8[::1], f8[:, ::1], f8[:, :, ::1], f8[:, :, ::1], f8[::1], i8[::1], "
    "f8[:, ::1], f8[:, ::1]"
)


@kernel(_nrt=False)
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
def flows_to_groups(count: int, groups: Indices, flows: Floats) -> Floats:
    sent = np.zeros((len(flows), len(groups), count))
    for layer in range(len(flows)):
        for customer in range(len(groups)):
            for other in range(len(groups)):
                sent[layer, customer, groups[other]] += flows[layer, customer, other]
    return sent


@kernel(_nrt=False)
def measure_excess(
    hubs: Indices, groups: Indices, loads: Floats, capacity: Floats, excess: Floats
) -> float:
    """Fill in each group's load less its hub's capacity. Gives the overload of all."""
    overload = 0.0
    for row in range(len(loads)):
        for group in range(len(hubs)):
            excess[row, group] = -capacity[row, hubs[group]]
        for customer in range(len(groups)):
            excess[row, groups[customer]] += loads[row, customer]
        for group in range(len(hubs)):
            overload += max(excess[row, group], 0.0)
    return overload


@kernel(_nrt=False)
def cost_of_design(
    hubs: Indices, groups: Indices, access: Floats, lengths: Floats, fixed: Floats, sent: Floats
) -> float:
    cost = 0.0
    for hub in hubs:
        cost += fixed[hub]
    for customer in range(len(groups)):
        hub = hubs[groups[customer]]
        # A flow between hubs is in the cost of both of its ends.
        own = customer_cost(customer, hub, hubs, access, lengths, sent)
        cost += (own + access[customer, hub]) / 2
    return cost


@kernel()
def reassign_customers(
    hubs: Indices,
    groups: Indices,
    access: Floats,
    lengths: Floats,
    flows: Floats,
    sent: Floats,
    places: Indices,
    loads: Floats,
    excess: Floats,
    price: float,
) -> bool:
    moved = False
    for customer in range(len(groups)):
        old = new = groups[customer]
        if places[hubs[old]] == customer:
            continue
        least = customer_cost(customer, hubs[old], hubs, access, lengths, sent) * GAIN
        for row in range(len(loads)):
            least += price * min(max(excess[row, old], 0.0), loads[row, customer]) * GAIN
        for group in range(len(hubs)):
            if group != old and access[customer, hubs[group]] < least:
                cost = customer_cost(customer, hubs[group], hubs, access, lengths, sent)
                for row in range(len(loads)):
                    cost += price * max(loads[row, customer] + min(excess[row, group], 0.0), 0.0)
                if cost < least:
                    least, new = cost, group
        if new != old:
            groups[customer], moved = new, True
            for row in range(len(loads)):
                excess[row, old] -= loads[row, customer]
                excess[row, new] += loads[row, customer]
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


@kernel(f"UniTuple(f8, 2)({PROBLEM}, b1[::1], f8)")
def descend_median(
    hubs: Indices,
    groups: Indices,
    access: Floats,
    lengths: Floats,
    flows: Floats,
    fixed: Floats,
    places: Indices,
    loads: Floats,
    capacity: Floats,
    movable: Bits,
    price: float,
) -> tuple[float, float]:
    """Move customers between groups, and hubs within them, until neither gains.

    A unit of overload costs `price`. Gives the overload that is left, and the cost without it.
    """
    sent, excess = flows_to_groups(len(hubs), groups, flows), np.zeros((len(loads), len(hubs)))
    # Rounding in `sent` could make two equal designs each look better than the other.
    for _ in range(100):
        measure_excess(hubs, groups, loads, capacity, excess)
        moved = reassign_customers(
            hubs, groups, access, lengths, flows, sent, places, loads, excess, price
        )
        for group in range(len(hubs)):
            if movable[hubs[group]]:
                costs = group_costs(group, hubs, groups, access, lengths, sent)
                for row in range(len(loads)):
                    load = excess[row, group] + capacity[row, hubs[group]]
                    for site in range(len(costs)):
                        costs[site] += price * max(load - capacity[row, site], 0.0)
                least = (costs[hubs[group]] + fixed[hubs[group]]) * GAIN
                for site in range(len(fixed)):
                    cost = costs[site] + fixed[site]
                    if cost < least and may_host(site, group, hubs, groups, places, movable):
                        least, hubs[group], moved = cost, site, True
        if not moved:
            break
    overload = measure_excess(hubs, groups, loads, capacity, excess)
    return overload, cost_of_design(hubs, groups, access, lengths, fixed, sent)
