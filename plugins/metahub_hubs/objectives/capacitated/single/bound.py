"""The problem whose Lagrangian bounds a single allocation."""

import functools
import math

import numpy as np

from metahub import TOLERANCE, Bits, Floats
from metahub_hubs.objectives.capacitated.single.landscape import Landscape
from metahub_hubs.objectives.relaxation.ascent import Relaxation
from metahub_hubs.objectives.relaxation.problem import AssignmentProblem
from metahub_hubs.reach.lists import Lists


def relaxed(land: Landscape) -> AssignmentProblem:
    """Each site packs whole customers under the tightest scenario's capacity.

    Where demand may go unserved, it takes parts of customers, and others in each scenario.
    """
    rules, spending = land.rules, land.rules.spending(land.scenario)
    barred, totals = rules.barred(land.scenario), land.terms.totals
    problem = functools.partial(
        AssignmentProblem,
        fixed=land.fixed,
        required=rules.network.open,
        barred=barred,
        fewest=rules.fewest,
        most=rules.most,
        side=(spending.mean(axis=0), rules.ceiling) if len(spending) else None,
        constant=0.0 if totals is None else -float(land.weights @ totals),
    )
    if land.rationed:
        supplies, weights = land.supplies.values(), land.weights[list(land.supplies)]
        table = np.vstack(
            [np.where(one.costs < one.shortage, one.costs, np.inf).T for one in supplies]
        )
        weights = np.repeat(weights, land.shape[1])
        return problem(
            lists=Lists.of_table(table, nearest_first=True),
            weights=weights,
            beyond=weights * np.concatenate([one.shortage for one in supplies]),
            load=np.concatenate([one.load for one in supplies]),
            capacity=np.array([one.capacity for one in supplies]),
        )
    tightest = (land.load.sum(axis=0) / land.capacity[~barred].sum(axis=0).clip(min=1e-9)).argmax()
    load, capacity = land.load[:, tightest].copy(), land.capacity[:, tightest].copy()
    near, costs = land.near
    listed = (costs < land.barrier) & (near < len(capacity))
    beyond: Floats = np.minimum(
        land.costs[-1], costs[:, -1] if near.shape[1] <= len(capacity) else np.inf
    )
    return problem(
        lists=Lists(np.append(0, listed.sum(axis=1).cumsum()), near[listed], costs[listed]),
        weights=np.ones(len(load)),
        beyond=np.where(beyond < land.barrier, beyond, np.inf),
        load=load,
        capacity=capacity[None],
        whole=True,
        side=(-capacity, -float(load.sum())),
    )


def too_dear(land: Landscape, relaxation: Relaxation, ceiling: float) -> Bits:
    """(customers, sites): the pairs that no design within a ceiling has."""
    if land.rationed or not math.isfinite(relaxation.bound):
        return np.zeros(land.shape[::-1], bool)
    bounds, prices = relaxation.bounds_if_open()
    rises = (land.costs[:-1].T - prices[:, None]).clip(min=0)
    return np.asarray(bounds + rises > ceiling + TOLERANCE * abs(ceiling))
