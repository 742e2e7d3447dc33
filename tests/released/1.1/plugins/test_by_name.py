"""Components that find out about each other by name: uses, offers, trait, shared and using."""

from typing import ClassVar

import numpy as np

import metahub

# Two of four items are chosen. The scenario optima are 3 and 5, and the least mean cost is 5.5.
COSTS = np.array([[1.0, 2, 4, 9], [4, 8, 2, 3]])
PAIRS = np.array([[k in (i, j) for k in range(4)] for i in range(4) for j in range(i)])


class TwoOfFour:
    colour: ClassVar = "green"

    @metahub.hookimpl
    def describe_problem(self):
        return metahub.Problem(names=list("abcd"), probabilities=[0.5, 0.5])

    @metahub.hookimpl
    def evaluate_designs(self, designs):
        return designs @ COSTS.T, abs(designs.sum(axis=1) - 2.0)


class EveryPair:
    @metahub.hookimpl
    def solve(self, task):
        task.evaluate(PAIRS)
        task.prove(task.objective)


class Asking:
    """A solver that does whatever `ask` does with its task, and then tries every pair."""

    def __init__(self, ask):
        self.ask = ask

    @metahub.hookimpl
    def solve(self, task):
        self.ask(task)
        task.evaluate(PAIRS)


def answer(ask, **tables):
    answers = []
    solver = Asking(lambda task: answers.append(ask(task)))
    recipe = {"problem": TwoOfFour(), "formulation": {"use": "expected"}, "solver": solver}
    assert metahub.run(recipe | tables).objective is not None
    return answers[0]


def test_uses_names_the_plugin_of_a_stage_or_none():
    assert answer(lambda task: (task.uses("formulation"), task.uses("repair"))) == (
        "expected",
        None,
    )


def test_offers_tells_whether_some_component_has_a_hook():
    hooks = ["offer_linear_form", "evaluate_designs", "offer_covering", "offer_linear_model"]
    assert answer(lambda task: [task.offers(hook) for hook in hooks]) == [True, True, False, False]


def test_trait_gives_any_attribute_of_a_plugin_or_none():
    asked = [("problem", "colour"), ("problem", "kernels"), ("local_search", "kernels")]
    assert answer(lambda task: [task.trait(*one) for one in asked]) == ["green", None, None]


def test_the_names_and_traits_of_shipped_plugins_can_be_read():
    seen = []

    class Watching:
        @metahub.hookimpl
        def iteration_finished(self, task):
            names = [task.uses(stage) for stage in ("problem", "solver", "position")]
            traits = [task.trait("formulation", "needs_optima"), task.trait("solver", "population")]
            seen.append([*names, *traits, task.offers("offer_covering")])

    overrides = {"observer": Watching(), "stop.iterations": 1, "solver.population": 7}
    metahub.run("iqpso_p_robust", overrides=overrides)
    assert seen[-1] == ["hub-covering", "swarm", "qpso", True, 7, True]


def test_shared_passes_hints_between_a_task_and_its_scenario_tasks():
    def ask(task):
        task.shared["down"] = 1
        task.scenario(1).shared["up"] = 2
        return task.scenario(0).shared["down"], task.shared["up"]

    assert answer(ask) == (1, 2)


def test_using_replaces_stages_by_table_or_instance_and_spends_from_the_budget():
    def ask(task):
        other = task.using({"formulation": {"use": "worst-case"}, "solver": EveryPair()})
        other.solve()
        names = other.uses("formulation"), task.uses("formulation")
        return names, other.objective, other.bound, task.evaluations

    assert answer(ask) == (("worst-case", "expected"), 6, 6, len(PAIRS))


def test_using_takes_a_target_and_keeps_the_scenario_optima():
    class Known:
        @metahub.hookimpl
        def find_optima(self, task):
            alone = [task.scenario(index).using({"solver": EveryPair()}) for index in range(2)]
            for one in alone:
                one.solve()
            values = np.array([one.objective for one in alone])
            return metahub.Optima(values=values, bounds=values)

    def ask(task):
        other = task.using({"solver": EveryPair()}, target=2.5, stream=1)
        other.solve()
        return other.optima.values.tolist(), other.target, other.objective, other.satisfied

    tables = {"formulation": {"use": "minmax-regret"}, "reference": Known()}
    assert answer(ask, **tables) == ([3, 5], 2.5, 2, True)
