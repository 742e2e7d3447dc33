"""Sets as packed bits. `Sets` describes the methods."""

import functools
from collections.abc import Iterator
from typing import TypeAlias

import attrs
import numpy as np
from numpy.typing import NDArray

from metahub._types.arrays import Bits, Floats, Indices

Words: TypeAlias = NDArray[np.uint64]
Members: TypeAlias = NDArray[np.int32]

_BITS_AT_ONCE = 1 << 21


def pack(bits: Bits) -> Words:
    octets = np.packbits(bits, axis=-1, bitorder="little")
    padded = np.zeros((*octets.shape[:-1], -(-octets.shape[-1] // 8) * 8), np.uint8)
    padded[..., : octets.shape[-1]] = octets
    return padded.view(np.uint64)


def unpack(words: Words, count: int) -> Bits:
    octets = np.ascontiguousarray(words).view(np.uint8)
    return np.unpackbits(octets, axis=-1, count=count, bitorder="little").view(np.bool_)


@attrs.frozen(eq=False, slots=False)
class BitSets:
    words: Words
    width: int

    def __len__(self) -> int:
        return len(self.words)

    @functools.cached_property
    def flaw(self) -> str | None:
        shape, spare = (len(self), -(-self.width // 64)), -self.width % 64
        if self.words.shape != shape:
            return f"shape {self.words.shape} instead of {shape}"
        if self.words.dtype != np.uint64:
            return f"dtype {self.words.dtype} instead of uint64"
        if spare and (self.words[:, -1] >> np.uint64(64 - spare)).any():
            return f"a set with a member of {self.width} or more"
        return None

    def _blocks(self, chosen: Indices) -> Iterator[tuple[slice, Bits]]:
        """The chosen sets unpacked, a few at a time. There is always one block."""
        step = max(_BITS_AT_ONCE // max(self.width, 1), 1)
        for first in range(0, max(len(chosen), 1), step):
            part = slice(first, first + step)
            yield part, unpack(self.words[chosen[part]], self.width)

    def sizes(self) -> Indices:
        sizes: Indices = np.bitwise_count(self.words).sum(axis=1, dtype=np.intp)
        return sizes

    def members_of(self, index: int) -> Indices:
        return unpack(self.words[index], self.width).nonzero()[0]

    def take(self, chosen: Indices, kept: Indices | None) -> "BitSets":
        if kept is None or np.array_equal(kept, np.arange(self.width)):
            return BitSets(self.words[chosen], self.width)
        parts = [pack(bits.take(kept, axis=1)) for _, bits in self._blocks(chosen)]
        return BitSets(np.concatenate(parts), len(kept))

    def union(self, chosen: Indices) -> Bits:
        return unpack(np.bitwise_or.reduce(self.words[chosen], axis=0), self.width)

    def intersection(self, chosen: Indices) -> Bits:
        return unpack(np.bitwise_and.reduce(self.words[chosen], axis=0), self.width)

    def totals(self, chosen: Indices, weights: Floats | None) -> Floats:
        totals = np.zeros(self.width)
        for part, bits in self._blocks(chosen):
            totals += bits.sum(axis=0) if weights is None else weights[part] @ bits
        return totals

    def overlaps(self, marked: Bits) -> Indices:
        counts: Indices = np.bitwise_count(self.words & pack(marked)).sum(axis=1, dtype=np.intp)
        return counts

    def transposed(self) -> "BitSets":
        words = np.zeros((self.width, -(-len(self) // 64)), np.uint64)
        for place in range(words.shape[1]):
            bits = unpack(self.words[64 * place : 64 * place + 64], self.width)
            words[:, place] = pack(np.ascontiguousarray(bits.T))[:, 0]
        return BitSets(words, len(self))

    def lists(self) -> tuple[Indices, Members]:
        starts = np.append(0, self.sizes().cumsum())
        blocks = self._blocks(np.flatnonzero(np.diff(starts)))
        parts = [(np.flatnonzero(bits) % self.width).astype(np.int32) for _, bits in blocks]
        return starts, np.concatenate(parts)
