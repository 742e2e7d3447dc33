"""A benchmark problem, and the classic kinds of them, compiled so that a call costs little."""

import math
from collections.abc import Callable
from typing import Any

import attrs
import numba
import numpy as np

import metahub


@attrs.frozen
class Case:
    """A function of a batch of designs, to minimise. Its `name` identifies its stored runs.

    It returns costs, or a tuple of costs and constraints. A run stops when it reaches `aim`.
    """

    name: str
    function: Callable[[np.ndarray], Any]
    space: metahub.Space
    aim: float = -math.inf


def assignment(name: str, flows: np.ndarray, distances: np.ndarray) -> Case:
    return Case(name, lambda x: _flow_costs(x, flows, distances), metahub.Permutation(len(flows)))


def tour(name: str, places: np.ndarray) -> Case:
    distances = rounded_distances(places)
    return Case(name, lambda x: _tour_lengths(x, distances), metahub.Permutation(len(places)))


def flow_shop(name: str, times: np.ndarray) -> Case:
    return Case(name, lambda x: _makespans(x, times), metahub.Permutation(len(times)))


def knapsack(name: str, profits: np.ndarray, weights: np.ndarray, capacities: np.ndarray) -> Case:
    """`weights` has a row for each constraint."""

    def loss_and_overloads(designs: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        counts = designs.astype(float)
        return -(counts @ profits), counts @ weights.T - capacities

    return Case(name, loss_and_overloads, metahub.Binary(len(profits)))


def max_cut(name: str, nodes: int, edges: np.ndarray) -> Case:
    """`edges` has rows of two nodes and a whole weight."""
    return Case(name, lambda x: _negated_cuts(x, edges), metahub.Binary(nodes))


def rounded_distances(places: np.ndarray) -> np.ndarray:
    return np.floor(np.linalg.norm(places[:, None] - places, axis=2) + 0.5)


@numba.njit(cache=True)
def _flow_costs(designs, flows, distances):
    costs = np.zeros(len(designs))
    for row, places in enumerate(designs):
        total = 0.0
        for one in range(len(places)):
            for other in range(len(places)):
                total += flows[one, other] * distances[places[one], places[other]]
        costs[row] = total
    return costs


@numba.njit(cache=True)
def _tour_lengths(designs, distances):
    lengths = np.zeros(len(designs))
    for row, cities in enumerate(designs):
        for leg in range(len(cities)):
            lengths[row] += distances[cities[leg - 1], cities[leg]]
    return lengths


@numba.njit(cache=True)
def _makespans(designs, times):
    spans = np.zeros(len(designs))
    for row, jobs in enumerate(designs):
        free_at = np.zeros(times.shape[1])
        for job in jobs:
            done = 0.0
            for machine in range(len(free_at)):
                done = max(done, free_at[machine]) + times[job, machine]
                free_at[machine] = done
        spans[row] = free_at[-1]
    return spans


@numba.njit(cache=True)
def _negated_cuts(designs, edges):
    costs = np.zeros(len(designs))
    for row, sides in enumerate(designs):
        cut = 0
        for edge in range(len(edges)):
            cut += edges[edge, 2] * (sides[edges[edge, 0]] != sides[edges[edge, 1]])
        costs[row] = -cut
    return costs
