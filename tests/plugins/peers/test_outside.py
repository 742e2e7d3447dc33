import contextlib
import threading

import numpy as np
import pytest

import metahub

BOX = metahub.Real([-1, 10], [3, 20])


def solve(solver, function=lambda x: x.sum(axis=1), space=BOX, seed=1, maximise=False, **stop):
    if callable(solver):
        solver = {"use": "outside", "optimiser": solver}
    problem = metahub.function_problem(function, space, maximise=maximise)
    return metahub.run({"problem": problem, "solver": solver, "stop": stop}, seed=seed)


def test_the_budget_ends_an_optimiser_within_a_batch_even_if_it_catches_errors():
    seen = []

    def function(designs):
        seen.extend(designs.sum(axis=1))
        return designs.sum(axis=1)

    def stubborn(evaluate, space, evaluations, seed):
        assert evaluations == 24  # The core keeps one to check the answer.
        rng = np.random.default_rng(seed)
        while True:
            with contextlib.suppress(Exception):
                evaluate(space.sample(10, rng))

    result = solve(stubborn, function, evaluations=25)
    assert result.evaluations == len(seen) == 25
    assert result.objective == min(seen)


def test_an_optimiser_gets_costs_to_minimise_and_is_ended_at_the_target():
    answers = []

    def upward(evaluate, *_):
        answers.extend(evaluate([x, 10]) for x in (3, 0, 1, 2))

    def function(designs):
        return designs[:, 0], designs[:, 0] - 2.5

    result = solve(upward, function, maximise=True, evaluations=99, target=1)
    assert answers == [(-3, 0.5), (0, 0), (-1, 0)]
    assert result.design == [1, 10]


def test_repeats_are_free_and_an_optimiser_that_only_repeats_itself_is_ended():
    def stuck(evaluate, *_):
        while True:
            evaluate([[0, 10]] * 500)

    result = solve(stuck, evaluations=50)
    assert result.evaluations == 2  # The design, and the check of the answer.
    assert any("nothing new" in note for note in result.notes)


def test_an_optimiser_that_returns_early_is_noted():
    result = solve(lambda evaluate, *_: evaluate([0, 10]), evaluations=50)
    assert any("its own rule" in note for note in result.notes)


@pytest.mark.parametrize("design", [[0.5, 1], [9, 1], [1, 1, 1]])
def test_a_design_outside_the_space_is_an_error_and_is_not_rounded(design):
    space = metahub.Integer([0, 0], [3, 3])
    with pytest.raises(metahub.PluginError, match=r"in the space|takes shape"):
        solve(lambda evaluate, *_: evaluate(design), space=space, evaluations=5)


@pytest.mark.parametrize(
    ("solver", "message"),
    [
        ({"use": "outside", "optimiser": "os:getcwd"}, "must be a function"),
        ({"use": "pymoo", "algorithm": "de"}, "cannot search Binary"),
        ({"use": "cma"}, "real numbers"),
        ({"use": "nevergrad", "algorithm": "Best"}, "has no 'Best'"),
    ],
)
def test_an_unsuitable_solver_is_refused(solver, message):
    if solver["use"] != "outside":
        pytest.importorskip(solver["use"])
    with pytest.raises(metahub.InputError, match=message):
        solve(solver, space=metahub.Binary(4), evaluations=5)


@pytest.mark.slow
@pytest.mark.parametrize(
    "solver",
    [
        *({"use": "pymoo", "algorithm": name, "population": 20} for name in ("ga", "de", "pso")),
        {"use": "cma"},
        {"use": "cma", "quadratic": True},
        {"use": "nevergrad", "algorithm": "OnePlusOne"},
    ],
    ids=str,
)
def test_a_library_obeys_constraints_the_budget_and_the_seed(solver):
    pytest.importorskip(solver["use"])

    def bowl(x):
        return x[:, 0] ** 2 + (x[:, 1] - 12) ** 2, 1 - x[:, 0]

    first, again = (solve(solver, bowl, evaluations=310) for _ in range(2))
    assert first.evaluations == 310
    assert 1 <= first.objective < 1.3
    assert first.design == again.design


@pytest.mark.parametrize(
    "solver",
    [{"use": "pymoo", "population": 10}, {"use": "nevergrad", "algorithm": "RandomSearch"}],
    ids=str,
)
@pytest.mark.parametrize(
    ("space", "best"),
    [
        (metahub.Binary(3), [1, 0, 1]),
        (metahub.Integer([0, -1, 0], [2, 0, 1]), [2, -1, 1]),
        (metahub.Permutation(4), [2, 0, 3, 1]),
    ],
    ids=str,
)
def test_a_library_searches_each_discrete_space(solver, space, best):
    pytest.importorskip(solver["use"])
    result = solve(solver, lambda x: (x != best).sum(axis=1), space, evaluations=200, target=0)
    assert result.design == best


