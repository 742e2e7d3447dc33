"""No false claim, however far apart the costs are."""

import itertools
import math
import os
from collections import Counter
from pathlib import Path

import attrs
import numpy as np
import pytest

import metahub
from support import oracle

CASES = Path(__file__).parent / "cases"
SEEDS = range(int(os.environ.get("METAHUB_TEST_EXAMPLES", "25")) // 4)


def spread(rng, shape):
    """Ordinary costs, of which some are up to 15 orders of magnitude dearer."""
    costs = rng.integers(1, 200, shape) + rng.random(shape) * rng.integers(2)
    dear = 10.0 ** rng.choice([6, 9, 11, 13, 15])
    match rng.integers(5):
        case 0:
            costs[rng.random(shape[0]) < 0.25] = dear
        case 1:
            costs[rng.random(shape) < 0.2] = dear
        case 2:
            costs = dear ** rng.random(shape)
        case 3:
            costs[:, 0] *= dear / 100
        case 4:
            costs[rng.random(shape) < 0.3] += dear
    return costs * rng.choice([1, 1, 1e-6])


def chances(rng, count):
    weights = rng.integers(0, 6, count) + np.eye(count)[rng.integers(count)]
    return (weights / weights.sum()).tolist()


def network(rng):
    size, count = rng.integers(4, 10), rng.integers(1, 5)
    distances = rng.integers(1, 10, (size, size)) + rng.integers(0, 3, (count, size, size)) * 1.0
    distances = np.triu(distances, 1) + np.triu(distances, 1).transpose(0, 2, 1)
    found = oracle.Network(
        distances=distances,
        costs=spread(rng, (size, count)),
        probabilities=chances(rng, count),
        alpha=rng.choice([0.0, 0.5, 0.6]),
        theta=5.0,
        coverage=str(rng.choice(["expected", "every-scenario"])),
    )
    totals = [found.totals(hubs) for hubs in found.designs()]
    return found.table, found.costs, found.probabilities, totals, found.optima()


@attrs.frozen(eq=False)
class Rows:
    model: metahub.LinearModel
    probabilities: list

    @metahub.hookimpl
    def describe_problem(self):
        names = [str(bit + 1) for bit in range(self.model.costs.shape[1])]
        return metahub.Problem(names=names, probabilities=self.probabilities)

    @metahub.hookimpl
    def evaluate_designs(self, designs):
        limits = self.model.limits + 1e-9 * abs(self.model.limits)
        excess = np.maximum(designs @ self.model.rows.T - limits, 0)
        return designs @ self.model.costs.T, excess.sum(axis=1)

    @metahub.hookimpl
    def offer_linear_model(self):
        return self.model


def linear(rng):
    """Gains under capacities, or costs under demands."""
    size, count, sign = rng.integers(4, 11), rng.integers(1, 4), rng.choice([-1, 1])
    costs = sign * spread(rng, (size, count))
    rows = spread(rng, (size, 2)).T if rng.random() < 0.3 else rng.integers(1, 30, (2, size)) * 1.0
    limits = -sign * np.sort(rows)[:, : size // 2 + 1].sum(axis=1)
    model = metahub.LinearModel(costs=costs.T, rows=-sign * rows, limits=limits)
    problem = Rows(model, chances(rng, count))
    totals, excess = problem.evaluate_designs(np.array([*itertools.product([0, 1], repeat=size)]))
    totals = totals[excess == 0]
    return problem, costs, problem.probabilities, totals.tolist(), totals.min(axis=0).tolist()


def check(make, formulation, seed):
    """Compare every claim of one run with enumeration, and give its status."""
    rng = np.random.default_rng([seed, oracle.FORMULATIONS.index(formulation)])
    problem, costs, probabilities, totals, optima = make(rng)
    regret = oracle.needs_optima(formulation)
    if oracle.divides_by_optima(formulation) and 0 in optima:
        return "undefined"
    tables = {"problem": problem, "formulation": formulation}
    result = metahub.run({"extends": ["exact", "auto"][seed % 2], **tables})

    def best_of(formulation):
        if regret and math.inf in optima:
            return math.inf
        values = (oracle.objective(formulation, z, probabilities, optima) for z in totals)
        return min((value for value in values if value is not None), default=math.inf)

    best, given_up = best_of(formulation), any("given up" in note for note in result.notes)
    if result.objective is None:
        assert given_up or (result.status, best) == ("infeasible", math.inf)
        assert result.status == "not-found" or best == math.inf
        if formulation["use"] == "p-robust":
            smallest = best_of({"use": "minmax-regret", "relative": True})
            if result.details.get("smallest_p_proven"):
                assert result.details["smallest_p"] == pytest.approx(smallest, rel=1e-7, abs=1e-9)
            else:
                assert result.details.get("smallest_p", math.inf) >= smallest * (1 - 1e-7)
        return result.status
    slack = 1e-7 * abs(best)
    if formulation["use"] == "minmax-regret":
        slack += 1e-9 if formulation["relative"] else 1e-5 * abs(costs).min()
    if result.status == "optimal":
        assert abs(result.objective - best) <= slack
    else:
        assert given_up
    assert result.bound is None or result.bound <= best + slack
    for row, optimum in zip(result.scenarios, optima, strict=True) if regret else ():
        if row["optimum_proven"]:
            assert row["optimum"] == pytest.approx(optimum, rel=1e-9, abs=0)
        if result.details.get("p_robust_certain"):
            assert row["cost"] - optimum <= (formulation["p"] + 3e-9) * abs(optimum)
    return result.status


@pytest.mark.parametrize("formulation", oracle.FORMULATIONS, ids=oracle.label)
@pytest.mark.parametrize("make", [network, linear])
def test_every_claim_agrees_with_enumeration(make, formulation, monkeypatch):
    monkeypatch.setattr("metahub_exact.prove.provers.is_tiny", lambda task: True)
    statuses = Counter(check(make, formulation, seed) for seed in SEEDS)
    assert statuses["optimal"] + statuses["infeasible"] >= len(SEEDS) / 2


@pytest.mark.parametrize("solver", ["auto", "exact"])
@pytest.mark.parametrize(
    ("case", "objective"),
    [("priced-out-site", 239), ("mixed-scales", 2_352_941.2518), ("proof-gives-up", 331.97858)],
)
def test_a_site_that_is_priced_out_does_not_blur_the_rest(case, objective, solver):
    result = metahub.run(CASES / case / "recipe.toml", overrides={"solver.use": solver})
    assert (result.status, result.objective) == ("optimal", pytest.approx(objective, abs=5e-5))


@pytest.mark.parametrize(
    ("case", "p", "smallest"),
    [("p-on-the-edge", 0.33333333, 1 / 3), ("mixed-scales", 0.05, 2_352_941.2518)],
)
def test_the_smallest_p_is_proven_on_the_edge_and_across_scales(case, p, smallest):
    formulation = {"use": "p-robust", "p": p}
    result = metahub.run(CASES / case / "recipe.toml", overrides={"formulation": formulation})
    assert (result.status, result.details["smallest_p_proven"]) == ("infeasible", True)
    assert result.details["smallest_p"] == pytest.approx(smallest, rel=1e-10)


def test_a_regret_that_is_lost_in_the_size_of_the_costs_is_not_called_optimal():
    # Every design needs the far node, so each regret is a difference of numbers near 1e15.
    problem = {"use": "hub-covering", "alpha": 0, "theta": 1, "probabilities": [0.5, 0.5]}
    problem["distances"] = np.array([[0, 1, 9], [1, 0, 9], [9, 9, 0]])
    problem["costs"] = np.array([[1, 5], [4, 1], [1e15, 1e15]])
    tables = {"problem": problem, "formulation": {"use": "minmax-regret"}}
    result = metahub.run({"extends": "exact", **tables})
    assert result.status == "feasible"
    assert any("terms as large as 1e+15" in note for note in result.notes)


def test_a_design_just_over_a_limit_does_not_slip_through_the_solvers_tolerance():
    rows, limits = np.array([[0.5, 0.5 + 2e-8]]), np.ones(1)
    model = metahub.LinearModel(costs=np.array([[-3.0, -2.0]]), rows=rows, limits=limits)
    result = metahub.run({"problem": Rows(model, [1.0]), "solver": {"use": "exact"}})
    assert (result.status, result.objective) == ("optimal", -3)
