"""Anneal over the sites, and reroute only for the moves that cheaper bounds cannot rule out."""

import math
from typing import NamedTuple

import numba

from metahub import Bits, Floats, Indices, kernel
from metahub_hubs.moves.signatures import tuple_type
from metahub_hubs.objectives.capacitated.split._kernels.flows import (
    MARKET,
    OPTIONS,
    Market,
    close,
    fill,
    layer_of,
)
from metahub_hubs.objectives.capacitated.split._kernels.paths import settle
from metahub_hubs.reach.lists import Numbers

_PRIME = 2**31 - 1
# The chances that a flip has a partner, and that a move which obeys the rules goes on.
_PAIRED, _GOING_ON = 0.8, 0.3
_TRIES, _WORK_A_FLIP = 40, 100
_LACKING = 1e-9


class Chain(NamedTuple):
    # With a last entry, always true, for the node that takes unserved load.
    opened: Bits
    fixed: Floats
    # For each layer: its weight, and what is added where any load is unserved.
    weights: Floats
    penalties: Floats
    # The sites that may flip. For each, the others from the most alike on, and (2, movable) the
    # chances that it is tried while closed and while open.
    movable: Indices
    alike: Numbers
    chances: Floats
    # No design costs less than the last of these and those of its sites.
    floors: Floats
    # The rules on sites, by column, and (3, rows) their sums, floors and limits.
    starts: Indices
    rows: Indices
    entries: Floats
    sides: Floats
    # A design's key is made of those of its sites. `known` is the least that `seen` ones cost.
    keys: Indices
    seen: Indices
    known: Floats
    # The best designs met, and their costs.
    elite: Bits
    elite_costs: Floats
    # Room for the flows and the layers' costs before a move, their bounds after it, and the move.
    saved_reals: Floats
    saved_links: Numbers
    costs: Floats
    move: Indices
    random: Indices


_CHAIN = tuple_type(
    Chain,
    "b1[::1], f8[::1], f8[::1], f8[::1], i8[::1], i4[:, ::1], f8[:, ::1], f8[::1], i8[::1], "
    "i8[::1], f8[::1], f8[:, ::1], i8[::1], i8[::1], f8[::1], b1[:, ::1], f8[::1], f8[:, ::1], "
    "i4[:, ::1], f8[:, ::1], i8[::1], i8[::1]",
)


@kernel(**OPTIONS)
def draw(random: Indices) -> float:
    random[0] = random[0] * 48271 % _PRIME
    return float(random[0] / _PRIME)


@kernel(**OPTIONS)
def flip(chain: Chain, site: int) -> float:
    """Open or close a site in the rules' rows. Gives the rise in their violation."""
    chain.opened[site] = not chain.opened[site]
    sign, rise, sides = 1.0 if chain.opened[site] else -1.0, 0.0, chain.sides
    for entry in range(chain.starts[site], chain.starts[site + 1]):
        row = chain.rows[entry]
        rise -= max(sides[1, row] - sides[0, row], sides[0, row] - sides[2, row], 0.0)
        sides[0, row] += sign * chain.entries[entry]
        rise += max(sides[1, row] - sides[0, row], sides[0, row] - sides[2, row], 0.0)
    return rise


@kernel(**OPTIONS)
def propose(chain: Chain) -> tuple[int, float]:
    """Flip a few sites, each mostly with a like one the other way, until the rules hold again.

    Gives how many are in `move`, and the rise in the violation.
    """
    count, rise, size, random, last = 0, 0.0, len(chain.movable), chain.random, -1
    for _ in range(_TRIES * len(chain.move)):
        share = draw(random)
        pick = int(share * size) if last < 0 else chain.alike[last, int(share**3 * size)]
        site = chain.movable[pick]
        fit = last < 0 or chain.opened[site] == chain.opened[chain.movable[last]]
        for index in range(count):
            fit &= chain.move[index] != site
        if not fit or draw(random) > chain.chances[1 if chain.opened[site] else 0, pick]:
            last = -1 if draw(random) * _TRIES < 1 else last
            continue
        chain.move[count], count, rise = site, count + 1, rise + flip(chain, site)
        last = pick if last < 0 and draw(random) < _PAIRED else -1
        if count == len(chain.move) or (last < 0 and rise < 1e-12 and draw(random) > _GOING_ON):
            break
    return count, rise


@kernel(**OPTIONS)
def count_up(market: Market, chain: Chain, at: int) -> float:
    """Note what a layer's flows cost. Gives what the layer costs beyond that."""
    layer, cost, rest, unserved = layer_of(market, at), 0.0, 0.0, 0.0
    for arc in range(len(layer.amount)):
        if layer.amount[arc] > 0:
            cost += layer.amount[arc] * layer.unit[arc]
            unserved += layer.amount[arc] if layer.site[arc] == len(chain.fixed) else 0.0
    for customer in range(len(layer.load)):
        if layer.load[customer] == 0:
            price = layer.refusal[customer]
            for entry in range(layer.starts[customer], layer.starts[customer + 1]):
                if chain.opened[market.sites[entry]]:
                    price = min(price, layer.rate[customer] * market.distances[entry])
                    break
            rest += price
    chain.costs[1, at] = cost
    return rest + (chain.penalties[at] if unserved > _LACKING * market.capacity[at, -1] else 0.0)


