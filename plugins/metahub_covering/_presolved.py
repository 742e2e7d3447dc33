"""What repair, crossover and local search all know of a task's covering."""

import functools
import operator
from typing import Any

import attrs
import numpy as np

import metahub
from metahub import Bits, Floats, Indices, Task
from metahub.modelling import Covering, ScenarioWeights

KERNELS = "metahub_covering._kernels"
_SAMPLED_COLUMNS_A_ROW = 16


@attrs.frozen(eq=False, slots=False)
class PresolvedCovering:
    """A covering with its `viable` columns and an order of its rows, found once for all tasks."""

    covering: Covering
    compiled: Any
    viable: Bits
    # The rows that have the fewest columns come first: they decide the most.
    row_order: Indices
    # Enough rows to tell which columns are neighbours.
    sampled_rows: Bits

    @classmethod
    def of(cls, task: Task) -> "PresolvedCovering":
        given, known = task.covering(), task.shared.setdefault(cls, [])
        compiled = metahub.load_kernels(KERNELS, task)
        for other in known:
            if all(map(operator.is_, _structure(given), _structure(other.covering))):
                return cls(given, compiled, other.viable, other.row_order, other.sampled_rows)
        viable = given.viable(np.ones(task.problem.size, bool))
        row_order = given.by_row.overlaps(viable).argsort(kind="stable")
        draws = np.random.default_rng(0).random(len(row_order))
        sampled = draws * given.by_row.sizes < _SAMPLED_COLUMNS_A_ROW
        known.append(presolved := cls(given, compiled, viable, row_order, sampled))
        return presolved

    def repaired(self, wished: Indices, prices: Floats, state: Any) -> Indices:
        """The open columns of a greedy cover that starts from the `wished` ones."""
        parts = self.covering.by_column, self.covering.by_row, self.covering.rivals
        arguments = tuple(map(self.compiled.family, parts)), self.viable, self.row_order
        return np.asarray(self.compiled.cover(*arguments, prices, wished, state))

    def region(
        self, design: Bits, bridges: Bits, centre: int, size: int, rng: np.random.Generator
    ) -> Indices:
        """The `size` open columns nearest to `centre`, linked by each other or by `bridges`."""
        return np.asarray(self._grower.grow(design, bridges, centre, size, random_state(rng)))

    @functools.cached_property
    def _grower(self) -> Any:
        return self.compiled.RegionGrower(self.covering, self.sampled_rows)

    def prices(self, weights: Floats, task: Task, rng: np.random.Generator) -> Floats:
        """One positive price per column, from a weight per scenario."""
        prices: Floats = weights @ self.covering.costs
        most = self.covering.most_open
        if most is not None and (task.best is None or task.best.designs[0].sum() >= most):
            # The limit on the count binds. Its multiplier is unknown, so try small and large ones.
            prices += prices.mean() * rng.exponential() ** 3
        return np.maximum(prices, 1e-9 * prices.max() or 1.0)

    def prices_at_best(self, task: Task, rng: np.random.Generator) -> Floats:
        """What a column costs under the formulation, at the best design so far."""
        weights = task.problem.probabilities + 1e-3
        if task.best is not None:
            weights = weights + ScenarioWeights(task).at(task.best.costs[0])
        return self.prices(weights, task, rng)


def _structure(covering: Covering) -> tuple[object, ...]:
    return covering.by_column, covering.rivals, covering.barred


def random_state(rng: np.random.Generator) -> np.typing.NDArray[np.uint64]:
    return rng.integers(2**63, size=1, dtype=np.uint64)
