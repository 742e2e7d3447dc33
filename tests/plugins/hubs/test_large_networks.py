"""Near sites, cores and the bound, on networks that are small enough to enumerate."""

import itertools
import zlib

import numpy as np
import pytest
from scipy.spatial.distance import cdist

import metahub
from metahub_exact.prove.bounds import QuickBound
from metahub_hubs.network import distances
from metahub_hubs.objectives.nearest import core, distance, objective
from metahub_hubs.reach.near import NearSites
from support import family, oracle
from support.running import task_of

pytestmark = pytest.mark.filterwarnings("ignore:Some distances differ|.*look like degrees")
EXPECTED = {"formulation": {"use": "expected"}}
MODELS = {
    "median": {"use": "facility-location", "hubs": 3},
    "fixed costs": {"use": "facility-location", "costs": 150},
    "shortage": {"use": "facility-location", "hubs": 3, "rate": 2, "shortage_cost": 50},
    "covering": {"use": "hub-max-covering", "hubs": 3, "theta": 22},
    "fading": {"use": "hub-max-covering", "hubs": 3, "theta": 10, "theta_outer": 35},
}


@pytest.fixture
def all_large(monkeypatch):
    """Short lists, a core of a few sites, and regions of two hubs."""
    for name in ("SITES_UNCOMPILED", "SITES_AT_ONCE", "PAIRS_AT_ONCE"):
        monkeypatch.setattr(objective, f"_MOST_{name}", 0)
    monkeypatch.setattr(distance, "_FEWEST_LISTED", 1)
    monkeypatch.setattr(distance, "_FIRST_HUBS", 0)
    monkeypatch.setattr(core, "_MORE_SITES", 4)
    monkeypatch.setattr(core, "_SITES_PER_HUB", 2)
    monkeypatch.setattr(core, "_MOST_HUBS", 2)


@pytest.mark.parametrize("kind", ["matrix", "scan", "tree"])
def test_lists_hold_the_nearest_sites_however_they_have_grown(kind, monkeypatch):
    monkeypatch.setattr(distances, "_MOST_LEGS_TO_SCAN", 0 if kind == "tree" else 10**9)
    rng = np.random.default_rng(1)
    sites, customers = rng.integers(0, 12, (200, 2)) * 1.0, rng.integers(0, 12, (30, 2)) * 1.0
    table, metric = cdist(sites, customers), distances.Points.between(sites, customers, None)
    if kind == "matrix":
        table[rng.random(table.shape) < 0.9] = np.inf
        metric = distances.Matrix(table)
    near = NearSites.of(metric, np.arange(0, 200, 2), 2)
    for _ in range(6):
        near = near.grown(rng.random(30) < 0.7, 10**6)
        for customer, (first, last) in enumerate(itertools.pairwise(near.lists.starts)):
            own, members = table[::2, customer], near.lists.members[first:last]
            listed = [*near.lists.distances[first:last], near.unlisted[customer]]
            assert listed == pytest.approx(np.sort([*own, np.inf])[: len(listed)])
            assert own[members] == pytest.approx(listed[:-1])
            assert len(set(members)) == len(members)


def values_of(model, table, demand):
    """Every design's value, as a cost."""
    keys, found = MODELS[model], []
    for count in [3] if "hubs" in keys else range(1, len(table) + 1):
        for hubs in itertools.combinations(range(len(table)), count):
            away = table[list(hubs)].min(axis=0)
            each = {
                "shortage": np.minimum(2 * away, 50),
                "covering": -1.0 * (away <= 22),
                "fading": -np.clip((35 - away) / 25, 0, 1),
            }.get(model, away)
            found.append(each @ demand + keys.get("costs", 0) * count)
    return found