@kernel(**OPTIONS)
def reroute(market: Market, chain: Chain, count: int, limit: float) -> float:
    """The layers' cost after the move, or a lower bound on it that is above `limit`."""
    opened, bounds, total = chain.opened, chain.costs[1], 0.0
    for at in range(len(bounds)):
        # The sites that open are hidden at first, so that each finds its rent against all the load.
        bounds[at], added = chain.costs[0, at], 0
        for index in range(count):
            added |= int(opened[chain.move[index]]) << index
            opened[chain.move[index]] = False
        for index in range(count):
            if not added >> index & 1:
                bounds[at] += close(market, at, opened, chain.move[index])
        for index in range(count):
            if added >> index & 1:
                bounds[at] += fill(market, at, chain.move[index])
                opened[chain.move[index]] = True
        total += chain.weights[at] * bounds[at]
    for at in range(len(bounds)):
        if total >= limit:
            break
        if not settle(market, at, opened, (limit - total) / chain.weights[at]):
            return limit
        bound = bounds[at]
        rest = count_up(market, chain, at)
        total += chain.weights[at] * (rest + bounds[at] - bound)
    return total


@kernel(**OPTIONS)
def keep_or_undo(market: Market, chain: Chain, keep: bool) -> None:
    for at in range(len(chain.weights)):
        reals, links = market.reals[at], market.links[at]
        old_reals, old_links = chain.saved_reals[at], chain.saved_links[at]
        if keep:
            reals, links, old_reals, old_links = old_reals, old_links, reals, links
            chain.costs[0, at] = chain.costs[1, at]
        for index in range(len(reals)):
            reals[index] = old_reals[index]
        for index in range(len(links)):
            links[index] = old_links[index]
        market.work[0] += len(links) // 4


@kernel(**OPTIONS)
def remember(chain: Chain, cost: float) -> None:
    worst = 0
    for row in range(len(chain.elite)):
        if abs(chain.elite_costs[row] - cost) <= 1e-12 * cost:
            # On a plateau the latest design is kept, so that the search drifts.
            worst = row
            break
        worst = row if chain.elite_costs[row] > chain.elite_costs[worst] else worst
    if cost <= chain.elite_costs[worst] * (1 + 1e-12):
        chain.elite_costs[worst] = cost
        for site in range(len(chain.fixed)):
            chain.elite[worst, site] = chain.opened[site]


@kernel((MARKET, _CHAIN, numba.float64, numba.float64, numba.int64), **OPTIONS)  # type: ignore[arg-type]
def anneal(market: Market, chain: Chain, heat: float, cooling: float, work: int) -> int:
    """Walk in place from `opened` and its flows, as the temperature falls by a factor `cooling`.

    Gives the number of moves that it rerouted for.
    """
    opened, rerouted, cost, fixed, floor, key = chain.opened, 0, 0.0, 0.0, chain.floors[-1], 0
    for at in range(len(chain.weights)):
        cost += chain.weights[at] * (count_up(market, chain, at) + chain.costs[1, at])
    for site in range(len(chain.fixed)):
        if opened[site]:
            fixed, floor = fixed + chain.fixed[site], floor + chain.floors[site]
            key ^= chain.keys[site]
    cost, market.work[0] = cost + fixed, 0
    keep_or_undo(market, chain, True)
    remember(chain, cost)
    while market.work[0] < work:
        count, broken = propose(chain)
        new_fixed, new_floor, new_key = fixed, floor, key
        for index in range(count):
            site = chain.move[index]
            sign, new_key = 1.0 if opened[site] else -1.0, new_key ^ chain.keys[site]
            new_fixed += sign * chain.fixed[site]
            new_floor += sign * chain.floors[site]
        market.work[0] += _WORK_A_FLIP * (count + 1)
        slot, keep, mends = new_key % len(chain.seen), False, broken < -1e-12
        if count and broken < 1e-12:
            temperature = heat * cooling ** (market.work[0] / work)
            limit = math.inf if mends else cost - temperature * math.log(draw(chain.random))
            if new_floor < limit and (chain.seen[slot] != new_key or chain.known[slot] < limit):
                routed = reroute(market, chain, count, limit - new_fixed)
                keep, rerouted = routed < limit - new_fixed, rerouted + 1
                chain.seen[slot], chain.known[slot] = new_key, routed + new_fixed
                keep_or_undo(market, chain, keep)
        if keep:
            cost, fixed, floor, key = chain.known[slot], new_fixed, new_floor, new_key
            for row in range(len(chain.elite) if mends else 0):
                chain.elite_costs[row] = math.inf
            remember(chain, cost)
        else:
            for index in range(count):
                flip(chain, chain.move[index])
    return rerouted
