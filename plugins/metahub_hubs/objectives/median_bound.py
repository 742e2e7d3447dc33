"""A quick bound on a hub median, from the facility location problem that is part of it.

Every flow pays at least for the legs between its ends and their nearest hubs. Where distances obey
the triangle inequality, its three legs are also no shorter than the direct way.
"""

import math

import numpy as np

from metahub import Floats, Task
from metahub_hubs.constraints.rules import SiteRules
from metahub_hubs.network.distances import Points
from metahub_hubs.objectives.traffic import Traffic, filled

# On fewer pairs of a site and a customer, the linear model soon gives a better bound.
_FEWEST_PAIRS = 100**2
_ROUNDS = 80
_SHARE_OF_TIME = 0.05


def median_bound(traffic: Traffic, rules: SiteRules, weights: Floats, task: Task) -> float:
    """On the sum of the scenario costs with these weights, under either allocation."""
    network = rules.network
    allowed, size = ~rules.barred(task.problem.scenario), len(network.customers)
    if len(network.sites) * size <= _FEWEST_PAIRS or allowed.sum() < rules.fewest:
        return -math.inf
    metrics = [view.metric for view in network.access.scenarios]
    straight = network.links is network.access and all(
        isinstance(one, Points) and np.array_equal(one.axes, one.targets) for one in metrics
    )
    shared = min(traffic.collection, traffic.alpha, traffic.distribution) * straight
    direct, tables = 0.0, []
    for legs, own in traffic.layers():
        if not weights[own].any():
            continue
        flows = (weights[own] @ traffic.flows[own]).reshape(size, size)
        inward, outward = filled(legs.inward[allowed]), filled(legs.outward[allowed])
        collecting = (traffic.collection - shared) * flows.sum(axis=1) * inward
        distributing = (traffic.distribution - shared) * flows.sum(axis=0) * outward
        direct += shared * float(np.vdot(flows, legs.outward)) if straight else 0.0
        # The same hub is nearest both ways only where the two directions are alike.
        alike = np.array_equal(legs.inward, legs.outward)
        tables += [collecting + distributing] if alike else [collecting, distributing]
    fixed = (weights @ rules.fixed_costs)[allowed]
    located = _location_bound(np.hstack(tables), fixed, rules.fewest, rules.most, task)
    return (direct + located) * (1 - 1e-9)


def _location_bound(costs: Floats, fixed: Floats, fewest: int, most: int, task: Task) -> float:
    """Lagrangian: each customer offers a price, and the sites that gain most from them open."""
    deadline = task.seconds + _SHARE_OF_TIME * task.seconds_left
    prices, gains = np.quantile(costs[:: len(costs) // 64 + 1], 0.05, axis=0), np.empty(costs.shape)
    lower, upper, step = float(costs.min(axis=0).sum()), math.inf, 1.0
    for _ in range(_ROUNDS):
        losses = fixed - np.subtract(prices, costs, out=gains).clip(min=0, out=gains).sum(axis=1)
        hubs = losses.argsort(stable=True)[: min(max(int((losses < 0).sum()), fewest), most)]
        # Huge prices cancel against the gains, and their rounding must not count toward the bound.
        bound = float(prices.sum() * (1 - 1e-14 * (len(hubs) + 1)) + losses[hubs].sum())
        step *= 1.0 if bound > lower else 0.85
        lower = max(lower, bound)
        upper = min(upper, float(costs[hubs].min(axis=0).sum() + fixed[hubs].sum()))
        unserved = 1 - np.count_nonzero(gains[hubs], axis=0)
        if not unserved.any() or task.seconds > deadline:
            break
        # Dear customers move their prices further.
        direction = unserved * (prices + prices.mean() / 10)
        prices = (prices + step * (upper - bound) / (direction @ unserved or 1) * direction).clip(0)
    return lower