@pytest.mark.parametrize("model", MODELS)
@pytest.mark.usefixtures("all_large", "proofs_in_process")
def test_cores_find_the_optimum_and_the_bound_comes_near_it(model, tmp_path):
    rng = np.random.default_rng(zlib.crc32(model.encode()))
    points, demand = rng.uniform(0, 100, (12, 2)), rng.integers(0, 9, 12)
    rows = (f"n{k},{x},{y},{demand[k]}\n" for k, (x, y) in enumerate(points))
    (tmp_path / "n.csv").write_text("id,x,y,demand\n" + "".join(rows))
    problem = {**MODELS[model], "nodes": str(tmp_path / "n.csv"), "demand": "demand"}
    best = min(values_of(model, cdist(points, points), demand))
    task = task_of({"extends": "auto", "problem": problem, **EXPECTED})
    for _ in itertools.islice(task.search(), 12):
        QuickBound.of(task).advance()
    assert task.objective == pytest.approx(best)
    assert task.bound >= best - 0.05 * abs(best)
    result = metahub.run({"extends": "auto", "problem": problem, **EXPECTED})
    assert (result.status, abs(result.objective)) == ("optimal", pytest.approx(abs(best)))
    assert not any("withdrawn" in note for note in result.notes)


@pytest.mark.parametrize("formulation", oracle.FORMULATIONS, ids=oracle.label)
@pytest.mark.usefixtures("all_large", "proofs_in_process")
def test_the_bound_and_the_sites_that_it_fixes_hold_under_every_formulation(formulation):
    case = family.drawn(family.FACILITY, zlib.crc32(f"{formulation}".encode()), 6)
    objectives, tables = case.objectives(formulation), {"problem": case.table}
    tables |= {"extends": "auto", "formulation": formulation}
    result = metahub.run({**tables, "stop": {"iterations": 12}})
    assert result.status == ("optimal" if objectives else "infeasible")
    assert result.objective == (pytest.approx(min(objectives.values())) if objectives else None)
    assert not any("withdrawn" in note for note in result.notes)


def test_a_median_beyond_the_limit_for_tables_is_solved_by_its_bound(tmp_path, monkeypatch):
    """Twelve far-apart stars of 100 points: the best hubs are their centres."""
    monkeypatch.setattr(distance, "MOST_PAIRS_IN_FULL", 1000**2)
    turns = np.linspace(0, 2 * np.pi, 99, endpoint=False)
    star = np.vstack(([0, 0], np.column_stack((np.cos(turns), np.sin(turns)))))
    points = np.vstack([star + np.array([50 * k, 0]) for k in range(12)])
    rows = (f"n{k},{x},{y}\n" for k, (x, y) in enumerate(points))
    (tmp_path / "n.csv").write_text("id,x,y\n" + "".join(rows))
    problem = {"use": "facility-location", "nodes": str(tmp_path / "n.csv"), "hubs": 12}
    result = metahub.run({"extends": "auto", "problem": problem, **EXPECTED})
    assert (result.status, result.objective) == ("optimal", pytest.approx(12 * 99))
    with pytest.raises(metahub.InputError, match="offers neither"):
        metahub.run({"extends": "exact", "problem": problem, **EXPECTED})


@pytest.mark.usefixtures("all_large")
def test_under_the_worst_case_the_bound_finds_the_weights_that_balance_the_scenarios():
    """One hub on a line of 11 places, with all demand at one end or at the other.

    Any hub's two costs add up to 10, so equal weights give the optimum of 5 as the bound. The
    probabilities would give 1.
    """
    places = np.arange(11.0)
    problem = {"use": "facility-location", "distances": abs(places - places[:, None]), "hubs": 1}
    problem |= {"demand": np.eye(11)[:, [0, 10]], "probabilities": [0.9, 0.1]}
    task = task_of({"extends": "auto", "problem": problem, "formulation": {"use": "worst-case"}})
    bound = QuickBound.of(task)
    bound.step()
    assert task.bound == pytest.approx(1)
    bound.learn(task.probe(np.eye(11, dtype=bool)))
    bound.step()
    assert task.bound == pytest.approx(5, rel=1e-3)
