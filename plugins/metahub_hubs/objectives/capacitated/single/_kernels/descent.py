"""Shift and swap customers, and move whole clusters, under fines for overload that keep rising."""

import math
from typing import Any

import numpy as np

from metahub import kernel
from metahub_hubs.objectives.capacitated.single._kernels.state import (
    BARRIER,
    BREACH,
    CHANGE,
    IS_CENTRED,
    IS_WAITING,
    NOBODY,
    NOISE,
    OPTIONS,
    PINNED,
    TOUCHED,
    WAITING,
    WAS_OPEN,
    WORK,
    State,
    fine,
    flip,
    move,
    overrun,
    touch,
)

ROUNDING = 1e-12
# The open sites that a customer tries, and the closed ones that a cluster does.
_SITES_TRIED, _CENTRES_TRIED = 4, 16
_FINE_GROWTH = 2.5


@kernel(**OPTIONS)
def offer(state: State, customer: Any, site: Any, gain: float) -> bool:
    """Move a customer to a site where it pays `gain` less, alone or in exchange, if that helps."""
    home = state.site_of[customer]
    stake = gain + fine(state, home, NOBODY, NOBODY) + fine(state, site, NOBODY, NOBODY)
    left, entered = fine(state, home, NOBODY, customer), fine(state, site, customer, NOBODY)
    best, partner, work = max(stake - left - entered, state.totals[NOISE]), NOBODY, 0
    if entered > 0 or best == state.totals[NOISE]:
        other = state.first[site] if site < len(state.fixed) - 1 else NOBODY
        while other != NOBODY:
            saved = stake + state.paid[other] - state.costs[home, other]
            if saved - left > best and other != state.counts[PINNED]:
                for layer in range(state.load.shape[1]):
                    net = state.load[customer, layer] - state.load[other, layer]
                    saved -= state.fines[home, layer] * max(state.excess[home, layer] - net, 0.0)
                    saved -= state.fines[site, layer] * max(state.excess[site, layer] + net, 0.0)
                    work += 1
                    if saved <= best:
                        break
                if saved > best:
                    best, partner = saved, other
            other, work = state.links[other, 0], work + 1
    state.counts[WORK] += work + 4 * state.load.shape[1]
    if best <= state.totals[NOISE] + ROUNDING * (abs(gain) + stake - gain):
        return False
    move(state, customer, site)
    if partner != NOBODY:
        move(state, partner, home)
    return True


@kernel(**OPTIONS)
def review(state: State, site: int) -> None:
    """Let a site's customers leave, and those who would pay less there come."""
    customer, work = state.first[site], 0
    while customer != NOBODY:
        following, paid = state.links[customer, 0], state.paid[customer]
        relief = fine(state, site, NOBODY, NOBODY)
        relief -= fine(state, site, NOBODY, customer) if relief else 0.0
        tries = _SITES_TRIED if customer != state.counts[PINNED] else 0
        for rank in range(state.near.shape[1]):
            other, gain = state.near[customer, rank], paid - state.near_costs[customer, rank]
            if gain + relief <= 0 or tries <= 0:
                break
            work += 1
            if state.opened[other] and other != site:
                tries -= 1
                if offer(state, customer, np.intp(other), gain):
                    break
        customer, work = following, work + 4
    for entry in range(state.fan_starts[site], state.fan_starts[site + 1]):
        customer = np.intp(state.fans[entry])
        gain = state.paid[customer] - state.fan_costs[entry]
        if gain > 0 and customer != state.counts[PINNED]:
            offer(state, customer, site, gain)
    state.counts[WORK] += (work + state.fan_starts[site + 1] - state.fan_starts[site]) // 2


@kernel(**OPTIONS)
def recentre(state: State, site: int) -> None:
    """Move all of a site's customers to the closed site that serves them at least cost."""
    customer, centre, size = state.first[site], state.first[site], 0
    least = state.fixed[site] + fine(state, site, NOBODY, NOBODY) - state.totals[NOISE]
    while customer != NOBODY:
        least, size = least + state.paid[customer], size + 1
        centre = customer if state.paid[customer] < state.paid[centre] else centre
        customer = state.links[customer, 0]
    best = NOBODY
    for rank in range(min(state.near.shape[1], size + 3, _CENTRES_TRIED) if size else 0):
        other = state.near[centre, rank]
        if state.opened[other] or not state.free[other] or state.marks[other] & WAS_OPEN:
            continue
        cost, customer = state.fixed[other], state.first[site]
        for layer in range(state.load.shape[1]):
            excess = state.excess[site, layer] + state.capacity[site, layer]
            cost += state.fines[site, layer] * max(excess - state.capacity[other, layer], 0.0)
        while customer != NOBODY and cost < least:
            cost, customer = cost + state.costs[other, customer], state.links[customer, 0]
        state.counts[WORK] += size
        if cost < least * (1 - ROUNDING):
            best, least = other, cost
    if best == NOBODY:
        return
    breach = state.totals[BREACH]
    touch(state, best)
    flip(state, site)
    flip(state, best)
    if state.totals[BREACH] > breach + ROUNDING:
        flip(state, best)
        flip(state, site)
        return
    for layer in range(state.load.shape[1]):
        state.fines[best, layer] = state.fines[site, layer]
    while state.first[site] != NOBODY:
        move(state, state.first[site], best)


@kernel(**OPTIONS)
def descend(state: State, until: int) -> None:
    """Review each site that has changed, until none has or the work reaches `until`."""
    while state.counts[WAITING] and state.counts[WORK] < until:
        state.counts[WAITING] -= 1
        site = state.logs[WAITING, state.counts[WAITING]]
        state.marks[site] &= ~IS_WAITING
        if state.opened[site] and site < len(state.fixed) - 1:
            review(state, site)
        if not state.counts[WAITING]:
            for at in range(state.counts[TOUCHED]):
                site = state.logs[TOUCHED, at]
                if state.opened[site] and state.free[site] and not state.marks[site] & IS_CENTRED:
                    state.marks[site] |= IS_CENTRED
                    recentre(state, site)


@kernel(**OPTIONS)
def settle(state: State, limit: float, rounds: int, until: int) -> float:
    """Descend and raise the fines in turn, which makes chains of ejections. Gives the true change.

    It gives up once the change with the fines is above `limit`, since they only rise.
    """
    change = math.inf
    for _ in range(rounds):
        descend(state, until)
        change = fined = state.totals[CHANGE]
        for at in range(state.counts[TOUCHED]):
            site = state.logs[TOUCHED, at]
            change += overrun(state, site) - state.overrun_was[site]
            fined += fine(state, site, NOBODY, NOBODY) - state.overrun_was[site]
        state.counts[WORK] += 4 * state.counts[TOUCHED]
        if fined > limit or change <= fined + state.totals[NOISE]:
            break
        for at in range(state.counts[TOUCHED]):
            site = state.logs[TOUCHED, at]
            charged = fine(state, site, NOBODY, NOBODY)
            short = overrun(state, site) / charged if charged > 0 else 0.0
            if short > 1.01:
                for layer in range(state.load.shape[1]):
                    if state.excess[site, layer] > 0:
                        raised = state.fines[site, layer] * min(short, _FINE_GROWTH)
                        state.fines[site, layer] = min(raised, state.totals[BARRIER] / 1e3)
                touch(state, site)
        if not state.counts[WAITING]:
            break
    return change
