"""A claim is withdrawn once the run has seen a design that beats it."""

import attrs
import numpy as np
import pytest

import metahub


class Three:
    """The designs 0, 1 and 2 cost 5, 3 and 4 in both scenarios."""

    @metahub.hookimpl
    def describe_problem(self):
        return metahub.Problem(space=metahub.Integer([0], [2]), probabilities=[0.5, 0.5])

    @metahub.hookimpl
    def evaluate_designs(self, designs):
        return np.array([5.0, 3, 4])[designs].repeat(2, axis=1), np.zeros(len(designs))


@attrs.frozen
class Scripted:
    steps: tuple

    @metahub.hookimpl
    def solve(self, task):
        for step in self.steps:
            task.prove(step) if isinstance(step, float) else task.propose(np.array([step]))


@pytest.mark.parametrize("steps", [(0, 5.0, 2), (2, 5.0), (np.inf, 2), (0, 5.0, 2, 4.0)])
def test_a_bound_that_a_design_beats_proves_nothing(steps):
    result = metahub.run({"problem": Three(), "solver": Scripted(steps)})
    assert (result.status, result.objective, result.bound) == ("feasible", 4, None)
    assert any("proof was withdrawn" in note for note in result.notes)


def test_a_scenario_optimum_that_the_answer_beats_is_not_proven():
    class Wrong:
        @metahub.hookimpl
        def find_optima(self):
            return metahub.Optima(values=[4, 3], bounds=[4, 3])

    recipe = {"problem": Three(), "solver": Scripted((1, -1.0, 0.0)), "reference": Wrong()}
    result = metahub.run(recipe | {"formulation": {"use": "minmax-regret"}})
    assert result.status == "feasible"
    assert [(row["optimum"], row["optimum_proven"]) for row in result.scenarios] == [
        (3, False),
        (3, True),
    ]
