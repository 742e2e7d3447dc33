"""Single allocation in the site models, against the enumeration of every assignment."""

import itertools
import os

import numpy as np
import pytest

import metahub
from metahub._solve.check import judge_design, parse_design
from metahub.modelling import WeightedBound
from support.rules import NotBoth
from support.running import task_of

ROUNDS = int(os.environ.get("METAHUB_TEST_ROUNDS", "1"))
SITES, CUSTOMERS, CHANCES = 3, 5, np.array([0.6, 0.4])
MODELS = ["facility", "shortage", "unlimited", "set-covering", "max-covering"]
FORMULATIONS = [
    {"use": "expected"},
    {"use": "worst-case"},
    {"use": "minmax-regret"},
    {"use": "p-robust", "p": 0.3},
    {"use": "cvar", "level": 0.5},
    {"use": "mean-deviation", "weight": 0.4},
]
SWARM = {
    "extends": "iqpso_location",
    "solver": {"population": 4},
    "repair": {"use": "site-rules"},
    "local_search": {"use": "interchange"},
}
pytestmark = [
    pytest.mark.usefixtures("proofs_in_process"),
    pytest.mark.filterwarnings("ignore::UserWarning"),
]


def random_problem(model, seed, sites=SITES, customers=CUSTOMERS):
    """With a missing route, a customer of no demand, a lost site, and a rule on sites."""
    rng, scale = np.random.default_rng(seed), [1, 1e-6, 1e6][seed % 3]
    distances = rng.uniform(1, 10, (2, sites, customers))
    distances[0, rng.integers(sites), rng.integers(customers)] = np.inf
    demand = rng.integers(1, 9, (2, customers)) * 1.0
    demand[1, 0] = 0
    capacity = rng.integers(9, 24, (2, sites)) * 1.0
    capacity[1, 0] *= seed % 4 > 0
    keys = {
        "distances": list(distances),
        "distance_rows": "sites",
        "probabilities": CHANCES,
        "allocation": "single",
        "costs": scale * rng.uniform(5, 30, (2, sites)),
        "demand": demand,
        "capacity": capacity,
        **[{}, {"open": ["2"]}, {"max_hubs": 2}, {}, {"closed": ["1"]}][seed % 5],
    }
    if seed % 2 and model != "unlimited":
        keys["load"] = rng.integers(0, 9, (2, customers)) * 1.0
    if model == "set-covering":
        radius = {"limit": "access", "theta": 8.5, "coverage": "every-scenario"}
        return {"use": "hub-covering", **keys, **radius}
    if model == "max-covering":
        keys["capacity"] = capacity // 2
        return {"use": "hub-max-covering", **keys, "theta": 6, "budget": 45 * scale}
    if model == "unlimited":
        del keys["capacity"]
    if model == "shortage":
        keys |= {"capacity": capacity // 2, "shortage_cost": 16 * scale}
    return {"use": "facility-location", **keys, "rate": 2 * scale}


def cost_in(problem, scenario, opened, sites):
    """By the definitions, one customer at a time. A value is negated, and inf is infeasible."""
    demand, kind = problem["demand"][scenario], problem["use"]
    load = problem.get("load", problem["demand"])[scenario]
    room = np.array(problem["capacity"][scenario] if "capacity" in problem else [np.inf] * SITES)
    lengths = problem["distances"][scenario][sites, range(CUSTOMERS)]
    total = problem["costs"][scenario] @ opened
    if kind == "hub-max-covering":
        if total > problem["budget"]:
            return np.inf
        total, savings = 0, demand * (lengths <= problem["theta"])
    elif "shortage_cost" in problem:
        total += problem["shortage_cost"] * demand.sum()
        savings = demand * np.maximum(problem["shortage_cost"] - problem["rate"] * lengths, 0)
    else:
        if (np.bincount(sites, load, SITES) > room).any():
            return np.inf
        if kind == "hub-covering":
            return total if (lengths <= problem["theta"]).all() else np.inf
        if np.isinf(lengths[(demand > 0) | (load > 0)]).any():
            return np.inf
        return total + problem["rate"] * lengths[demand > 0] @ demand[demand > 0]
    for one in np.argsort(-savings / np.maximum(load, 1e-12)):
        share = min(room[sites[one]] / load[one], 1) if load[one] else 1
        room[sites[one]] -= share * load[one]
        total -= share * savings[one]
    return total


def all_costs(problem, only=None):
    found = []
    for opened in itertools.product([False, True], repeat=SITES):
        names = {str(site + 1) for site in np.flatnonzero(opened)}
        allowed = names >= {*problem.get("open", ())} and not names & {*problem.get("closed", ())}
        if allowed and len(names) <= problem.get("max_hubs", SITES) and only in (None, names):
            for sites in itertools.product(np.flatnonzero(opened), repeat=CUSTOMERS):
                found.append([cost_in(problem, at, opened, list(sites)) for at in range(2)])
    return np.array(found)


def best_under(formulation, costs):
    optima, costs = costs.min(axis=0), costs[np.isfinite(costs).all(axis=1)]
    mean, use = costs @ CHANCES, formulation["use"]
    if use == "p-robust":
        mean = mean[(costs - optima <= formulation["p"] * abs(optima)).all(axis=1)]
    elif use == "worst-case":
        mean = costs.max(axis=1)
    elif use == "minmax-regret":
        mean = (costs - optima).max(axis=1)
    elif use == "cvar":
        mean = np.maximum(costs[:, 0], costs @ [0.2, 0.8])
    elif use == "mean-deviation":
        mean = mean + formulation["weight"] * abs(costs - mean[:, None]) @ CHANCES
    return mean.min(initial=np.inf)


def check(model, seed, formulation, solver):
    problem = random_problem(model, seed)
    costs = all_costs(problem)
    best = best_under(formulation, costs)
    recipe = {"extends": "auto", "problem": problem, "formulation": formulation}
    if solver == "exact":
        recipe = {"problem": problem, "formulation": formulation, "solver": {"use": "exact"}}
    elif solver == "swarm":
        recipe |= SWARM | {"stop": {"iterations": 4 if formulation == FORMULATIONS[0] else 11}}
    result = metahub.run(recipe, seed=1)
    if best == np.inf:
        assert result.status not in ("optimal", "feasible")
        return
    sign = -1 if model == "max-covering" and formulation["use"] != "minmax-regret" else 1
    size = abs(costs[np.isfinite(costs)]).max()
    assert sign * result.objective == pytest.approx(best, abs=1e-7 * size)
    assert result.status == "optimal" or solver == "swarm"


def seeds(model, purpose):
    return [purpose + 7 * MODELS.index(model) + 61 * turn for turn in range(ROUNDS)]


def recipe_of(problem):
    return {"extends": "auto", "problem": problem, "formulation": FORMULATIONS[0]}


@pytest.mark.parametrize("model", MODELS)
@pytest.mark.parametrize(
    "place", [0, 3, *(pytest.param(place, marks=pytest.mark.slow) for place in (1, 2, 4, 5))]
)
def test_each_model_is_proven_under_each_formulation(model, place):
    for seed in seeds(model, place):
        check(model, seed, FORMULATIONS[place], ["auto", "exact"][seed % 2])


@pytest.mark.parametrize("model", MODELS)
@pytest.mark.parametrize("place", [0, pytest.param(1, marks=pytest.mark.slow)])
def test_the_swarm_finds_the_best_assignment(model, place):
    for seed in seeds(model, place + 1):
        check(model, seed, FORMULATIONS[place], "swarm")


@pytest.mark.slow
@pytest.mark.parametrize("model", MODELS)
def test_the_front_has_every_point_that_none_beats(model):
    for seed in seeds(model, 3):
        costs = all_costs(problem := random_problem(model, seed))
        held = costs[np.isfinite(costs).all(axis=1)]
        means, regrets, front = held @ CHANCES, (held - costs.min(axis=0)).max(axis=1), []
        for at in np.lexsort((regrets, means)):
            if not front or regrets[at] < front[-1][1] * (1 - 1e-9):
                front.append((means[at], regrets[at]))
        parts = {"use": "pareto", "of": [FORMULATIONS[0], FORMULATIONS[2]]}
        result = metahub.run(recipe_of(problem) | {"formulation": parts})
        found = sorted(np.abs(one["objectives"]).tolist() for one in result.front or [])
        assert np.ravel(found) == pytest.approx(np.ravel(sorted(np.abs(front).tolist())))


@pytest.mark.parametrize("model", MODELS)
def test_named_hubs_get_their_best_assignment(model):
    for seed in seeds(model, 2):
        problem = random_problem(model, seed)
        best = best_under(FORMULATIONS[0], all_costs(problem, only={"2", "3"}))
        task = task_of(recipe_of(problem))
        verdict = judge_design(task, parse_design("2,3", task.problem))
        assert verdict["feasible"] == (best < np.inf) != bool(verdict["faults"])
        if verdict["feasible"]:
            assert verdict["objective"] == pytest.approx(abs(best))


@pytest.mark.parametrize("model", MODELS)
def test_the_bound_rules_out_no_best_design(model):
    for seed in seeds(model, 6):
        recipe = recipe_of(random_problem(model, seed))
        best, task = metahub.run(recipe), task_of(recipe)
        if best.status == "optimal":
            bound, cost = task.offer(WeightedBound), task.objective_sign * best.objective
            assert bound.of(CHANCES, task) <= cost + 1e-9 * abs(cost)
            columns, levels = bound.fixed(CHANCES, cost + 1e-9 * abs(cost), task)
            own = task.problem.space.to_columns(np.array(best.design))
            assert own[columns].tolist() == levels.tolist()


@pytest.mark.slow
@pytest.mark.parametrize("model", MODELS)
def test_the_search_and_its_exact_parts_come_near_the_proof_of_a_larger_problem(model):
    problem = random_problem(model, 3, sites=9, customers=22)
    problem["constraints"] = [NotBoth()]
    proven = metahub.run(recipe_of(problem))
    found = metahub.run(recipe_of(problem) | SWARM | {"stop": {"iterations": 14}}, seed=1)
    assert proven.status == "optimal"
    assert found.work["parts solved"] > 0
    assert found.objective == pytest.approx(proven.objective, rel=0.01)


def two_depots(**keys):
    problem = {"use": "facility-location", "distances": [[1, 2, 3], [5, 4, 3]], "hubs": 2}
    return recipe_of({**problem, "distance_rows": "sites", "allocation": "single", **keys})


def test_the_customers_of_a_lost_site_go_short_and_do_not_move():
    capacity = [[3, 2], [3, 2], [3, 2], [0, 2]]
    keys = {"demand": [1, 1, 1], "shortage_cost": 20, "probabilities": [0.2, 0.2, 0.1, 0.5]}
    result = metahub.run(two_depots(capacity=np.array(capacity), **keys))
    # Site 2 holds two, so the first customer has site 1: it costs 1, or 20 where that is lost.
    assert result.objective == pytest.approx((1 + 20) / 2 + 4 + 3)
    assert result.details["costs"] == pytest.approx({"fixed": 0, "transport": 7.5, "shortage": 10})


def test_a_facility_need_not_serve_its_own_place():
    distances = [[0, 1, 9], [1, 0, 2], [9, 2, 0]]
    keys = {"capacity": np.array([1, 0, 5]), "load": np.array([3, 1, 1]), "closed": ["2"]}
    problem = {"use": "facility-location", "distances": distances, "hubs": 2, **keys}
    assert metahub.run(recipe_of(problem | {"allocation": "single"})).objective == 9 + 1


@pytest.mark.parametrize(
    ("load", "cause"),
    [
        ([4, 1, 1], "the largest site within its reach holds 3"),
        ([2, 2, 2], "a load of 4 and a capacity of 3"),
    ],
)
def test_loads_that_fit_only_when_split_are_explained(load, cause):
    result = metahub.run(two_depots(capacity=3, load=np.array(load)))
    assert result.status == "infeasible"
    assert cause in " ".join(result.notes)
