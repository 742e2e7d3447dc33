"""Facility location, maximal covering and the hub median, against enumeration."""

import itertools
import json
import math

import numpy as np
import pytest

import metahub
from metahub_hubs.objectives.multiple_median import objective as median_objective
from metahub_hubs.objectives.nearest import objective as nearest_objective
from support.running import cli, task_of

SITES, CHANCES = 7, np.array([0.5, 0.25, 0.25])
MODELS = ["facility-location", "hub-max-covering", "hub-median"]
FORMULATIONS = [
    {"use": "expected"},
    {"use": "worst-case"},
    {"use": "cvar", "level": 0.5},
    {"use": "mean-deviation", "weight": 0.4},
    {"use": "mean-deviation", "weight": 1.5},
    {"use": "minmax-regret"},
    {"use": "minmax-regret", "relative": True},
    {"use": "p-robust", "p": 0.15},
]
DESIGNS = np.array(list(itertools.product([False, True], repeat=SITES)))[1:]
EXPECTED = {"formulation": {"use": "expected"}}


def random_keys(model, seed):
    """The seed picks which data have scenarios, and which rules on sites apply."""
    rng = np.random.default_rng(seed)
    tables = rng.integers(1, 60, (3 if seed % 2 else 1, SITES, SITES)).astype(float)
    if model != "hub-median":
        if seed % 4 == 3:
            tables[rng.random(tables.shape) < 0.25] = math.inf
        tables = np.maximum(tables, tables.transpose(0, 2, 1))
    tables[:, range(SITES), range(SITES)] = 0
    keys = {"use": model, "distances": list(tables), "probabilities": CHANCES.tolist()}
    if seed % 4 == 2:
        keys["distance_factors"] = [1.0, 1.25, 0.75]
    if model == "hub-median":
        flows = rng.integers(0, 3, (3, SITES, SITES)).astype(float)
        keys |= {"flows": list(flows), "alpha": 0.5, "collection": 2.0}
    else:
        keys["demand"] = rng.integers(1, 9, (3, SITES)).astype(float)
    if model == "hub-max-covering":
        keys["theta"] = 30
    costs = rng.integers(40, 160, (3, SITES)) * (3.0 if model == "hub-median" else 1.0)
    if seed % 3 == 0:
        keys["hubs"] = 2 + seed % 2
    elif model == "hub-max-covering":
        keys |= {"costs": costs, "budget": 290}
    else:
        keys |= {"costs": costs} | ({"max_hubs": 3} if seed % 3 == 1 else {"hubs": 3})
    if seed % 5 == 1:
        keys |= {"open": [2], "closed": [5]}
    if seed % 5 == 2 and "costs" in keys:
        costs[1, 3] = math.inf
    return keys


def cost_of(keys, design, scenario):
    """To be minimised. It is inf where the design breaks that scenario's constraints."""
    hubs = np.flatnonzero(design)
    table = keys["distances"][scenario % len(keys["distances"])]
    table = table * keys.get("distance_factors", [1] * 3)[scenario]
    fixed = keys["costs"][scenario][hubs].sum() if "costs" in keys else 0
    if (
        len(hubs) != keys.get("hubs", len(hubs))
        or len(hubs) > keys.get("max_hubs", len(design))
        or fixed > keys.get("budget", math.inf)
        or not all(design[site - 1] for site in keys.get("open", []))
        or any(design[site - 1] for site in keys.get("closed", []))
    ):
        return math.inf
    if keys["use"] == "facility-location":
        return fixed + keys["demand"][scenario] @ table[hubs].min(axis=0)
    if keys["use"] == "hub-max-covering":
        return -keys["demand"][scenario] @ (table[hubs].min(axis=0) <= keys["theta"])
    routes = [
        keys["collection"] * table[:, first, None]
        + keys["alpha"] * table[first, last]
        + table[last]
        for first, last in itertools.product(hubs, repeat=2)
    ]
    return fixed + (keys["flows"][scenario] * np.min(routes, axis=0)).sum()


def all_costs(keys):
    return np.array([[cost_of(keys, design, at) for at in range(3)] for design in DESIGNS])


