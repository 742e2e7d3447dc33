"""Orders."""

from typing import ClassVar

import numpy as np

from metahub._types.arrays import Designs, Floats, Indices
from metahub._types.spaces.genome import Gene, Genome, uniform_genome
from metahub._types.spaces.space import Space, agreement, checked_size, segments

_SWAP, _INSERT, _REVERSE, _BLOCK = range(4)


class Permutation(Space):
    """Designs that put the numbers 0 to n - 1 in some order.

    Its moves swap two items, move one or a block elsewhere, or reverse a segment. Two orders are
    alike by equal places, which matter in an assignment, or by equal neighbours, as in a tour.
    """

    dtype: ClassVar = np.int64
    moves: ClassVar = ("swap", "insert", "reverse", "block")

    def __init__(self, n: int) -> None:
        self._places = np.arange(checked_size(n, "Permutation"))

    def __repr__(self) -> str:
        return f"Permutation({self.size})"

    @property
    def size(self) -> int:
        return len(self._places)

    @property
    def genome(self) -> Genome:
        return uniform_genome(Gene.ORDER, self.size)

    def sample(self, count: int, rng: np.random.Generator) -> Designs:
        return rng.random((count, self.size)).argsort(axis=1)

    def nearest(self, points: Designs) -> Designs:
        if points.dtype == np.int64 and (np.sort(points, axis=1) == self._places).all():
            return points
        return points.argsort(axis=1, kind="stable").argsort(axis=1)

    def similarity(self, first: Designs, second: Designs) -> Floats:
        neighbours = agreement(self._neighbours(first), self._neighbours(second))
        shares: Floats = (agreement(first, second) + neighbours) / 2
        return shares

    def _neighbours(self, designs: Designs) -> Designs:
        """For each item, a code for the pair beside it that is the same in either direction."""
        before, after = designs[:, self._places - 1], designs[:, self._places + 1 - self.size]
        codes = np.empty_like(designs)
        pairs = np.minimum(before, after) * self.size + np.maximum(before, after)
        codes[np.arange(len(designs))[:, None], designs] = pairs
        return codes

    def mutate(self, designs: Designs, moves: Indices, rng: np.random.Generator) -> Designs:
        count, size, places = len(designs), self.size, self._places
        if size == 1:
            return designs
        draws, moves = rng.random((4, count, 1)), moves[:, None]
        one, other = (draws[0] * size).astype(np.intp), (draws[1] * (size - 1)).astype(np.intp)
        other += other >= one
        first, last = np.minimum(one, other), np.maximum(one, other)
        length = last - first + 1
        # Moving an item or a block to the other end of a segment is a rotation of that segment.
        block = np.where(moves == _BLOCK, np.minimum(2 + 2 * draws[2], length - 1), 1)
        shift = block.astype(np.intp) * np.where(draws[3] < 0.5, 1, -1)
        rotated = first + (places - first + shift) % length
        inside = (first <= places) & (places <= last)
        inside &= (moves != _SWAP) | (places == first) | (places == last)
        mirrored = (moves == _SWAP) | (moves == _REVERSE)
        sources = np.where(inside, np.where(mirrored, first + last - places, rotated), places)
        return designs[np.arange(count)[:, None], sources]

    def cross(self, first: Designs, second: Designs, rng: np.random.Generator) -> Designs:
        """Keep the shared places and a segment of the first, and fill up in the second's order."""
        starts, ends = segments(len(first), self.size, rng)
        kept = (starts <= self._places) & (self._places <= ends)
        kept ^= rng.random(starts.shape) < 0.5
        kept |= first == second
        rows, used = np.arange(len(first))[:, None], np.empty(first.shape, bool)
        used[rows, first] = kept
        child = first.copy()
        child[~kept] = second[~used[rows, second]]
        return child
