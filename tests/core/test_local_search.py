"""An outside problem or formulation gets the local search that the built-in ones get."""

import itertools

import attrs
import numpy as np
import pytest

import metahub
from metahub.modelling import LinearForm, Move, Neighbourhood, ScenarioWeights, Walk
from support.running import task_of

COSTS = np.array([[1.0, 2, 3, 5, 8, 13, 21, 34], [30.0, 9, 4, 20, 7, 2, 3, 1]])
DESIGNS = np.array([np.isin(range(8), three) for three in itertools.combinations(range(8), 3)])


class Trade(Move):
    def places(self, design, search):
        return np.flatnonzero(design).tolist()

    def neighbours(self, design, place, search):
        flips = np.eye(len(design), dtype=bool)
        return design ^ flips[place] ^ flips[~design]


@attrs.frozen
class ThreeItems:
    """Its walk takes the three cheapest items, and overlooks that some must be kept `apart`."""

    apart: tuple = ()

    @metahub.hookimpl
    def describe_problem(self):
        def walk(search):
            cheapest = np.isin(range(8), (search.weights @ COSTS).argsort()[:3])
            return Walk(lambda start: cheapest, polish=[Trade()])

        return metahub.Problem(
            names=list("abcdefgh"),
            probabilities=[0.5, 0.5],
            offers={Neighbourhood: lambda scenario: Neighbourhood(moves=[Trade()], walk=walk)},
        )

    @metahub.hookimpl
    def evaluate_designs(self, designs):
        clashes = (designs[:, list(self.apart)].sum(axis=1) - 1).clip(min=0)
        return designs @ COSTS.T, clashes + abs(designs.sum(axis=1) - 3.0)


class OwnMean:
    @metahub.hookimpl
    def combine_scenarios(self, costs, probabilities):
        return costs @ probabilities, np.zeros(len(costs))

    @metahub.hookimpl
    def offer_linear_form(self, probabilities):
        rows = np.zeros((0, len(probabilities)))
        return LinearForm(objective=probabilities, rows=rows, limits=np.zeros(0))


def task_under(formulation, apart=()):
    stages = {"formulation": {"use": formulation}, "local_search": {"use": "interchange"}}
    return task_of({"extends": "iqpso", "problem": ThreeItems(apart), **stages})


def improved(task):
    return task.improve(DESIGNS[-1:], np.zeros(1))[0]


@pytest.mark.parametrize("apart", [(), (1, 2), (1, 2, 4, 5)])
def test_a_walk_that_overlooks_a_constraint_gives_way_to_checked_moves(apart):
    allowed = DESIGNS[DESIGNS[:, list(apart)].sum(axis=1) <= 1]
    design = improved(task_under("expected", apart))
    assert design[list(apart)].sum() <= 1
    assert COSTS.mean(axis=0) @ design == (allowed @ COSTS.mean(axis=0)).min()


def test_a_walk_on_weighted_scenarios_is_polished_on_the_formulation():
    design = improved(task_under("worst-case"))
    assert (COSTS @ design).max() == (DESIGNS @ COSTS.T).max(axis=1).min()


def test_the_weights_and_budgets_of_the_worst_case_are_those_of_the_worst_scenario():
    weights = ScenarioWeights(task_under("worst-case"))
    weights.learn(np.array([3.0, 7.0]))
    drawn, (slopes, limits) = weights.draw(np.random.default_rng(0)), weights.budgets((0, 7.0))
    assert weights.exact is None
    assert [*drawn, *slopes[0], *limits] == pytest.approx([0, 1, 0, 1, 7], abs=1e-5)
    assert limits[0] < 7


def test_an_outside_formulation_takes_the_very_path_of_the_built_in_one():
    rng = np.random.default_rng(0)
    points = rng.random((60, 2))
    problem = {
        "use": "facility-location",
        "distances": [np.linalg.norm(points[:, None] - points, axis=2)],
        "demand": rng.integers(1, 9, (3, 60)).astype(float),
        "hubs": 5,
    }
    stages = {"repair": {"use": "site-rules"}, "local_search": {"use": "interchange"}}
    recipe = {"extends": "iqpso", "problem": problem, "stop": {"iterations": 3}, **stages}
    ours, theirs = (
        metahub.run(recipe | {"formulation": one}, seed=1)
        for one in ({"use": "expected"}, OwnMean())
    )
    assert (theirs.objective, theirs.work) == (ours.objective, ours.work)
    assert "probed designs" not in ours.work
