"""Components learn of each other through types, so outside ones get what ours get."""

import ast
import subprocess
import sys
from typing import ClassVar

import attrs
import numpy as np
import pytest

import metahub
from metahub import hookspecs
from metahub._recipe.layers import STUDY_KEYS, read_toml, shipped_folder
from metahub._recipe.recipe import load_recipe
from metahub.modelling import Covering, LinearForm, LinearModel, WeightedBound
from support.running import ROOT, task_of


@attrs.frozen
class Colour:
    scenario: int | None


@attrs.frozen
class Offering:
    """One of three items, which cost (4, 8), (5, 5) and (9, 2)."""

    offers: dict = attrs.field(eq=False)
    costs: ClassVar = np.array([[4.0, 8], [5, 5], [9, 2]])

    @metahub.hookimpl
    def describe_problem(self):
        space = metahub.Integer([0], [2])
        return metahub.Problem(space=space, probabilities=[0.5, 0.5], offers=self.offers)

    @metahub.hookimpl
    def evaluate_designs(self, designs):
        return self.costs[designs[:, 0]], np.zeros(len(designs))


def test_a_problem_offers_any_type_for_the_tasks_own_scenario():
    task = task_of({"extends": "iqpso", "problem": Offering({Colour: Colour})})
    assert (task.offer(Colour), task.scenario(1).offer(Colour)) == (Colour(None), Colour(1))
    asked = Colour, Covering, LinearForm, hookspecs.evaluate_designs, hookspecs.check_scenario
    assert [task.offers(kind) for kind in asked] == [True, False, True, True, False]
    with pytest.raises(metahub.InputError, match="needs a covering structure"):
        task.offer(Covering)


@pytest.mark.parametrize(
    ("offer", "words"), [(lambda _: 1 / 0, "ZeroDivisionError"), (str, "str instead of Colour")]
)
def test_a_faulty_offer_names_the_problem(offer, words):
    task = task_of({"extends": "iqpso", "problem": Offering({Colour: offer})})
    with pytest.raises(metahub.PluginError, match=f"'Offering' .*{words}"):
        task.offer(Colour)


def test_a_wrapper_of_the_hook_sees_a_typed_offer():
    class Doubling:
        @metahub.hookimpl(wrapper=True)
        def offer_linear_model(self):
            model = yield
            return attrs.evolve(model, costs=2 * model.costs)

    model = LinearModel(costs=np.ones((2, 1)), rows=np.zeros((0, 1)), limits=np.zeros(0))
    problem = Offering({LinearModel: lambda _: model})
    task = task_of({"extends": "iqpso", "problem": problem, "observer": Doubling()})
    assert task.offers("offer_linear_model")
    assert task.linear_model().costs.tolist() == [[2], [2]]


class Blend:
    """An outside formulation: half the expected cost and half the worst."""

    traits: ClassVar = metahub.Traits(objective_name="blended cost")

    @metahub.hookimpl
    def combine_scenarios(self, costs, probabilities):
        return (costs @ probabilities + costs.max(axis=1)) / 2, np.zeros(len(costs))

    @metahub.hookimpl
    def offer_linear_form(self, probabilities):
        rows = np.column_stack((np.eye(len(probabilities)), -np.ones(len(probabilities))))
        objective = np.append(probabilities, 1) / 2
        return LinearForm(objective=objective, rows=rows, limits=np.zeros(len(rows)))


@pytest.mark.parametrize(
    "formulation", [Blend(), *({"use": use} for use in ("expected", "cvar", "mean-deviation"))]
)
def test_any_formulation_that_is_never_below_the_mean_gets_the_problems_bound(formulation):
    """The problem says that no weighted cost is below 2, where the best design has 5."""
    problem = Offering({WeightedBound: lambda _: WeightedBound(lambda w, task: 2 * w.sum())})
    recipe = {"extends": "auto", "problem": problem, "formulation": formulation}
    result = metahub.run(recipe | {"stop": {"iterations": 3}})
    assert (result.objective, result.bound) == (5, pytest.approx(2))


def test_an_outside_formulation_gets_the_same_search_and_proof_as_ours():
    problem = {"use": "facility-location", "random_nodes": 7, "hubs": 2, "costs": 0}
    recipe = {"extends": "auto", "problem": problem | {"distance_factors": [1, 2]}}
    ours, theirs = (
        metahub.run(recipe | {"formulation": one}) for one in ({"use": "expected"}, Blend())
    )
    assert (ours.status, theirs.status) == ("optimal", "optimal")
    costs = [row["cost"] for row in theirs.scenarios]
    assert theirs.objective == pytest.approx((np.mean(costs) + max(costs)) / 2)
    assert theirs.recipe | {"formulation": None} == ours.recipe | {"formulation": None}


def runnable():
    for file in sorted(shipped_folder().glob("*.toml")):
        tables = read_toml(file)[0]
        if not tables.keys() & set(STUDY_KEYS) and tables.keys() & {"problem", "extends"}:
            yield file.stem


@pytest.mark.parametrize("name", list(runnable()))
def test_running_a_results_recipe_runs_the_same_search(name):
    def searched(recipe):
        """The designs of each iteration. A result's recipe is the resolved one."""
        task = task_of(recipe)
        if task.traits.needs_optima:
            values = np.full(len(task.problem.probabilities), 1e3)
            task.revise_optima(metahub.Optima(values=values, bounds=values))
        if "position" not in task.traits.stages:
            return task.uses("solver")
        return [swarm.current.designs.tolist() for swarm in task.search()]

    recipe = {"extends": name, "stop": {"iterations": 2}}
    assert searched(load_recipe(recipe).resolved()) == searched(recipe)


@pytest.mark.parametrize(
    ("keys", "encoding"), [({"hubs": 2}, "k-subset"), ({"costs": 9}, "direct")]
)
def test_the_result_names_the_encoding_that_ran(keys, encoding):
    seen = set()

    class Watching:
        @metahub.hookimpl
        def iteration_finished(self, task):
            seen.add(task.uses("encoding"))

    problem = {"use": "facility-location", "random_nodes": 6, **keys}
    recipe = {"extends": "auto", "problem": problem, "formulation": {"use": "expected"}}
    recipe |= {"observer": Watching(), "stop": {"target": 1e9, "iterations": 2}}
    assert {metahub.run(recipe).recipe["encoding"]["use"]} == seen == {encoding}


def test_no_built_in_plugin_asks_for_another_by_name():
    """`uses` may still put a name into a message."""
    trees = [ast.parse(path.read_text("utf-8")) for path in ROOT.glob("plugins/metahub_*/**/*.py")]
    nodes = [node for tree in trees for node in ast.walk(tree)]
    quoted = {part for node in nodes if isinstance(node, ast.JoinedStr) for part in ast.walk(node)}
    calls = [
        node
        for node in nodes
        if isinstance(node, ast.Call)
        and getattr(node.func, "attr", "") in ("uses", "offers", "trait", "using")
        and any(isinstance(one, ast.Constant) for arg in node.args for one in ast.walk(arg))
    ]
    assert calls
    assert [ast.unparse(call) for call in calls if call not in quoted] == []


def test_the_search_of_a_plain_function_never_imports_the_toolkit():
    code = (
        "import sys, metahub; metahub.optimise(sum, metahub.Binary(5), evaluations=20); "
        "assert 'metahub.modelling' not in sys.modules; "
        "assert metahub.Covering is sys.modules['metahub.modelling'].Covering"
    )
    assert subprocess.run([sys.executable, "-c", code]).returncode == 0
