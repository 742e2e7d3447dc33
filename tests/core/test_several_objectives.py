"""Several objectives, from a function to a front."""

import itertools
import json

import moocore
import numpy as np
import pytest

import metahub
from metahub import Binary, Choice, InputError, Integer, Permutation, Real, optimise
from support.running import ROOT

PLANE = Real([-2, -2], [2, 2])


def two_wells(x):
    """Its front is the segment from (0, 0) to (1, 0), where the square roots sum to 1."""
    return [x[0] ** 2 + x[1] ** 2, (x[0] - 1) ** 2 + x[1] ** 2]


def points_of(result):
    return [tuple(point["objectives"]) for point in result.front]


def unbeaten(points):
    points = set(map(tuple, points))
    return sorted(
        one
        for one in points
        if not any(
            other != one and all(map(float.__le__, map(float, other), map(float, one)))
            for other in points
        )
    )


def run(function=two_wells, space=PLANE, **arguments):
    return optimise(function, space, **{"objectives": 2, "evaluations": 200, "seed": 1} | arguments)


def test_the_swarm_finds_a_curve_and_answers_with_its_middle():
    result = run(evaluations=700)
    # The area between the curve and the corner (1, 1) is 5/6.
    assert 0.82 < moocore.hypervolume(points_of(result), ref=[1, 1]) < 5 / 6
    assert result.design == pytest.approx([0.5, 0], abs=0.08)
    assert result.objective == two_wells(result.design)[0]
    assert (result.status, result.bound) == ("feasible", None)
    assert result.recipe["selection"] == {"use": "hypervolume"}


def test_the_recorded_recipe_gives_the_same_front():
    result = run()
    tables = {key: table for key, table in result.recipe.items() if key != "problem"}
    assert run(recipe=tables).front == result.front


def test_overrides_reach_the_tables_for_several_objectives():
    recipe = run(overrides={"solver.population": 7, "selection": {"use": "none"}}).recipe
    assert (recipe["solver"]["population"], recipe["selection"]["use"]) == (7, "none")
    assert recipe["mutation"]["use"] == "front-clonal"
    with pytest.raises(InputError, match=r"\[several_objectives\] must hold tables from"):
        run(recipe={"extends": "iqpso", "several_objectives": {"stop": {}}})


@pytest.mark.parametrize("recipe", ["iqpso", {"solver": {"use": "annealing"}}])
def test_any_solver_gets_the_front_of_what_it_evaluated(recipe):
    seen = []
    result = run(lambda x: seen.append(two_wells(x)) or seen[-1], recipe=recipe)
    assert points_of(result) == unbeaten(seen)


@pytest.mark.parametrize("memory", ["front-model", "none"])
def test_a_knapsack_has_the_front_of_enumeration(memory):
    table = np.random.default_rng(3).integers(1, 50, (10, 3))
    totals = np.array(list(itertools.product([0, 1], repeat=10))) @ table
    fitting = totals[totals[:, 2] <= 120, :2]
    result = run(
        lambda bits: (bits @ table[:, :2], bits @ table[:, 2] - 120),
        Binary(10),
        batch=True,
        maximise=True,
        evaluations=500,
        overrides={"memory.use": memory},
    )
    assert [(-a, -b) for a, b in points_of(result)] == unbeaten(-fitting)


def test_the_memory_packs_a_large_knapsack_better():
    table = np.random.default_rng(4).integers(1, 100, (80, 3))

    def volume(memory):
        result = run(
            lambda bits: (bits @ table[:, :2], bits @ table[:, 2] - 2000),
            Binary(80),
            batch=True,
            maximise=True,
            evaluations=300,
            overrides={"memory.use": memory},
        )
        return moocore.hypervolume(points_of(result), ref=[2000, 2000], maximise=True)

    assert volume("front-model") > 1.2 * volume("none")


def test_orders_have_the_front_of_enumeration():
    def aims(order):
        return [int(np.dot(order, [5, 1, 4, 2, 3])), int(np.dot(order, [1, 4, 2, 6, 3]))]

    assert points_of(run(aims, Permutation(5), evaluations=120)) == unbeaten(
        map(aims, itertools.permutations(range(5)))
    )


