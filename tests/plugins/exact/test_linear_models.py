"""Linear models with helpers and generated rows, in every space, against enumeration."""

import itertools
import math
import os
import subprocess
import sys
import threading
import traceback

import attrs
import numpy as np
import pytest
from scipy import sparse
from scipy.sparse.csgraph import connected_components

import metahub
import metahub.testing
from metahub import LinearModel
from metahub_exact.prove import proof
from metahub_exact.prove.provers import Provers
from support import oracle
from support.running import ROOT, task_of

CHANCES = [0.5, 0.3, 0.2]
SEEDS = range(int(os.environ.get("METAHUB_TEST_EXAMPLES", "25")) // 25)


@pytest.fixture(autouse=True)
def in_this_process(monkeypatch):
    monkeypatch.setattr("metahub_exact.prove.provers.is_tiny", lambda task: True)


@attrs.frozen(eq=False)
class Modelled:
    space: metahub.Space
    evaluate: object
    model: LinearModel
    designs: np.ndarray
    maximise: bool = False

    @metahub.hookimpl
    def describe_problem(self):
        return metahub.Problem(space=self.space, probabilities=CHANCES, maximise=self.maximise)

    @metahub.hookimpl
    def evaluate_designs(self, designs):
        costs, violation = zip(*map(self.evaluate, designs), strict=True)
        return np.array(costs, float), np.array(violation, float)

    @metahub.hookimpl
    def offer_linear_model(self):
        return self.model

    def changed(self, **fields):
        return attrs.evolve(self, model=attrs.evolve(self.model, **fields))


def orders(n):
    return np.array([*itertools.permutations(range(n))])


def round_trip(rng, n=6):
    """A design is the order of the visits."""
    lengths = rng.integers(1, 60, (3, n, n))
    model = LinearModel(
        costs=lengths.reshape(3, -1), rows=np.zeros((0, n * n)), limits=np.zeros(0), tour=True
    )

    def evaluate(order):
        return lengths[:, order, np.roll(order, -1)].sum(axis=1), 0

    return Modelled(metahub.Permutation(n), evaluate, model, orders(n))


def successors(rng, n=5):
    """A design gives each town's successor, and the model brings its own subtour rows."""
    lengths = rng.integers(1, 60, (3, n, n))

    def separate(values):
        count, labels = connected_components(values.reshape(n, n) > 1e-6)
        sets = labels == np.arange(count)[:, None]
        rows = (sets[:, :, None] & sets[:, None]).reshape(count, -1)
        return (rows, sets.sum(axis=1) - 1) if count > 1 else None

    def evaluate(following):
        town, seen = 0, set()
        while town not in seen:
            seen.add(town)
            town = following[town]
        return lengths[:, np.arange(n), following].sum(axis=1), n - len(seen)

    model = attrs.evolve(round_trip(rng, n).model, tour=False, separate=separate)
    model = attrs.evolve(model, costs=lengths.reshape(3, -1))
    return Modelled(metahub.Permutation(n), evaluate, model, orders(n))


def located(fixed, trips, model):
    def evaluate(opened):
        nearest = trips[:, :, opened].min(axis=2).sum(axis=1) if opened.any() else 0
        return fixed @ opened + nearest, not opened.any()

    every = np.array([*itertools.product([False, True], repeat=fixed.shape[1])])
    return Modelled(metahub.Binary(fixed.shape[1]), evaluate, model, every)


def prices(rng, sites, customers, wide):
    fixed = rng.integers(10, 60, (3, sites)) * 1.0
    trips = rng.integers(1, 40, (3, customers, sites)) + rng.random((3, customers, sites))
    if wide:
        dear, unit = 10.0 ** rng.choice([5, 7, 9, 12, 15]), rng.choice([1e-7, 1, 1e9])
        fixed[rng.random(fixed.shape) < 0.1] = dear
        trips[rng.random(trips.shape) < rng.choice([0, 0.15])] = dear
        return fixed * unit, trips * unit
    return fixed, trips


def facilities(rng, sites=4, customers=5, wide=False):
    """A helper is the share of a customer that a site serves in a scenario."""
    fixed, trips = prices(rng, sites, customers, wide)
    count = 3 * customers
    served = sparse.kron(sparse.eye(count), np.ones((1, sites)))
    opened = sparse.vstack([sparse.eye(sites)] * count)
    model = LinearModel(
        costs=sparse.hstack((fixed, sparse.block_diag(list(trips.reshape(3, 1, -1))))),
        rows=sparse.bmat([[None, served], [-opened, sparse.eye(count * sites)]]),
        limits=np.append(np.ones(count), np.zeros(count * sites)),
        floors=np.append(np.ones(count), np.full(count * sites, -np.inf)),
        helpers=np.tile([0, 1], (count * sites, 1)),
    )
    return located(fixed, trips, model)


def benders(rng, sites=4, customers=5, wide=False):
    """A helper is the length of a customer's trip in a scenario, which only cuts hold up."""
    fixed, trips = prices(rng, sites, customers, wide)
    lengths = trips.reshape(-1, sites)
    count, nearest = len(lengths), lengths.argsort(axis=1)

    def separate(values):
        last = (values[nearest].cumsum(axis=1) >= 1 - 1e-9).argmax(axis=1)
        radius = lengths[np.arange(count), nearest[np.arange(count), last]]
        return -np.hstack((np.maximum(radius[:, None] - lengths, 0), np.eye(count))), -radius

    model = LinearModel(
        costs=np.hstack((fixed, np.kron(np.eye(3), np.ones(customers)))),
        rows=np.append(np.ones(sites), np.zeros(count))[None],
        limits=np.array([np.inf]),
        floors=np.ones(1),
        helpers=np.tile([0, np.inf], (count, 1)),
        separate=separate,
    )
    return located(fixed, trips, model)


def knapsack(rng):
    """Whole numbers of items, packed in whole crates that cost 4 each. It maximises."""
    values, weights = rng.integers(5, 30, (3, 3)), rng.integers(2, 8, 3)
    grants = np.array([40, 10, 25])

    def evaluate(counts):
        crates = math.ceil(weights @ counts / 10)
        return values @ counts + grants - 4 * crates, max(crates - 2, 0)

    model = LinearModel(
        costs=np.column_stack((values, np.full(3, -4))),
        rows=np.append(weights, -10)[None],
        limits=np.zeros(1),
        constants=grants,
        helpers=np.array([[0, 2]]),
        whole=True,
    )
    every = np.array([*itertools.product(range(4), range(4), range(1, 4))])
    return Modelled(metahub.Integer([0, 0, 1], [3, 3, 3]), evaluate, model, every, maximise=True)


def overtime(rng):
    """Whole shifts, and in each scenario a helper for the work that they leave."""
    wages, output, work = rng.integers(3, 9, 2), rng.integers(2, 6, 2), rng.integers(5, 40, 3)
    model = LinearModel(
        costs=np.hstack((np.tile(wages, (3, 1)), 3 * np.eye(3))),
        rows=-np.hstack((np.tile(output, (3, 1)), np.eye(3))),
        limits=-work,
        helpers=np.tile([0, np.inf], (3, 1)),
    )

    def evaluate(shifts):
        return wages @ shifts + 3 * np.maximum(work - output @ shifts, 0), 0

    every = np.array([*itertools.product(range(4), repeat=2)])
    return Modelled(metahub.Integer([0, 0], [3, 3]), evaluate, model, every)


def blend(rng):
    """Two real amounts, whose evaluation allows no slack at all on its rows."""
    costs, rows = 1 + 9 * rng.random((3, 2)), 0.5 + rng.random((3, 2))

    def evaluate(amounts):
        return costs @ amounts, np.maximum(1 - rows @ amounts, 0).sum()

    model = LinearModel(costs=costs, rows=-rows, limits=-np.ones(3))
    # The costs are positive, so the best design in each direction lies on a row.
    shares = np.linspace([0, 1], [1, 0], 2001)
    edge = shares / (shares @ rows.T).min(axis=1, keepdims=True) * (1 + 1e-12)
    return Modelled(metahub.Real([0, 0], [3, 3]), evaluate, model, edge)


def solve(problem, formulation=None, **tables):
    formulation = formulation or {"use": "expected"}
    return metahub.run(
        {"extends": "exact", "problem": problem, "formulation": formulation} | tables
    )


def enumerated(problem, formulation, optima=None):
    """The least objective, as a cost."""
    costs, violation = problem.evaluate_designs(problem.designs)
    totals = costs[violation == 0] * (-1 if problem.maximise else 1)
    optima = optima or totals.min(axis=0).tolist()
    values = (oracle.objective(formulation, row, CHANCES, optima) for row in totals.tolist())
    return min((value for value in values if value is not None), default=math.inf)


@pytest.mark.parametrize("formulation", oracle.FORMULATIONS, ids=oracle.label)
@pytest.mark.parametrize("make", [round_trip, successors, facilities, benders, knapsack, overtime])
def test_the_optimum_is_that_of_enumeration(make, formulation):
    for seed in SEEDS:
        problem = make(np.random.default_rng([seed, oracle.FORMULATIONS.index(formulation)]))
        best, result = enumerated(problem, formulation), solve(problem, formulation)
        if best == math.inf:
            assert result.status == "infeasible"
        else:
            sign = -1 if problem.maximise and formulation["use"] != "minmax-regret" else 1
            assert (result.status, sign * result.objective) == ("optimal", pytest.approx(best))


@pytest.mark.parametrize("formulation", oracle.FORMULATIONS, ids=oracle.label)
def test_a_real_optimum_is_as_good_as_any_point_of_a_fine_grid(formulation):
    for seed in SEEDS:
        problem = blend(np.random.default_rng([seed, oracle.FORMULATIONS.index(formulation)]))
        result = solve(problem, formulation)
        optima = [row["optimum"] for row in result.scenarios if row.get("optimum")]
        best = enumerated(problem, formulation, optima)
        assert result.status == "optimal" or (result.status, best) == ("infeasible", math.inf)
        if best < math.inf:
            assert best - 0.01 <= result.objective <= best + 1e-7


@pytest.mark.parametrize("use", ["expected", "worst-case", "minmax-regret"])
@pytest.mark.parametrize("make", [facilities, benders])
def test_wide_costs_lead_to_no_false_claim(make, use):
    formulation, proven = {"use": use, **({"relative": False} if "regret" in use else {})}, 0
    for seed in range(6 * len(SEEDS)):
        problem = make(np.random.default_rng(seed), wide=True)
        best, result = enumerated(problem, formulation), solve(problem, formulation)
        slack = 1e-7 * abs(best)
        if result.status == "optimal":
            assert result.objective <= best + slack
        else:
            assert any("given up" in note for note in result.notes), (seed, result.notes)
        if all(row.get("optimum_proven") is not False for row in result.scenarios):
            assert result.bound is None or result.bound <= best + slack
        proven += result.status == "optimal"
    assert proven


def test_helpers_that_a_formulation_inflates_leave_a_valid_bound_and_a_note(monkeypatch):
    monkeypatch.setattr(proof, "_MOST_NODES", 0)
    problem, formulation = (
        overtime(np.random.default_rng(1)),
        {"use": "mean-deviation", "weight": 9},
    )
    result = solve(problem, formulation)
    assert result.status == "feasible"
    assert result.bound < enumerated(problem, formulation) <= result.objective + 1e-9
    assert any("weight above 0.5" in note for note in result.notes)


def misstatements():
    sites, tour = facilities(np.random.default_rng(0)), successors(np.random.default_rng(1))
    return {
        "cheaper": sites.changed(costs=sites.model.costs * 0.9),
        "dearer": sites.changed(constants=np.full(3, 7)),
        "looser": tour.changed(separate=None),
    }


@pytest.mark.parametrize("name", misstatements())
def test_a_model_that_is_not_the_problems_own_proves_nothing(name):
    with pytest.raises(metahub.PluginError, match="offers a model that is not its own"):
        solve(misstatements()[name])


def check_contract(problem):
    members = {"stage": "problem", "component": problem, "space": problem.space}
    members["overrides"] = {"formulation": {"use": "expected"}, "position": Stay()}
    contract = type("Mine", (metahub.testing.Contract,), members)()
    contract.test_offers_only_models_that_match_its_evaluation()


@attrs.frozen
class Stay:
    @metahub.hookimpl
    def update_positions(self, swarm):
        return swarm.current.positions


@pytest.mark.parametrize("make", [round_trip, successors, facilities, benders, knapsack, blend])
def test_the_contract_accepts_a_true_model(make):
    check_contract(make(np.random.default_rng(0)))


@pytest.mark.parametrize("name", misstatements())
def test_the_contract_rejects_a_false_model(name):
    with pytest.raises(AssertionError, match="offer_linear_model and evaluate_designs differ"):
        check_contract(misstatements()[name])


@pytest.mark.parametrize(
    ("fields", "words"),
    [
        ({"helpers": np.tile([1, 0], (15, 1))}, "empty range 1 to 0 of helper 0"),
        ({"floors": np.ones(2)}, r"'floors' of shape \(2,\) instead of \(1,\)"),
        ({"floors": None}, "an infinite value"),
        ({"rows": sparse.csr_array(np.full((1, 19), np.nan))}, "NaN"),
        ({"tour": True}, "needs a Permutation"),
        ({"separate": lambda values: 1 / 0}, r"ZeroDivisionError.*<lambda>, line \d+"),
        ({"separate": lambda values: (np.ones((1, 2)), [0])}, "for 19 columns"),
        ({"separate": lambda values, lock=threading.Lock(): None}, "cannot be pickled"),  # noqa: B008
    ],
)
def test_a_malformed_model_is_one_clear_error(fields, words):
    with pytest.raises(metahub.PluginError, match=words):
        solve(benders(np.random.default_rng(0)).changed(**fields))


def test_a_separate_that_fails_while_highs_branches_is_reported():
    problem = round_trip(np.random.default_rng(1))

    def separate(
        values,
    ):
        if "improved" in [frame.name for frame in traceback.extract_stack()]:
            raise KeyError("late")

    with pytest.raises(metahub.PluginError, match="raised in separate: KeyError"):
        solve(problem.changed(separate=separate), {"use": "worst-case"})


def test_helpers_with_no_lowest_cost_get_a_note():
    problem = benders(np.random.default_rng(0))
    result = solve(problem.changed(helpers=np.tile([-np.inf, np.inf], (15, 1))))
    assert result.status == "not-found"
    assert any("Give its helpers bounds" in note for note in result.notes)


def test_an_offered_design_becomes_the_cutoff_of_a_running_proof(monkeypatch):
    """The model overrates every design, which the proof can only learn from the offer."""
    monkeypatch.undo()
    problem = facilities(np.random.default_rng(0))
    barred = problem.changed(helpers=np.zeros_like(problem.model.helpers))
    task = task_of({"extends": "exact", "problem": barred, "formulation": {"use": "expected"}})

    def prove_with_an_offer():
        with Provers() as provers:
            provers.start(task, 100)
            task.propose(design := np.ones(4, bool))
            provers.offer(task, design)
            while provers.busy:
                provers.poll(0.05)

    with pytest.raises(metahub.PluginError, match="rules out a design that evaluates to"):
        prove_with_an_offer()


def test_a_separate_from_a_script_runs_in_the_provers_process():
    script = """
import numpy as np, metahub, metahub_exact.prove.provers as provers
provers.is_small_linear = lambda task: False
class AtMostTwo:
    @metahub.hookimpl
    def describe_problem(self):
        return metahub.Problem(names="abcd", maximise=True)
    @metahub.hookimpl
    def evaluate_designs(self, designs):
        return designs @ np.array([[1.0], [4], [2], [3]]), 1.0 * (designs.sum(axis=1) > 2)
    @metahub.hookimpl
    def offer_linear_model(self):
        none = {"rows": np.zeros((0, 4)), "limits": np.zeros(0)}
        return metahub.LinearModel(costs=np.array([[1, 4, 2, 3]]), separate=self.cut, **none)
    def cut(self, values):
        return np.ones((1, 4)), [2]
result = metahub.run({"problem": AtMostTwo(), "solver": {"use": "exact"}})
assert (result.status, result.selected) == ("optimal", ["b", "d"])
"""
    subprocess.run([sys.executable, "-c", script], check=True)


def test_the_program_in_the_docs_proves_its_round_trip():
    page = (ROOT / "docs" / "how-to" / "linear-models.md").read_text("utf-8")
    exec(page.split("```python\n")[1].split("```")[0], {"__name__": "__main__"})
