"""Functions as people write them: costly, failing, noisy and constrained."""

import itertools
import math
import time

import numpy as np
import pytest

import metahub
from metahub import Binary, Real

BOX = Real([-2, -2], [2, 2])
PRICES = np.random.default_rng(0).integers(1, 50, (3, 15))


class Counted:
    def __init__(self, function):
        self.function, self.calls = function, []

    def __call__(self, design):
        self.calls.append(tuple(design.tolist()))
        return self.function(design)


def sphere(x):
    return ((x - 1) ** 2).sum(axis=-1)


def solve(function, space=BOX, evaluations=1500, **options):
    return metahub.optimise(function, space, evaluations=evaluations, seed=1, **options)


@pytest.mark.slow
@pytest.mark.parametrize("bad", [math.nan, math.inf, -math.inf, None])
@pytest.mark.parametrize("maximise", [False, True])
def test_a_design_with_no_number_ranks_last_and_is_counted(bad, maximise):
    function = Counted(lambda x: bad if x[0] < 0 else sphere(x) * (-1 if maximise else 1))
    with pytest.warns(UserWarning, match="evaluations failed, and rank last"):
        result = solve(function, maximise=maximise)
    assert result.design == pytest.approx([1, 1], abs=0.05)
    assert result.details["failures"]["count"] == sum(x < 0 for x, _ in function.calls)
    assert result.details["failures"]["design"][0] < 0


@pytest.mark.slow
@pytest.mark.parametrize("batch", [False, True])
def test_an_exception_is_reported_with_the_users_own_line(batch):
    def fragile(x):
        np.linalg.cholesky(x[..., :1, None] + 1.5)
        return sphere(x)

    with pytest.warns(UserWarning, match="LinAlgError"):
        result = solve(fragile, batch=batch)
    assert result.design == pytest.approx([1, 1], abs=0.05)
    assert result.details["failures"]["design"][0] <= -1.5
    assert "test_black_boxes.py, line" in result.notes[0]
    assert "np.linalg.cholesky(x" in result.notes[0]


@pytest.mark.parametrize(
    "fitness", ["graded-penalty", "static-penalty", "adaptive-penalty", "epsilon"]
)
def test_any_fitness_and_an_online_reference_cope_with_failures(fitness):
    problem = metahub.function_problem(
        lambda x: (np.where(x[:, :1] < 0, np.nan, 1 + (x - 1) ** 2), x[:, 1] - 1.5),
        BOX,
        probabilities=[0.5, 0.5],
    )
    tables = {"problem": problem, "fitness": {"use": fitness}, "reference": {"use": "online"}}
    tables |= {"formulation": {"use": "minmax-regret"}, "stop": {"iterations": 40}}
    assert metahub.run(tables).design == pytest.approx([1, 1], abs=0.1)


@pytest.mark.filterwarnings("ignore:The first")
def test_a_function_that_always_fails_stops_the_run_with_its_error():
    function = Counted(lambda x: x[5])
    with pytest.raises(
        metahub.PluginError, match=r"All \d+ evaluations failed.*IndexError"
    ) as error:
        solve(function, evaluations=100_000)
    assert len(function.calls) < 400
    assert isinstance(error.value.__cause__, IndexError)


def test_a_function_that_nearly_always_fails_stops_the_run_and_keeps_the_best():
    answers = itertools.chain([7.0], itertools.repeat(math.nan))
    with pytest.warns(UserWarning, match="so the run was stopped"):
        result = solve(lambda x: next(answers), evaluations=100_000)
    assert (result.objective, result.evaluations < 400) == (7, True)


@pytest.mark.slow
@pytest.mark.parametrize(
    ("function", "batch", "best"),
    [
        (lambda x: (sphere(x),), False, [1, 1]),
        (lambda x: (sphere(x), [x[0] - 0.5, x[1]]), False, [0.5, 0]),
        (lambda x: (sphere(x), [x[:, 0] - 0.5, x[:, 1]]), True, [0.5, 0]),
        (lambda x: (sphere(x), x - [0.5, 0]), True, [0.5, 0]),
        (lambda x: (sphere(x), [], x[0] + 1), False, [-1, 1]),
    ],
)
def test_constraints_come_singly_or_as_vectors_and_equalities_have_a_tolerance(
    function, batch, best
):
    result = solve(function, batch=batch, evaluations=4000, equality_tolerance=0.01)
    assert result.design == pytest.approx(best, abs=0.05)


@pytest.mark.parametrize(
    ("function", "complaint"),
    [
        (lambda x: "low", "'low', where real numbers"),
        (lambda x: 1j, "real numbers"),
        (lambda x: x, r"shape \(2,\)"),
        (lambda x: (1, 2, 3, 4), "tuple of 4"),
    ],
)
@pytest.mark.filterwarnings("ignore:The first")
def test_a_return_that_cannot_be_read_is_refused_within_a_few_calls(function, complaint):
    with pytest.raises(metahub.InputError, match=complaint):
        solve(function := Counted(function))
    assert len(function.calls) == 12


