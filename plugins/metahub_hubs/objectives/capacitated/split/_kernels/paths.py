"""Move load out of overfull sites along shortest paths, until the flows are the cheapest that fit.

Each path raises the rents and the lower bound, so a poor move can be given up early.
"""

import math

import numba

from metahub import Bits, kernel
from metahub_hubs.objectives.capacitated.split._kernels.flows import (
    MARKET,
    NONE,
    OPTIONS,
    Layer,
    Market,
    layer_of,
    place,
    ship,
    whole,
    withdraw,
)

# The rows of `scratch` and of `marks`.
_EXCESS, _SPARE, _DISTANCE, _UNIT = range(4)
_PARENT, _ARC, _QUEUE = range(3)
_ROUNDING = 1e-13


@kernel(**OPTIONS)
def find_path(
    market: Market, layer: Layer, source: int, farthest: float, dust: float, fallen: float
) -> int:
    """The nearest node that is short of load, by Dijkstra's method, or NONE within `farthest`.

    No rent has `fallen` by more than this since the `rival` prices were last brought up to date.
    """
    excess, spare = market.scratch[_EXCESS], market.scratch[_SPARE]
    reached, units = market.scratch[_DISTANCE], market.scratch[_UNIT]
    parent, arcs, queue = market.marks[_PARENT], market.marks[_ARC], market.marks[_QUEUE]
    pool, rent, waiting, work, found = len(layer.rent) - 1, layer.rent, 1, 0, NONE
    reached[source], queue[0] = 0.0, source
    while waiting:
        nearest = 0
        for index in range(1, waiting):
            if reached[queue[index]] < reached[queue[nearest]]:
                nearest = index
        node, waiting, work = queue[nearest], waiting - 1, work + waiting
        here, queue[nearest] = reached[node], queue[waiting]
        if found != NONE and here >= farthest:
            break
        if node == pool or spare[node] > 0:
            # Spare capacity leads to the pool for nothing, and the pool to any site for its rent.
            for other in range(0 if node == pool else pool, pool + 1):
                there = here + rent[other]
                if there < reached[other] and there < farthest:
                    queue[waiting], waiting = other, waiting + (reached[other] == math.inf)
                    reached[other], parent[other], arcs[other] = there, node, NONE
                    if excess[other] < -dust:
                        found, farthest = other, there
        arc = NONE if node == pool else layer.first[node]
        while arc != NONE and here < farthest:
            base = here - layer.unit[arc] - rent[node]
            if base + layer.rival[arc] - fallen < farthest:
                customer, rival = layer.customer[arc], math.inf
                rate, refusal = layer.rate[customer], layer.refusal[customer]
                for entry in range(layer.starts[customer], layer.starts[customer + 1] + 1):
                    last = entry == layer.starts[customer + 1]
                    unit = refusal if last else min(rate * market.distances[entry], refusal)
                    other, work = pool - 1 if unit == refusal else market.sites[entry], work + 1
                    if base + unit >= farthest and unit >= rival:
                        break
                    if other != node and reached[other] >= 0:
                        rival = min(rival, unit + rent[other])
                    there = max(base + unit + rent[other], here)
                    if there < reached[other] and there < farthest:
                        queue[waiting], waiting = other, waiting + (reached[other] == math.inf)
                        reached[other], parent[other] = there, node
                        arcs[other], units[other] = arc, unit
                        if excess[other] < -dust:
                            found, farthest = other, there
                    if unit == refusal:
                        break
                layer.rival[arc] = rival + fallen
            arc, work = layer.after[arc], work + 1
    market.work[0] += work + 2 * pool
    return int(found)


@kernel(**OPTIONS)
def push(market: Market, layer: Layer, source: int, target: int) -> None:
    """Move as much load along the path as it takes."""
    excess, spare, parent = market.scratch[_EXCESS], market.scratch[_SPARE], market.marks[_PARENT]
    pool, node, amount = len(layer.rent) - 1, target, min(excess[source], -excess[target])
    while node != source:
        arc = market.marks[_ARC, node]
        if node == pool:
            amount = min(amount, spare[parent[node]])
        elif arc != NONE:
            amount = min(amount, layer.amount[arc])
        node = parent[node]
    excess[source] -= amount
    excess[target] += amount
    node = target
    while node != source:
        arc = market.marks[_ARC, node]
        if node == pool:
            spare[parent[node]] -= amount
        elif arc == NONE:
            spare[node] += amount
        else:
            customer = whole(layer.customer[arc])
            withdraw(layer, arc, amount)
            ship(layer, node, customer, amount, market.scratch[_UNIT, node])
        node = parent[node]


@kernel(**OPTIONS)
def settle(market: Market, at: int, opened: Bits, allowance: float) -> bool:
    """Make the flows fit, unless that raises the bound by more than `allowance`."""
    layer, pool = layer_of(market, at), len(opened)
    excess, spare = market.scratch[_EXCESS], market.scratch[_SPARE]
    reached, rent = market.scratch[_DISTANCE], layer.rent
    excess[pool], noise = 0.0, _ROUNDING * market.capacity[at, -1]
    for site in range(pool):
        over = layer.over[site] if opened[site] else 0.0
        spare[site] = max(-over, 0.0) if rent[site] <= 0 else 0.0
        excess[site] = over + spare[site]
        excess[pool] -= excess[site]
    # A search within a radius is quicker, and raises the bound even where it finds nothing.
    radius, fallen = math.inf, 0.0
    # Each path empties an arc or a node, so only rounding could call for this many.
    for _ in range(100 * len(layer.amount)):
        source = whole(pool)
        for site in range(pool):
            reached[site] = math.inf if opened[site] else -math.inf
            if excess[site] > (noise if source == pool else excess[source]):
                source = site
        if layer.over[pool] > 0 or excess[source] <= noise:
            for arc in range(len(layer.rival)):
                layer.rival[arc] -= fallen
            return bool(layer.over[pool] <= 0)
        reached[pool] = math.inf
        length = min(radius, allowance / excess[source])
        target = find_path(market, layer, source, length, noise / (2 * pool), fallen)
        if target == NONE and (length < radius or radius == math.inf):
            return False
        length = length if target == NONE else reached[target]
        if length > 0:
            radius = 4 * length if target == NONE else 0.8 * min(radius, 20 * length) + 0.6 * length
        level = min(reached[pool], length)
        fallen += length - level
        allowance -= max(excess[pool], 0.0) * (length - level)
        for site in range(pool):
            if opened[site]:
                own = min(reached[site], length)
                allowance -= max(excess[site], 0.0) * (length - own)
                free = spare[site] > 0 or own >= level + rent[site]
                rent[site] = 0.0 if free else rent[site] + (level - own)
        if target != NONE:
            push(market, layer, source, target)
    return False


@kernel((MARKET, numba.int64, numba.boolean[::1]), **OPTIONS)  # type: ignore[arg-type]
def route(market: Market, at: int, opened: Bits) -> bool:
    """Work out one layer's flows from nothing. False where rounding prevents that."""
    layer = layer_of(market, at)
    for arc in range(len(layer.amount)):
        layer.amount[arc], layer.after[arc] = 0.0, arc - 1
    for site in range(len(opened)):
        layer.rent[site], layer.over[site] = 0.0, -market.capacity[at, site]
        layer.first[site] = NONE
    layer.rent[-1], layer.over[-1], layer.first[-1] = 0.0, 0.0, len(layer.amount) - 1
    for customer in range(len(layer.load)):
        if layer.load[customer] > 0:
            place(market, layer, opened, customer, layer.load[customer])
    return settle(market, at, opened, math.inf)
