"""The columns that stand for a design, and the rows that make them one."""

import functools
import pickle
from typing import Self

import attrs
import numpy as np

from metahub import Designs, Floats, Gene, Space
from metahub_exact.highs.rows import Rows


@attrs.frozen(kw_only=True, eq=False, slots=False)
class DesignColumns:
    lower: Floats
    upper: Floats
    dtype: type
    # The length of a permutation, and 0 in other spaces.
    items: int = 0
    tour: bool = False
    # A space that has columns of its own, pickled for the prover's process.
    own: bytes | None = None

    @classmethod
    def of(cls, space: Space, tour: bool) -> Self:
        if type(space).to_columns is not Space.to_columns:
            import cloudpickle

            ones = np.ones(len(space.to_columns(space.sample(1, np.random.default_rng(0))[0])))
            return cls(lower=0 * ones, upper=ones, dtype=space.dtype, own=cloudpickle.dumps(space))
        if (genome := space.genome).is_all(Gene.NUMBER):
            return cls(lower=genome.lower.copy(), upper=genome.upper.copy(), dtype=space.dtype)
        items = space.size if genome.orders else 0
        upper = np.ones(items**2 or space.size)
        if tour and items > 1:
            upper[:: items + 1] = 0
        return cls(lower=0 * upper, upper=upper, dtype=space.dtype, items=items, tour=tour)

    @classmethod
    def bits(cls, count: int) -> Self:
        return cls(lower=np.zeros(count), upper=np.ones(count), dtype=np.bool_)

    def __len__(self) -> int:
        return len(self.lower)

    @property
    def discrete(self) -> bool:
        return np.dtype(self.dtype).kind != "f" or self.own is not None

    @functools.cached_property
    def _space(self) -> Space | None:
        return None if self.own is None else pickle.loads(self.own)

    def values(self, design: Designs) -> Floats:
        if self._space is not None:
            return self._space.to_columns(design).astype(float)
        if not self.items:
            return design.astype(float)
        chosen = np.zeros((self.items, self.items))
        chosen[(design, np.roll(design, -1)) if self.tour else (np.arange(self.items), design)] = 1
        return chosen.ravel()

    def design(self, values: Floats) -> Designs:
        """The design of a whole solution, or one near a fractional one."""
        values = values[: len(self)].clip(self.lower, self.upper)
        if self._space is not None:
            return self._space.from_columns(values)
        if not self.items:
            return (values.round() if self.discrete else values).astype(self.dtype)
        shares = values.reshape(self.items, self.items).copy()
        order: Designs = np.zeros(self.items, self.dtype)
        for place in range(self.items):
            if place or not self.tour:
                order[place] = shares[order[place - 1] if self.tour else place].argmax()
            shares[:, order[place]] = -1
        return order

    def rows(self) -> Rows:
        """In a permutation, each place has one item and each item one place."""
        grid = np.arange(self.items**2).reshape(self.items, self.items)
        return Rows.counting([*grid, *grid.T], 1, 1)

    def subtours(self, values: Floats) -> Rows:
        """For each cluster in `values`: k items, short of a tour, hold at most k - 1 arcs."""
        if not self.tour:
            return Rows.stacked()
        from scipy.sparse.csgraph import connected_components

        grid, clusters = np.arange(len(self)).reshape(self.items, self.items), []
        for strength in (1e-6, 0.35, 0.7, 0.999):
            count, labels = connected_components(values[grid] + values[grid.T] > strength)
            clusters += [np.flatnonzero(labels == label) for label in range(count) if count > 1]
        arcs = [grid[np.ix_(cluster, cluster)].ravel() for cluster in clusters]
        return Rows.counting(arcs, limit=[len(cluster) - 1 for cluster in clusters])

    def exclusion(self, design: Designs) -> Rows:
        """The row that rules out one design and no other, where all columns are bits."""
        values = self.values(design)
        return Rows.of(2 * values[None] - 1, values.sum(keepdims=True) - 1)
