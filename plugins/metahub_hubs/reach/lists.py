"""Which sites can serve which customers, as sparse lists for the compiled search."""

from collections.abc import Sequence
from typing import Self

import attrs
import numpy as np

from metahub import Bits, Floats, Indices, Sets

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

    @classmethod
    def joined(cls, parts: Sequence[Self]) -> Self:
        """The lists of one part after those of another."""
        if len(parts) == 1:
            return parts[0]
        return cls(
            np.append(0, np.concatenate([np.diff(one.starts) for one in parts]).cumsum()),
            np.concatenate([one.members for one in parts]),
            np.concatenate([one.distances for one in parts]),
        )

    def routed(self) -> "Lists":
        """Without the members at a distance of inf."""
        if (kept := self.distances < np.inf).all():
            return self
        starts = np.append(0, kept.cumsum())[self.starts]
        return Lists(starts, self.members[kept], self.distances[kept])

    def transposed(self, width: int) -> "Lists":
        """For each of so many members, the lists that it is on."""
        owners = np.arange(len(self.starts) - 1, dtype=np.int32).repeat(np.diff(self.starts))
        # Short numbers are sorted in linear time.
        order = self.members.astype(np.min_scalar_type(width)).argsort(stable=True)
        starts = np.append(0, np.bincount(self.members, minlength=width).cumsum())
        return Lists(starts, owners[order], self.distances[order])

    def count(self, chosen: Bits) -> Indices:
        """How many of each list's members are chosen."""
        return np.diff(np.append(0, chosen[self.members].cumsum())[self.starts])


def side_by_side(tables: Sequence[Floats]) -> Floats:
    """A customer counts once for each set of distances."""
    return tables[0] if len(tables) == 1 else np.hstack(tables)
