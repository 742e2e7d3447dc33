"""Descend by the best add, drop or swap, and kick the design out of each local optimum."""

import math
from typing import Any

from metahub import Bits, Floats, kernel
from metahub_hubs.moves._kernels.savings import (
    COST,
    HUBS,
    NOBODY,
    OPTIONS,
    SPENT,
    WORK,
    State,
    flip,
    start_from,
)
from metahub_hubs.moves.signatures import state_signature

# The entries of `limits`.
FEWEST, MOST, BUDGET, TOLERANCE, EFFORT = range(5)
# Each kick uses this many random numbers: for how many sites, two for each, and for its verdict.
_MOST_SITES_KICKED = 3
DRAWS = 2 * _MOST_SITES_KICKED + 2
# The rise in cost that a walk at first puts up with, as a share of the mean rise after a kick.
_HEAT = 0.5

_TYPES = {
    "i8[::1]": "customer_starts site_starts affected seat_of seated",
    "i4[::1]": "sites customers",
    "b1[::1]": "frozen stale",
    "i8[:, ::1]": "nearest",
    "f8[:, ::1]": "distances overlap",
}
_SIGNATURE = state_signature(
    State, "f8[::1]", _TYPES, "b1[::1], b1[::1], b1[::1], f8[::1], f8[:, ::1]"
)


@kernel(**OPTIONS)
def price_closing(state: State) -> int:
    """What closing each seat's hub costs, inf where that is not allowed. Gives the cheapest."""
    cheapest = 0
    for seat in range(len(state.seated)):
        hub = state.seated[seat]
        stays = hub == NOBODY or state.frozen[hub]
        state.closing[seat] = math.inf if stays else state.loss[seat] - state.fixed[hub]
        if state.closing[seat] < state.closing[cheapest]:
            cheapest = seat
    return cheapest


@kernel(**OPTIONS)
def best_partner(state: State, site: int, spare: float) -> tuple[float, int]:
    """The hub that is best closed as `site` opens, with what that adds to the saving."""
    saving, partner = -math.inf, NOBODY
    for seat in range(len(state.seated)):
        found = state.overlap[site, seat] - state.closing[seat]
        if found > saving and state.spending[state.seated[seat]] >= -spare:
            saving, partner = found, state.seated[seat]
    state.totals[WORK] += len(state.seated)
    return saving, partner


@kernel(**OPTIONS)
def best_move(state: State, limits: Floats) -> tuple[int, int]:
    """The site to open and the hub to close. Either may be nobody."""
    saving, added, dropped = limits[TOLERANCE], NOBODY, NOBODY
    cheapest = price_closing(state)
    if state.totals[HUBS] > limits[FEWEST] and -state.closing[cheapest] > saving:
        saving, dropped = -state.closing[cheapest], state.seated[cheapest]
    may_add, left = state.totals[HUBS] < limits[MOST], limits[BUDGET] - state.totals[SPENT]
    for site in range(len(state.gain)):
        gain, spare = state.gain[site] - state.fixed[site], left - state.spending[site]
        adds = may_add and spare >= 0
        promising = state.stale[site] or gain > (0 if adds else state.closing[cheapest])
        if not promising or state.frozen[site] or state.seat_of[site] != NOBODY:
            continue
        further, partner = best_partner(state, site, spare)
        if adds and further <= 0:
            further, partner = 0.0, NOBODY
        state.stale[site] = gain + further > limits[TOLERANCE]
        if gain + further > saving:
            saving, added, dropped = gain + further, site, partner
    state.totals[WORK] += len(state.gain)
    return added, dropped


@kernel(**OPTIONS)
def descend(state: State, limits: Floats) -> None:
    while state.totals[WORK] < limits[EFFORT]:
        added, dropped = best_move(state, limits)
        if added == dropped:
            return
        for site in (added, dropped):
            if site != NOBODY:
                flip(state, site)


