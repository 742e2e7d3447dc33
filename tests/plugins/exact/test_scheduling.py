"""What `auto` does first, and what it does with many scenarios."""

import subprocess
import sys

import numpy as np
import pytest

import metahub
from metahub._solve.budget import Ledger
from metahub_exact.schedule import scheduler as _scheduler
from support import oracle


def spread_network(count, size=45, seed=3):
    rng = np.random.default_rng(seed)
    points, factors = rng.uniform(0, 100, (size, 2)), np.linspace(1, 1.2, count)
    distances = np.linalg.norm(points[:, None] - points, axis=2)
    costs = rng.integers(50, 100, (size, count))
    problem = {"use": "hub-covering", "distances": distances.tolist(), "costs": costs.tolist()}
    problem |= {"alpha": 0.25, "theta": 30, "distance_factors": factors.tolist()}
    return problem, distances * factors[:, None, None], costs


def scenario_optima(distances, costs):
    return [
        oracle.milp_optimum(one <= 30, prices, np.argwhere(np.triu(0.25 * one > 30)))
        for one, prices in zip(distances, costs.T, strict=True)
    ]


def test_many_scenarios_are_all_proven():
    problem, distances, costs = spread_network(20)
    tables = {"problem": problem, "formulation": {"use": "minmax-regret"}, "stop.seconds": 1e6}
    result = metahub.run("auto", overrides=tables)
    assert result.status == "optimal"
    optima = scenario_optima(distances, costs)
    assert [row["optimum"] for row in result.scenarios] == pytest.approx(optima)


def test_many_scenarios_get_a_design_and_regret_ranges_before_any_proof_or_search(monkeypatch):
    monkeypatch.setattr(Ledger, "seconds", property(lambda ledger: 0.0))
    for phase in "_prove_first", "_side_by_side":
        monkeypatch.setattr(_scheduler.Scheduler, phase, lambda self: None)
    problem, distances, costs = spread_network(20)
    result = metahub.run("auto", overrides={"problem": problem, "formulation.p": 9})
    assert result.status == "feasible"
    for row, optimum in zip(result.scenarios, scenario_optima(distances, costs), strict=True):
        assert 0 < row["optimum_bound"] <= optimum + 1e-6 <= row["optimum"] + 2e-6
        assert row["regret"] <= row["regret_at_most"]


def test_a_small_covering_is_proven_without_numba(tmp_path):
    overrides = {"problem": oracle.scattered(tmp_path, 150, alpha=0.2, theta=280)}
    script = f"""
import sys, metahub, metahub._solve.budget as budget
import metahub_exact.schedule.scheduler as scheduler
# On any machine, each proof is a short one.
budget.Ledger.seconds, scheduler._SHORT_SECONDS = 0.0, 1e6
result = metahub.run("auto", overrides={overrides | {"formulation.p": 1}})
print(result.status, "numba" in sys.modules)
"""
    done = subprocess.run([sys.executable, "-c", script], capture_output=True, text=True)
    assert (done.stdout, done.stderr) == ("optimal False\n", "")
