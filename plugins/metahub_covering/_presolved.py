"""What repair, crossover and local search all know of a task's covering."""

from typing import Any

import attrs
import numpy as np

from metahub import Bits, Covering, Floats, Indices, InputError, Task
from metahub_covering._planes import blend, tangents

_SAMPLED_COLUMNS_A_ROW = 16


def require_covering(task: Task) -> None:
    if not task.offers("offer_covering"):
        raise InputError(
            f"needs a covering structure, and the problem '{task.uses('problem')}' offers none.",
            "use",
        )


@attrs.frozen(eq=False)
class Prepared:
    """A covering with what has been worked out about it, which tasks with the same sets share."""

    covering: Covering
    viable: Bits
    # The rows that have the fewest columns come first: they decide the most.
    row_order: Indices
    # Enough rows to tell which columns are neighbours.
    sampled_rows: Bits

    @classmethod
    def of(cls, task: Task) -> "Prepared":
        given = task.covering()
        parts = given.by_column, given.rivals, given.barred
        key = f"metahub_covering.{[id(part) for part in parts]}"
        if key not in task.shared:
            viable = given.viable(np.ones(task.problem.size, bool))
            row_order = given.by_row.overlaps(viable).argsort(kind="stable")
            draws = np.random.default_rng(0).random(len(row_order))
            sampled = draws * given.by_row.sizes < _SAMPLED_COLUMNS_A_ROW
            # Holding the parts keeps their ids from being used again.
            task.shared[key] = viable, row_order, sampled, parts
        return cls(given, *task.shared[key][:3])

    def mended(self, compiled: Any, wished: Indices, prices: Floats, state: Any) -> Indices:
        """The open columns of a greedy cover that starts from the `wished` ones."""
        parts = self.covering.by_column, self.covering.by_row, self.covering.rivals
        families = tuple(map(compiled.family, parts))
        hubs: Indices = compiled.mend(families, self.viable, self.row_order, prices, wished, state)
        return hubs

    def region(
        self,
        compiled: Any,
        design: Bits,
        bridges: Bits,
        centre: int,
        size: int,
        rng: np.random.Generator,
    ) -> Indices:
        """That many open columns, the nearest to `centre` first. `bridges` link them too."""
        seeds = rng.choice(np.flatnonzero(design), size, replace=False)
        families = map(compiled.family, (self.covering.by_column, self.covering.by_row))
        region: Indices = compiled.grow_region(
            *families, design, bridges, self.sampled_rows, np.append(centre, seeds)
        )
        return region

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
            slopes, _ = tangents(task, task.best.costs[0])
            weights = weights + blend(slopes, np.array([float(slopes[0].any()), 1.0]))
        return self.prices(weights, task, rng)


def random_state(rng: np.random.Generator) -> np.typing.NDArray[np.uint64]:
    return rng.integers(2**63, size=1, dtype=np.uint64)
