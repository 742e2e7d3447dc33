"""Contract tests for plugin authors. They need no test framework, and pytest collects them.

class TestMine(metahub.testing.Contract):
    stage = "position"
    component = Mine(strength=2)
"""

import copy
import pickle
import random
from collections.abc import Mapping
from typing import Any, ClassVar

import numpy as np
from numpy.typing import ArrayLike

from metahub._api.contract import Call, tables_for, traced_run
from metahub._api.offered_models import disagreement
from metahub._types.arrays import Designs
from metahub._types.population import COSTS, FITNESS, OBJECTIVE, Population, Swarm
from metahub._types.spaces import Binary, Space, as_space

__all__ = ["Contract", "swarm"]


def swarm(
    designs: ArrayLike, fitness: ArrayLike, space: Space | Mapping[str, Any] | None = None
) -> Swarm:
    """A swarm for a worked case. Each design (N, n) is feasible, and its particle's own best."""
    space = None if space is None else as_space(space)
    rows: Designs = np.array(designs, space.dtype if space else bool)
    values, scores = np.array(fitness, float), np.zeros((len(rows), COSTS + 1))
    scores[:, FITNESS] = scores[:, OBJECTIVE] = scores[:, COSTS] = values
    particles = Population(rows, rows, scores)
    leader = particles.take(values.argmin(axis=0, keepdims=True))
    return Swarm(particles, particles, leader, None, space or Binary(rows.shape[1]))


class Contract:
    """Tests that a component keeps the contract of its stage.

    Inherit this, and set `stage` and `component`, which is an instance or a recipe table.
    Each test runs a short search on the worked example with the component in its stage.
    `overrides` changes that recipe, as in `metahub.run`, where the component needs another. With
    a `space`, the search is on a small problem in that space instead.
    """

    stage: ClassVar[str]
    component: ClassVar[Any]
    overrides: ClassVar[Mapping[str, Any]] = {}
    space: ClassVar[Space | Mapping[str, Any] | None] = None

    def _run(self, component: Any = None, seed: int = 1) -> tuple[Any, list[Call]]:
        overrides = {**(tables_for(as_space(self.space)) if self.space else {}), **self.overrides}
        return traced_run(self.stage, component or copy.deepcopy(self.component), overrides, seed)

    def test_returns_the_right_shapes_and_dtypes(self) -> None:
        """The core checks what each hook returns, and raises a PluginError if it is wrong."""
        for seed in range(3):
            _require(
                bool(self._run(seed=seed)[1]),
                "No hook was called. Set `overrides` so that the recipe uses this stage.",
            )

    def test_leaves_its_inputs_unchanged(self) -> None:
        for call in self._run()[1]:
            _require(
                not call.changed, f"{call.hook} changed {', '.join(call.changed)}. Work on a copy."
            )

    def test_a_seed_fixes_the_result(self) -> None:
        first, calls = self._run()
        _require(
            self._run()[1] == calls, "One seed gave two runs. Draw only from the `rng` argument."
        )
        _require(
            self._run(first.instance)[1] == calls,
            "A second run of one instance differs. Set its state afresh in start_run.",
        )

    def test_uses_no_global_random_state(self) -> None:
        def states() -> bytes:
            return pickle.dumps((random.getstate(), np.random.get_state()))  # noqa: NPY002

        before = states()
        self._run()
        _require(states() == before, "It used `random` or `numpy.random`. Use the `rng` argument.")

    def test_can_go_to_a_worker(self) -> None:
        try:
            sent = pickle.loads(pickle.dumps(self.component))
        except Exception as error:
            raise AssertionError(f"It cannot be pickled: {error}") from error
        _require(self._run(sent)[1] == self._run()[1], "It runs differently after pickling.")

    def test_offers_only_models_that_match_its_evaluation(self) -> None:
        fault = disagreement(self._run()[0].task)
        _require(fault is None, f"{fault}.")


def _require(condition: bool, message: str) -> None:
    if not condition:
        raise AssertionError(message)
