"""The unit of cost changes no default's behaviour."""

import itertools

import numpy as np
import pytest

import metahub
from support.running import EXAMPLE_DATA, flagship

COSTS = np.loadtxt(EXAMPLE_DATA / "costs.csv", delimiter=",", skiprows=1)[:, 1:]
RNG = np.random.default_rng(3)
WEIGHTS, VALUES = RNG.integers(1, 20, (2, 12))


def scaled(factor, seed, **tables):
    optima = {"use": "given", "optima": np.array([102, 132, 126]) * factor}
    return flagship(seed, reference=optima, **{"problem.costs": COSTS * factor}, **tables)


def knapsack(factor, **tables):
    problem = metahub.function_problem(
        lambda bits: (bits @ VALUES * factor, bits @ WEIGHTS - 50), 12, maximise=True
    )
    return metahub.run({"problem": problem, "stop": {"iterations": 40}, **tables})


@pytest.mark.parametrize("use", ["graded-penalty", "static-penalty", "adaptive-penalty"])
def test_a_search_takes_the_same_path_in_any_unit(use):
    def path(factor):
        tables = {"fitness": {"use": use}, "observer": {"use": "trace"}, "stop": {"iterations": 15}}
        return [row["diversity"] for row in scaled(factor, 1, **tables).observations["trace"]]

    # Powers of two scale every sum exactly.
    assert path(2.0**-30) == path(1.0) == path(2.0**30)


@pytest.mark.slow
@pytest.mark.parametrize("factor", [1e-6, 1e6])
def test_the_flagship_finds_the_optimum_in_99_of_100_seeds_in_any_unit(factor):
    stop = {"iterations": 100, "target": 111.95 * factor}
    assert sum(scaled(factor, seed, stop=stop).selected == list("389") for seed in range(100)) >= 99


def test_a_knapsack_of_dear_items_is_filled_as_well_as_any():
    every = np.array(list(itertools.product([0, 1], repeat=12)))
    assert knapsack(1e7).objective == (every @ VALUES)[every @ WEIGHTS <= 50].max() * 1e7


@pytest.mark.parametrize(
    ("use", "key"),
    [("graded-penalty", "weight"), ("static-penalty", "penalty"), ("adaptive-penalty", "weight")],
)
def test_a_given_weight_that_leaves_the_swarm_infeasible_is_named(use, key):
    weak = knapsack(1e12, fitness={"use": use, key: 1e4})
    assert any(f"[fitness] '{key}' may be too small" in note for note in weak.notes)
    assert knapsack(1, fitness={"use": use, key: 1e4}).notes == []
