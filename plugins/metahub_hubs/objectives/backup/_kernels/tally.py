"""How many hubs each customer lacks, and what each site would change, as sites open and close."""

from typing import NamedTuple

import numpy as np

from metahub import Bits, Floats, Indices, kernel

Numbers = np.typing.NDArray[np.int32]


class Tally(NamedTuple):
    # Each customer's sites, and each site's customers.
    customer_starts: Indices
    sites: Numbers
    site_starts: Indices
    customers: Numbers
    # For each customer: the hubs that it lacks, below 0 where it has spare ones, and its weight.
    lacking: Indices
    weights: Floats
    # What a hub is worth to a customer that lacks more than one, against the last one.
    partial_credit: float
    # (customers, rows) amounts, and the sum of each row over the customers that are short of hubs.
    amounts: Floats
    lost: Floats
    # Those customers, in any order, and the place of each among them.
    short: Indices
    place: Indices
    # For each site. `gain` is what opening it wins, and `loss` what closing it costs.
    costs: Floats
    free: Bits
    opened: Bits
    gain: Floats
    loss: Floats
    flipped_at: Indices
    # (sites, sites) true where two cannot be linked, or empty, and each site's count of such hubs.
    clashes: Bits
    blocked: Indices
    # The sites flipped since the move began.
    trail: Indices
    # The entries are named below.
    counts: Indices
    totals: Floats


HUBS, SHORT, TRAIL, FLIPS, WORK = range(5)
SPENT, MISSED = range(2)


@kernel(_nrt=False)
def worth(tally: Tally, lacking: int) -> float:
    """Of one more hub to a customer, as a share of its weight."""
    return 0.0 if lacking <= 0 else 1.0 if lacking == 1 else tally.partial_credit


@kernel(_nrt=False)
def reprice(tally: Tally, customer: int, gain: float, loss: float) -> None:
    first, last = tally.customer_starts[customer], tally.customer_starts[customer + 1]
    for entry in range(first, last):
        site = np.uint32(tally.sites[entry])
        tally.gain[site] += gain
        tally.loss[site] += loss
    tally.counts[WORK] += last - first


@kernel(_nrt=False)
def cross(tally: Tally, customer: int, sign: int) -> None:
    """Count a customer as short of hubs, or with a sign of -1 no longer."""
    tally.totals[MISSED] += sign * tally.weights[customer]
    for row in range(len(tally.lost)):
        tally.lost[row] += sign * tally.amounts[customer, row]
    count = tally.counts[SHORT]
    if sign > 0:
        tally.short[count], tally.place[customer] = customer, count
    else:
        last, place = tally.short[count - 1], tally.place[customer]
        tally.short[place], tally.place[last] = last, place
    tally.counts[SHORT] += sign


@kernel(_nrt=False)
def flip(tally: Tally, site: int) -> None:
    sign = -1 if tally.opened[site] else 1
    tally.opened[site], tally.flipped_at[site] = sign > 0, tally.counts[FLIPS]
    tally.trail[tally.counts[TRAIL]] = site
    tally.counts[TRAIL] += 1
    tally.counts[FLIPS] += 1
    tally.counts[HUBS] += sign
    tally.totals[SPENT] += sign * tally.costs[site]
    for other in range(len(tally.clashes)):
        tally.blocked[other] += sign * tally.clashes[site, other]
    first, last = tally.site_starts[site], tally.site_starts[site + 1]
    tally.counts[WORK] += 4 * (last - first)
    for entry in range(first, last):
        customer = np.intp(tally.customers[entry])
        before = tally.lacking[customer]
        after = tally.lacking[customer] = before - sign
        gain = worth(tally, after) - worth(tally, before)
        loss = worth(tally, after + 1) - worth(tally, before + 1)
        if gain or loss:
            weight = tally.weights[customer]
            reprice(tally, customer, weight * gain, weight * loss)  # type: ignore[arg-type]
        if (before > 0) != (after > 0):
            cross(tally, customer, -sign)  # type: ignore[arg-type]


@kernel(_nrt=False)
def missed_by_swap(tally: Tally, hub: int, site: int) -> float:
    """How much more weight would be short of hubs with this site in the hub's place."""
    starts, lacking, weights, change = tally.site_starts, tally.lacking, tally.weights, 0.0
    left = tally.customers[starts[hub] : starts[hub + 1]]
    for customer in left:
        change += weights[np.uint32(customer)] * (lacking[np.uint32(customer)] == 0)
        lacking[np.uint32(customer)] += 1
    for customer in tally.customers[starts[site] : starts[site + 1]]:
        change -= weights[np.uint32(customer)] * (lacking[np.uint32(customer)] == 1)
    for customer in left:
        lacking[np.uint32(customer)] -= 1
    tally.counts[WORK] += 3 * len(left)
    return change


@kernel(_nrt=False)
def weigh_up_the_short(tally: Tally) -> None:
    for customer in tally.short[: tally.counts[SHORT]]:
        lacking = tally.lacking[customer]
        tally.weights[customer] += 1
        reprice(tally, customer, worth(tally, lacking), worth(tally, lacking + 1))
