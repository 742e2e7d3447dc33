"""What every add, drop and swap would save, kept up to date as sites open and close.

This is the fast interchange of Whitaker, with the sparse updates of Resende and Werneck.
Opening a site saves `gain`, closing a hub costs `loss`, and doing both wins `overlap` back.
"""

from typing import Any, NamedTuple

import numpy as np

from metahub import Bits, Floats, Indices, kernel

# No kernel here makes an array, so none needs the code that counts references.
OPTIONS: dict[str, Any] = {"_nrt": False}
NOBODY = -1
Numbers = np.typing.NDArray[np.int32]


class State(NamedTuple):
    # Each customer's sites, nearest first, and each site's customers.
    customer_starts: Indices
    sites: Numbers
    site_distances: Floats
    site_starts: Indices
    customers: Numbers
    customer_distances: Floats
    # For each customer: its weight, and the most that it is charged, as where it has no hub.
    weights: Floats
    beyond: Floats
    # For each site: its cost, what it takes from the budget, and whether it must stay as it is.
    fixed: Floats
    spending: Floats
    frozen: Bits
    # The rest is worked out. (customers, 2): the two nearest hubs and their distances.
    nearest: Indices
    distances: Floats
    affected: Indices
    # Each hub has a seat, so that `overlap` is sites by seats and not sites by sites.
    seat_of: Indices
    seated: Indices
    gain: Floats
    loss: Floats
    overlap: Floats
    closing: Floats
    # The sites whose swaps may have changed since they were last looked at.
    stale: Bits
    # The entries are named below.
    totals: Floats


COST, SPENT, HUBS, WORK = range(4)


@kernel(**OPTIONS)
def locate(state: State, count: int) -> None:
    """Find the two nearest hubs of the first `count` affected customers."""
    for customer in state.affected[:count]:
        found = 0
        for rank in range(2):
            state.nearest[customer, rank] = NOBODY
            state.distances[customer, rank] = state.beyond[customer]
        for entry in range(state.customer_starts[customer], state.customer_starts[customer + 1]):
            if state.seat_of[state.sites[entry]] != NOBODY:
                if state.site_distances[entry] > state.beyond[customer]:
                    break
                state.nearest[customer, found] = state.sites[entry]
                state.distances[customer, found] = state.site_distances[entry]
                found += 1
                if found == 2:
                    break


@kernel(**OPTIONS)
def tally(state: State, count: int, sign: float) -> None:
    """Add the affected customers to the savings, or with a sign of -1 take them out."""
    work = 0
    for customer in state.affected[:count]:
        weight, hub = sign * state.weights[customer], state.nearest[customer, 0]
        first, second = state.distances[customer, 0], state.distances[customer, 1]
        # With no hub the two distances are equal, so nothing is added to the seat.
        seat = 0 if hub == NOBODY else state.seat_of[hub]
        state.totals[COST] += weight * first
        state.loss[seat] += weight * (second - first)
        for entry in range(state.customer_starts[customer], state.customer_starts[customer + 1]):
            site, distance = np.uint32(state.sites[entry]), state.site_distances[entry]
            if distance >= second:
                break
            farther = max(distance, first)
            state.gain[site] += weight * (farther - distance)
            state.overlap[site, seat] += weight * (second - farther)
            state.stale[site] = True
            work += 4
    state.totals[WORK] += work + 10 * count


@kernel(**OPTIONS)
def toggle_seat(state: State, site: int) -> None:
    seat, sign = state.seat_of[site], -1.0
    if seat == NOBODY:
        seat, sign = 0, 1.0
        while state.seated[seat] != NOBODY:
            seat += 1
    state.seat_of[site] = seat if sign > 0 else NOBODY
    state.seated[seat] = site if sign > 0 else NOBODY
    state.totals[COST] += sign * state.fixed[site]
    state.totals[SPENT] += sign * state.spending[site]
    state.totals[HUBS] += sign


@kernel(**OPTIONS)
def flip(state: State, site: int) -> None:
    """Open a site or close a hub. Only customers whose two nearest hubs change are visited."""
    count, opens = np.intp(0), state.seat_of[site] == NOBODY
    first, last = state.site_starts[site], state.site_starts[site + 1]
    for entry in range(first, last):
        customer = state.customers[entry]
        if (
            state.customer_distances[entry] < state.distances[customer, 1]
            if opens
            else state.nearest[customer, 0] == site or state.nearest[customer, 1] == site
        ):
            state.affected[count] = customer
            count += 1
    state.totals[WORK] += last - first
    tally(state, count, -1.0)  # type: ignore[arg-type]
    toggle_seat(state, site)
    locate(state, count)  # type: ignore[arg-type]
    tally(state, count, 1.0)  # type: ignore[arg-type]
    state.stale[site] = True


@kernel(**OPTIONS)
def start_from(state: State, design: Bits) -> None:
    """`state` must be blank."""
    for site in range(len(design)):
        if design[site]:
            toggle_seat(state, site)
    for customer in range(len(state.affected)):
        state.affected[customer] = customer
    locate(state, len(state.affected))
    tally(state, len(state.affected), 1.0)
