"""A problem. It states values as they are, and the core negates them for the other stages."""

from typing import NoReturn

import attrs
import numpy as np
from attrs.validators import gt

import metahub
from metahub import Bits, Explanation, Floats, InputError, Listing, Problem, parameter
from metahub.modelling import LinearModel


@attrs.frozen(kw_only=True)
class RobustKnapsack:
    """Pack the most value within one capacity, where the values differ by scenario."""

    weights: Floats = parameter(metahub.REQUIRED, "One weight per item.")
    values: Floats = parameter(metahub.REQUIRED, "A row per scenario, with one value per item.")
    capacity: float = parameter(metahub.REQUIRED, "The most that the items may weigh.", gt(0))
    probabilities: Floats | None = parameter(None, "One per scenario. By default equal.")
    names: tuple[str, ...] | None = parameter(None, "One per item. By default 1, 2, 3 and so on.")

    @metahub.hookimpl
    def describe_problem(self) -> Problem:
        # Not in `prepare`, which runs after this hook has used the data.
        self._check_input()
        scenarios, items = self.values.shape
        equal = np.full(scenarios, 1 / scenarios)
        return Problem(
            names=self.names or [str(item + 1) for item in range(items)],
            probabilities=equal if self.probabilities is None else self.probabilities,
            maximise=True,
            items="items",
        )

    @metahub.hookimpl
    def evaluate_designs(self, designs: Bits) -> tuple[Floats, Floats]:
        return designs @ self.values.T, self._excess(designs)

    @metahub.hookimpl
    def offer_linear_model(self) -> LinearModel:
        # All scenarios share the capacity, so the hook's `scenario` argument is left out.
        return LinearModel(
            costs=self.values, rows=self.weights[None, :], limits=np.array([self.capacity])
        )

    @metahub.hookimpl
    def explain_design(self, design: Bits, task: metahub.Task) -> Explanation:
        weight, excess = float(design @ self.weights), float(self._excess(design))
        names, expected = task.problem.names, task.problem.probabilities @ self.values
        chosen = np.flatnonzero(design).tolist()
        packed = Listing(
            name="items",
            title="Packed items",
            columns=["Item", "Weight", "Expected value"],
            rows=[(names[k], self.weights[k], expected[k]) for k in chosen],
        )
        return Explanation(
            details={"weight": weight},
            lines=[f"The items weigh {weight:g}, and the capacity is {self.capacity:g}."],
            faults=[f"The knapsack is overweight by {excess:g}."] if excess else [],
            listings=[packed],
        )

    def _excess(self, designs: Bits) -> Floats:
        excess = designs @ self.weights - self.capacity
        # Without the slack, weights of 0.1 and 0.2 would not fit a capacity of 0.3.
        return np.where(excess > metahub.TOLERANCE * self.capacity, excess, 0.0)

    def _check_input(self) -> None:
        # `Floats` admits arrays of any shape, and nan and inf too.
        weights, values, chances, names = self.weights, self.values, self.probabilities, self.names
        items = weights.size
        if weights.ndim != 1 or items == 0:
            _refuse("weights", "must be a list with one number per item")
        if not np.all(np.isfinite(weights) & (weights >= 0)):
            _refuse("weights", "must be finite and at least 0")
        if values.ndim != 2 or values.shape[1] != items or values.size == 0:
            _refuse("values", f"must have a row per scenario, each with {items} numbers")
        if not np.all(np.isfinite(values)):
            _refuse("values", "must be finite")
        if names is not None and not len(names) == len(set(names)) == items:
            _refuse("names", f"must be {items} different names, one per item")
        if chances is not None:
            if chances.shape != (len(values),):
                _refuse("probabilities", f"must be {len(values)} numbers, one per scenario")
            if not (np.all(chances >= 0) and abs(chances.sum() - 1) <= metahub.TOLERANCE):
                _refuse("probabilities", "must be at least 0 and sum to 1")


def _refuse(key: str, rule: str) -> NoReturn:
    # The core adds the recipe file and the table.
    raise InputError(f"'{key}' {rule}.", key)
