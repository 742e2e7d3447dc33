"""Bit strings."""

import operator
from collections.abc import Iterable, Sequence
from typing import Any, ClassVar

import numpy as np

from metahub._types.arrays import Designs, Floats, Indices
from metahub._types.spaces.genome import Gene, Genome, uniform_genome
from metahub._types.spaces.space import Space, checked_size, heavy_tailed, numbered, refuse_too_many

_FLIP, _FLIPS, _SEGMENT, _WINDOW, _TRADE = range(5)
_PATTERNS = np.unpackbits(np.arange(256, dtype=np.uint8)[:, None], axis=1).astype(bool)


class Binary(Space):
    """Designs of bits, given by their number or by a name for each.

    Its moves flip one bit, a few bits or a segment, redraw a short window of bits, or trade a bit
    that is on for one that is off.
    """

    dtype: ClassVar = np.bool_
    moves: ClassVar = ("flip", "flips", "segment", "window", "trade")

    def __init__(self, n_or_names: int | Iterable[Any]) -> None:
        if isinstance(n_or_names, Iterable):
            refuse_too_many(operator.length_hint(n_or_names), "Binary")
            self._names = list(map(str, n_or_names))
        else:
            self._names = numbered(checked_size(n_or_names, "Binary"))

    def __repr__(self) -> str:
        return f"Binary({self.size})"

    @property
    def size(self) -> int:
        return len(self._names)

    @property
    def names(self) -> Sequence[str]:
        return self._names

    @property
    def genome(self) -> Genome:
        return uniform_genome(Gene.BIT, self.size)

    def sample(self, count: int, rng: np.random.Generator) -> Designs:
        return rng.random((count, self.size)) < 0.5

    def nearest(self, points: Designs) -> Designs:
        return points if points.dtype == np.bool_ else points > 0.5

    def similarity(self, first: Designs, second: Designs) -> Floats:
        half = np.float32(0.5)
        products = ((first - half) @ (second - half).T).astype(float)
        shares: Floats = products * (2 / first.shape[1]) + 0.5
        return shares

    def mutate(self, designs: Designs, moves: Indices, rng: np.random.Generator) -> Designs:
        count, size = len(designs), int(designs.shape[1])
        mutated, kinds = designs.copy(), moves.tolist()
        # A move touches a few bits, so a loop over the designs beats whole-array arithmetic.
        for design, move, (length, place, other) in zip(
            mutated, kinds, rng.random((count, 3)).tolist(), strict=True
        ):
            if move == _FLIP:
                design[int(place * size)] ^= True
            elif move == _FLIPS:
                design[
                    (rng.random(1 + int(heavy_tailed(length, size / 2 + 1))) * size).astype(int)
                ] ^= True
            elif move == _TRADE:
                on, off = design.nonzero()[0], (~design).nonzero()[0]
                for bits, draw in (on, place), (off, other):
                    if len(bits):
                        design[bits[int(draw * len(bits))]] ^= True
            else:
                span = min(int(size**length + 1 if move == _SEGMENT else 3 + 6 * length), size)
                first = int(place * (size - span + 1))
                pattern = move == _SEGMENT or _PATTERNS[int(other * 256), :span]
                design[first : first + span] ^= pattern
        return mutated

    def cross(self, first: Designs, second: Designs, rng: np.random.Generator) -> Designs:
        child: Designs = first ^ ((first ^ second) & (rng.random(first.shape, np.float32) < 0.5))
        return child