@kernel(**OPTIONS)
def drawn(state: State, among_hubs: bool, near: bool, draw: float) -> int:
    """A random hub or closed site that is free to change. The stale sites count as `near`."""
    size = len(state.seated) if among_hubs else len(state.gain)
    for step in range(size):
        place = (int(draw * size) + step) % size
        site: int = state.seated[place] if among_hubs else place
        is_free = site != NOBODY and not state.frozen[site] and (state.stale[site] or not near)
        if is_free and (state.seat_of[site] != NOBODY) == among_hubs:
            return site
    return NOBODY


@kernel(**OPTIONS)
def overdrawn(state: State, limits: Floats) -> Any:
    return state.totals[HUBS] > limits[MOST] or state.totals[SPENT] > limits[BUDGET]


@kernel(**OPTIONS)
def kick(state: State, limits: Floats, which: float, how: float, near: bool) -> None:
    """Force a site open or a hub closed, and freeze it there. The limits may end up broken."""
    closes = how < 0.3
    site = drawn(state, closes, near, which)
    if site == NOBODY or overdrawn(state, limits):
        return
    flip(state, site)
    state.frozen[site] = True
    while overdrawn(state, limits):
        cheapest = price_closing(state)
        if state.closing[cheapest] == math.inf:
            return
        flip(state, state.seated[cheapest])
    if state.totals[HUBS] < limits[FEWEST]:
        flip(state, best_opening(state, site))


@kernel(**OPTIONS)
def best_opening(state: State, otherwise: int) -> int:
    saving, best = -math.inf, otherwise
    for site in range(len(state.gain)):
        is_free = state.seat_of[site] == NOBODY and not state.frozen[site]
        if is_free and state.gain[site] - state.fixed[site] > saving:
            saving, best = state.gain[site] - state.fixed[site], site
    return best


@kernel(**OPTIONS)
def thaw(state: State, ruled: Bits) -> None:
    for site in range(len(ruled)):
        state.stale[site] |= state.frozen[site] != ruled[site]
        state.frozen[site] = ruled[site]


@kernel(**OPTIONS)
def record(state: State, design: Bits) -> None:
    for site in range(len(design)):
        design[site] = state.seat_of[site] != NOBODY


@kernel(**OPTIONS)
def return_to(state: State, design: Bits) -> None:
    # Closing comes first, to free the seats.
    for opens in (False, True):
        for site in range(len(design)):
            if design[site] == opens and (state.seat_of[site] != NOBODY) != opens:
                flip(state, site)


@kernel(_SIGNATURE, **OPTIONS)
def walk(
    state: State, ruled: Bits, best: Bits, current: Bits, limits: Floats, draws: Floats
) -> int:
    """Improve `best`, with a kick for each row of `draws`, and return the number of kicks.

    `current` is room for the design that the walk stands on.
    """
    start_from(state, best)
    state.totals[WORK] = 0
    descend(state, limits)
    record(state, best)
    record(state, current)
    lowest, now = state.totals[COST], state.totals[COST]
    rises, risen = 0, 0.0
    for kicks in range(len(draws)):
        done = max(kicks / len(draws), state.totals[WORK] / limits[EFFORT])
        if done >= 1:
            return kicks
        # Sites that are far apart would only be separate kicks with a joint verdict.
        for turn in range(1 + int(_MOST_SITES_KICKED * draws[kicks, 0] ** 2)):
            kick(state, limits, draws[kicks, 2 * turn + 1], draws[kicks, 2 * turn + 2], turn > 0)
        descend(state, limits)
        thaw(state, ruled)
        descend(state, limits)
        rise = state.totals[COST] - now
        if rise > limits[TOLERANCE]:
            rises, risen = rises + 1, risen + rise
        # As in annealing, a worse design is taken at times, and less so toward the end.
        leeway = _HEAT * (1 - done) * risen / max(rises, 1) * -math.log(1 - draws[kicks, -1])
        if rise > leeway + limits[TOLERANCE] or overdrawn(state, limits):
            return_to(state, current)
        else:
            now = state.totals[COST]
            record(state, current)
            if now <= lowest + limits[TOLERANCE]:
                lowest = min(lowest, now)
                record(state, best)
    return len(draws)
