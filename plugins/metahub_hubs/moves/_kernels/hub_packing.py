"""Simulated annealing of the allocation to hubs with capacities. Names are as in `single_median`.

It may overload a hub at a price, which rises while the hub is overloaded and falls while it is
not. So it passes to and fro between the allocations that fit. All load also pays its hub's rent,
a Lagrange multiplier, which keeps the price low enough for large customers to move.

`costs[g, i]` is what customer i would cost in group g. Only a problem with capacities loads this.
"""

import numpy as np

from metahub import Floats, Indices, kernel
from metahub_hubs.moves._kernels.single_median import (
    GAIN,
    PROBLEM,
    cost_of_design,
    customer_cost,
    flows_to_groups,
    measure_excess,
)

_NOBODY = -1
_RENT_PACE = 4.0
# Swaps cost most of the time, so only one sweep in so many tries them.
_SWEEPS_A_SWAP = 3
# A price rises faster than it falls, or many tight hubs would never all fit at once.
_RISE, _FALL_SHARE, _PRICE_RANGE = 1.3, 1 / 5, (0.01, 1e9)


@kernel(_nrt=False)
def added_overload(loads: Floats, excess: Floats, group: int, comes: int, goes: int) -> float:
    added = 0.0
    for row in range(len(loads)):
        after = excess[row, group] + loads[row, comes]
        after -= loads[row, goes] if goes != _NOBODY else 0.0
        added += max(after, 0.0) - max(excess[row, group], 0.0)
    return added


@kernel(_nrt=False, fastmath=True)
def move(
    customer: int,
    new: int,
    hubs: Indices,
    groups: Indices,
    lengths: Floats,
    flows: Floats,
    costs: Floats,
    column: Floats,
) -> float:
    """Gives the change in cost. `column` is room to work."""
    old, groups[customer] = groups[customer], new
    for layer in range(len(flows)):
        for other in range(len(groups)):
            column[other] = flows[layer, other, customer]
        for group in range(len(hubs)):
            onward, own = lengths[layer, hubs[group]], costs[group]
            longer = onward[hubs[new]] - onward[hubs[old]]
            for other in range(len(column)):
                own[other] += longer * column[other]
    change: float = costs[new, customer] - costs[old, customer]
    return change


@kernel(_nrt=False)
def swap_partner(
    customer: int,
    new: int,
    first: int,
    following: Indices,
    allowance: float,
    hubs: Indices,
    groups: Indices,
    lengths: Floats,
    flows: Floats,
    loads: Floats,
    excess: Floats,
    prices: Floats,
    rents: Floats,
    costs: Floats,
) -> int:
    """The best to swap with on a linked list, if that costs less than the `allowance`."""
    old, partner, upcoming = groups[customer], _NOBODY, first
    here, there = hubs[old], hubs[new]
    while upcoming != _NOBODY:
        other, upcoming = upcoming, following[old, upcoming]
        if groups[other] != new:
            continue
        change = costs[old, other] - costs[new, other]
        for row in range(len(loads)):
            change += (rents[row, old] - rents[row, new]) * loads[row, other]
        change += prices[old] * added_overload(loads, excess, old, other, customer)
        change += prices[new] * added_overload(loads, excess, new, customer, other)
        if change < allowance:
            # Each alone would join the other, but after a swap they are still apart.
            for layer in range(len(flows)):
                apart = lengths[layer, here, there] + lengths[layer, there, here]
                apart -= lengths[layer, here, here] + lengths[layer, there, there]
                change += flows[layer, other, customer] * apart
            if change < allowance:
                allowance, partner = change, other
    return partner


