"""What the customers' prices are worth to each site.

A customer's offer to a site is its price less the cost of serving it from there. Its list has the
nearest sites first, so only the offers above zero are ever visited.
"""

import numpy as np

from metahub import Bits, Floats, Indices, kernel
from metahub_hubs.objectives.relaxation._kernels.knapsack import OPTIONS, knapsack

Numbers = np.typing.NDArray[np.int32]
_LISTS = "i8[::1], i4[::1], f8[::1], f8[::1], f8[::1]"


@kernel(f"i8({_LISTS}, f8[::1], i8[::1], i8[::1])", **OPTIONS)
def sum_offers(
    starts: Indices,
    sites: Numbers,
    distances: Floats,
    weights: Floats,
    prices: Floats,
    gains: Floats,
    counts: Indices,
    ends: Indices,
) -> int:
    """Add the offers to `gains`, and to `counts` unless that is empty. Gives their number.

    `ends` gets the entry at which each customer's offers end.
    """
    total = 0
    for customer in range(len(prices)):
        price, weight, ends[customer] = prices[customer], weights[customer], starts[customer + 1]
        # Unsigned places spare the test for a negative index.
        for entry in range(np.uint64(starts[customer]), np.uint64(starts[customer + 1])):
            offer = price - weight * distances[entry]
            if offer <= 0:
                ends[customer] = entry
                break
            gains[np.uint32(sites[entry])] += offer
        total += ends[customer] - starts[customer]
        if len(counts):
            for place in range(starts[customer], ends[customer]):
                counts[np.uint32(sites[place])] += 1
    return total


@kernel("void(i8[::1], i8[::1], i4[::1], b1[::1], f8[::1])", **OPTIONS)
def count_servers(
    starts: Indices, ends: Indices, sites: Numbers, chosen: Bits, served: Floats
) -> None:
    """How many chosen sites take each customer's offer, where there are no capacities."""
    for customer in range(len(served)):
        count = 0
        for entry in range(np.uint64(starts[customer]), np.uint64(ends[customer])):
            count += chosen[np.uint32(sites[entry])]
        served[customer] = count


@kernel(f"void({_LISTS}, i8[::1], f8[::1], i8[::1], i4[::1], f8[::1], f8[::1])", **OPTIONS)
def gather_offers(
    starts: Indices,
    sites: Numbers,
    distances: Floats,
    weights: Floats,
    prices: Floats,
    ends: Indices,
    load: Floats,
    places: Indices,
    customers: Numbers,
    offers: Floats,
    loads: Floats,
) -> None:
    """Sort the offers by site. `places` has where each site's begin, and then where they end."""
    for customer in range(len(prices)):
        for entry in range(starts[customer], ends[customer]):
            place = places[sites[entry]]
            places[sites[entry]] = place + 1
            offers[place] = prices[customer] - weights[customer] * distances[entry]
            customers[place], loads[place] = customer, load[customer]


@kernel(
    "void(i8[::1], f8[::1], f8[::1], f8[::1], b1[::1], f8[::1], f8[::1], f8[::1], i8[::1], "
    "f8[:, :, ::1])",
    **OPTIONS,
)
def pack_offers(
    ends: Indices,
    offers: Floats,
    loads: Floats,
    capacity: Floats,
    whole: Bits,
    gains: Floats,
    rents: Floats,
    taken: Floats,
    order: Indices,
    states: Floats,
) -> None:
    """Lower `gains` to what fits each site, with the share `taken` of each offer."""
    first = 0
    for site in range(len(ends)):
        last, total = ends[site], 0.0
        for place in range(first, last):
            total, taken[place] = total + loads[place], 1.0
        rents[site] = 0.0
        if total > capacity[site]:
            own = slice(first, last)
            gains[site], rents[site] = knapsack(
                offers[own], loads[own], capacity[site], whole[site], taken[own], order, states
            )
        first = last


@kernel("void(i8[::1], i4[::1], f8[::1], b1[::1], f8[::1])", **OPTIONS)
def sum_shares(
    ends: Indices, customers: Numbers, taken: Floats, chosen: Bits, served: Floats
) -> None:
    """Add to `served` the shares that the chosen sites have taken."""
    for site in range(len(ends)):
        if chosen[site]:
            for place in range(ends[site - 1] if site else 0, ends[site]):
                served[customers[place]] += taken[place]


@kernel("void(i8[::1], i4[::1], f8[::1], b1[::1], f8[::1])", **OPTIONS)
def first_hubs(
    starts: Indices, sites: Numbers, distances: Floats, design: Bits, nearest: Floats
) -> None:
    """The distance of the first hub on each list. With none, `nearest` is left as it is."""
    for customer in range(len(nearest)):
        for entry in range(np.uint64(starts[customer]), np.uint64(starts[customer + 1])):
            if design[np.uint32(sites[entry])]:
                nearest[customer] = distances[entry]
                break
