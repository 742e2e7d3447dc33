"""Problems and formulations that offer their structure by hooks, and solvers that read it."""

from typing import ClassVar

import numpy as np
import pytest

import metahub

# Column k covers rows k and k + 1 of a ring of four, so a cover holds a and c, or b and d.
COVERS = np.eye(4, dtype=bool) | np.roll(np.eye(4, dtype=bool), 1, axis=1)
# The two covers cost 2 and 6 in the first scenario, and 9 and 7 in the second.
COSTS = np.array([[1.0, 3, 1, 3], [4, 3, 5, 4]])
EXPECTED, EXACT = {"use": "expected"}, {"use": "exact"}


class Ring:
    withheld = ()

    @metahub.hookimpl
    def describe_problem(self):
        return metahub.Problem(names=list("abcd"), probabilities=[0.5, 0.5], withheld=self.withheld)

    @metahub.hookimpl
    def evaluate_designs(self, designs):
        return designs @ COSTS.T, (~(designs @ COVERS)).sum(axis=1).astype(float)


class CoveringRing(Ring):
    @metahub.hookimpl
    def offer_covering(self, scenario):
        pack = metahub.Covering.pack
        return metahub.Covering(costs=COSTS, covers=pack(COVERS), covered_by=pack(COVERS.T))


class LinearRing(Ring):
    @metahub.hookimpl
    def offer_linear_model(self, scenario):
        return metahub.LinearModel(costs=COSTS, rows=-1.0 * COVERS.T, limits=-np.ones(4))


class GeneratedRing(Ring):
    @metahub.hookimpl
    def offer_linear_model(self):
        rows = -1.0 * COVERS.T

        def separate(x):
            broken = rows @ x > -1 + 1e-6
            return (rows[broken], -np.ones(broken.sum())) if broken.any() else None

        return metahub.LinearModel(
            costs=COSTS, rows=rows[:0], limits=np.zeros(0), separate=separate
        )


class Dearest:
    """A formulation: the cost of the dearest scenario."""

    @metahub.hookimpl
    def combine_scenarios(self, costs):
        return costs.max(axis=1), np.zeros(len(costs))

    @metahub.hookimpl
    def offer_linear_form(self):
        rows = np.array([[1.0, 0, -1], [0, 1, -1]])
        return metahub.LinearForm(objective=np.array([0.0, 0, 1]), rows=rows, limits=np.zeros(2))


@pytest.mark.parametrize("problem", [CoveringRing, LinearRing, GeneratedRing])
def test_exact_proves_an_outside_problem_under_an_outside_formulation(problem):
    result = metahub.run({"problem": problem(), "formulation": Dearest(), "solver": EXACT})
    assert (result.status, result.objective, result.selected) == ("optimal", 7, ["b", "d"])


@pytest.mark.parametrize("problem", [CoveringRing, LinearRing])
def test_auto_proves_an_outside_problem_and_its_scenario_optima(problem):
    tables = {"formulation": {"use": "minmax-regret"}, "reference": {"use": "auto"}}
    result = metahub.run({"problem": problem(), "solver": {"use": "auto"}, **tables})
    assert (result.status, result.objective, result.selected) == ("optimal", 2, ["a", "c"])
    assert [one["optimum"] for one in result.scenarios] == [2, 7]


def test_the_shipped_covering_search_runs_on_an_outside_covering():
    recipe = {"extends": "iqpso_covering", "problem": CoveringRing(), "formulation": EXPECTED}
    assert metahub.run(recipe | {"stop": {"iterations": 2}}).objective == 5.5


def test_an_outside_solver_reads_what_is_offered_and_not_what_is_withheld():
    seen = {}

    class Both(CoveringRing, LinearRing):
        pass

    class Reading:
        @metahub.hookimpl
        def solve(self, task):
            seen["offers"] = [task.offers("offer_covering"), task.offers("offer_linear_model")]
            seen["rows"] = task.covering().by_column.members(3).tolist()
            seen["costs"] = task.covering(1).costs.tolist()
            seen["form"] = task.linear_form().objective.tolist()
            if seen["offers"][1]:
                seen["limits"] = task.linear_model().limits.tolist()
            task.propose(np.array([True, False, True, False]))

    recipe = {"problem": Both(), "formulation": Dearest(), "solver": Reading()}
    assert metahub.run(recipe).objective == 9
    assert seen == {
        "offers": [True, True],
        "rows": [0, 3],
        "costs": [[4, 3, 5, 4]],
        "form": [0, 0, 1],
        "limits": [-1] * 4,
    }
    Both.withheld = ("offer_linear_model",)
    metahub.run(recipe)
    assert seen["offers"] == [True, False]


class Suggesting(Ring):
    @metahub.hookimpl
    def suggest_search(self):
        return {"position": {"use": "genetic"}, "solver": {"population": 12}}


class Searching:
    """A solver with a search of its own choice, which notes the stages that it got."""

    stages: ClassVar = ("encoding", "fitness", "position", "selection")
    population = 16

    @staticmethod
    def default_search(problem):
        return {"position": {"use": "qpso"}, "fitness": {"use": "feasibility-first"}}

    @metahub.hookimpl
    def solve(self, task):
        task.note(f"{task.uses('position')}, {task.uses('fitness')}")
        for _ in task.search():
            pass


class SuggestingAPosition(Ring):
    @metahub.hookimpl
    def suggest_search(self):
        return {"position": {"use": "genetic"}}


@pytest.mark.parametrize(
    ("problem", "tables", "used"),
    [
        (Ring, {}, "qpso, feasibility-first"),
        (SuggestingAPosition, {}, "genetic, "),
        (SuggestingAPosition, {"position": {"use": "qpso"}}, "qpso, "),
    ],
)
def test_the_recipe_goes_before_the_problem_and_that_before_the_solver(problem, tables, used):
    recipe = {"problem": problem(), "formulation": EXPECTED, "solver": Searching()}
    result = metahub.run(recipe | tables | {"stop": {"iterations": 10}}, seed=1)
    assert [note for note in result.notes if note.startswith(used)]
    assert result.objective == 5.5


def test_auto_takes_the_search_that_a_problem_suggests():
    recipe = {"problem": Suggesting(), "formulation": EXPECTED, "solver": {"use": "auto"}}
    result = metahub.run(recipe | {"stop": {"iterations": 10}}, seed=1)
    assert result.recipe["position"]["use"] == "genetic"
    assert result.recipe["solver"]["population"] == 12
    assert result.objective == 5.5
