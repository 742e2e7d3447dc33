"""Blocks of sparse rows, and those that the prover writes itself."""

import math
from collections.abc import Sequence
from typing import Any, Self

import attrs
import numpy as np
from scipy import sparse
from scipy.sparse.csgraph import connected_components

from metahub import Bits, Floats
from metahub_exact.prove.columns import DesignColumns


@attrs.frozen(eq=False)
class Rows:
    """`floors <= matrix @ x <= limits`. The matrix may end before the last columns of `x`."""

    matrix: Any
    floors: Floats
    limits: Floats

    @classmethod
    def of(cls, matrix: Any, limits: Floats, floors: Floats | None = None) -> Self:
        floors = np.full(len(limits), -math.inf) if floors is None else floors
        return cls(sparse.csr_array(matrix, dtype=float), floors, limits)

    @classmethod
    def none(cls) -> Self:
        return cls.of(np.zeros((0, 1)), np.zeros(0))

    @classmethod
    def stacked(cls, blocks: Sequence["Rows"], width: int = 0) -> Self:
        width = max(width, *(block.matrix.shape[1] for block in blocks))
        matrices = [
            sparse.csr_array((one.data, one.indices, one.indptr), (one.shape[0], width))
            for one in (block.matrix for block in blocks)
        ]
        return cls(
            sparse.vstack(matrices, format="csr"),
            np.concatenate([block.floors for block in blocks]),
            np.concatenate([block.limits for block in blocks]),
        )

    def __len__(self) -> int:
        return len(self.limits)

    def take(self, chosen: Bits) -> "Rows":
        return Rows(self.matrix[np.flatnonzero(chosen)], self.floors[chosen], self.limits[chosen])

    def sizes(self, values: Floats) -> Floats:
        """How large the terms of each row are together."""
        sizes: Floats = abs(self.matrix) @ np.abs(values[: self.matrix.shape[1]])
        return sizes

    def broken(self, values: Floats, share: float) -> Bits:
        """The rows that are missed by more than a share of their size."""
        sums = self.matrix @ values[: self.matrix.shape[1]]
        misses: Floats = np.maximum(sums - self.limits, self.floors - sums)
        return misses > share * self.sizes(values)


def assignment(items: int) -> Rows:
    """Each place has one item, and each item one place."""
    each, every = sparse.eye_array(items), np.ones((1, items))
    matrix = sparse.vstack((sparse.kron(each, every, "csr"), sparse.kron(every, each, "csr")))
    return Rows.of(matrix, np.ones(2 * items), np.ones(2 * items))


def subtours(values: Floats, items: int) -> Rows:
    """For each cluster in `values`: k items, short of all, hold at most k - 1 arcs."""
    arcs, blocks = values[: items**2].reshape(items, items), [Rows.none()]
    for strength in (1e-6, 0.35, 0.7, 0.999):
        count, labels = connected_components(sparse.csr_array(arcs + arcs.T > strength))
        if count > 1:
            inside = np.flatnonzero(labels[:, None] == labels)
            places = labels[inside // items], inside
            matrix = sparse.csr_array((np.ones(len(inside)), places), (count, items**2))
            blocks.append(Rows.of(matrix, np.bincount(labels).astype(float) - 1))
    return Rows.stacked(blocks)


def exclusion(columns: DesignColumns, values: Floats, width: int) -> Rows:
    """Rule out one whole design and no other. Columns from `width` on are new bits."""
    lower, upper, values = columns.lower, columns.upper, values[: len(columns)]
    # A gene at one of its bounds shows a change by itself. Any other needs a bit for each way.
    ways = np.where(values == lower, -1.0, 1.0 * (values == upper))
    inner = np.flatnonzero(ways == 0)
    count = len(inner)
    change = np.concatenate((ways, np.zeros(width - len(ways)), -np.ones(2 * count)))
    blocks = [Rows.of(change[None], np.array([ways @ values - 1]))]
    for first, sign, bound in ((width, 1, upper[inner]), (width + count, -1, lower[inner])):
        entries = np.append(np.full(count, sign), np.abs(bound - values[inner]) + 1)
        places = np.tile(np.arange(count), 2), np.append(inner, first + np.arange(count))
        blocks.append(
            Rows.of(sparse.csr_array((entries, places), (count, len(change))), sign * bound)
        )
    return Rows.stacked(blocks)
