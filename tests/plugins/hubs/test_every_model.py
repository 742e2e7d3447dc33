"""What every location model offers beside its answer: a check, a map, remedies and a bound."""

import json
import zlib

import numpy as np
import pytest

import metahub
from metahub._solve.check import judge_design, parse_design
from metahub._solve.verdict import map_of
from metahub_exact.prove.bounds import QuickBound
from metahub_exact.schedule import enumeration as _enumeration
from metahub_hubs.objectives import median_bound
from metahub_hubs.objectives.routed import coverage
from support import family
from support.running import task_of

EXPECTED = {"formulation": {"use": "expected"}}


@pytest.mark.parametrize("kind", family.KINDS, ids=family.label)
@pytest.mark.usefixtures("proofs_in_process")
def test_named_hubs_are_judged_with_their_best_allocation_and_mapped(kind):
    case = family.drawn(kind, zlib.crc32(f"{kind} check".encode()), 4)
    objectives = case.objectives(EXPECTED["formulation"])
    hubs = max(objectives, key=objectives.get)[0] if objectives else (0, 1)
    task = task_of({"extends": "exact", "problem": case.table, **EXPECTED})
    verdict = judge_design(task, parse_design(",".join(str(k + 1) for k in hubs), task.problem))
    assert verdict["feasible"] == bool(objectives) != bool(verdict["faults"])
    if objectives:
        best = min(value for design, value in objectives.items() if design[0] == hubs)
        assert case.sign * verdict["objective"] == pytest.approx(best)
    assert len(json.loads(json.dumps(verdict))["details"]["allocation"]) == len(hubs)
    drawn = map_of(task, np.array(verdict["design"], task.space.dtype))
    assert set(drawn.allocations[:, 1]) <= set(hubs)


@pytest.mark.parametrize("allocation", family.ALLOCATIONS)
@pytest.mark.usefixtures("proofs_in_process")
def test_a_budget_below_every_cost_is_named_as_the_cause(allocation):
    problem = {"use": "hub-max-covering", "random_nodes": 4, "alpha": 0.5, "theta": 500}
    problem |= {"allocation": allocation, "costs": 7, "budget": 6}
    result = metahub.run({"extends": "auto", "problem": problem, **EXPECTED})
    assert result.status == "infeasible"
    assert "The cheapest hubs allowed cost 7, and the budget is 6." in result.notes


def quick_bound(problem):
    task = task_of({"extends": "auto", "problem": problem, **EXPECTED})
    next(task.search())
    QuickBound.of(task).step()
    return task.bound, task


@pytest.mark.parametrize("allocation", family.ALLOCATIONS)
@pytest.mark.parametrize("seed", range(2))
def test_the_quick_bound_on_a_median_is_below_the_optimum(allocation, seed, monkeypatch):
    monkeypatch.setattr(median_bound, "_FEWEST_PAIRS", 0)
    case = family.drawn(("hub-median", allocation, None), seed, 4)
    optimum = min(case.objectives(EXPECTED["formulation"]).values())
    assert 0.3 * optimum < quick_bound(case.table)[0] <= optimum


def test_the_quick_bound_counts_the_direct_way_between_points(monkeypatch, tmp_path):
    """Two points 10 apart are both hubs, so a unit of flow between them costs alpha * 10."""
    monkeypatch.setattr(median_bound, "_FEWEST_PAIRS", 0)
    (tmp_path / "nodes.csv").write_text("name,x,y\nA,1000,1000\nB,1006,1008\n")
    problem = {"use": "hub-median", "nodes": tmp_path / "nodes.csv", "hubs": 2, "alpha": 0.4}
    bound, task = quick_bound(problem | {"flows": np.array([[0.0, 1], [0, 0]])})
    assert task.objective == bound == 4


@pytest.mark.slow
def test_to_cover_all_flow_is_optimal_on_a_network_too_large_for_a_model(monkeypatch):
    monkeypatch.setattr(coverage, "_MOST_ROUTES_PROVEN", 0)
    monkeypatch.setattr(_enumeration, "_MOST_DESIGNS", 0)
    problem = {"use": "hub-max-covering", "random_nodes": 6, "hubs": 2, "alpha": 0.5}
    recipe = {"extends": "auto", "problem": problem | {"theta": 1e6}, **EXPECTED}
    assert metahub.run({**recipe, "stop": {"iterations": 1}}).status == "optimal"


@pytest.mark.parametrize(
    "kind",
    # The other kinds list all their rows.
    [kind for kind in family.KINDS if kind[0] != "hub-covering" or kind[2] == "path"],
    ids=family.label,
)
def test_rows_are_generated_at_a_point_that_opens_no_hub(kind):
    """The prover asks about a rounded relaxation, in which every column may have become 0."""
    task = task_of({"extends": "exact", "problem": family.drawn(kind, 1, 4).table, **EXPECTED})
    model = task.linear_model()
    width = model.costs.shape[1]
    rows, limits = model.separate(np.zeros(width)) or (np.zeros((0, width)), np.zeros(0))
    assert rows.shape == (len(limits), width)
    assert np.isfinite(rows @ np.ones(width)).all()
    # Only the rows of the multiple median ask for a cost where nothing is open or allocated.
    assert (limits < 0).any() == (kind[:2] == ("hub-median", "multiple"))


@pytest.mark.parametrize(("length", "gap"), [(1.0, 2.0), (1e-14, None)])
def test_an_objective_that_is_all_but_zero_has_no_relative_gap(length, gap):
    class BoundOfMinusOne:
        @metahub.hookimpl
        def solve(self, task):
            task.propose(np.array([True, False]))
            task.prove(-1.0)

    problem = {"use": "facility-location", "distances": length * (1 - np.eye(2)), "hubs": 1}
    result = metahub.run({"problem": problem, "solver": BoundOfMinusOne(), **EXPECTED})
    assert (result.bound, result.gap) == (-1, gap)