def enumerated(keys, formulation):
    """The size of the best objective, or None where there is no design, and the optima."""
    costs = all_costs(keys)
    optima, costs = costs.min(axis=0), costs[np.isfinite(costs).all(axis=1)]
    mean, regret, worst = costs @ CHANCES, costs - optima, costs.max(axis=1)
    relative = (regret / np.abs(optima)).max(axis=1)
    # Each quarter of the probability has one cost.
    quarters = np.sort(costs[:, [0, 0, 1, 2]], axis=1)
    objectives = {
        "expected": mean,
        "worst-case": worst,
        "cvar": quarters[:, 2:].mean(axis=1),
        "mean-deviation": mean + formulation.get("weight", 0) * (abs(costs.T - mean).T @ CHANCES),
        "minmax-regret": relative if formulation.get("relative") else regret.max(axis=1),
        "p-robust": mean[relative <= formulation.get("p", 0) + 1e-12],
    }[formulation["use"]]
    return (abs(objectives.min()) if len(objectives) else None), np.abs(optima)


def swarm(problem, iterations, **tables):
    return {
        "extends": "iqpso",
        "problem": problem,
        "solver": {"population": 4},
        "fitness": {"use": "feasibility-first"},
        "repair": {"use": "site-rules"},
        "local_search": {"use": "interchange"},
        "stop": {"iterations": iterations},
        **EXPECTED,
        **tables,
    }


@pytest.fixture
def compiled(monkeypatch):
    monkeypatch.setattr(nearest_objective, "_MOST_SITES_UNCOMPILED", 0)
    monkeypatch.setattr(median_objective, "_MOST_PAIRS_UNCOMPILED", 0)
    monkeypatch.setattr(median_objective, "_MOST_CUSTOMERS_UNCOMPILED", 0)


def seeded(first, counts):
    pairs = zip(MODELS, counts, strict=True)
    cases = [(model, first + seed) for model, count in pairs for seed in range(count)]
    return pytest.mark.parametrize(("model", "seed"), cases)


