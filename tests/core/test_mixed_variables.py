"""A dict of spaces, with choices, logarithmic scales and grids."""

import json
import math

import numpy as np
import pytest

import metahub
from metahub import Binary, Choice, InputError, Integer, Permutation, Real

SPACE = {
    "rate": Real(3e-5, 0.7, log=True),
    "layers": Integer(2, 8),
    "trees": Integer(1, 1000, log=True),
    "share": Real(0.1, 0.75, step=0.1),
    "model": Choice([None, dict, "=<b>"]),
    "more": {"bits": Binary(3), "order": Permutation(3)},
}
START = {"rate": 0.003, "layers": 2, "trees": 17, "share": 0.3, "model": dict}
START |= {"more": {"bits": [True, False, True], "order": [2, 0, 1]}}


def whole(space):
    return metahub.Problem(space=space).space


def test_every_change_stays_in_the_space_and_comes_back_from_its_variables():
    space, rng = whole(SPACE), np.random.default_rng(0)
    designs = space.sample(400, rng)
    designs = space.mutate(designs, rng.integers(len(space.moves), size=400), rng)
    designs = space.cross(designs, designs[::-1], rng)
    rows, columns = space.to_variables(designs), space.to_variables(designs, batch=True)
    assert (space.nearest(designs) == designs).all()
    assert (space.from_variables(rows) == designs).all()
    assert [type(one) for one in rows[0].values()][:4] == [float, int, int, float]
    assert set(columns["share"]) == {0.1, 0.2, 0.3, 0.4, 0.5, 0.6, 0.7}
    assert set(columns["layers"]) == set(range(2, 9))
    assert set(columns["model"]) == {None, dict, "=<b>"}
    assert 10 < np.median(columns["trees"]) < 50
    assert columns["more"]["bits"].dtype == bool


def test_the_bounds_of_a_vector_on_a_scale_arrive_exactly():
    space = Real(
        [3e-5, 1 / 3, 0], [0.7, 7 / 3, 0.3], log=[True, True, False], step=[None, None, 0.1]
    )
    for maximise, ends in (False, space.lower), (True, space.upper):
        result = metahub.optimise(
            lambda x: np.log(x + 1e-9).sum(), space, evaluations=120, seed=1, maximise=maximise
        )
        assert result.design == ends.tolist()


def test_a_start_arrives_as_typed_and_the_result_is_readable():
    seen = []
    result = metahub.optimise(lambda x: seen.append(x) or 1, SPACE, evaluations=2, start=START)
    assert seen[0]["rate"] == 0.003
    assert result.variables["model"] is dict
    assert json.loads(result.to_json())["variables"] == START | {"model": "dict"}


@pytest.mark.parametrize(
    ("make", "message"),
    [
        (lambda: Real(0, 1, log=True), "above 0 with log"),
        (lambda: Real(0, 1, step=-1), "'step' must be above 0"),
        (lambda: Integer(0, 9, step=1.5), "whole number"),
        (lambda: Choice("ab"), "list of options"),
        (lambda: Choice(["a", "a"]), "twice"),
        (lambda: whole({"kernel": ["a"]}), "'kernel'.*Choice"),
        (lambda: metahub.optimise(len, SPACE, start=START | {"share": 0.35}), "'share': 0.35"),
        (lambda: metahub.optimise(len, SPACE, start={"rate": 0.1}), "lacks the variable 'layers'"),
    ],
)
def test_a_mistake_is_named(make, message):
    with pytest.raises(InputError, match=message):
        make()


def test_a_journal_goes_on_in_its_own_space_alone(tmp_path):
    calls, path = [], tmp_path / "journal.jsonl"
    for _ in range(2):
        metahub.optimise(
            lambda x: calls.append(x) or x["rate"], SPACE, evaluations=15, journal=path
        )
    assert len(calls) <= 16
    with pytest.raises(InputError, match="is of the space"):
        metahub.optimise(len, SPACE | {"model": Choice([dict, None, "=<b>"])}, journal=path)


@pytest.mark.slow
def test_names_reach_the_files_as_text(tmp_path):
    space = {"<i>": Choice(["=<b>", "other"])}
    problem = metahub.function_problem(lambda x: len(x["<i>"]), space, batch=False)
    result = metahub.run("iqpso", overrides={"problem": problem}, out=tmp_path)
    assert "<th>&lt;i&gt;</th><td>=&lt;b&gt;</td>" in result._repr_html_()
    assert "&lt;i&gt; = =&lt;b&gt;" in (tmp_path / "report.html").read_text()
    assert "<i>,'=<b>" in (tmp_path / "design.csv").read_text()


@pytest.mark.slow
def test_an_option_gets_numbers_of_its_own():
    options = {"a": (-2, 1), "b": (3, 0), "c": (0, 2)}
    space = {"x": Real(-5, 5), "n": Integer(1, 500, log=True), "option": Choice(options)}

    def cost(x):
        centre, floor = options[x["option"]]
        return (x["x"] - centre) ** 2 + math.log(x["n"] / 7) ** 2 + floor

    found = metahub.optimise(cost, space, evaluations=400, target=1e-8, seed=1).variables
    assert found == {"x": pytest.approx(3, abs=1e-4), "n": 7, "option": "b"}


@pytest.mark.slow
def test_descents_follow_an_equality_beside_a_choice():
    """On the line x + y = c, the least of x**2 + y**2 is c**2 / 2."""
    space = {"x": Real(-5, 5), "y": Real(0.01, 5, log=True), "c": Choice([3, 1, 2])}
    result = metahub.optimise(
        lambda v: (v["x"] ** 2 + v["y"] ** 2, [], v["x"] + v["y"] - v["c"]),
        space,
        evaluations=600,
        target=0.5,
        seed=1,
    )
    assert result.objective == pytest.approx(0.5, abs=2e-4)


@pytest.mark.slow
def test_a_study_keeps_the_names(tmp_path):
    problem = metahub.function_problem(lambda x: x["rate"], SPACE)
    spec = {"extends": "iqpso", "stop": {"evaluations": 12}, "seeds": 2}
    study = metahub.study(spec | {"problem": problem}, out=tmp_path)
    assert all(run["variables"]["rate"] == run["objective"] for run in study.runs)
    assert "rate = " in (tmp_path / "summary.json").read_text()


@pytest.mark.parametrize(
    ("space", "start", "shown"),
    [
        (SPACE, START, "rate = 0.003, layers = 2, trees = 17, share = 0.3, model = dict"),
        (Real([1, 1], [1000, 1000], log=True), [[10, 100]], r"\[10, 100\]"),
    ],
)
def test_errors_show_a_design_as_the_function_got_it(space, start, shown):
    with pytest.raises(InputError, match=f"One was of the design {shown}"):
        metahub.optimise(lambda x: math.nan, space, start=start, evaluations=1)
    with pytest.raises(metahub.PluginError, match=f"The best design so far is {shown}"):
        metahub.optimise(lambda x: 0, space, start=start, seed=1, callback=lambda result: 1 / 0)


def test_the_least_infeasible_design_has_its_variables():
    space = {"n": Integer(10, 30, step=10), "model": Choice([None, dict])}
    result = metahub.optimise(lambda x: (0, x["n"] + (x["model"] is None)), space, seed=1)
    details = json.loads(result.to_json())["details"]
    assert details["least_infeasible"]["variables"] == {"n": 10, "model": "dict"}


def test_a_whole_option_among_fractions_arrives_whole():
    asked = metahub.Optimiser(Choice([1, 0.5]), seed=1).ask(2)
    assert sorted(map(repr, asked)) == ["0.5", "1"]