@kernel(f"UniTuple(f8, 2)({PROBLEM}, f8, f8[::1], f8[::1])")
def pack_hubs(
    hubs: Indices,
    best_groups: Indices,
    access: Floats,
    lengths: Floats,
    flows: Floats,
    fixed: Floats,
    places: Indices,
    loads: Floats,
    capacity: Floats,
    price: float,
    temperatures: Floats,
    draws: Floats,
) -> tuple[float, float]:
    """Sweep over the customers once at each temperature. `draws` are exponential, with mean 1.

    Gives the overload and the cost of the best allocation, which it leaves in `best_groups`.
    """
    groups, count, size = best_groups.copy(), len(hubs), len(best_groups)
    sent, costs = flows_to_groups(count, groups, flows), np.zeros((count, size))
    excess, prices, column = np.zeros((len(loads), count)), np.zeros(count), np.zeros(size)
    # For each two groups, a list of the customers that only lack the room to move between them.
    waiting, following = np.zeros((count, count), np.int64), np.zeros((count, size), np.int64)
    rents = np.zeros((len(loads), count))
    rise = 1 + _RISE / len(temperatures) ** 0.5
    fall, lowest_price, highest_price = (
        rise**-_FALL_SHARE,
        price * _PRICE_RANGE[0],
        price * _PRICE_RANGE[1],
    )
    for group in range(count):
        prices[group] = price
        for customer in range(size):
            costs[group, customer] = customer_cost(
                customer, hubs[group], hubs, access, lengths, sent
            )
    cost = lowest = cost_of_design(hubs, groups, access, lengths, fixed, sent)
    least_overload, draw = measure_excess(hubs, groups, loads, capacity, excess), 0
    for sweep, temperature in enumerate(temperatures):
        waiting.fill(_NOBODY)
        swaps = sweep % _SWEEPS_A_SWAP == 0
        for turn in range(size):
            customer = turn if sweep % 2 else size - 1 - turn
            old, draw = groups[customer], draw + 1 if draw + 1 < len(draws) else 0
            if places[hubs[old]] == customer:
                continue
            allowance, relief, load = temperature * draws[draw], 0.0, 0.0
            for row in range(len(loads)):
                relief += prices[old] * min(max(excess[row, old], 0.0), loads[row, customer])
                load = max(load, loads[row, customer])
            reach = allowance + max(relief, swaps * min(prices[old], price) * load)
            for new in range(count):
                change = costs[new, customer] - costs[old, customer]
                for row in range(len(loads)):
                    change += (rents[row, new] - rents[row, old]) * loads[row, customer]
                if new == old or change >= reach:
                    continue
                other = _NOBODY
                added = prices[new] * added_overload(loads, excess, new, customer, other)
                if change - relief + added >= allowance:
                    if not swaps:
                        continue
                    other = swap_partner(
                        customer,
                        new,
                        waiting[new, old],
                        following,
                        allowance - change,
                        hubs,
                        groups,
                        lengths,
                        flows,
                        loads,
                        excess,
                        prices,
                        rents,
                        costs,
                    )
                    if other == _NOBODY:
                        following[new, customer], waiting[old, new] = waiting[old, new], customer
                        continue
                    cost += move(other, old, hubs, groups, lengths, flows, costs, column)
                cost += move(customer, new, hubs, groups, lengths, flows, costs, column)
                overload = measure_excess(hubs, groups, loads, capacity, excess)
                if overload < least_overload or (
                    overload == least_overload and cost < lowest * GAIN
                ):
                    least_overload, lowest = overload, cost
                    for one in range(size):
                        best_groups[one] = groups[one]
                break
        for group in range(count):
            overloaded = False
            for row in range(len(loads)):
                overloaded |= excess[row, group] > 0
                # The loads sum to about 1, so this counts in customers of the mean size.
                over = min(max(excess[row, group] * size, -1.0), 1.0)
                rent = rents[row, group] + _RENT_PACE * (rise - 1) * prices[group] * over
                rents[row, group] = max(rent, 0.0)
            prices[group] = min(
                max(prices[group] * (rise if overloaded else fall), lowest_price), highest_price
            )
    return least_overload, lowest
