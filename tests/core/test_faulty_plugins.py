import numpy as np
import pytest

import metahub
from support.running import flagship


def faulty(hook, argument, answer):
    """A component whose one hook returns `answer` of its argument."""
    scope = {"answer": answer}
    exec(f"def {hook}(self, {argument}): return answer({argument})", scope)
    return type("Faulty", (), {hook: metahub.hookimpl(scope[hook])})()


@pytest.mark.parametrize(
    ("stage", "hook", "argument", "answer", "complaint"),
    [
        ("fitness", "assign_fitness", "objective", lambda o: o * np.nan, "NaN"),
        ("fitness", "assign_fitness", "objective", lambda o: o[1:], "shape"),
        ("fitness", "assign_fitness", "objective", lambda o: o > 0, "dtype bool"),
        ("fitness", "assign_fitness", "objective", lambda o: None, "NoneType"),
        ("fitness", "assign_fitness", "objective", lambda o: 1 / 0, "ZeroDivisionError"),
        ("position", "update_positions", "swarm", lambda s: 1.0 * s.current.designs, "dtype"),
        ("position", "update_positions", "swarm", lambda s: s.current.designs.T, "shape"),
        ("newcomers", "spawn_newcomers", "swarm", lambda s: np.ones((2, 3), bool), "shape"),
        ("repair", "repair_designs", "designs", lambda d: d.astype(int), "dtype int"),
        ("local_search", "improve_designs", "designs", lambda d: d[:1], "shape"),
        ("selection", "select_survivors", "count", lambda n: np.full(n, 999), "row 999"),
        ("selection", "select_survivors", "count", lambda n: np.zeros(n), "dtype float"),
        ("selection", "select_survivors", "count", lambda n: np.full(n, -1), "below 0"),
        ("formulation", "combine_scenarios", "costs", lambda c: c[:, 0], "pair"),
        ("formulation", "combine_scenarios", "costs", lambda c: (c[:, 0], -c[:, 0]), "below 0"),
        ("formulation", "combine_scenarios", "costs", lambda c: (c[:, 0] * np.nan, c), "NaN"),
        ("reference", "find_optima", "task", lambda t: [1, 2, 3], "list instead of Optima"),
    ],
)
def test_a_plugin_that_breaks_its_contract_is_named(stage, hook, argument, answer, complaint):
    with pytest.raises(metahub.PluginError) as caught:
        flagship(**{stage: faulty(hook, argument, answer)})
    for part in (f"{stage} plugin 'Faulty'", hook, complaint):
        assert part in str(caught.value)


def test_a_problem_that_returns_nan_is_named():
    class Murky:
        @metahub.hookimpl
        def describe_problem(self):
            return metahub.Problem(names=["a", "b"])

        @metahub.hookimpl
        def evaluate_designs(self, designs):
            return np.full((len(designs), 1), np.nan), np.zeros(len(designs))

    with pytest.raises(metahub.PluginError, match="problem plugin 'Murky' returned NaN"):
        metahub.run({"problem": Murky(), "stop": {"iterations": 1}})


def test_a_misspelt_hook_is_not_ignored():
    with pytest.raises(metahub.PluginError, match="Did you mean 'assign_fitness'"):
        flagship(fitness=faulty("asign_fitness", "objective", lambda o: o))


def test_an_argument_with_a_default_is_refused_because_pluggy_would_not_pass_it():
    class Defaulted:
        @metahub.hookimpl
        def assign_fitness(self, objective, violation=0):
            return objective + violation

    with pytest.raises(metahub.PluginError, match="'violation' of assign_fitness would never"):
        flagship(fitness=Defaulted())
