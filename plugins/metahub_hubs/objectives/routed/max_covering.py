"""The most flow or demand within the radius."""

from collections.abc import Sequence
from typing import ClassVar

import attrs
import numpy as np

from metahub import Bits, Designs, Explanation, Floats, Indices, LinearModel, Task
from metahub.modelling import Walk
from metahub_hubs.moves.context import Descent
from metahub_hubs.moves.exchange import Exchange
from metahub_hubs.moves.reallocation import Reallocation
from metahub_hubs.objectives.routed.coverage import Coverage, Layer
from metahub_hubs.objectives.routed.linear import CoverageModel


@attrs.frozen(kw_only=True, eq=False, slots=False)
class MostCovered(Coverage):
    maximise: ClassVar = True

    @property
    def _amounts(self) -> Floats:
        return self.network.demand if self.network.flows is None else self.network.flows

    def layers(self, scenario: int | None) -> Sequence[Layer]:
        return self.every_scenario if scenario is None else [self.alone(scenario)]

    def _scenarios(self, scenario: int | None) -> Indices:
        return np.concatenate([layer.scenarios for layer in self.layers(scenario)])

    def _by_scenario(self, covered: Floats, scenario: int | None) -> Floats:
        values = np.zeros((len(covered), len(self.network.probabilities)))
        values[:, self._scenarios(scenario)] = covered
        return values

    def values(self, designs: Designs) -> Floats:
        return self._by_scenario(self.covered(designs, self.every_scenario), None)

    def standing(
        self, covered: Floats, opened: Bits, scenario: int | None
    ) -> tuple[Floats, Floats]:
        return self._by_scenario(covered, scenario), self.rules.after_flips(opened, scenario)

    def linear_model(self, scenario: int | None) -> LinearModel:
        model = CoverageModel(self, self.layers(scenario), partial=True)
        return model.model(scenario, self._by_scenario(model.covered().T, scenario).T)

    def bound(self, weights: Floats, task: Task) -> float:
        """With no linear model, this at least ends the search once everything is within reach."""
        worth = weights @ self.items[2]
        # The same weights, summed in another order, must reach it, and no design that loses one.
        total = float(worth.sum())
        return min(1e-13 * total, float(worth.min(initial=total, where=worth > 0)) / 2) - total

    def improver(self, descent: Descent) -> Walk | None:
        if not self.single:
            return Walk(Exchange(self, descent).walk)
        worth = descent.weights[self._scenarios(descent.scenario)]
        return Walk(Reallocation(self, descent, worth, slack=0).walk)

    def explain(self, design: Designs) -> Explanation:
        found, shares = super().explain(design), self.shares(design)
        details = {**found.details, "covered_share": shares.tolist()}
        return attrs.evolve(found, details=details, notes=[self.share_note(shares)])
