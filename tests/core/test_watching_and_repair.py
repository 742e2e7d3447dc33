import io
import sys
import time
import warnings
from pathlib import Path
from xml.etree import ElementTree

import numpy as np
import pytest

import metahub
from metahub import Binary, InputError, Integer, Real

BOX = Real([-5] * 3, [5] * 3)


def sphere(x):
    return ((x - 1) ** 2).sum(axis=-1)


@pytest.mark.parametrize("maximise", [False, True])
def test_the_history_has_the_best_value_at_each_gain(tmp_path, maximise):
    values, best = [], max if maximise else min
    result = metahub.optimise(
        lambda x: values.append(sphere(x)) or values[-1],
        BOX,
        evaluations=80,
        seed=1,
        maximise=maximise,
    )
    assert len(result.history) > 2
    assert [value for _, value in result.history] == [best(values[:at]) for at, _ in result.history]
    assert result.history[-1][1] == result.objective
    (tmp_path / "result.json").write_text(result.to_json())
    assert metahub.Result.load(tmp_path / "result.json").history == result.history


def test_a_notebook_draws_a_line_that_falls():
    page = metahub.optimise(sphere, BOX, evaluations=80, seed=1)._repr_html_()
    line = ElementTree.fromstring(page[page.index("<svg") :])[1].get("d")
    heights = [int(step.split("H")[0]) for step in line.split("V")[1:]]
    assert heights == sorted(heights) != heights[::-1]


class Terminal(io.StringIO):
    def isatty(self):
        return True


@pytest.mark.parametrize(
    ("stream", "progress", "quiet", "shown"),
    [
        (io.StringIO, True, 60, True),
        (io.StringIO, None, 0, False),
        (Terminal, None, 0, True),
        (Terminal, None, 60, False),
        (Terminal, False, 0, False),
    ],
)
def test_progress_shows_on_request_or_late_on_a_terminal(
    monkeypatch, stream, progress, quiet, shown
):
    monkeypatch.setattr(sys, "stderr", stream())
    monkeypatch.setenv("COLUMNS", "80")
    monkeypatch.setattr("metahub._api.watching._QUIET_SECONDS", quiet)
    metahub.optimise(lambda x: time.sleep(0.002) or 7, BOX, evaluations=20, progress=progress)
    text = sys.stderr.getvalue()
    assert "100% ################ 20/20 calls, best 7," in text if shown else not text


class Bar:
    def __init__(self, *answers):
        self.answers = iter(answers)

    def update(self):
        return next(self.answers)


@pytest.mark.parametrize("answers", [(True,), (None, None, True), (12,)])
def test_a_callback_that_stops_the_run_by_accident_is_warned_of(answers):
    bar = Bar(*answers)
    with pytest.warns(UserWarning, match="make it return None"):
        result = metahub.optimise(sphere, BOX, callback=lambda _: bar.update())
    assert result.iterations == len(answers) - 1


def test_a_callback_that_means_to_stop_the_run_is_not():
    def late(result):
        if result.iterations > 1:
            return True
        return None

    bar = Bar(False, True)
    for callback in late, lambda result: result.evaluations > 0, lambda _: bar.update():
        with warnings.catch_warnings(action="error"):
            assert metahub.optimise(sphere, BOX, callback=callback).iterations < 3


@pytest.mark.parametrize("batch", [False, True])
def test_only_repaired_designs_are_evaluated(batch):
    def function(x):
        assert (np.diff(x) >= 0).all()
        return abs(x - [7, 2, 9]).sum(axis=-1)

    space = Integer([0] * 3, [9] * 3)
    result = metahub.optimise(
        function, space, repair=np.sort, start=[[7, 2, 9]], batch=batch, evaluations=60, seed=1
    )
    assert (result.objective, result.details) == (5, {})


def test_an_optimiser_hands_out_repaired_dicts():
    space = {"low": Integer(0, 99), "high": Integer(0, 99)}
    optimiser = metahub.Optimiser(space, repair=lambda x: x | {"high": max(x.values())})
    assert all(one["low"] <= one["high"] for one in optimiser.ask(30))


@pytest.mark.parametrize(
    ("repair", "message"),
    [
        (lambda x: None, "returned None"),
        (lambda x: x + 20, "is not in Real"),
        (lambda x: x[:2], "3 finite numbers"),
        (lambda x: x[5], "'repair' raised IndexError"),
        ("sort", "must be a function"),
    ],
)
def test_a_faulty_repair_is_named(repair, message):
    with pytest.raises(metahub.MetahubError, match=message):
        metahub.optimise(sphere, BOX, repair=repair)


@pytest.mark.parametrize("size", [2, 4])
@pytest.mark.parametrize(
    "function",
    [
        lambda x: x[0] ** 2 + x[1] ** 2,
        lambda x: x.sum(),
        lambda x: 1 if x[0] > 0 else 2,
        lambda x: x @ x,
    ],
)
def test_function_problem_says_at_once_that_a_function_takes_one_design(function, size):
    calls = []
    problem = metahub.function_problem(
        lambda x: calls.append(x) or function(x), Real([-1] * size, [1] * size)
    )
    with pytest.raises(InputError, match=r"takes one design.*batch=False"):
        metahub.run({"extends": "iqpso", "problem": problem})
    assert len(calls) <= 5


def test_a_function_that_fails_on_half_of_its_space_gets_no_early_warning():
    for seed in range(12):
        with warnings.catch_warnings(record=True, action="always") as caught:
            metahub.optimise(lambda x: np.nan if x[0] else 1, Binary(9), evaluations=21, seed=seed)
        assert not any("The first" in str(one.message) for one in caught)


def test_a_function_that_returns_an_equality_is_not_told_to():
    result = metahub.optimise(lambda x: (1, [], x[0] - 9), BOX, evaluations=5, seed=1)
    assert "equality_tolerance" in result.notes[0]
    assert "return it third" not in result.notes[0]


def test_a_stored_result_has_its_history_if_it_was_stored_with_one():
    stored = Path(__file__).parents[1] / "stored"
    assert metahub.Result.load(stored / "result_1_history.json").history == [[4, 6], [6, 5], [8, 1]]
    assert metahub.Result.load(stored / "result_1.json").history is None
