"""Sets as sorted lists, end to end in one array. `Sets` describes the methods."""

import functools
import sys
from typing import Any

import attrs
import numpy as np
from numpy.typing import NDArray

from metahub._types.arrays import Bits, Floats, Indices
from metahub.modelling._bit_sets import Members, Words

# From this many entries on, SciPy's loops repay the time that its import takes.
_WORTH_SCIPY = 500_000


@attrs.frozen(eq=False, slots=False)
class ListSets:
    starts: Indices
    members: Members
    width: int

    @classmethod
    def of_pairs(
        cls, owners: NDArray[Any], members: NDArray[Any], count: int, width: int
    ) -> "ListSets":
        keys = owners.astype(np.int64) * width + members
        keys.sort()
        if (repeated := keys[1:] == keys[:-1]).any():
            keys = keys[np.append(True, ~repeated)]
        starts = keys.searchsorted(np.arange(count + 1) * width)
        keys %= max(width, 1)
        return cls(starts, keys.astype(np.int32), width)

    def __len__(self) -> int:
        return len(self.starts) - 1

    @functools.cached_property
    def flaw(self) -> str | None:
        starts, members = self.starts, self.members
        if (starts.ndim, members.ndim) != (1, 1):
            return "lists that are not flat"
        if starts[0] or starts[-1] != len(members) or (self.sizes() < 0).any():
            return "lists whose starts do not rise from 0 to the number of members"
        if members.min(initial=0) < 0 or members.max(initial=-1) >= self.width:
            return f"a set with a member below 0, or of {self.width} or more"
        in_order = np.ones(len(members) + 1, bool)
        in_order[1:-1] = members[1:] > members[:-1]
        in_order[starts] = True
        return None if in_order.all() else "a set whose members do not rise"

    @functools.cached_property
    def words(self) -> Words:
        words = np.zeros((len(self), -(-self.width // 64)), np.uint64)
        bits = np.uint64(1) << (self.members & 63).astype(np.uint64)
        np.bitwise_or.at(words, (self._owners(), self.members >> 6), bits)
        return words

    def _owners(self) -> Indices:
        return np.arange(len(self)).repeat(self.sizes())

    def _chosen(self, chosen: Indices) -> "ListSets":
        firsts = self.starts[chosen]
        sizes, starts = self.starts[chosen + 1] - firsts, np.zeros(len(chosen) + 1, np.intp)
        sizes.cumsum(out=starts[1:])
        places = (firsts - starts[:-1]).repeat(sizes)
        places += np.arange(len(places))
        return ListSets(starts, self.members[places], self.width)

    def sizes(self) -> Indices:
        return self.starts[1:] - self.starts[:-1]

    def members_of(self, index: int) -> Indices:
        return self.members[self.starts[index] : self.starts[index + 1]].astype(np.intp)

    def take(self, chosen: Indices, kept: Indices | None) -> "ListSets":
        part = self._chosen(chosen)
        if kept is None:
            return part
        number = np.full(self.width, -1, np.int32)
        number[kept] = np.arange(len(kept))
        members = number.take(part.members)
        places = np.flatnonzero(members >= 0)
        part = ListSets(places.searchsorted(part.starts), members[places], len(kept))
        if (kept[1:] > kept[:-1]).all():
            return part
        return self.of_pairs(part._owners(), part.members, len(part), part.width)

    def union(self, chosen: Indices) -> Bits:
        held = np.zeros(self.width, bool)
        held[self._chosen(chosen).members] = True
        return held

    def intersection(self, chosen: Indices) -> Bits:
        held: Bits = np.bincount(self._chosen(chosen).members, None, self.width) == len(chosen)
        return held

    def totals(self, chosen: Indices, weights: Floats | None) -> Floats:
        part = self._chosen(chosen)
        each = None if weights is None else weights.repeat(part.sizes())
        return np.bincount(part.members, each, self.width).astype(float, copy=False)

    def overlaps(self, marked: Bits) -> Indices:
        return np.diff(np.flatnonzero(marked[self.members]).searchsorted(self.starts))

    def transposed(self) -> "ListSets":
        if len(self.members) < _WORTH_SCIPY and "scipy.sparse" not in sys.modules:
            return self.of_pairs(self.members, self._owners(), self.width, len(self))
        turned = self.matrix(np.bool_).tocsc()
        members = turned.indices.astype(np.int32, copy=False)
        return ListSets(turned.indptr.astype(np.intp), members, len(self))

    def lists(self) -> tuple[Indices, Members]:
        return self.starts, self.members

    def matrix(self, dtype: type) -> Any:
        from scipy.sparse import csr_array

        # With wider starts, SciPy would widen the members too.
        starts = self.starts.astype(np.int32) if len(self.members) < 2**31 else self.starts
        ones: NDArray[Any] = np.ones(len(self.members), dtype)
        return csr_array((ones, self.members, starts), (len(self), self.width))
