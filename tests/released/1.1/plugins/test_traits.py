"""Components that declare their traits as class attributes, and a space of one's own."""

import sys
from typing import ClassVar

import numpy as np
import pytest

import metahub

BITS = np.array([[False, False], [False, True], [True, False], [True, True]])
# Its values in two scenarios are (0, 0), (1, 5), (3, 1) and (4, 6), and the last is ruled out.
GAINS = metahub.function_problem(
    lambda x: (x @ np.array([[3.0, 1], [1, 5]]), x.sum(axis=1) - 1.0),
    2,
    maximise=True,
    probabilities=[0.5, 0.5],
)
RECIPE = {"problem": GAINS, "formulation": {"use": "expected"}}


class Every:
    api_version: ClassVar = 2

    @metahub.hookimpl
    def solve(self, task):
        self.look(task)
        task.evaluate(BITS)

    def look(self, task):
        pass


def test_a_formulation_gets_optima_and_reports_a_regret_by_its_own_name():
    class TotalRegret:
        needs_optima: ClassVar = True
        objective_is_regret: ClassVar = True
        objective_name: ClassVar = "total regret"

        @metahub.hookimpl
        def combine_scenarios(self, costs, optima):
            return (costs - optima).sum(axis=1), np.zeros(len(costs))

    tables = {"formulation": TotalRegret(), "reference": {"use": "search"}, "solver": Every()}
    result = metahub.run(RECIPE | tables)
    assert [one["optimum"] for one in result.scenarios] == [3, 5]
    assert (result.objective, result.design) == (2, [False, True])


def test_the_report_calls_the_objective_by_its_name(tmp_path):
    class Least:
        objective_name: ClassVar = "leanest harvest"

        @metahub.hookimpl
        def combine_scenarios(self, costs):
            return costs.max(axis=1), np.zeros(len(costs))

    metahub.run(RECIPE | {"formulation": Least(), "solver": Every()}, out=tmp_path)
    assert "leanest harvest" in (tmp_path / "report.html").read_text("utf-8").lower()


def test_a_solver_that_needs_a_stop_rule_is_refused_without_one():
    class Endless(Every):
        needs_stop_rule: ClassVar = True

    with pytest.raises(metahub.InputError, match="stop"):
        metahub.run(RECIPE | {"solver": Endless()})
    assert metahub.run(RECIPE | {"solver": Endless(), "stop": {"iterations": 1}}).objective == 3


def test_a_solver_has_its_default_seconds():
    class Timed(Every):
        default_seconds: ClassVar = 500.0

        def look(self, task):
            task.note(f"{round(task.seconds_left, -2):.0f} seconds")

    assert "500 seconds" in metahub.run(RECIPE | {"solver": Timed()}).notes


def test_a_solver_calls_the_stages_that_it_names():
    class FirstOnly:
        @metahub.hookimpl
        def repair_designs(self, designs):
            return designs & [True, False]

    class Repairing:
        stages: ClassVar = ("repair",)

        @metahub.hookimpl
        def solve(self, task):
            task.evaluate(task.repair(BITS[3:]))

    result = metahub.run(RECIPE | {"solver": Repairing(), "repair": FirstOnly()})
    assert result.design == [True, False]


@pytest.mark.parametrize("on_demand", [False, True])
def test_kernels_are_loaded_before_the_run_unless_the_solver_may_never_search(
    on_demand, tmp_path, monkeypatch
):
    module = f"kernels_on_demand_{on_demand}"
    (tmp_path / f"{module}.py").write_text("ANSWER = 42\n")
    monkeypatch.syspath_prepend(tmp_path)

    class Compiled:
        kernels: ClassVar = module

        @metahub.hookimpl
        def improve_designs(self, designs):
            return designs

    class Looking(Every):
        stages: ClassVar = ("local_search",)
        searches_on_demand: ClassVar = on_demand

        def look(self, task):
            loaded = module in sys.modules
            kernels = metahub.load_kernels(task.trait("local_search", "kernels"), task)
            task.note(f"{loaded} {kernels.ANSWER}")

    result = metahub.run(RECIPE | {"solver": Looking(), "local_search": Compiled()})
    assert f"{not on_demand} 42" in result.notes


class Even(metahub.Space):
    """Three even numbers from 0 to 8."""

    size, dtype = 3, np.int64

    def sample(self, count, rng):
        return 2 * rng.integers(5, size=(count, self.size))

    def nearest(self, points):
        return (points.clip(0, 8) // 2 * 2).astype(self.dtype)


class Resampling:
    spaces: ClassVar = (Even,)

    @metahub.hookimpl
    def update_positions(self, swarm, rng):
        return swarm.space.sample(len(swarm.current.positions), rng)


def nearest_to_the_goal(space, **overrides):
    def distance(x):
        return abs(x - [2, 8, 4]).sum()

    return metahub.optimise(distance, space, evaluations=500, target=0, seed=1, overrides=overrides)


@pytest.mark.parametrize(
    "overrides", [{}, {"position": {"use": "genetic"}}, {"position": Resampling()}]
)
def test_a_space_of_four_members_is_searched(overrides):
    assert nearest_to_the_goal(Even(), **overrides).design == [2, 8, 4]


def test_an_operator_is_refused_on_a_space_that_it_does_not_name():
    class OnBits:
        @metahub.hookimpl
        def update_positions(self, swarm) -> metahub.Bits:
            return swarm.current.positions

    for operator in (Resampling(), OnBits()):
        with pytest.raises(metahub.InputError, match="Integer"):
            nearest_to_the_goal(metahub.Integer([0] * 3, [8] * 3), position=operator)


def test_a_space_with_choices_and_columns_is_proven_and_names_its_choice():
    # It is local, and so sent whole: the prover's process cannot import a test's module.
    class OneOfThree(metahub.Space):
        """A design is the number of one choice, and a linear model has a column for each."""

        size, dtype, choices = 1, np.int64, ("red", "green", "blue")

        def sample(self, count, rng):
            return rng.integers(3, size=(count, 1))

        def nearest(self, points):
            return points.clip(0, 2).astype(self.dtype)

        def chosen(self, designs):
            return designs == np.arange(3)

        def to_columns(self, design):
            return design == np.arange(3)

        def from_columns(self, values):
            return np.array([values[:3].argmax()])

    prices = np.array([5.0, 2, 4])

    class Paint:
        @metahub.hookimpl
        def describe_problem(self):
            return metahub.Problem(space=OneOfThree())

        @metahub.hookimpl
        def evaluate_designs(self, designs):
            return prices[designs], np.zeros(len(designs))

        @metahub.hookimpl
        def offer_linear_model(self):
            one = np.ones(1)
            return metahub.LinearModel(
                costs=prices[None], rows=np.ones((1, 3)), limits=one, floors=one
            )

    result = metahub.run({"problem": Paint(), "solver": {"use": "exact"}})
    assert (result.status, result.objective, result.selected) == ("optimal", 2, ["green"])
