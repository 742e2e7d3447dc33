"""Keep the cheapest flows up to date as sites open and close.

Each site has a rent for a unit of its capacity, and each customer is with the sites that are
cheapest after rent. That gives a lower bound on the cost. Shortest paths then move load out of
overfull sites and raise the bound until it is the cost, so a poor move can be given up early.

After the sites come two more nodes: one that takes unserved load, and a pool of spare capacity.
"""

import math
from typing import Any, NamedTuple

import numba
import numpy as np

from metahub import Bits, Floats, Indices, kernel
from metahub_hubs.reach.lists import Numbers

# No kernel here makes an array, so none needs the code that counts references.
OPTIONS: dict[str, Any] = {"_nrt": False}
NONE = -1
# The rows of `scratch` and of `marks`.
_EXCESS, _SPARE, _DISTANCE, _UNIT = range(4)
_PARENT, _ARC, _QUEUE = range(3)
_ROUNDING = 1e-13


class Market(NamedTuple):
    # (tables, sites, customers) distances, and each customer's sites, nearest first.
    tables: Floats
    starts: Indices
    sites: Numbers
    distances: Floats
    table_of: Indices
    # (layers, customers). `rate` and `refusal` are per unit of load, or in all where it is 0.
    load: Floats
    rate: Floats
    refusal: Floats
    # (layers, sites + 1), all finite.
    capacity: Floats
    # The flows, a row for each layer, as `layer_of` unpacks them.
    reals: Floats
    links: Numbers
    scratch: Floats
    marks: Indices
    work: Indices


class Layer(NamedTuple):
    starts: Indices
    load: Floats
    rate: Floats
    refusal: Floats
    # For each node: its rent, its load above its capacity, and its first arc. The pool has the
    # unused arcs, and is infinitely `over` once they have run out.
    rent: Floats
    over: Floats
    first: Numbers
    # For each arc. Those of a site are a doubly linked list. No other site asks its customer less
    # than `rival` after rent, which lets most searches pass it by.
    amount: Floats
    unit: Floats
    rival: Floats
    customer: Numbers
    site: Numbers
    after: Numbers
    before: Numbers


def tuple_type(kind: Any, fields: str) -> Any:
    parse: Any = numba.core.sigutils.normalize_signature
    return numba.types.NamedTuple(parse(fields)[0], kind)


MARKET = tuple_type(
    Market,
    "f8[:, :, ::1], i8[::1], i4[::1], f8[::1], i8[::1], f8[:, ::1], f8[:, ::1], f8[:, ::1], "
    "f8[:, ::1], f8[:, ::1], i4[:, ::1], f8[:, ::1], i8[:, ::1], i8[::1]",
)


@kernel(**OPTIONS)
def layer_of(market: Market, at: int) -> Layer:
    reals, links, nodes = market.reals[at], market.links[at], market.capacity.shape[1] + 1
    arcs = (len(reals) - 2 * nodes) // 3
    return Layer(
        market.starts[market.table_of[at] * market.load.shape[1] :],
        market.load[at],
        market.rate[at],
        market.refusal[at],
        reals[:nodes],
        reals[nodes : 2 * nodes],
        links[:nodes],
        reals[2 * nodes : 2 * nodes + arcs],
        reals[2 * nodes + arcs : 2 * nodes + 2 * arcs],
        reals[2 * nodes + 2 * arcs :],
        links[nodes : nodes + arcs],
        links[nodes + arcs : nodes + 2 * arcs],
        links[nodes + 2 * arcs : nodes + 3 * arcs],
        links[nodes + 3 * arcs :],
    )


@kernel(**OPTIONS)
def ship(layer: Layer, site: int, customer: int, amount: float, unit: float) -> None:
    layer.over[site] += amount
    arc = layer.first[site] if amount < layer.load[customer] else NONE
    while arc != NONE and layer.customer[arc] != customer:
        arc = layer.after[arc]
    if arc == NONE:
        arc, following = layer.first[-1], layer.first[site]
        if arc == NONE:
            layer.over[-1] = math.inf
            return
        layer.first[-1], layer.first[site] = layer.after[arc], arc
        layer.after[arc], layer.before[arc] = following, NONE
        if following != NONE:
            layer.before[following] = arc
        layer.customer[arc], layer.site[arc], layer.unit[arc] = customer, site, unit
        layer.rival[arc] = -math.inf
    layer.amount[arc] += amount


