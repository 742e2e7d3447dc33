import itertools

import numpy as np
import pytest

import metahub
from metahub_hubs.objectives.multiple_median import objective


@pytest.mark.parametrize("recipe", ["auto", "iqpso_p_robust"])
def test_a_problem_with_no_model_gives_its_smallest_p(recipe, monkeypatch):
    monkeypatch.setattr(objective, "_MOST_ROUTES_PROVEN", 0)
    rng = np.random.default_rng(3)
    points, flows = rng.random((7, 2)), rng.random((2, 7, 7)) ** 8
    legs = np.linalg.norm(points[:, None] - points, axis=2)

    def totals(hubs):
        routes = [legs[:, [k]] + 0.5 * legs[k, m] + legs[m] for k in hubs for m in hubs]
        return (flows * np.min(routes, axis=0)).sum(axis=(1, 2))

    costs = np.array([totals(hubs) for hubs in itertools.combinations(range(7), 2)])
    smallest = (costs / costs.min(axis=0) - 1).max(axis=1).min()
    problem = {"use": "hub-median", "distances": legs, "flows": list(flows), "hubs": 2}
    result = metahub.run(
        {
            "extends": recipe,
            "problem": {**problem, "alpha": 0.5},
            "formulation": {"use": "p-robust", "p": smallest / 2},
            "reference": {"use": "auto"},
            "stop": {"iterations": 3},
        }
    )
    assert result.objective is None
    assert result.details["smallest_p"] == pytest.approx(smallest)
    assert result.details["smallest_p_proven"]
