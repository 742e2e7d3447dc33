"""Build a linear model from blocks of rows."""

from collections.abc import Sequence
from typing import Any

import attrs
import numpy as np
from numpy.typing import ArrayLike

from metahub._types.arrays import Floats, Indices
from metahub.modelling._linear import LinearModel, Matrix


@attrs.frozen(eq=False)
class Rows:
    """A block of linear rows, `floors <= matrix @ x <= limits`.

    The matrix is dense or SciPy sparse, and may stop short of the model's last columns. A limit or
    a floor is one number for all rows, or one for each.
    """

    matrix: Matrix
    limits: ArrayLike = np.inf
    floors: ArrayLike = -np.inf

    @classmethod
    def of(
        cls,
        *terms: tuple[ArrayLike, ArrayLike],
        limits: ArrayLike = np.inf,
        floors: ArrayLike = -np.inf,
    ) -> "Rows":
        """Rows that each add up some terms `(columns, factors)`.

        `columns` has one column for each row, or a line of them, and `factors` is broadcast to it.
        So `Rows.of((a, 1), (b, -1), limits=0)` says that `x[a[k]] <= x[b[k]]` for each k.
        """
        from scipy import sparse

        pairs = [np.broadcast_arrays(np.asarray(at), np.asarray(by, float)) for at, by in terms]
        columns, factors = (np.column_stack(side) for side in zip(*pairs, strict=True))
        rows, places = np.nonzero(factors)
        shape = len(factors), int(columns.max(initial=0)) + 1
        matrix = sparse.csr_array((factors[rows, places], (rows, columns[rows, places])), shape)
        return cls(matrix, limits, floors)

    def moved_to(self, columns: Indices) -> "Rows":
        """The same rows in a wider model, where column k has become `columns[k]`."""
        from scipy import sparse

        old = sparse.coo_array(self.matrix)
        shape = old.shape[0], int(columns.max()) + 1
        matrix = sparse.csr_array((old.data, (old.row, columns[old.col])), shape)
        return attrs.evolve(self, matrix=matrix)

    @staticmethod
    def stacked(blocks: Sequence["Rows"], width: int) -> tuple[Matrix, Floats, Floats]:
        """One sparse matrix of `width` columns with all the blocks, its limits and its floors."""
        from scipy import sparse

        parts, limits, floors = [], [], []
        for block in Rows(np.zeros((0, width))), *blocks:
            part = sparse.csr_array(block.matrix, dtype=float)
            count, own_width = part.shape
            if own_width > width:
                raise ValueError(f"Rows of {own_width} columns do not fit into {width}.")
            parts.append(sparse.csr_array((part.data, part.indices, part.indptr), (count, width)))
            limits.append(np.full(count, block.limits, float))
            floors.append(np.full(count, block.floors, float))
        return sparse.vstack(parts, format="csr"), np.concatenate(limits), np.concatenate(floors)

    @staticmethod
    def model(costs: Matrix, blocks: Sequence["Rows"], **fields: Any) -> LinearModel:
        """The `LinearModel` with these costs, all the blocks, and any of its other `fields`."""
        rows, limits, floors = Rows.stacked(blocks, costs.shape[1])
        return LinearModel(costs=costs, rows=rows, limits=limits, floors=floors, **fields)
