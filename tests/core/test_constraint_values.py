"""A stage can see each constraint's own value, at no evaluation's cost."""

import numpy as np
import pytest

import metahub

BOX = metahub.Real([-1, -1], [1, 1])


class Watcher:
    """Compares what the task knows of the particles with what it should."""

    def __init__(self, expected):
        self.expected, self.checked = expected, 0

    @metahub.hookimpl
    def iteration_finished(self, swarm, task):
        designs, spent = swarm.current.designs, task.evaluations
        np.testing.assert_equal(task.constraints(designs), self.expected(designs))
        assert task.evaluations == spent
        if self.expected(designs) is not None:
            assert np.isnan(task.constraints(np.array([[0.123, 0.456]]))).all()
        self.checked += 1


def function(design):
    x, y = design.T
    return x + y, [x - 1, y - 2], x - y


def columns(designs):
    x, y = designs.T
    return np.column_stack([x - 1, y - 2, x - y - 0.25, y - x - 0.25])


@pytest.mark.parametrize(
    "options",
    [{}, {"batch": True}, {"noisy": True}, pytest.param({"jobs": 2}, marks=pytest.mark.slow)],
)
def test_an_equality_takes_two_columns_also_on_replay(options, tmp_path):
    options |= {"evaluations": 150, "equality_tolerance": 0.25, "journal": tmp_path / "book"}
    for watcher in Watcher(columns), Watcher(columns):
        metahub.optimise(function, BOX, overrides={"observer": watcher}, **options)
        assert watcher.checked > 1


def test_a_function_with_no_constraints_has_none():
    watcher = Watcher(lambda _: None)
    metahub.optimise(sum, BOX, evaluations=50, overrides={"observer": watcher})
    assert watcher.checked


def test_told_violations_are_constraints():
    watcher = Watcher(lambda designs: designs - 0.5)
    optimiser = metahub.Optimiser(BOX, overrides={"observer": watcher})
    for _ in range(3):
        designs = optimiser.ask()
        optimiser.tell(designs.sum(axis=1), designs - 0.5)
    assert watcher.checked


class Outside:
    def __init__(self, third):
        self.third = third

    @metahub.hookimpl
    def describe_problem(self):
        return metahub.Problem(space=BOX, probabilities=[0.5, 0.5])

    @metahub.hookimpl
    def evaluate_designs(self, designs):
        return designs + 2, columns(designs).clip(0).sum(axis=1), self.third(designs)


def solve(problem, **tables):
    return metahub.run({"extends": "iqpso", "problem": problem, "stop": {"iterations": 3}} | tables)


def test_a_problem_gives_its_constraints_as_a_third_array():
    watcher = Watcher(columns)
    solve(Outside(columns), observer=watcher)
    assert watcher.checked == 4


def test_a_third_array_of_the_wrong_shape_is_refused():
    with pytest.raises(metahub.PluginError, match=r"shape \(\d+,\) instead of .* evaluate_designs"):
        solve(Outside(lambda designs: designs[:, 0]))
