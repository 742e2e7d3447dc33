"""Simulated annealing over trials. A trial is a kick, and the descent that mends it."""

import math

from metahub import Indices, kernel
from metahub_hubs.moves.signatures import state_signature
from metahub_hubs.objectives.capacitated.single._kernels.descent import ROUNDING, settle
from metahub_hubs.objectives.capacitated.single._kernels.state import (
    ABOVE_BEST,
    BREACH,
    FOCUS,
    IS_TOUCHED,
    LEAST_FINE,
    NOBODY,
    NOISE,
    OPTIONS,
    PINNED,
    RESIZE_SHARE,
    SITE_SHARE,
    TOUCHED,
    WORK,
    State,
    conclude,
    fine,
    flip,
    move,
    place,
    touch,
    uniform,
)

# How many sites are drawn for one to flip, at most, and how often a kick takes two, or a far one.
_NEAR_DRAWS, _FAR_DRAWS, _DOUBLE_SHARE, _FAR_SHARE = 2, 6, 0.35, 0.15
# How often a trial raises the fines at most, and what is left of them after it.
_ROUNDS, _FIRST_ROUNDS, _EASING = 25, 60, 0.96
_TYPES = {
    "i8[::1]": "fan_starts rule_starts rule_rows site_of first customer_was marks counts "
    "best_site_of",
    "i8[:, ::1]": "links logs",
    "i4[::1]": "fans",
    "i4[:, ::1]": "near",
    "b1[::1]": "free opened best_opened",
    "f8[:, ::1]": "costs near_costs load capacity excess fines",
    "f8[:, :, ::1]": "savings",
}
_SIGNATURE = state_signature(State, "f8[::1]", _TYPES, "i8[::1], f8, i8")


@kernel(**OPTIONS)
def site_near(state: State, customer: int, opened: bool, reach: float) -> int:
    """An open or a closed site that this trial has not touched, past about `reach` others."""
    skipped, found = int(-reach * math.log(uniform(state))), NOBODY
    for rank in range(state.near.shape[1]):
        site = state.near[customer, rank]
        if state.opened[site] == opened and not state.marks[site] & IS_TOUCHED:
            found, skipped = site, skipped - 1
            if skipped < 0:
                state.counts[WORK] += rank // 2
                break
    return int(found)


@kernel(**OPTIONS)
def site_to_flip(state: State, customer: int, opened: bool, far: bool) -> int:
    """Of a few drawn sites, the one whose flip the relaxation likes best."""
    best, sign = NOBODY, -1.0 if opened else 1.0
    for _ in range(1 + int(uniform(state) * (_FAR_DRAWS if far else _NEAR_DRAWS))):
        if far:
            customer = int(uniform(state) * len(state.site_of))
        site = site_near(state, customer, opened, 1.0 if opened else 2.0)
        if site == NOBODY or not state.free[site]:
            continue
        if best == NOBODY or sign * state.appeal[site] > sign * state.appeal[best]:
            best = site
    return int(best)


@kernel(**OPTIONS)
def rehouse(state: State, customer: int) -> None:
    """Send a customer to the open site where it costs least, with the fine."""
    best, least, sites = len(state.fixed) - 1, math.inf, state.near.shape[1]
    for rank in range(sites + len(state.fixed)):
        if rank == sites and least < math.inf:
            break
        site = state.near[customer, rank] if rank < sites else rank - sites
        state.counts[WORK] += 1
        if state.opened[site]:
            cost = state.costs[site, customer]
            if cost >= least and rank < sites:
                break
            cost += fine(state, site, customer, NOBODY) - fine(state, site, NOBODY, NOBODY)
            if cost < least:
                best, least = site, cost
    move(state, customer, best)