def test_a_mixture_with_opposite_senses_is_stored_by_name(tmp_path):
    space = {"count": Integer(1, 4), "kind": Choice([abs, round]), "waste": Real(0, 1)}
    result = run(
        lambda v: (v["count"] + round(v["waste"]), v["count"] * (1 + (v["kind"] is abs))),
        space,
        maximise=[False, True],
    )
    assert points_of(result) == [(1, 2), (2, 4), (3, 6), (4, 8)]
    assert [point["variables"]["kind"] for point in result.front] == [abs] * 4
    assert "4 point(s)" in result._repr_html_()
    (tmp_path / "result.json").write_text(result.to_json())
    assert metahub.Result.load(tmp_path / "result.json").front == result.to_dict()["front"]


@pytest.mark.slow
def test_the_formulation_applies_to_each_objective():
    def aims(x):
        return [[x[0], 2 * x[0]], [3 - x[0], 1]]

    arguments = {"probabilities": [0.5, 0.5], "space": Integer([0], [3])}
    worst = run(aims, overrides={"formulation.use": "worst-case"}, **arguments)
    assert points_of(worst) == [(0, 3), (2, 2), (4, 1)]
    with pytest.raises(InputError, match="no scenario has one optimum"):
        run(aims, overrides={"formulation.use": "minmax-regret"}, **arguments)
    with pytest.raises(InputError, match=r"may inherit.*Set formulation\.use"):
        run(aims, recipe="auto", **arguments)


def test_designs_that_fail_or_break_a_constraint_stay_off_the_front():
    with pytest.warns(UserWarning, match="failed"):
        result = run(lambda x: (two_wells(x), 0.3 - x[0]) if x[0] < 0.8 else np.nan)
    assert all(0.3 <= point["design"][0] < 0.8 for point in result.front)
    assert len(result.front) > 5
    hopeless = run(lambda x: (two_wells(x), 1), evaluations=50)
    assert (hopeless.status, hopeless.front) == ("not-found", [])


def test_a_journal_gives_the_front_again_with_no_call(tmp_path):
    path, calls = tmp_path / "calls.jsonl", []
    first = run(journal=path)
    again = run(lambda x: calls.append(x), journal=path)
    assert (again.front, calls) == (first.front, [])
    assert json.loads(path.read_text().splitlines()[0])["objectives"] == 2
    with pytest.raises(InputError, match="has objectives 2, and this run has 1"):
        run(journal=path, objectives=1)


@pytest.mark.filterwarnings("ignore:The first")
@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ({"objectives": 1}, "pass objectives=2. For several scenarios, pass their probabilities"),
        ({"objectives": 3}, r"3 objectives need \(3,\)"),
        ({"objectives": 0}, "'objectives' must be a whole number"),
        ({"maximise": [True]}, "one of them for each objective"),
        ({"target": 1.0}, "'target' is one number"),
    ],
)
def test_a_mistake_is_named(arguments, message):
    with pytest.raises(metahub.MetahubError, match=message):
        run(evaluations=20, **arguments)


def test_a_small_budget_is_not_spent_on_the_first_swarm():
    assert run(evaluations=60).iterations >= 8


def test_an_optimiser_keeps_its_front_over_restarts(tmp_path):
    told = []
    for _ in range(6):
        optimiser = metahub.Optimiser(PLANE, objectives=2, seed=1, journal=tmp_path / "rig.jsonl")
        designs = optimiser.ask(4)[::-1]
        told += map(two_wells, designs)
        optimiser.tell(told[-4:], designs=designs)
    assert points_of(optimiser.result()) == unbeaten(told)
    optimiser.ask(2)
    optimiser.tell([[np.nan, np.nan], [0, 0]])
    assert points_of(optimiser.result()) == [(0, 0)]


def test_a_stored_front_opens_whole():
    path = ROOT / "tests" / "stored" / "result_1_front.json"
    result = metahub.Result.load(path)
    assert points_of(result) == [(1, 1), (2, 4), (3, 9)]
    assert json.loads(path.read_text("utf-8")).items() <= result.to_dict().items()
