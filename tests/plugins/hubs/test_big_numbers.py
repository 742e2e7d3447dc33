"""Every model with big numbers and missing routes, against enumeration: no claim may be false."""

import itertools
import math
import os
import re
from fractions import Fraction

import numpy as np
import pytest

import metahub
from metahub._recipe.recipe import load_recipe
from metahub._solve.check import judge_design, parse_design
from metahub._solve.verdict import map_of
from support import family, oracle
from support.running import task_of

# The medians and facility location turn lengths into rows, so they get more of the turns.
KINDS = [*family.KINDS, *family.KINDS[-2:] * 3, *[family.FACILITY] * 3]
# In the last, a regret of 1 is within the tolerance of a scenario optimum near 1e12.
SEEDS = sorted({*range(int(os.environ.get("METAHUB_TEST_EXAMPLES", "25")) * 4), 1227})
pytestmark = [
    pytest.mark.filterwarnings("ignore::UserWarning"),
    pytest.mark.usefixtures("proofs_in_process"),
]


def drawn(seed, size=4):
    """The lengths of the three cycles have no common factor, so all their combinations occur."""
    formulation = oracle.FORMULATIONS[seed % len(oracle.FORMULATIONS)]
    # Where a higher cost can pay, the proof may have to exclude the designs one by one.
    size = 3 if formulation.get("weight", 0) > 0.5 else size
    case = family.with_big_numbers(KINDS[seed % len(KINDS)], seed, size)
    return case, formulation, ("exact", "auto")[seed % 2]


def no_more(value, limit, rounding=0.0):
    """Within the tolerance of a proof."""
    return value <= limit or value - limit <= 1e-7 * abs(limit) + rounding


def rounding_of(costs, optima, formulation):
    """A regret is a difference of totals, and cannot be more precise than they are."""
    if formulation["use"] != "minmax-regret":
        return 1e-14 * max(map(abs, costs)) * (formulation["use"] == "mean-deviation")
    return 1e-14 if formulation["relative"] else 1e-14 * max(map(abs, [*costs, *optima]))


def assert_optima_hold(result, case):
    for row, optimum in zip(result.scenarios, case.optima, strict=True):
        if row["optimum"] is not None:
            assert no_more(optimum, case.sign * row["optimum"])
        if row["optimum_bound"] is not None:
            assert no_more(case.sign * row["optimum_bound"], optimum)
        assert not row["optimum_proven"] or no_more(case.sign * row["optimum"], optimum)


def assert_notes_hold(result, case, formulation, objectives):
    notes = " ".join(result.notes)
    for claim in "missed a design", "p-robustness is certain":
        assert claim not in notes or objectives
    assert not ("is too tight" in notes and objectives)
    assert "There is no design for" not in notes or math.inf in case.optima
    assert "beats the supposed optimum" not in notes
    assert not (re.search("has no route|is no route|No single allocation", notes) and case.feasible)
    if result.details.get("smallest_p_proven"):
        regrets = case.objectives({"use": "minmax-regret", "relative": True}).values()
        assert result.details["smallest_p"] == pytest.approx(min(regrets), 1e-6, 1e-7)
    if result.details.get("fewest_hubs_proven"):
        free = case.changed(hubs=None, max_hubs=None)
        assert result.details["fewest_hubs"] == min(len(hubs) for hubs, _ in free.feasible)


def assert_design_is_real(result, case):
    """Some allocation to the hubs that are named holds, and has the costs that are shown."""
    shown, hubs = (
        [case.sign * row["cost"] for row in result.scenarios],
        case.hubs_named(result.selected),
    )
    own = [costs for design, costs in case.feasible.items() if design[0] == hubs]
    assert any(np.allclose(costs, shown, 1e-13, 0) for costs in own)
    return shown


@pytest.mark.parametrize("seed", SEEDS)
def test_no_claim_is_false_and_no_run_is_lost(seed):
    case, formulation, recipe = drawn(seed)
    tables = {"problem": case.table, "formulation": formulation, "stop": {"seconds": 10}}
    if oracle.divides_by_optima(formulation) and 0 in case.optima:
        tables["formulation"] = formulation = {"use": "minmax-regret", "relative": False}
    result = metahub.run(recipe, seed=seed, overrides=tables)
    objectives = case.objectives(formulation)
    if oracle.needs_optima(formulation):
        assert_optima_hold(result, case)
    assert_notes_hold(result, case, formulation, objectives)
    if result.objective is None:
        assert not objectives
        return
    costs, sign = assert_design_is_real(result, case), case.sign
    if formulation["use"] == "minmax-regret":
        sign = 1
    rounding = rounding_of(costs, case.optima, formulation)
    best = min(objectives.values(), default=math.inf)
    if result.bound is not None:
        assert no_more(sign * result.bound, best, rounding)
    if result.status == "optimal":
        value = oracle.objective(formulation, costs, case.probabilities, case.optima)
        assert value is not None
        assert no_more(value, best, rounding)
        assert no_more(value, sign * result.objective, rounding)


