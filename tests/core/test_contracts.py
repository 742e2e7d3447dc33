"""Every first-party plugin keeps the contract, and each test catches a plugin that does not."""

import random

import attrs
import numpy as np
import pytest

import metahub
import metahub.testing
from metahub._recipe.catalogue import all_plugins
from metahub._recipe.recipe import load_recipe
from support.running import GIVEN

CHECKS = [name for name in vars(metahub.testing.Contract) if name.startswith("test_")]
BOX = metahub.Real([0, 0], [1, 1])


def guess(evaluate, space, evaluations, seed):
    evaluate(space.sample(5, np.random.default_rng(seed)))


KEYS = {
    "hub-covering": {"random_nodes": 20, "alpha": 0.2, "theta": 400},
    "hub-median": {"random_nodes": 12, "hubs": 2, "alpha": 0.5},
    "hub-max-covering": {"random_nodes": 12, "hubs": 2, "alpha": 0.5, "theta": 400},
    "facility-location": {"random_nodes": 12, "hubs": 2},
    "given": {"optima": [102, 132, 126]},
    "k-subset": {"size": 3},
    "ioh": {"suite": "pbo", "function": 1, "dimension": 8},
    "nevergrad": {"algorithm": "DiscreteOnePlusOne"},
    "outside": {"optimiser": guess},
}
LOCATION = {
    "problem": {"use": "facility-location", **KEYS["facility-location"]},
    "formulation": {"use": "expected"},
}
COUNTED = {"stop": {"evaluations": 40}}
# For the plugins that do not suit the worked example as it stands.
SETTINGS = {
    "annealing": {"overrides": COUNTED},
    "cma": {"space": BOX, "overrides": COUNTED},
    "nevergrad": {"overrides": COUNTED},
    "interchange": {"overrides": LOCATION},
    "site-rules": {"overrides": LOCATION},
}


def contract(stage, component, **settings):
    numeric = getattr(component, "traits", metahub.Traits()).spaces == metahub.Gene.NUMBER
    members = {"stage": stage, "component": component, "space": BOX if numeric else None}
    if not numeric and stage not in ("problem", "reference") and "space" not in settings:
        members["overrides"] = GIVEN  # Proving the optima is half the time of each run.
    return type("Case", (metahub.testing.Contract,), members | settings)()


@pytest.mark.parametrize(
    "plugin",
    [plugin for plugin in all_plugins() if plugin.package[0] == "metahub"],
    ids=lambda plugin: f"{plugin.stage} {plugin.name}",
)
@pytest.mark.slow
def test_a_first_party_plugin_keeps_the_contract(plugin, tmp_path):
    (tmp_path / "scp").write_text("2 3 5 2 2 2 1 2 2 1 3")
    keys = {**KEYS, "set-covering": {"file": tmp_path / "scp"}}.get(plugin.name, {})
    table = {"use": plugin.name, **keys}
    recipe = load_recipe("iqpso_p_robust", overrides={plugin.stage: table})
    (instance,) = [one.instance for one in recipe.components if one.stage == plugin.stage]
    assert failures(contract(plugin.stage, instance, **SETTINGS.get(plugin.name, {}))) == []


def failures(case):
    failed = []
    for name in CHECKS:
        try:
            getattr(case, name)()
        except (AssertionError, metahub.PluginError):
            failed.append(name.removeprefix("test_"))
    return failed


@attrs.define
class Faulty:
    fault: str
    _calls: int = 0
    _helper: object = attrs.Factory(lambda self: self.fault == "lambda" and (lambda: 0), True)

    @metahub.hookimpl
    def update_positions(self, swarm, rng):
        moved = rng.random(swarm.current.positions.shape) < 0.3
        match self.fault:
            case "dtype":
                return moved.astype(int)
            case "shape":
                return moved[1:]
            case "mutation":
                swarm.personal_best.positions[0] ^= True
            case "own generator":
                return np.random.default_rng().random(moved.shape) < 0.3
            case "stale state":
                self._calls += 1
                return np.roll(moved, self._calls, axis=0)
            case "global numpy":
                np.random.rand()  # noqa: NPY002
            case "global random":
                random.random()
        return moved


@pytest.mark.parametrize(
    ("fault", "check"),
    [
        ("dtype", "returns_the_right_shapes_and_dtypes"),
        ("shape", "returns_the_right_shapes_and_dtypes"),
        ("mutation", "leaves_its_inputs_unchanged"),
        ("own generator", "a_seed_fixes_the_result"),
        ("stale state", "a_seed_fixes_the_result"),
        ("global numpy", "uses_no_global_random_state"),
        ("global random", "uses_no_global_random_state"),
        ("lambda", "can_go_to_a_worker"),
    ],
)
def test_a_faulty_plugin_fails_first_at_the_test_for_its_fault(fault, check):
    assert failures(contract("position", Faulty(fault)))[0] == check


@attrs.frozen
class Misleading:
    @metahub.hookimpl
    def describe_problem(self):
        return metahub.Problem(names="abc")

    @metahub.hookimpl
    def evaluate_designs(self, designs):
        return designs @ np.ones((3, 1)), 1.0 * (designs.sum(axis=1) > 2)

    @metahub.hookimpl
    def offer_linear_model(self):
        return metahub.LinearModel(costs=np.ones((1, 3)), rows=np.ones((1, 3)), limits=np.ones(1))


def test_a_model_that_is_not_the_problems_own_fails():
    assert failures(contract("problem", Misleading())) == [
        "offers_only_models_that_match_its_evaluation"
    ]


def test_nan_in_a_linear_model_is_a_fault_and_proves_nothing():
    class Undefined(Misleading):
        @metahub.hookimpl
        def offer_linear_model(self):
            rows = np.array([[1, np.nan, 1]])
            return metahub.LinearModel(costs=np.ones((1, 3)), rows=rows, limits=np.ones(1))

    with pytest.raises(metahub.PluginError, match="NaN from offer_linear_model"):
        metahub.run({"problem": Undefined(), "solver": {"use": "exact"}})
