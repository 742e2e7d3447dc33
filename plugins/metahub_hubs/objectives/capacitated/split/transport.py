"""The cheapest way to share one scenario's customers among given hubs."""

from collections.abc import Callable

import attrs
import numpy as np

from metahub import TOLERANCE, Bits, Indices
from metahub_hubs.objectives.capacitated.split.programme import solve_programme
from metahub_hubs.objectives.capacitated.terms import Supply
from metahub_hubs.report.service import Shares


@attrs.frozen(eq=False)
class Outcome:
    """What hubs come to. Customers that must be served and are not add to no cost.

    Attributes:
        unreached: How many of those no hub has a route to.
        lacking: The load of the others that the hubs have no room for.
    """

    transport: float
    shortage: float
    unreached: int
    lacking: float


def unreached_by(supply: Supply, opened: Bits) -> Bits:
    """The customers that must be served, and that none of these sites can serve at all."""
    return np.asarray(supply.required & np.isinf(supply.table[opened]).all(axis=0))


def transport(
    supply: Supply,
    opened: Bits,
    quickly: Callable[[Indices, Indices], Shares | None] = lambda hubs, customers: None,
) -> tuple[Shares, Outcome]:
    """Where not all fit, the cheapest shares of those that serve the most load.

    `quickly(hubs, customers)` may know the shares of the customers that have a load.
    """
    hubs, size = np.flatnonzero(opened), len(supply.load)
    shares, unreached = _nearest(supply, hubs), unreached_by(supply, opened)
    loads = np.bincount(shares.sites, supply.load[shares.customers], len(opened))
    if (loads > supply.capacity).any():
        loaded = np.flatnonzero(supply.load)
        found = quickly(hubs, loaded) or solve_programme(supply, hubs, loaded)
        rest = shares.where(supply.load[shares.customers] == 0)
        shares = Shares(*map(np.append, attrs.astuple(found), attrs.astuple(rest)))
    left = 1 - np.bincount(shares.customers, shares.shares, size)
    left[left < 1e-12] = 0
    lacking = float((left * supply.load)[supply.required & ~unreached].sum())
    lengths = supply.table[shares.sites, shares.customers]
    return shares, Outcome(
        transport=float((shares.shares * lengths) @ supply.weights[shares.customers]),
        shortage=float(left[~supply.required] @ supply.shortage[~supply.required]),
        unreached=int(unreached.sum()),
        lacking=lacking if lacking > TOLERANCE * supply.load.sum() else 0.0,
    )


def _nearest(supply: Supply, hubs: Indices) -> Shares:
    """Each customer with its nearest hub, unless it is cheaper left unserved."""
    if not len(hubs):
        return Shares(hubs, hubs, np.zeros(0))
    table = supply.table[hubs]
    served = np.flatnonzero(np.isfinite(lengths := table.min(axis=0)))
    served = served[lengths[served] * supply.weights[served] <= supply.shortage[served]]
    return Shares(hubs[table.argmin(axis=0)[served]], served, np.ones(len(served)))
