"""An assignment that can be changed on trial, and then kept or taken back."""

import math
from typing import Any, NamedTuple

import numpy as np

from metahub import Bits, Floats, Indices, kernel

# No kernel here makes an array, so none needs the code that counts references.
OPTIONS: dict[str, Any] = {"_nrt": False}
INLINE: dict[str, Any] = {"_nrt": False, "forceinline": True}
# As a plain number, it would have Numba compile a further copy of each helper that gets it.
NOBODY: Any = np.intp(-1)
Numbers = np.typing.NDArray[np.int32]


class State(NamedTuple):
    """The last site stands for no service. It is always open, and has no limit.

    A *layer* is a scenario's loads and capacities.
    """

    # (sites, customers).
    costs: Floats
    fixed: Floats
    free: Bits
    # (customers, some): the cheapest sites in order. Each site lists the customers that list it.
    near: Numbers
    near_costs: Floats
    fan_starts: Indices
    fans: Numbers
    fan_costs: Floats
    # (customers, layers) and (sites, layers).
    load: Floats
    capacity: Floats
    # (layers, sites, customers): what service saves over shortage. Empty if all must be served.
    savings: Floats
    # The rules on sites as rows with upper limits, by column, and the room left in each row.
    rule_starts: Indices
    rule_rows: Indices
    rule_factors: Floats
    slack: Floats
    # How much the relaxation likes each site.
    appeal: Floats
    # The design. A site's customers are a list: `links` has the next and the one before.
    opened: Bits
    site_of: Indices
    paid: Floats
    first: Indices
    links: Indices
    # (sites, layers): the load above capacity, and what the descent charges for each unit of it.
    excess: Floats
    fines: Floats
    # What a trial needs to be taken back. `logs` has a row each for MOVED, TOUCHED and WAITING.
    customer_was: Indices
    marks: Indices
    overrun_was: Floats
    logs: Indices
    # The entries of these two are named below.
    counts: Indices
    totals: Floats
    best_opened: Bits
    best_site_of: Indices


MOVED, TOUCHED, WAITING, PINNED, WORK, SEED, FOCUS = range(7)
CHANGE, BREACH, ABOVE_BEST, NOISE, BARRIER, LEAST_FINE, SITE_SHARE, RESIZE_SHARE = range(8)
IS_TOUCHED, WAS_OPEN, IS_WAITING, IS_CENTRED = 1, 2, 4, 8


@kernel(**INLINE)
def uniform(state: State) -> float:
    """From Knuth's linear congruential generator, whose high bits are good."""
    state.counts[SEED] = state.counts[SEED] * 6364136223846793005 + 1442695040888963407
    return float((((state.counts[SEED] >> 24) & (2**40 - 1)) + 0.5) / 2**40)


@kernel(**INLINE)
def fine(state: State, site: int, joins: int, leaves: int) -> float:
    """What a site is charged once one customer joins and one leaves. Either may be nobody."""
    total = 0.0
    for layer in range(state.load.shape[1]):
        excess = state.excess[site, layer]
        if joins != NOBODY:
            excess += state.load[joins, layer]
        if leaves != NOBODY:
            excess -= state.load[leaves, layer]
        total += state.fines[site, layer] * max(excess, 0.0)
    return total


@kernel(**OPTIONS)
def next_to_shed(state: State, site: int, layer: int, shed: float) -> tuple[float, float]:
    """The least saving for each unit of load that is above `shed`, and the load that has it."""
    least, amount = math.inf, 0.0
    customer = state.first[site]
    while customer != NOBODY:
        load = state.load[customer, layer]
        saving = state.savings[layer, site, customer] / load if load > 0 else -1.0
        if shed < saving < least:
            least, amount = saving, 0.0
        amount += load if saving == least else 0.0
        customer = state.links[customer, 0]
        state.counts[WORK] += 1
    return least, amount


