"""Odd values, crashes and late errors cost one design at most, and never the run."""

import json
import os
import sys
import warnings

import numpy as np
import pytest

import metahub
from metahub import Binary, Permutation, Real

pytestmark = pytest.mark.filterwarnings("ignore::UserWarning")

BOX = Real([-2, -2], [2, 2])
LARGEST = sys.float_info.max


def sphere(x):
    return ((x - 1) ** 2).sum(axis=-1)


def solve(function, evaluations=300, **options):
    return metahub.optimise(function, BOX, evaluations=evaluations, seed=1, **options)


ODD = {
    "masked": np.ma.masked,
    "masked array": np.ma.array(-5.0, mask=True),
    "largest": LARGEST,
    "lowest": -LARGEST,
    "lowest float32": np.finfo(np.float32).min,
    "huge integer": -(10**5000),
    "no time": np.timedelta64("NaT", "s"),
    "complex": -1 + 1j,
    "text": "failed",
    "empty": [],
    "ragged": [1, [2, 3]],
    "dict": {"value": -1},
    "long tuple": (-1, 0, 0, 0),
    "masked inequality": (-1, np.ma.masked),
    "masked inequality in a list": (-1, [-1, np.ma.array(-1.0, mask=True)]),
    "masked equality": (-1, [], np.ma.array([0.0], mask=True)),
    "largest inequalities": (-1, [LARGEST, LARGEST]),
}


@pytest.mark.parametrize("odd", ODD.values(), ids=ODD)
def test_an_odd_value_fails_its_design_alone_also_on_replay(odd, tmp_path):
    seen = []

    def function(x):
        seen.append(x)
        return odd if x[0] < 0 else sphere(x)

    for _ in range(2):
        result = solve(function, 100, journal=tmp_path / "book")
        assert len(seen) == 100
        assert result.objective == min(sphere(x) for x in seen if x[0] >= 0)
        assert result.details["failures"]["count"] == sum(x[0] < 0 for x in seen)


@pytest.mark.parametrize(
    "function",
    [
        lambda x: np.ma.array(sphere(x) - 99 * (x[:, 0] < 0), mask=x[:, 0] < 0),
        lambda x: (sphere(x) - 99 * (x[:, 0] < 0), [np.ma.masked_less(x[:, 0], 0) - 9]),
        lambda x: np.where(x[:, 0] < 0, -LARGEST, sphere(x)),
        lambda x: sphere(x)[x[:, 0] >= 0],
        lambda x: sphere(x) + 0 * np.emath.sqrt(x[:, 0]),
    ],
)
def test_odd_values_in_a_batch_fail_their_own_designs(function):
    result = solve(function, 600, batch=True)
    assert result.design == pytest.approx([1, 1], abs=0.2)
    assert result.details["failures"]["design"][0] < 0


@pytest.mark.parametrize("fitness", ["graded-penalty", "static-penalty", "adaptive-penalty"])
def test_a_huge_penalty_of_the_users_own_overflows_nothing(fitness):
    result = solve(
        lambda x: (1e306, 1e306) if x[0] < 0 else (sphere(x), x[1] - 1.5),
        overrides={"fitness": {"use": fitness}},
    )
    assert result.design == pytest.approx([1, 1], abs=0.2)


def test_masked_values_that_are_told_are_failures():
    optimiser = metahub.Optimiser(BOX, seed=1)
    values = np.arange(len(optimiser.ask()), dtype=float)
    with pytest.raises(metahub.InputError, match="real numbers"):
        optimiser.tell([[1, 2], *values[1:]])
    optimiser.tell(np.ma.masked_equal(values, 0), np.ma.masked_equal(-values, -1))
    assert (optimiser.result().objective, optimiser.result().details["failures"]["count"]) == (2, 2)


@pytest.mark.parametrize("error", [metahub.InputError("no"), MemoryError()])
def test_any_exception_of_the_function_is_a_failure_of_that_design(error):
    def function(x):
        if x[0] < 0:
            raise error
        return sphere(x)

    assert solve(function).design == pytest.approx([1, 1], abs=0.2)


def test_an_exit_in_the_middle_of_a_swarm_holds_the_best_design():
    values = [5.0, 3.0, 4.0]
    with pytest.raises(SystemExit) as caught:
        solve(lambda x: values.pop() if values else sys.exit(1))
    assert caught.value.result.objective == 3


