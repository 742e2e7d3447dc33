"""The flows of load from sites to customers, and how they change as a site opens or closes.

Each site has a rent for a unit of its capacity, and each customer is with the sites that are
cheapest after rent. A site may then be overfull, so these flows give a lower bound on the cost.
After the sites come two more nodes: one that takes unserved load, and a pool of spare capacity.
"""

import math
from typing import Any, NamedTuple

import numpy as np

from metahub import Bits, Floats, Indices, kernel
from metahub_hubs.moves.signatures import tuple_type
from metahub_hubs.reach.lists import Numbers

# No kernel here makes an array, so none needs the code that counts references.
OPTIONS: dict[str, Any] = {"_nrt": False}
NONE = -1
# A helper is compiled again for each type of number that it is given.
whole: Any = np.int64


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
        arc = whole(layer.first[site])
        customer, amount = whole(layer.customer[arc]), layer.amount[arc]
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
        customer, amount = whole(layer.customer[arc]), layer.amount[arc]
        if gains[index] == rent:
            amount = min(amount, room)
            room -= amount
        if gains[index] >= rent and amount > 0:
            rise -= amount * (gains[index] - rent)
            withdraw(layer, arc, amount)
            ship(layer, site, customer, amount, layer.rate[customer] * distances[customer])
    market.work[0] += 2 * len(layer.amount) + 30 * count
    return float(rise)