@pytest.mark.parametrize("seed", SEEDS[::7])
def test_named_hubs_are_judged_and_mapped(seed):
    case, expected = drawn(seed)[0], {"use": "expected"}
    designs = list(case.designs())
    hubs = designs[np.random.default_rng(seed).integers(len(designs))][0]
    task = task_of("exact", problem=case.table, formulation=expected)
    names = ",".join(str(case.number(hub)) for hub in hubs)
    verdict = judge_design(task, parse_design(names, task.problem))
    if case.allowed(hubs, case.scenarios):
        values = [value for one, value in case.objectives(expected).items() if one[0] == hubs]
        assert verdict["feasible"] == bool(values)
        if values and "not proven" not in " ".join(verdict["notes"]):
            assert case.sign * verdict["objective"] == pytest.approx(min(values), 1e-7)
    assert verdict["feasible"] != bool(verdict["faults"])
    assert np.isfinite(map_of(task, np.array(verdict["design"], task.space.dtype)).points).all()


@pytest.mark.parametrize("kind", [*family.KINDS[-2:], family.FACILITY], ids=family.label)
def test_no_generated_row_cuts_off_a_design(kind):
    """In exact arithmetic, for rows made at whole and mixed points and at any height of helper."""
    rows_seen = 0
    for seed in SEEDS[::10]:
        case, rng = family.with_big_numbers(kind, seed), np.random.default_rng(seed)
        task = task_of("exact", problem=case.table, formulation={"use": "expected"})
        model, points = task.linear_model(), []
        samples = np.unique(task.space.sample(12, rng), axis=0)
        for design in samples[task.probe(samples).violation == 0]:
            columns = task.space.to_columns(design) if case.allocation == "single" else design
            points.append(held_up(model, np.append(columns, model.helpers[:, 0])))
            costs = model.costs @ points[-1]
            assert costs == pytest.approx(task.probe(design[None]).costs[0], rel=1e-9)
        for one, other in itertools.pairwise(points):
            mixed = (one + other) / 2
            mixed[-len(model.helpers) :] *= rng.choice([0, 1e-6, 0.5])
            if found := model.separate(mixed):
                rows_seen += len(found[1])
                for point in one, other:
                    point = point.copy()
                    point[-len(model.helpers) :] *= 1 + 1e-9
                    assert (exactly(found[0].toarray()) @ exactly(point) <= found[1] + 1e-10).all()
    assert rows_seen


exactly = np.vectorize(Fraction, otypes=[object])


def held_up(model, point):
    """With each helper raised until it breaks no generated row."""
    first = len(point) - len(model.helpers)
    for _ in range(10):
        if not (found := model.separate(point)):
            break
        for row, limit in zip(found[0].toarray(), found[1], strict=True):
            helper = first + row[first:].argmin()
            point[helper] = max(point[helper], row[:first] @ point[:first] - limit)
    return point


@pytest.mark.parametrize("big", [999999, 1e15, math.inf])
@pytest.mark.parametrize("kind", [*family.KINDS[-2:], family.FACILITY], ids=family.label)
def test_the_compiled_search_is_not_blinded_by_legs_that_the_optimum_does_not_use(kind, big):
    """Making such legs longer leaves the optimum as it is."""
    rng, (use, allocation, _) = np.random.default_rng(1), kind
    points = rng.random((32, 2))
    distances = np.linalg.norm(points[:, None] - points, axis=2)
    problem = {"use": use, "distances": distances, "hubs": 3}
    if allocation:
        problem |= {"allocation": allocation, "alpha": 0.5, "flows": rng.random((32, 32))}
    tables = {"problem": problem, "formulation": {"use": "expected"}}
    tables = load_recipe("auto", overrides=tables).resolved() | tables
    tables |= {"solver": {"use": "swarm", "population": 8}, "stop": {"iterations": 6}, "seed": 1}
    plain = metahub.run(tables)
    spoilt = np.triu(rng.random(distances.shape) < 0.1, 1)
    hubs = [int(name) - 1 for name in plain.selected]
    spoilt[hubs] = spoilt[:, hubs] = False
    problem["distances"] = np.where(spoilt | spoilt.T, big, distances)
    assert metahub.run(tables).objective == pytest.approx(plain.objective)