def test_the_error_of_a_callback_holds_the_best_design():
    values = []
    with pytest.raises(metahub.PluginError, match="ZeroDivisionError") as caught:
        solve(
            lambda x: values.append(sphere(x)) or values[-1],
            callback=lambda so_far: so_far.iterations == 3 and 1 / 0,
        )
    assert caught.value.result.objective == min(values)
    assert "best design so far" in caught.value.__notes__[0]


@pytest.mark.parametrize("batch", [False, True])
def test_a_misspelt_name_ends_the_run_within_a_few_calls(batch):
    calls = []
    with pytest.raises(metahub.PluginError, match="NameError"):
        solve(lambda x: calls.append(x) or undefined, 20_000, batch=batch)  # noqa: F821
    assert len(calls) == 12 + batch


def test_a_function_that_fails_at_first_gets_an_early_warning_and_may_still_succeed():
    warned = []
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always")
        result = solve(lambda x: warned.append(len(caught)) or 1 / (len(warned) > 50))
    assert (warned.index(1), result.objective) == (20, 1)
    assert "ZeroDivisionError" in str(caught[0].message)


def test_a_batch_that_fails_with_the_last_of_the_budget_is_reported():
    with pytest.raises(metahub.PluginError, match="ZeroDivisionError"):
        solve(lambda x: 1 / 0, 20, batch=True)


@pytest.mark.slow
@pytest.mark.parametrize("batch", [False, True])
def test_a_design_that_kills_its_worker_ranks_last_and_is_not_tried_again(batch, tmp_path):
    def function(x):
        return os._exit(139) if (x == 2).all(axis=-1).any() else -x.sum(axis=-1)

    space, options = metahub.Integer([0, 0], [2, 2]), {"jobs": 2, "batch": batch, "seed": 1}
    result = metahub.optimise(function, space, journal=tmp_path / "book", **options)
    assert (result.objective, result.details["failures"]["design"]) == (-3, [2, 2])
    again = metahub.optimise(function, space, journal=tmp_path / "book", **options)
    assert again.work["evaluations from the journal"] == again.evaluations == 10


@pytest.mark.slow
def test_workers_do_not_draw_the_same_noise(tmp_path):
    rng = np.random.default_rng(0)
    solve(lambda x: rng.random(), 60, noisy=True, jobs=2, journal=tmp_path / "book")
    lines = (tmp_path / "book").read_text().splitlines()[1:]
    assert len({json.loads(line)["values"][0] for line in lines}) == 60


class Unit(metahub.Space):
    dtype = np.float64

    def __init__(self, size, names=None):
        self.size = size
        if names:
            self.names = names

    def sample(self, count, rng):
        return rng.random((count, self.size))

    def nearest(self, points):
        return points.clip(0, 1)


def test_a_space_may_set_its_size_and_names_when_it_is_made():
    result = metahub.optimise(sphere, Unit(3), evaluations=500, seed=1)
    assert result.design == pytest.approx([1, 1, 1], abs=0.1)
    assert (Unit(2).names, Unit(2, ["a", "b"]).names) == (["1", "2"], ["a", "b"])


@pytest.mark.parametrize(
    "space",
    [
        lambda size: Binary(size),
        lambda size: Binary(range(size)),
        lambda size: Permutation(size),
        lambda size: Real(0, np.broadcast_to(1.0, size)),
        lambda size: metahub.Integer(0, range(size)),
        Unit,
    ],
)
def test_a_space_of_a_billion_genes_is_refused(space):
    with pytest.raises(metahub.InputError, match="1,000,000,000 genes are too many"):
        metahub.optimise(sphere, space(10**9))


@pytest.mark.parametrize("stages", [{}, {"local_search": {"use": "none"}}])
def test_a_swarm_that_proposes_nothing_ends(stages):
    tables = {
        "extends": "iqpso_covering",
        "problem": {"use": "hub-covering", "random_nodes": 30, "alpha": 0, "theta": 300},
        "formulation": {"use": "expected"},
        "solver": {"population": 1},
        "newcomers": {"use": "none"},
        "stop": {"evaluations": 200},
    }
    result = metahub.run(tables | stages, seed=1)
    assert "nothing new to try" in " ".join(result.notes)
