"""Single allocation in the site models, against the enumeration of every assignment."""

import itertools

import numpy as np
import pytest

import metahub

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
pytestmark = [
    pytest.mark.usefixtures("proofs_in_process"),
    pytest.mark.filterwarnings("ignore::UserWarning"),
]


def random_problem(model, seed):
    """With a missing route, a customer of no demand, a lost site, and a rule on sites."""
    rng, scale = np.random.default_rng(seed), [1, 1e-6, 1e6][seed % 3]
    distances = rng.uniform(1, 10, (2, SITES, CUSTOMERS))
    distances[0, rng.integers(SITES), rng.integers(CUSTOMERS)] = np.inf
    demand = rng.integers(1, 9, (2, CUSTOMERS)) * 1.0
    demand[1, 0] = 0
    capacity = rng.integers(9, 24, (2, SITES)) * 1.0
    capacity[1, 0] *= seed % 4 > 0
    keys = {
        "distances": list(distances),
        "distance_rows": "sites",
        "probabilities": CHANCES,
        "allocation": "single",
        "costs": scale * rng.uniform(5, 30, (2, SITES)),
        "demand": demand,
        "capacity": capacity,
        **[{}, {"open": ["2"]}, {"max_hubs": 2}, {}, {"closed": ["1"]}][seed % 5],
    }
    if seed % 2 and model != "unlimited":
        keys["load"] = rng.integers(0, 9, (2, CUSTOMERS)) * 1.0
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
        stages = {"repair": {"use": "site-rules"}, "local_search": {"use": "interchange"}}
        search = {"extends": "iqpso_location", "solver": {"population": 4}, **stages}
        recipe |= {**search, "stop": {"iterations": 8}}
    result = metahub.run(recipe, seed=1)
    if best == np.inf:
        assert result.status not in ("optimal", "feasible")
        return
    sign = -1 if model == "max-covering" and formulation["use"] != "minmax-regret" else 1
    size = abs(costs[np.isfinite(costs)]).max()
    assert sign * result.objective == pytest.approx(best, abs=1e-7 * size)
    assert result.status == "optimal" or solver == "swarm"


@pytest.mark.parametrize("model", MODELS)
@pytest.mark.parametrize("place", range(len(FORMULATIONS)))
def test_each_model_is_proven_under_each_formulation(model, place):
    check(model, place + 7 * MODELS.index(model), FORMULATIONS[place], ["auto", "exact"][place % 2])


@pytest.mark.parametrize("model", MODELS)
@pytest.mark.parametrize("seed", range(3))
def test_the_swarm_finds_the_best_assignment(model, seed):
    check(model, seed, FORMULATIONS[0], "swarm")