@kernel(**OPTIONS)
def withdraw(layer: Layer, arc: int, amount: float) -> None:
    site, before, after = layer.site[arc], layer.before[arc], layer.after[arc]
    layer.over[site] -= amount
    layer.amount[arc] -= amount
    if layer.amount[arc] <= 0:
        if before == NONE:
            layer.first[site] = after
        else:
            layer.after[before] = after
        if after != NONE:
            layer.before[after] = before
        layer.amount[arc], layer.after[arc], layer.first[-1] = 0.0, layer.first[-1], arc


@kernel(**OPTIONS)
def place(market: Market, layer: Layer, opened: Bits, customer: int, amount: float) -> float:
    """Send load to the open site that is cheapest after rent. Gives that price."""
    best, price = len(opened) - 1, layer.refusal[customer]
    unit = price
    for entry in range(layer.starts[customer], layer.starts[customer + 1]):
        cost, site = layer.rate[customer] * market.distances[entry], market.sites[entry]
        if cost >= price:
            break
        if opened[site] and cost + layer.rent[site] < price:
            best, price, unit = site, cost + layer.rent[site], cost
    ship(layer, best, customer, amount, unit)
    return float(price)


@kernel(**OPTIONS)
def close(market: Market, at: int, opened: Bits, site: int) -> float:
    """Move the customers of a site that is no longer `opened`. Gives the rise of the bound."""
    layer = layer_of(market, at)
    rise = layer.rent[site] * market.capacity[at, site]
    while layer.first[site] != NONE:
        arc = np.int64(layer.first[site])
        customer, amount = np.int64(layer.customer[arc]), layer.amount[arc]
        paid = layer.unit[arc] + layer.rent[site]
        withdraw(layer, arc, amount)
        rise += amount * (place(market, layer, opened, customer, amount) - paid)
    return float(rise)


@kernel(**OPTIONS)
def fill(market: Market, at: int, site: int) -> float:
    """Open a site with the rent at which it just fills. Gives the rise of the bound."""
    layer, distances = layer_of(market, at), market.tables[market.table_of[at], site]
    gains, arcs, count = market.scratch[0], market.marks[0], 0
    for arc in range(len(layer.amount)):
        if layer.amount[arc] > 0:
            paid, customer = layer.unit[arc] + layer.rent[layer.site[arc]], layer.customer[arc]
            if paid > layer.rate[customer] * distances[customer]:
                gains[count], arcs[count] = paid - layer.rate[customer] * distances[customer], arc
                count += 1
    capacity, too_low, rent, room = market.capacity[at, site], -1.0, math.inf, 0.0
    for index in range(-1, count):
        trial = 0.0 if index < 0 else gains[index]
        if too_low < trial < rent:
            left = capacity
            for other in range(count):
                left -= layer.amount[arcs[other]] if gains[other] > trial else 0.0
            if left < 0:
                too_low = trial
            else:
                rent, room = trial, left
    layer.rent[site], layer.over[site], rise = rent, -capacity, -rent * capacity
    for arc in range(len(layer.amount)):
        if layer.amount[arc] > 0:
            asked = rent + layer.rate[layer.customer[arc]] * distances[layer.customer[arc]]
            layer.rival[arc] = asked if asked < layer.rival[arc] else layer.rival[arc]
    for index in range(count):
        arc = arcs[index]
        customer, amount = np.int64(layer.customer[arc]), layer.amount[arc]
        if gains[index] == rent:
            amount = min(amount, room)
            room -= amount
        if gains[index] >= rent and amount > 0:
            rise -= amount * (gains[index] - rent)
            withdraw(layer, arc, amount)
            ship(layer, site, customer, amount, layer.rate[customer] * distances[customer])
    market.work[0] += 2 * len(layer.amount) + 30 * count
    return float(rise)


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
            customer = np.int64(layer.customer[arc])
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
        source = np.int64(pool)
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