# The other two models also have the tests of the family.
@seeded(0, (8, 4, 0))
def test_a_proof_agrees_with_enumeration(model, seed, proofs_in_process):
    keys, formulation = random_keys(model, seed), FORMULATIONS[(seed + seed // 8) % 8]
    best, optima = enumerated(keys, formulation)
    solver = "auto" if seed % 7 == 0 else "exact"
    result = metahub.run({"extends": solver, "problem": keys, "formulation": formulation})
    assert result.status == ("infeasible" if best is None else "optimal")
    if best is not None:
        assert result.objective == pytest.approx(best)
    if best is not None and formulation["use"] in ("p-robust", "minmax-regret"):
        assert [row["optimum"] for row in result.to_dict()["scenarios"]] == pytest.approx(optima)


@seeded(16, (8, 4, 2))
@pytest.mark.usefixtures("compiled")
def test_the_compiled_search_finds_what_enumeration_does(model, seed):
    keys, formulation = random_keys(model, seed), FORMULATIONS[seed % 8]
    best, optima = enumerated(keys, formulation)
    tables = {"formulation": formulation, "reference": {"use": "given", "optima": optima.tolist()}}
    if best is None:
        tables, best = {}, enumerated(keys, {"use": "expected"})[0]
    assert metahub.run(swarm(keys, 8, **tables), seed=1).objective == pytest.approx(best)


def plane(model, size, seed):
    rng = np.random.default_rng(seed)
    points = rng.random((size, 2)) * 100
    keys = {"use": model, "distances": [np.linalg.norm(points[:, None] - points, axis=2)]}
    if model == "hub-median":
        return keys | {"flows": [rng.random((size, size))], "alpha": 0.5, "collection": 2.0}
    keys["demand"] = rng.integers(1, 9, (1, size)).astype(float)
    return keys | ({"theta": 14} if model == "hub-max-covering" else {})


@pytest.mark.parametrize(
    ("model", "rules"),
    [
        ("facility-location", {"hubs": 1}),
        ("facility-location", {"hubs": 6, "open": [3], "closed": [1, 2]}),
        ("facility-location", {"costs": np.linspace(200, 500, 40)[None]}),
        ("hub-max-covering", {"hubs": 6}),
        ("hub-max-covering", {"costs": np.linspace(2, 5, 40)[None], "budget": 17}),
        ("hub-median", {"hubs": 3}),
        ("hub-median", {"costs": np.linspace(3000, 6000, 40)[None]}),
    ],
)
def test_no_add_drop_or_swap_improves_what_the_interchange_returns(model, rules):
    keys = plane(model, 40, 1) | rules
    task = task_of(swarm(keys, 1))
    (design,) = task.improve(np.ones((1, 40), bool), np.zeros(1))
    cost, flips = cost_of(keys, design, 0), np.eye(41, 40, dtype=bool)
    moves = itertools.product(flips[np.append(design, True)], flips[np.append(~design, True)])
    assert cost < math.inf
    assert min(cost_of(keys, design ^ one ^ other, 0) for one, other in moves) == pytest.approx(
        cost
    )


def test_the_search_over_clusters_finds_the_best_hub_of_a_large_network():
    keys = plane("hub-median", 140, 2) | {"hubs": 1}
    best = min(cost_of(keys, design, 0) for design in np.eye(140, dtype=bool))
    assert metahub.run(swarm(keys, 1), seed=1).objective == pytest.approx(best)


@pytest.mark.parametrize("model", ["facility-location", "hub-median"])
@pytest.mark.parametrize("seed", [3, 4])
def test_a_cut_from_a_fractional_point_holds_for_every_design(model, seed):
    keys = random_keys(model, seed)
    offered = task_of({"extends": "exact", "problem": keys, **EXPECTED}).linear_model()
    lowest, costs = offered.helpers[:, 0], all_costs(keys)
    rng = np.random.default_rng(seed)
    cuts = [offered.separate(np.append(rng.random(SITES) ** 2, lowest)) for _ in range(5)]
    assert all(len(limits) for _, limits in cuts)
    for design, wanted in zip(DESIGNS, costs, strict=True):
        if np.isfinite(wanted).all():
            # Each cut has one helper, with a factor of -1.
            values = np.append(design, lowest)
            rows, limits = offered.separate(values)
            values[SITES:] -= rows[:, SITES:].T @ (rows @ values - limits)
            assert offered.costs @ values == pytest.approx(wanted)
            assert all((rows @ values <= limits + 1e-7).all() for rows, limits in cuts)


ISLANDS = np.where(np.equal.outer([0, 0, 1, 1, 2], [0, 0, 1, 1, 2]), 1 - np.eye(5), math.inf)


def facility(**keys):
    problem = {"use": "facility-location", "distances": ISLANDS, **keys}
    return metahub.run({"extends": "exact", "problem": problem, **EXPECTED})


def test_too_few_hubs_for_three_islands_is_answered_with_the_fewest_that_do(proofs_in_process):
    result = facility(hubs=2)
    assert result.status == "infeasible"
    assert "The smallest value with a design is 3." in " ".join(result.notes)
    assert facility(hubs=3).objective == 2


def test_a_customer_that_no_allowed_site_reaches_is_named_unless_it_has_no_demand(
    proofs_in_process,
):
    assert "no route from 5 to any site that may be" in " ".join(facility(hubs=3, closed=[5]).notes)
    assert facility(hubs=2, demand=np.array([1.0, 1, 1, 1, 0])).objective == 2


def test_facility_location_asks_for_a_count_or_costs():
    with pytest.raises(metahub.InputError, match="needs the key 'hubs', or 'costs'"):
        facility()


def test_distances_that_differ_by_direction_count_the_longer_one_and_say_so(proofs_in_process):
    with pytest.warns(UserWarning, match="differ by direction"):
        assert facility(distances=np.array([[0.0, 3], [5, 0]]), hubs=1).objective == 5


def test_the_interchange_refuses_a_problem_of_another_kind():
    with pytest.raises(metahub.InputError, match="only for 'facility-location'"):
        metahub.run("iqpso_p_robust", overrides={"local_search": {"use": "interchange"}})


def test_a_given_design_is_judged_and_its_customers_with_no_route_are_named(tmp_path):
    (tmp_path / "km.csv").write_text("km,A,B,C\nA,0,4,inf\nB,4,0,inf\nC,inf,inf,0\n")
    recipe = tmp_path / "recipe.toml"
    recipe.write_text(
        'extends = "exact"\n[formulation]\nuse = "expected"\n'
        '[problem]\nuse = "facility-location"\ndistances = "km.csv"\nhubs = 2\n'
    )
    assert json.loads(cli("check", recipe, "--design", "A,C", "--json").stdout)["objective"] == 4
    done = cli("check", recipe, "--design", "A,B")
    assert (done.exit_code, "no route from C to any hub" in done.stdout) == (3, True)


@pytest.mark.parametrize(
    ("file", "value"), [("pmed/pmed1.txt", 5819), ("uflp/cap71.txt", 932615.75)]
)
def test_published_optima_are_proven(file, value, public_data, proofs_in_process):
    problem = {"use": "facility-location", "file": public_data / "data" / file}
    result = metahub.run({"extends": "exact", "problem": problem, **EXPECTED})
    assert (result.status, result.objective) == ("optimal", pytest.approx(value))
