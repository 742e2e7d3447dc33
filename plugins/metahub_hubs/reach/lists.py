"""Which sites can serve which customers, as sparse lists for the compiled search."""

from collections.abc import Sequence
from typing import Self

import attrs
import numpy as np

from metahub import Floats, Indices, Sets

Numbers = np.typing.NDArray[np.int32]


@attrs.frozen(eq=False)
class Lists:
    """Lists laid end to end: list k is `members[starts[k] : starts[k + 1]]`."""

    starts: Indices
    members: Numbers
    distances: Floats

    @classmethod
    def of_table(cls, table: Floats, nearest_first: bool = False) -> Self:
        """A list for each row, of the columns that it has a route to."""
        members = np.broadcast_to(np.arange(table.shape[1], dtype=np.int32), table.shape)
        if nearest_first:
            # Ties must fall the same way on every machine, for a seed to fix the result.
            members = table.argsort(axis=1, stable=True).astype(np.int32)
            table = np.take_along_axis(table, members, axis=1)
        routed = np.isfinite(table)
        return cls(np.append(0, routed.sum(axis=1).cumsum()), members[routed], table[routed])

    @classmethod
    def of_sets(cls, sets: Sets) -> Self:
        """With no distance to any member."""
        return cls(*sets.lists(), np.zeros(sets.entries))


def side_by_side(tables: Sequence[Floats]) -> Floats:
    """A customer counts once for each set of distances."""
    return tables[0] if len(tables) == 1 else np.hstack(tables)
