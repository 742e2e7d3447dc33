"""Roads and long tables that are held without a table of all pairs, on small networks."""

import itertools

import numpy as np
import pytest

import metahub
from metahub_hubs.data import pairs
from metahub_hubs.models.facility import FacilityLocation
from metahub_hubs.network.distances import Matrix
from metahub_hubs.network.loading import load_network
from metahub_hubs.network.sparse import paths
from metahub_hubs.network.sparse.base import Sparse
from metahub_hubs.objectives.nearest import core, distance, objective

pytestmark = pytest.mark.filterwarnings("ignore::UserWarning")
SIZE = 14
NAMES = [f"p{k:02}" for k in range(SIZE)]
KINDS = ["roads", "one-way roads", "triangle", "square", "two lists"]


def written(path, head, rows):
    path.write_text("\n".join([head, *(",".join(map(str, row)) for row in rows)]))
    return path


def case(kind, folder, scenarios=1, seed=0):
    """The keys, and the (scenarios, from, to) distances. Lengths are whole, so that many tie."""
    rng = np.random.default_rng(seed)
    table, rows = np.full((scenarios, SIZE, SIZE), np.inf), []
    table[:, range(SIZE), range(SIZE)] = 0
    both = kind in ("roads", "triangle")
    ends = (
        itertools.combinations(range(SIZE), 2) if both else itertools.permutations(range(SIZE), 2)
    )
    share = 0.15 if "roads" in kind else 0.6
    chosen = [(a, b) for a, b in ends if b == a + 1 or rng.random() < share]
    for scenario, (a, b) in itertools.product(range(scenarios), chosen):
        table[scenario, a, b] = length = np.inf if rng.random() < 0.1 else rng.integers(0, 9)
        if both:
            table[scenario, b, a] = length
        end = f"c{b}" if kind == "two lists" else NAMES[b]
        rows.append((NAMES[a], end, length, f"s{scenario}", "no" if both else "yes"))
    file = written(folder / "d.csv", "from,to,distance,scenario,oneway", rows)
    if "roads" in kind:
        for via in range(SIZE):
            table = np.minimum(table, table[:, :, via, None] + table[:, None, via])
        return {"roads": file}, table
    keys = {"distances": file, "missing_pairs": "no-route"}
    if kind == "two lists":
        table[:, range(SIZE), range(SIZE)] = np.inf
        keys["distance_rows"] = "sites"
    return keys, table


def hold_near_pairs(monkeypatch):
    """Short lists, a core of a few sites, regions of two hubs, and little room for a search."""
    monkeypatch.setattr(pairs, "_MOST_PAIRS_UNASKED", 0)
    monkeypatch.setattr(paths, "_PAIRS_AT_ONCE", 5)
    for name in ("SITES_UNCOMPILED", "SITES_AT_ONCE", "PAIRS_AT_ONCE"):
        monkeypatch.setattr(objective, f"_MOST_{name}", 0)
    monkeypatch.setattr(distance, "_FEWEST_LISTED", 1)
    monkeypatch.setattr(distance, "_FIRST_HUBS", 0)
    monkeypatch.setattr(core, "_MORE_SITES", 4)
    monkeypatch.setattr(core, "_MOST_HUBS", 2)


def assert_alike(metric, full):
    assert isinstance(metric, Sparse)
    assert isinstance(full, Matrix)
    table, rng = full.legs, np.random.default_rng(0)
    rows, columns = (rng.integers(size, size=40) for size in table.shape)
    assert np.array_equal(metric.pairwise(rows, columns), table[rows, columns])
    for inward, some in itertools.product((False, True), (rows[:3], rows)):
        part = some, columns[:9], inward
        assert np.array_equal(metric.directed(*part), full.directed(*part))
    assert np.array_equal(metric.within(4, lambda: None).matrix().toarray(), table <= 4)
    assert metric.longest() >= full.longest()
    assert metric.may_lack_routes() >= np.isinf(table).any()
    for size, count in (1, 1), (5, 1), (5, 3), (len(table), 2), (len(table), len(table)):
        sites = rng.permutation(len(table))[:size]
        places, lengths = metric.among(sites)(columns, count)
        assert np.array_equal(lengths, np.sort(table[sites], axis=0)[:count, columns].T)
        for target, own, listed in zip(columns, places, lengths, strict=True):
            own, listed = own[listed < np.inf], listed[listed < np.inf]
            assert np.array_equal(table[sites[own], target], listed)
            assert len(set(own)) == len(own)


@pytest.mark.parametrize("kind", KINDS)
@pytest.mark.parametrize(("direction", "work"), [("longer", 0), ("longer", 99), ("to-site", 2)])
def test_near_pairs_give_the_distances_of_the_full_table(
    kind, direction, work, tmp_path, monkeypatch
):
    monkeypatch.setattr(paths, "_WORK_AN_ENTRY", work)
    keys = case(kind, tmp_path, scenarios=3, seed=work)[0]
    if work:
        keys["sites"] = written(tmp_path / "s.csv", "name", zip(NAMES[10:1:-1]))
    model = FacilityLocation(**keys, direction=direction, probabilities=[0.25, 0.0, 0.75])
    full = load_network(model, demand="optional")
    hold_near_pairs(monkeypatch)
    near = load_network(model, demand="optional")
    assert near.warnings == full.warnings
    for one, other in zip(
        *([each.access.expected, *each.access.scenarios] for each in (near, full)), strict=True
    ):
        assert_alike(one.metric, other.metric)


