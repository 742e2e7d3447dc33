"""A family of sets, with the same methods whether it is held as lists or as packed bits."""

import functools
from typing import Any

import attrs
import numpy as np
from numpy.typing import NDArray

from metahub._types.arrays import Bits, Floats, Indices
from metahub.modelling._bit_sets import BitSets, Members, Words
from metahub.modelling._list_sets import ListSets


@attrs.frozen(eq=False, slots=False)
class Sets:
    """Numbered sets of whole numbers below `width`, such as the rows that each column covers.

    They are held as packed bits, or as sorted lists, which suit sparse sets. Every method works
    on both. Make one with a `from_` method. `chosen` is always an array of the numbers of sets.
    """

    _form: BitSets | ListSets

    @classmethod
    def from_words(cls, words: Words, width: int) -> "Sets":
        """From a row of packed bits for each set, as `Covering.pack` makes them."""
        return cls(BitSets(words, width))

    @classmethod
    def from_lists(cls, starts: NDArray[Any], members: NDArray[Any], width: int) -> "Sets":
        """Set k is `members[starts[k]:starts[k + 1]]`, in rising order and with no repeats."""
        lists = np.require(starts, np.intp, ["C", "W"]), np.require(members, np.int32, ["C", "W"])
        return cls(ListSets(*lists, width))

    @classmethod
    def from_pairs(
        cls, owners: NDArray[Any], members: NDArray[Any], count: int, width: int
    ) -> "Sets":
        """`count` sets as lists, where set `owners[k]` holds `members[k]`. Pairs may repeat."""
        return cls(ListSets.of_pairs(owners, members, count, width))

    def __len__(self) -> int:
        return len(self._form)

    @property
    def width(self) -> int:
        """The number of possible members."""
        return self._form.width

    @property
    def is_packed(self) -> bool:
        """Whether they are held as bits."""
        return isinstance(self._form, BitSets)

    @functools.cached_property
    def sizes(self) -> Indices:
        """The number of members of each set."""
        return self._form.sizes()

    @functools.cached_property
    def entries(self) -> int:
        """The sum of the sizes."""
        return int(self.sizes.sum())

    def members(self, index: int) -> Indices:
        """The members of one set, in rising order."""
        return self._form.members_of(index)

    def take(self, chosen: Indices, kept: Indices | None = None) -> "Sets":
        """Some of the sets. With `kept`, only those members stay, numbered by their place in it."""
        return Sets(self._form.take(chosen, kept))

    def union(self, chosen: Indices) -> Bits:
        """For each possible member, whether a chosen set holds it."""
        return self._form.union(chosen)

    def intersection(self, chosen: Indices) -> Bits:
        """For each possible member, whether all the chosen sets hold it."""
        return self._form.intersection(chosen)

    def totals(self, chosen: Indices, weights: Floats | None = None) -> Floats:
        """For each possible member, the number of chosen sets that hold it, or their weight."""
        return self._form.totals(chosen, weights)

    def overlaps(self, marked: Bits) -> Indices:
        """For each set, how many of its members are marked."""
        return self._form.overlaps(marked)

    def transposed(self) -> "Sets":
        """For each possible member, the sets that hold it."""
        return Sets(self._form.transposed())

    def lists(self) -> tuple[Indices, Members]:
        """The `starts` and `members` of `from_lists`. They take 4 bytes an entry."""
        return self._form.lists()

    def words(self) -> Words:
        """The packed bits. They take `len(self) * width / 8` bytes, however sparse the sets are."""
        return self._form.words

    def matrix(self) -> Any:
        """A SciPy `csr_array` of ones, with a row for each set."""
        return ListSets(*self.lists(), self.width).matrix(np.float64)


def flaw_of(sets: Sets, count: int, width: int) -> str | None:
    """Why compiled code could not trust these to be `count` sets below `width`."""
    if (len(sets), sets.width) != (count, width):
        return f"{len(sets)} sets of width {sets.width} instead of {count} of width {width}"
    return sets._form.flaw