@kernel(**OPTIONS)
def kick_sites(state: State, customer: int) -> bool:
    """Close a few sites and open a few. False if that breaks the rules."""
    closing = opening = 1 + int(uniform(state) < _DOUBLE_SHARE)
    if uniform(state) < state.totals[RESIZE_SHARE]:
        change = uniform(state)
        closing += int(change < 0.1) - int(0.1 <= change < 0.5)
        opening += int(change > 0.9) - int(0.5 <= change < 0.9)
    home = state.site_of[customer]
    for turn in range(closing + opening):
        far = turn > 0 and uniform(state) < _FAR_SHARE
        site = site_to_flip(state, customer, turn < closing, far)
        if site == NOBODY:
            return False
        touch(state, site)
        flip(state, site)
    if state.totals[BREACH] > ROUNDING:
        return False
    for at in range(state.counts[TOUCHED]):
        site = state.logs[TOUCHED, at]
        for layer in range(state.load.shape[1] if state.opened[site] else 0):
            state.fines[site, layer] = state.fines[home, layer]
    for at in range(state.counts[TOUCHED]):
        site = state.logs[TOUCHED, at]
        while not state.opened[site] and state.first[site] != NOBODY:
            rehouse(state, state.first[site])
    return True


@kernel(**OPTIONS)
def kick_customer(state: State, customer: int) -> bool:
    """Force a customer to another site, and keep it there."""
    touch(state, state.site_of[customer])
    site = site_near(state, customer, state.opened[state.site_of[customer]], 0.7)
    if site != NOBODY:
        move(state, customer, site)
        state.counts[PINNED] = customer
    return bool(site != NOBODY)


@kernel(**OPTIONS)
def next_focus(state: State) -> int:
    """Mostly a customer near the last one, whose costs are then still in the processor's cache."""
    site = state.site_of[state.counts[FOCUS]]
    first, count = state.fan_starts[site], state.fan_starts[site + 1] - state.fan_starts[site]
    if count and uniform(state) < 0.9:
        state.counts[FOCUS] = state.fans[first + int(uniform(state) * count)]
    else:
        state.counts[FOCUS] = int(uniform(state) * len(state.site_of))
    return int(state.counts[FOCUS])


@kernel(_SIGNATURE, **OPTIONS)
def anneal(state: State, start: Indices, heat: float, work: int) -> int:
    """Make trials for so much `work`, and count them. A `start` has the first sites."""
    until, fresh, trials = state.counts[WORK] + work, len(start) > 0, 0
    for customer in range(len(start)):
        place(state, customer, start[customer])
    for customer in range(len(start)):
        touch(state, start[customer])
    while fresh or state.counts[WORK] < until:
        limit, rounds, kicked = math.inf, _FIRST_ROUNDS, fresh
        if not fresh:
            limit, rounds = -heat * math.log(uniform(state)), _ROUNDS
            customer = next_focus(state)
            if uniform(state) < state.totals[SITE_SHARE]:
                kicked = kick_sites(state, customer)
            else:
                kicked = kick_customer(state, customer)
        change = math.inf
        if kicked:
            # Only rounding among huge costs could make a descent go on for this long.
            spare = 20_000 * len(state.site_of) * state.load.shape[1]
            change = settle(state, limit, rounds, state.counts[WORK] + spare)
            for at in range(state.counts[TOUCHED]):
                site = state.logs[TOUCHED, at]
                for layer in range(state.load.shape[1]):
                    eased = state.fines[site, layer] * _EASING
                    state.fines[site, layer] = max(eased, state.totals[LEAST_FINE])
        state.counts[WORK] += 50
        trials += 1
        conclude(state, change < limit)
        if change < limit:
            state.totals[ABOVE_BEST] += change
            if fresh or state.totals[ABOVE_BEST] < -state.totals[NOISE]:
                state.totals[ABOVE_BEST] = 0.0
                for site in range(len(state.opened)):
                    state.best_opened[site] = state.opened[site]
                for customer in range(len(state.site_of)):
                    state.best_site_of[customer] = state.site_of[customer]
        fresh = False
    return trials