def test_a_second_value_that_is_never_zero_gets_a_note_and_the_least_infeasible_design():
    result = solve(lambda x: (sphere(x), 3 + x[0]))
    assert (result.status, result.design) == ("not-found", None)
    assert "read as a violation" in result.notes[0]
    least = result.details["least_infeasible"]
    assert (least["design"][0], least["violation"]) == pytest.approx((-2, 1), abs=0.01)


def test_no_design_is_evaluated_twice_but_the_answer():
    function = Counted(lambda bits: bits @ PRICES[0])
    result = solve(function, Binary(15), evaluations=600)
    assert len(function.calls) == result.evaluations == 600
    assert len(set(function.calls[:-1])) == 599
    assert list(function.calls[-1]) == result.design


def test_a_search_with_nothing_new_to_try_ends():
    result = solve(lambda bits: bits.sum(), Binary(4), evaluations=10**9)
    assert (result.objective, result.evaluations <= 17) == (0, True)
    assert "nothing new to try" in result.notes[0]


@pytest.mark.parametrize("noisy", [False, True])
def test_noise_gets_a_note_and_never_a_proof(noisy):
    rng = np.random.default_rng(1)
    problem = metahub.function_problem(
        lambda bits: 9 + bits @ PRICES[:2, :5].T + rng.normal(size=(len(bits), 2)),
        5,
        probabilities=[0.5, 0.5],
        noisy=noisy,
    )
    tables = {"problem": problem, "formulation.p": 9, "stop.evaluations": 2000}
    result = metahub.run("auto", overrides=tables)
    assert (result.status, result.bound) == ("feasible", None)
    assert not any(row["optimum_proven"] for row in result.scenarios)
    assert ("pass noisy=True" in " ".join(result.notes)) != noisy


def test_a_noisy_function_may_be_asked_again():
    function = Counted(lambda bits: bits.sum())
    assert solve(function, Binary(3), evaluations=200, noisy=True).evaluations == 200
    assert len(function.calls) == 200


@pytest.mark.parametrize("limit", [1, 2, 37, 500])
@pytest.mark.parametrize(
    "tables",
    [
        {},
        {"formulation.use": "minmax-regret"},
        {"formulation.use": "minmax-regret", "solver.use": "auto"},
        {"formulation": {"use": "p-robust", "p": 0}},
        {"formulation.use": "minmax-regret", "reference.use": "search"},
        {"local_search.use": "swap"},
    ],
    ids=str,
)
def test_the_evaluation_limit_bounds_every_call(limit, tables):
    function = Counted(lambda bits: (1 + PRICES @ bits, 3 - bits.sum()))
    problem = metahub.function_problem(function, 15, batch=False, probabilities=[0.5, 0.3, 0.2])
    result = metahub.run({"problem": problem, "stop": {"evaluations": limit}}, overrides=tables)
    assert 0.9 * limit - 2 <= len(function.calls) == result.evaluations <= limit


def test_enumeration_pays_once_for_all_scenarios():
    function = Counted(lambda bits: (1 + PRICES[:, :8] @ bits, 3 - bits.sum()))
    problem = metahub.function_problem(function, 8, batch=False, probabilities=[0.5, 0.3, 0.2])
    tables = {"problem": problem, "formulation.use": "minmax-regret", "stop.evaluations": 257}
    assert (metahub.run("auto", overrides=tables).status, len(function.calls)) == ("optimal", 257)


def test_ctrl_c_acts_between_single_calls_and_keeps_the_best():
    def impatient(x):
        if len(function.calls) == 6:
            raise KeyboardInterrupt
        return sphere(x)

    function = Counted(impatient)
    with pytest.raises(metahub.Interrupted) as caught:
        solve(function)
    assert len(function.calls) == caught.value.result.evaluations == 6
    assert caught.value.result.objective == sphere(np.array(function.calls[:5])).min()


def test_the_time_limit_acts_between_single_calls(monkeypatch):
    function = Counted(sphere)
    real = time.monotonic
    monkeypatch.setattr(time, "monotonic", lambda: real() + 1000 * len(function.calls))
    result = metahub.optimise(function, BOX, seconds=4500)
    assert len(function.calls) == 5
    assert result.objective == sphere(np.array(function.calls)).min()


def test_a_masked_value_from_a_plugin_is_a_failure_of_that_design():
    class Masking:
        @metahub.hookimpl
        def describe_problem(self):
            return metahub.Problem(space=metahub.Integer([0], [9]), black_box=True)

        @metahub.hookimpl
        def evaluate_designs(self, designs):
            return np.ma.masked_less(designs * 1.0, 4), np.zeros(len(designs))

    result = metahub.run("iqpso", overrides={"problem": Masking(), "stop.evaluations": 200})
    assert (result.design, result.objective) == ([4], 4)
