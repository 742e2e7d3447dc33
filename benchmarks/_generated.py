"""Random problems, for tuning and for tests of significance. Each takes a size and a seed."""

import numpy as np

import _cases
import metahub
from _cases import Case


def knapsack(size: int, seed: int) -> Case:
    """Five constraints, and profits that go with the weights, after Chu and Beasley."""
    rng = np.random.default_rng(seed)
    weights = rng.integers(1, 1001, (5, size)).astype(float)
    profits = np.round(weights.mean(axis=0) + 500 * rng.random(size))
    capacities = np.floor(rng.choice([0.25, 0.5, 0.75]) * weights.sum(axis=1))
    return _cases.knapsack(f"knapsack-{size}-{seed}", profits, weights, capacities)


def max_cut(size: int, seed: int) -> Case:
    """A graph with four edges for each node."""
    ends = np.random.default_rng(seed).integers(size, size=(4 * size, 2))
    return _cases.max_cut(f"max_cut-{size}-{seed}", size, np.c_[ends, np.ones(len(ends), int)])


def quadratic(size: int, seed: int) -> Case:
    """A quadratic form of bits, with a tenth of the pairs."""
    rng = np.random.default_rng(seed)
    pairs = rng.integers(-100, 101, (size, size)) * (rng.random((size, size)) < 0.1) * 1.0
    name = f"quadratic-{size}-{seed}"
    return Case(name, lambda x: np.vecdot(x @ pairs, x), metahub.Binary(size))


def clauses(size: int, seed: int) -> Case:
    """How many of six clauses a bit are not satisfied. Each has three literals."""
    rng = np.random.default_rng(seed)
    bits, signs = rng.integers(size, size=(3, 6 * size)), rng.random((3, 6 * size)) < 0.5

    def unsatisfied(designs: np.ndarray) -> np.ndarray:
        return (designs.take(bits, axis=1) ^ signs).all(axis=1).sum(axis=1)

    return Case(f"clauses-{size}-{seed}", unsatisfied, metahub.Binary(size), aim=0)


def tour(size: int, seed: int) -> Case:
    return _cases.tour(f"tour-{size}-{seed}", 1000 * np.random.default_rng(seed).random((size, 2)))


def assignment(size: int, seed: int) -> Case:
    """A quadratic assignment: random places, and flows between half of the pairs."""
    rng = np.random.default_rng(seed)
    flows = np.triu(rng.integers(1, 10, (size, size)) * (rng.random((size, size)) < 0.5), 1)
    distances = _cases.rounded_distances(1000 * rng.random((size, 2)))
    return _cases.assignment(f"assignment-{size}-{seed}", flows.astype(float), distances)


def flow_shop(size: int, seed: int) -> Case:
    """Ten machines, and times as Taillard drew them."""
    times = np.random.default_rng(seed).integers(1, 100, (size, 10)).astype(float)
    return _cases.flow_shop(f"flow_shop-{size}-{seed}", times)


ON_BITS = (quadratic, clauses, max_cut, knapsack)
ON_PERMUTATIONS = (tour, assignment, flow_shop)
