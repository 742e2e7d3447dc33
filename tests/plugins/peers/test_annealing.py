import itertools

import numpy as np
import pytest

import metahub

RECIPE = {"solver": {"use": "annealing"}}


def anneal(function, space, seed=1, **limits):
    return metahub.optimise(function, space, recipe=RECIPE, seed=seed, **limits)


@pytest.mark.parametrize("limit", [{"evaluations": 1500}, {"seconds": 60}], ids=str)
@pytest.mark.parametrize(
    ("space", "best"),
    [
        (metahub.Binary(30), [1, 0, 1] * 10),
        (metahub.Integer([0, -9, 7], [20, 9, 7]), [13, -2, 7]),
        (metahub.Permutation(7), [2, 0, 6, 3, 5, 1, 4]),
        (metahub.Real([-5, -5], [5, 5]), [1.5, -2]),
    ],
    ids=str,
)
def test_it_searches_each_space_under_each_limit(space, best, limit):
    result = anneal(lambda x: abs(x - np.array(best)).sum(), space, target=0.01, **limit)
    assert result.design == pytest.approx(best, abs=0.01)


def test_it_accepts_worse_designs_at_first_and_none_at_the_end():
    ones = []
    anneal(lambda x: ones.append(x.sum()) or x.sum(), metahub.Binary(100), evaluations=1000)
    # A descent would have no ones left after one sweep, and so would try designs with one.
    assert np.mean(ones[100:200]) > 3
    assert min(ones) == 0


@pytest.mark.parametrize("unit", [1e-6, 1, 1e6])
def test_it_fills_a_knapsack_as_well_as_enumeration_in_any_unit(unit):
    profits, weights = np.random.default_rng(3).integers(10, 99, (2, 14))
    every = np.array(list(itertools.product([0, 1], repeat=14)))
    best = (every @ profits)[every @ weights <= 200].max()

    def load(x):
        return x @ profits, unit * (x @ weights - 200)

    result = anneal(load, metahub.Binary(14), maximise=True, evaluations=1000, target=best)
    assert result.objective == best


def test_it_reaches_a_constraint_that_the_cost_pulls_away_from():
    result = anneal(lambda x: (x.sum(), 57 - x.sum()), metahub.Binary(60), evaluations=1500)
    assert result.objective == 57


def test_a_short_run_ends_feasible():
    space = metahub.Binary(200)
    result = anneal(lambda x: (9 * x.sum(), x.sum() - 20), space, maximise=True, evaluations=250)
    assert result.objective == 180


@pytest.mark.filterwarnings("ignore:.*failed")
def test_it_leaves_designs_that_fail():
    def function(x):
        return np.nan if x[0] < 6 else x.sum()

    result = anneal(function, metahub.Integer([0, 0], [9, 9]), evaluations=100, target=6)
    assert result.design == [6, 0]


def test_the_seed_fixes_the_run_and_the_budget_is_spent():
    first, again = (
        anneal(lambda x: np.cos(x) @ np.arange(20), metahub.Permutation(20), evaluations=200)
        for _ in range(2)
    )
    assert (first.design, first.evaluations) == (again.design, 200)
