"""Sparse rows for the linear models."""

from collections.abc import Sequence
from typing import Any

import attrs
import numpy as np
from numpy.typing import ArrayLike

from metahub import Floats, LinearModel
from metahub_hubs.reach.allocation import Allocation

# One round of generated rows has about this many entries at most.
ENTRIES_A_ROUND = 400_000
# Beyond this many columns of allocation, HiGHS gives no bound in any useful time.
MOST_ALLOCATIONS = 250**2


@attrs.frozen(eq=False)
class Block:
    """Rows `floors <= matrix @ x <= limits`."""

    matrix: Any
    limits: ArrayLike
    floors: ArrayLike = -np.inf


def matrix_of(width: int, *terms: tuple[ArrayLike, ArrayLike]) -> Any:
    """The sum of terms (columns, entries). Both broadcast to a line of figures for each row."""
    from scipy import sparse

    pairs = [np.broadcast_arrays(np.asarray(at), np.asarray(by, float)) for at, by in terms]
    columns, entries = (np.column_stack(side) for side in zip(*pairs, strict=True))
    rows, places = np.nonzero(entries)
    figures = entries[rows, places], (rows, columns[rows, places])
    return sparse.csr_array(figures, (len(entries), width))


def stacked(matrices: Sequence[Any]) -> Any:
    from scipy import sparse

    return sparse.vstack([sparse.csr_array(one) for one in matrices], format="csr")


def model_of(costs: Floats, blocks: Sequence[Block], **fields: Any) -> LinearModel:
    blocks = [Block(np.zeros((0, costs.shape[1])), 0), *blocks]
    floors, limits = (
        np.concatenate([np.full(one.matrix.shape[0], getattr(one, side), float) for one in blocks])
        for side in ("floors", "limits")
    )
    rows = stacked([one.matrix for one in blocks])
    return LinearModel(costs=costs, rows=rows, floors=floors, limits=limits, **fields)


def allocation_rows(space: Allocation, width: int) -> list[Block]:
    """Each customer has one hub, and that hub is open."""
    columns = space.shares(np.arange(space.width, dtype=float)).astype(np.intp)
    opening = np.broadcast_to(space.site_columns, columns.shape)
    other = columns != opening
    return [
        Block(matrix_of(width, (columns, 1)), 1, 1),
        Block(matrix_of(width, (columns[other], 1), (opening[other], -1)), 0),
    ]
