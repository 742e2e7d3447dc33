"""The Lagrangian of the site models, against enumeration and the textbook model."""

import contextlib
import itertools
import math
import threading
import types

import numpy as np
import pytest
from scipy.optimize import LinearConstraint, milp

import metahub
from metahub_hubs.moves.context import BOUND_KERNELS
from metahub_hubs.objectives.relaxation.ascent import Relaxation
from metahub_hubs.objectives.relaxation.problem import AssignmentProblem
from metahub_hubs.reach.lists import Lists

TASK = types.SimpleNamespace(seconds_left=math.inf, aside=contextlib.nullcontext)
SITES, CUSTOMERS = 6, 8


@pytest.fixture(scope="module", autouse=True)
def kernels():
    return metahub.load_kernels(BOUND_KERNELS)


@pytest.mark.parametrize("seed", range(4))
def test_a_knapsack_has_the_profit_of_its_best_packing(kernels, seed):
    rng, subsets = np.random.default_rng(seed), np.array([*itertools.product((0, 1), repeat=10)])
    for _ in range(50):
        weights = rng.integers(0, 9, 10) * 1.0 if seed % 2 else rng.uniform(1, 9, 10)
        profits = weights + 1 if seed < 2 else rng.uniform(0.1, 9, 10)
        room, taken = rng.uniform(0, 1.1) * weights.sum(), np.empty(10)
        work = np.empty(11, np.intp), np.empty((2, kernels.MOST_STATES, 3))
        profit, _ = kernels.knapsack(profits, weights, room, True, taken, *work)
        assert profit == pytest.approx((subsets @ profits)[subsets @ weights <= room].max())
        assert taken @ profits == pytest.approx(profit)
        assert taken @ weights <= room + 1e-9


def test_a_knapsack_too_hard_to_finish_is_still_bounded_from_above(kernels):
    weights = np.random.default_rng(0).uniform(1, 2, 90)
    room, work = weights[::2].sum(), (np.empty(91, np.intp), np.empty((2, kernels.MOST_STATES, 3)))
    assert kernels.knapsack(weights, weights, room, True, np.empty(90), *work)[0] >= room - 1e-12


def drawn(seed):
    rng, kind = np.random.default_rng(seed), seed % 4
    table = rng.integers(0, 30, (CUSTOMERS, SITES)) * (1.0 if seed % 3 else 1e-6)
    table[rng.random(table.shape) < 0.1] = np.inf
    scale, load = (1.0 if seed % 3 else 1e-6), rng.integers(0, 9, CUSTOMERS) * 1.0
    fixed, capacity = rng.integers(0, 60, SITES) * scale, rng.integers(5, 25, (1, SITES)) * 1.0
    keys = {"beyond": rng.integers(10, 90, CUSTOMERS) * scale}
    if kind == 1:
        keys["side"] = fixed, 0.6 * fixed.sum()
    if kind > 1:
        keys |= {"load": load, "capacity": capacity, "whole": kind == 3}
        if seed % 8 < 4:
            keys |= {"side": (-capacity[0], -load.sum()), "beyond": np.full(CUSTOMERS, np.inf)}
    return table, AssignmentProblem(
        lists=Lists.of_table(table, nearest_first=True),
        weights=rng.integers(1, 4, CUSTOMERS) * 1.0,
        fixed=fixed,
        required=np.arange(SITES) == seed % 11,
        barred=np.arange(SITES) == (seed + 1) % 11,
        fewest=int(rng.integers(1, 4)),
        most=int(rng.integers(3, SITES + 1)),
        **keys,
    )


def least_cost(table, problem, whole_sites=True, pinned=()):
    """The columns are the sites, then each customer's share at each site, then its shortage."""
    serving = (problem.weights[:, None] * table).ravel()
    costs = np.concatenate((problem.fixed, serving, problem.beyond))
    opens, shares, short = np.split(np.eye(len(costs)), [SITES, SITES + table.size])
    shares = shares.reshape(CUSTOMERS, SITES, -1)
    rows = [
        LinearConstraint(shares.sum(axis=1) + short, 1, 1),
        LinearConstraint((shares - opens).reshape(table.size, -1), ub=0),
        LinearConstraint(opens.sum(axis=0), problem.fewest, problem.most),
        LinearConstraint(opens, problem.required * 1.0, 1.0 - problem.barred),
        *(LinearConstraint(opens[site], value, value) for site, value in pinned),
    ]
    if problem.capacity is not None:
        loads = np.tensordot(problem.load, shares, 1)
        rows.append(LinearConstraint(loads - problem.capacity.T * opens, ub=0))
    if problem.side is not None:
        rows.append(LinearConstraint(problem.side[0] @ opens, ub=problem.side[1]))
    whole = np.where(np.arange(len(costs)) < SITES, True, problem.whole) & whole_sites
    usable, unit = np.isfinite(costs), problem.fixed.max() / 100
    prices = np.where(usable, costs, 0) / unit
    found = milp(prices, constraints=rows, integrality=whole, bounds=(0, usable * 1.0))
    return found.fun * unit if found.success else math.inf


@pytest.mark.parametrize("seed", range(24))
def test_the_bound_lies_between_the_linear_relaxation_and_the_optimum(seed):
    table, problem = drawn(seed)
    relaxation, optimum = Relaxation(problem, TASK), least_cost(table, problem)
    relaxation.improve(optimum)
    assert relaxation.bound <= optimum * (1 + 1e-7)
    if optimum < math.inf:
        assert relaxation.bound >= 0.98 * least_cost(table, problem, whole_sites=False)
        site = seed % SITES
        flipped = least_cost(table, problem, pinned=[(site, 1.0 - relaxation.chosen[site])])
        assert relaxation.bound + relaxation.flip_costs[site] <= flipped * (1 + 1e-7)
        opened = least_cost(table, problem, pinned=[(site, 1.0)])
        assert relaxation.bounds_if_open()[0][site] <= opened * (1 + 1e-7)


def test_a_bound_waits_for_its_steps_while_a_search_is_taking_some():
    """Else `auto` would see a bound that has stopped rising."""
    inside, leave = threading.Event(), threading.Event()

    class HeldOnce:
        aside = contextlib.nullcontext

        @property
        def seconds_left(self):
            if inside.is_set():
                return math.inf
            inside.set()
            leave.wait()
            return 0

    relaxation = Relaxation(drawn(0)[1], TASK)
    relaxation._task = HeldOnce()
    search = threading.Thread(target=relaxation.improve)
    search.start()
    inside.wait()
    relaxation.improve()
    steps_without_waiting = relaxation.steps
    threading.Timer(0.05, leave.set).start()
    relaxation.improve(wait=True)
    search.join()
    assert steps_without_waiting == 0 < relaxation.steps