@kernel(**OPTIONS)
def overrun(state: State, site: int) -> float:
    """What a site's overload truly costs: a barrier, or the shortage of those who save least."""
    total = 0.0
    for layer in range(state.load.shape[1]):
        excess, saving = state.excess[site, layer], -1.0
        if excess > 0 and not len(state.savings):
            total += state.totals[BARRIER] * (0.01 + excess)
        for _ in range(len(state.site_of) if excess > 0 and len(state.savings) else 0):
            saving, amount = next_to_shed(state, site, layer, saving)
            if amount > 0:
                total += saving * min(amount, excess)
            excess -= amount
            if excess <= 0 or amount == 0:
                break
    return total


@kernel(**OPTIONS)
def touch(state: State, site: int) -> None:
    """Note how a site stands before it changes, and have the descent look at it."""
    marks = state.marks[site]
    if not marks & IS_TOUCHED:
        marks = IS_TOUCHED | (WAS_OPEN if state.opened[site] else 0)
        state.overrun_was[site] = overrun(state, site)
        state.logs[TOUCHED, state.counts[TOUCHED]] = site
        state.counts[TOUCHED] += 1
    if not marks & IS_WAITING:
        state.logs[WAITING, state.counts[WAITING]] = site
        state.counts[WAITING] += 1
    state.marks[site] = (marks | IS_WAITING) & ~IS_CENTRED


@kernel(**OPTIONS)
def place(state: State, customer: int, site: int) -> None:
    old, links = state.site_of[customer], state.links
    if old != NOBODY:
        after, before = links[customer, 0], links[customer, 1]
        if after != NOBODY:
            links[after, 1] = before
        if before != NOBODY:
            links[before, 0] = after
        else:
            state.first[old] = after
        for layer in range(state.load.shape[1]):
            state.excess[old, layer] -= state.load[customer, layer]
    links[customer, 0], links[customer, 1] = state.first[site], NOBODY
    if state.first[site] != NOBODY:
        links[state.first[site], 1] = customer
    for layer in range(state.load.shape[1]):
        state.excess[site, layer] += state.load[customer, layer]
    state.first[site], state.site_of[customer] = customer, site
    state.paid[customer] = state.costs[site, customer]


@kernel(**OPTIONS)
def move(state: State, customer: int, site: int) -> None:
    touch(state, state.site_of[customer])
    touch(state, site)
    if state.customer_was[customer] == NOBODY:
        state.customer_was[customer] = state.site_of[customer]
        state.logs[MOVED, state.counts[MOVED]] = customer
        state.counts[MOVED] += 1
    state.totals[CHANGE] += state.costs[site, customer] - state.paid[customer]
    state.counts[WORK] += 20
    place(state, customer, site)


@kernel(**OPTIONS)
def flip(state: State, site: int) -> None:
    """Open or close a site, and count how much more that breaks the rules."""
    sign = -1.0 if state.opened[site] else 1.0
    state.opened[site] = sign > 0
    state.totals[CHANGE] += sign * state.fixed[site]
    for entry in range(state.rule_starts[site], state.rule_starts[site + 1]):
        before = state.slack[state.rule_rows[entry]]
        state.slack[state.rule_rows[entry]] = after = before - sign * state.rule_factors[entry]
        state.totals[BREACH] += min(before, 0.0) - min(after, 0.0)
        state.counts[WORK] += 1


@kernel(**OPTIONS)
def conclude(state: State, keep: bool) -> None:
    """End a trial."""
    for at in range(state.counts[MOVED]):
        customer = state.logs[MOVED, at]
        if not keep:
            place(state, customer, state.customer_was[customer])
        state.customer_was[customer] = NOBODY
    for at in range(state.counts[TOUCHED]):
        site = state.logs[TOUCHED, at]
        if not keep and state.opened[site] != (state.marks[site] & WAS_OPEN > 0):
            flip(state, site)
        state.marks[site] = 0
    state.counts[MOVED] = state.counts[TOUCHED] = state.counts[WAITING] = 0
    state.counts[PINNED] = NOBODY
    state.totals[CHANGE] = state.totals[BREACH] = 0.0