MODELS = {
    "median": {"use": "facility-location", "hubs": 4},
    "covering": {"use": "hub-max-covering", "hubs": 4, "theta": 2},
}


@pytest.mark.slow
@pytest.mark.parametrize("model", MODELS)
@pytest.mark.parametrize(
    ("kind", "direction"),
    [("roads", "longer"), ("one-way roads", "longer"), ("square", "to-site"), ("two lists", None)],
)
@pytest.mark.usefixtures("proofs_in_process")
def test_the_optimum_is_that_of_enumeration(model, kind, direction, tmp_path, monkeypatch):
    hold_near_pairs(monkeypatch)
    keys, table = case(kind, tmp_path, scenarios=2)
    inward = table.transpose(0, 2, 1)
    table = {"longer": np.maximum(table, inward), "to-site": inward}.get(direction, table)
    away = np.array([table[:, hubs].min(axis=1) for hubs in itertools.combinations(range(SIZE), 4)])
    best = away.sum(axis=(1, 2)).min() if model == "median" else (away <= 2).sum(axis=(1, 2)).max()
    problem = {**MODELS[model], **keys, **({"direction": direction} if direction else {})}
    result = metahub.run(
        {"extends": "auto", "problem": problem, "formulation": {"use": "expected"}}
    )
    assert (result.status, result.objective) == ("optimal", pytest.approx(best / 2))


@pytest.mark.slow
@pytest.mark.parametrize(
    "model",
    [
        {"use": "facility-location", "hubs": 3, "shortage_cost": 4},
        {"use": "facility-location", "hubs": 6, "allocation": "single"},
        {"use": "hub-max-covering", "hubs": 3, "theta": 2, "theta_outer": 6},
        {"use": "hub-covering", "theta": 3, "limit": "access", "share": 0.7, "costs": 1},
    ],
)
@pytest.mark.usefixtures("proofs_in_process")
def test_other_models_have_the_optimum_of_the_full_table(model, tmp_path, monkeypatch):
    problem = {**model, **case("one-way roads", tmp_path, scenarios=2)[0], "direction": "from-site"}
    recipe = {"extends": "auto", "problem": problem, "formulation": {"use": "expected"}}
    full = metahub.run(recipe)
    hold_near_pairs(monkeypatch)
    near = metahub.run(recipe)
    assert (near.status, near.objective) == ("optimal", pytest.approx(full.objective))


def test_a_customer_with_no_route_is_named(tmp_path, monkeypatch):
    hold_near_pairs(monkeypatch)
    roads = written(tmp_path / "r.csv", "from,to,km", ["AB1", "BC1", "DE1"])
    problem = {"use": "facility-location", "roads": roads, "hubs": 2, "closed": ["D", "E"]}
    result = metahub.run({"extends": "auto", "problem": problem, "stop": {"iterations": 2}})
    assert "There is no route from D, E to any site that may be a hub." in result.notes


@pytest.mark.parametrize(
    ("rows", "message"),
    [
        (["AB1", "BC2", "AB3"], "row 2 .A to B.*another row gives this pair another distance"),
        (["AA5", "AB1", "BA1", "BB0", "BC9", "CB9"], "the distance from A to itself is 5"),
    ],
)
def test_a_table_of_near_pairs_is_checked_like_any_other(rows, message, tmp_path, monkeypatch):
    hold_near_pairs(monkeypatch)
    file = written(tmp_path / "d.csv", "from,to,km", rows)
    with pytest.raises(metahub.InputError, match=message):
        load_network(FacilityLocation(distances=file, missing_pairs="no-route"), demand="optional")


@pytest.mark.parametrize("kind", ["roads", "square"])
@pytest.mark.parametrize(
    "model",
    [
        {"use": "hub-covering", "theta": 5, "alpha": 0.5, "costs": 1},
        {"use": "facility-location", "hubs": 3, "capacity": 9},
        {"use": "facility-location", "hubs": 3, "allocation": "single"},
        {"use": "hub-max-covering", "hubs": 3, "theta": 5, "allocation": "single"},
    ],
)
def test_a_model_that_needs_all_pairs_is_refused_above_the_limit(
    kind, model, tmp_path, monkeypatch
):
    monkeypatch.setattr(pairs, "MOST_PAIRS", 100)
    problem = {**model, **case(kind, tmp_path, scenarios=2)[0]}
    with pytest.raises(metahub.InputError, match=r"limit (is|of) 100 pairs"):
        metahub.run({"extends": "auto", "problem": problem, "stop": {"iterations": 1}})
