"""Numbers between bounds."""

import operator
from collections.abc import Sequence
from typing import ClassVar

import numpy as np
from numpy.typing import ArrayLike

from metahub._types.arrays import Designs, Floats, Indices
from metahub._types.errors import InputError
from metahub._types.spaces.genome import Gene, Genome
from metahub._types.spaces.space import Space, heavy_tailed, numbered, refuse_too_many

# Whole numbers above this are not all floats, through which the moves pass.
_LARGEST_INTEGER = 2**53
_LARGEST_REAL = 1e150


class Box(Space):
    _gene: ClassVar[Gene]

    def __init__(
        self, lower: ArrayLike, upper: ArrayLike, *, names: Sequence[str] | None = None
    ) -> None:
        kind = type(self).__name__
        refuse_too_many(max(operator.length_hint(lower), operator.length_hint(upper)), kind)
        try:
            low, high = np.broadcast_arrays(np.array(lower, float), np.array(upper, float))
            if low.ndim != 1 or not low.size:
                raise ValueError
        except (TypeError, ValueError):
            raise InputError(
                f"{kind}: the bounds must be two sequences of the same length, with a number for "
                f"each variable, as in {kind}([0, 0], [5, 9])."
            ) from None
        self._names = numbered(len(low)) if names is None else list(map(str, names))
        if not len(low) == len(self._names) == len(set(self._names)):
            raise InputError(f"{kind}: 'names' must be {len(low)} different names.")
        for wrong, rule in self._faults(low, high):
            if wrong.any():
                at = int(wrong.argmax())
                raise InputError(
                    f"{kind}: variable {self._names[at]} has the bounds {low[at]:g} and "
                    f"{high[at]:g}, {rule}."
                )
        self._lower: Designs = low.astype(self.dtype)
        self._upper: Designs = high.astype(self.dtype)
        self._genome = Genome(self._gene, len(low), low, high)
        self._spans = high - low
        self._scales = 1 / np.where(high > low, high - low, 1) / np.sqrt(len(low))

    def _faults(self, low: Floats, high: Floats) -> list[tuple[Designs, str]]:
        return [
            (~(np.maximum(abs(low), abs(high)) <= _LARGEST_REAL), "which must be finite"),
            (low > high, "and the lower must not be above the upper"),
        ]

    def __repr__(self) -> str:
        return f"{type(self).__name__}({self._lower.tolist()}, {self._upper.tolist()})"

    @property
    def lower(self) -> Designs:
        """The lowest value of each variable."""
        return self._lower

    @property
    def upper(self) -> Designs:
        """The highest value of each variable."""
        return self._upper

    @property
    def size(self) -> int:
        return len(self._lower)

    @property
    def names(self) -> Sequence[str]:
        return self._names

    @property
    def genome(self) -> Genome:
        return self._genome

    def similarity(self, first: Designs, second: Designs) -> Floats:
        # Measuring from one of the designs keeps the precision of a swarm that has closed in.
        origin = second[:1] if len(second) else self._lower
        one, other = (first - origin) * self._scales, (second - origin) * self._scales
        squares = np.vecdot(one, one)[:, None] + np.vecdot(other, other) - 2 * (one @ other.T)
        shares: Floats = 1 - np.sqrt(np.minimum(np.maximum(squares, 0), 1))
        return shares

    def _genes(self, several: Designs, rng: np.random.Generator) -> Designs:
        """For each design one gene, and a heavy-tailed number more where `several` is set."""
        count, size = len(several), self.size
        draws = rng.random((count, size))
        rates = heavy_tailed(rng.random(count), size + 1) / size * several
        chosen: Designs = draws < rates[:, None]
        chosen[np.arange(count), draws.argmax(axis=1)] = True
        return chosen


class Real(Box):
    """Designs of real numbers. The bounds have an entry for each variable, and are inclusive.

    Its moves change one variable by a step of any scale or a few by small steps, or redraw one.
    """

    _gene: ClassVar = Gene.REAL
    dtype: ClassVar = np.float64
    moves: ClassVar = ("step", "steps", "redraw")

    def sample(self, count: int, rng: np.random.Generator) -> Designs:
        return self.nearest(self._lower + rng.random((count, self.size)) * self._spans)

    def nearest(self, points: Designs) -> Designs:
        inside: Designs = np.minimum(np.maximum(points, self._lower), self._upper)
        return inside

    def mutate(self, designs: Designs, moves: Indices, rng: np.random.Generator) -> Designs:
        scales = 0.5 * 10 ** (-4 * rng.random((len(designs), 1))) * self._spans
        moved = designs + scales * rng.standard_normal(designs.shape)
        moved[moves == 2] = self.sample(int((moves == 2).sum()), rng)
        return self.nearest(np.where(self._genes(moves == 1, rng), moved, designs))


class Integer(Box):
    """Designs of whole numbers. The bounds have an entry for each variable, and are inclusive.

    Its moves step one variable or a few, redraw one, or move an amount from one to another.
    """

    _gene: ClassVar = Gene.INTEGER
    dtype: ClassVar = np.int64
    moves: ClassVar = ("step", "steps", "redraw", "transfer")

    def _faults(self, low: Floats, high: Floats) -> list[tuple[Designs, str]]:
        bounds = np.array([low, high])
        whole = ((bounds == bounds.round()) & (abs(bounds) <= _LARGEST_INTEGER)).all(axis=0)
        return [*super()._faults(low, high), (~whole, "which must be whole numbers within 2**53")]

    def sample(self, count: int, rng: np.random.Generator) -> Designs:
        return rng.integers(self._lower, self._upper, (count, self.size), endpoint=True)

    def nearest(self, points: Designs) -> Designs:
        whole = np.rint(points) if points.dtype.kind == "f" else points
        inside: Designs = np.minimum(np.maximum(whole, self._lower), self._upper)
        return inside.astype(np.int64, copy=False)

    def mutate(self, designs: Designs, moves: Indices, rng: np.random.Generator) -> Designs:
        count = len(designs)
        lengths = heavy_tailed(rng.random((count, 1)), self._spans + 1).astype(np.int64)
        steps = lengths * (rng.integers(2, size=designs.shape) * 2 - 1)
        steps *= self._genes(moves == 1, rng)
        # A step that would leave the bounds goes the other way.
        steps[(designs + steps < self._lower) | (designs + steps > self._upper)] *= -1
        moved = designs + steps
        transfers, redraws = np.flatnonzero(moves == 3), np.flatnonzero(moves == 2)
        payers = rng.integers(self.size, size=len(transfers))
        moved[transfers, payers] -= steps[transfers].sum(axis=1)
        genes = rng.integers(self.size, size=len(redraws))
        moved[redraws] = designs[redraws]
        moved[redraws, genes] = rng.integers(self._lower[genes], self._upper[genes], endpoint=True)
        return self.nearest(moved)