LIBRARIES = [
    *({"use": "pymoo", "algorithm": name, "population": 10} for name in ("ga", "de", "pso")),
    {"use": "cma"},
    {"use": "cma", "quadratic": True},
    {"use": "nevergrad", "algorithm": "TwoPointsDE"},
]


@pytest.mark.parametrize("solver", LIBRARIES, ids=str)
@pytest.mark.parametrize(
    ("lower", "upper", "best"),
    [([2, -5, -5], [2, 5, 5], 1), ([-5, 3], [5, 3], 4), ([2, 3], [2, 3], 5)],
    ids=["two free", "one free", "none free"],
)
def test_a_library_searches_beside_fixed_variables(solver, lower, upper, best):
    pytest.importorskip(solver["use"])
    space = metahub.Real(lower, upper)
    stop = {"evaluations": 600, "target": best + 0.1}
    result = solve(solver, lambda x: ((x - 1) ** 2).sum(axis=1), space, **stop)
    assert best <= result.objective <= best + 0.1


@pytest.mark.parametrize("solver", [LIBRARIES[0], LIBRARIES[-1]], ids=str)
def test_a_library_searches_beside_a_fixed_whole_number(solver):
    pytest.importorskip(solver["use"])
    space = metahub.Integer([0, 7, 0], [3, 7, 3])
    assert solve(solver, space=space, evaluations=200, target=7).design == [0, 7, 0]


def test_the_de_of_pymoo_tries_the_designs_that_its_plain_de_does(monkeypatch):
    pytest.importorskip("pymoo")
    from pymoo import optimize
    from pymoo.algorithms.soo.nonconvex.de import DE
    from pymoo.problems.functional import FunctionalProblem

    minimize, ours, plain = optimize.minimize, [], []

    def recorded(seen):
        return lambda x: seen.append(x.tolist()) or (x**2).sum()

    monkeypatch.setattr(optimize, "minimize", lambda *given, seed: minimize(*given, seed=5))
    solver = {"solver": {"use": "pymoo", "algorithm": "de"}}
    metahub.optimise(
        recorded(ours), metahub.Real([-5] * 9, [5] * 9), evaluations=301, overrides=solver
    )
    minimize(FunctionalProblem(9, recorded(plain), xl=-5, xu=5), DE(), ("n_eval", 300), seed=5)
    assert ours[:300] == plain


def test_cma_restarts_with_twice_the_population():
    pytest.importorskip("cma")
    batches = []
    solve({"use": "cma"}, lambda x: batches.append(len(x)) or np.zeros(len(x)), evaluations=400)
    # 4 + 3 ln 2 is 6. Between the generations, cma tries its last mean alone.
    assert [size for size in dict.fromkeys(batches) if size > 1][:3] == [6, 12, 24]


@pytest.mark.parametrize("failing", [False, True])
def test_the_quadratic_model_of_cma_saves_calls_and_writes_no_file(failing, tmp_path, monkeypatch):
    pytest.importorskip("cma")
    monkeypatch.chdir(tmp_path)

    def bowl(x):
        costs = (x - 1) ** 2 @ [1, 10, 100]
        return np.where(failing & (x[:, 0] < -1), np.nan, costs)

    space = metahub.Real([-5] * 3, [5] * 3)
    plain, modelled = (
        solve({"use": "cma", "quadratic": one}, bowl, space, evaluations=250, target=1e-8)
        for one in (False, True)
    )
    assert modelled.objective <= 1e-8 < plain.objective
    assert not list(tmp_path.iterdir())


def threads_left(before):
    for thread in set(threading.enumerate()) - before:
        thread.join(5)
    return set(threading.enumerate()) - before


def test_the_default_of_nevergrad_solves_reals_and_leaves_no_thread():
    pytest.importorskip("nevergrad")
    before, space = set(threading.enumerate()), metahub.Real([-5] * 3, [5] * 3)
    result = solve(
        {"use": "nevergrad"},
        lambda x: ((x - 2) ** 2 * [1, 2, 3]).sum(axis=1),
        space,
        evaluations=300,
        target=1e-9,
    )
    assert result.objective <= 1e-9
    assert not threads_left(before)


def test_an_error_within_nevergrad_leaves_no_thread_to_keep_the_process_alive(monkeypatch):
    nevergrad = pytest.importorskip("nevergrad")
    before = set(threading.enumerate())
    monkeypatch.setattr(nevergrad.optimizers.base.Optimizer, "tell", lambda *_: 1 / 0)
    with pytest.raises(metahub.PluginError) as held:
        solve({"use": "nevergrad", "algorithm": "Powell"}, evaluations=50)
    assert not threads_left(before)
    assert "ZeroDivisionError" in str(held.value)
