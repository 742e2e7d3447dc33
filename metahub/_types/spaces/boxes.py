"""Numbers between bounds."""

import operator
from collections.abc import Iterable, Sequence
from typing import Any, ClassVar

import numpy as np
from numpy.typing import ArrayLike

from metahub._types.arrays import Designs, Floats, Indices
from metahub._types.errors import InputError
from metahub._types.spaces.genome import Gene, Genome
from metahub._types.spaces.scale import Scale
from metahub._types.spaces.space import (
    Space,
    heavy_tailed,
    number_rows,
    numbered,
    refuse_strays,
    refuse_too_many,
)

# Whole numbers above this are not all floats, through which the moves pass.
_LARGEST_INTEGER = 2**53
_LARGEST_REAL = 1e150


class Box(Space):
    _gene: ClassVar[Gene]
    _scale: Scale | None = None
    _is_single = False

    def __init__(
        self,
        lower: ArrayLike,
        upper: ArrayLike,
        *,
        names: Sequence[str] | None = None,
        log: ArrayLike = False,
        step: ArrayLike | None = None,
    ) -> None:
        kind = type(self).__name__
        refuse_too_many(max(operator.length_hint(lower), operator.length_hint(upper)), kind)
        try:
            low, high = np.broadcast_arrays(np.array(lower, float), np.array(upper, float))
            self._is_single = low.ndim == 0
            low, high = np.atleast_1d(low, high)
            if low.ndim != 1 or not low.size:
                raise ValueError
        except (TypeError, ValueError):
            raise InputError(
                f"{kind}: the bounds must be two numbers, or two sequences of the same length with "
                f"a number for each variable, as in {kind}([0, 0], [5, 9])."
            ) from None
        try:
            self._log = np.broadcast_to(np.array(log), low.shape).astype(bool, casting="safe")
            # NaN stands for None.
            self._step = np.broadcast_to(np.array(step, float), low.shape).copy()
        except (TypeError, ValueError):
            raise InputError(
                f"{kind}: 'log' must be True or False and 'step' a number, or a list of those "
                "with one for each variable."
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
        self._value_type = self.dtype
        if self._log.any() or not np.isnan(self._step).all():
            steps = np.nan_to_num(self._step, nan=self._gene is Gene.INTEGER)
            self._scale = Scale(low, high, self._log, steps)
            self._genome = self._scale.genome
            low, high = self._genome.lower, self._genome.upper
            vars(self)["dtype"] = np.float64
        self._spans = high - low
        self._scales = 1 / np.where(high > low, high - low, 1) / np.sqrt(len(low))

    def _faults(self, low: Floats, high: Floats) -> list[tuple[Designs, str]]:
        within = np.maximum(abs(low), abs(high)) <= _LARGEST_REAL
        return [
            (~within, f"which must be finite and within {_LARGEST_REAL:g}"),
            (low > high, "and the lower must not be above the upper"),
            (self._log & (low <= 0), "which must be above 0 with log=True"),
            ((self._step <= 0) | np.isinf(self._step), "and its 'step' must be above 0 and finite"),
            ((low < high) & (self._step > (high - low) * (1 + 1e-9)), "less than a 'step' apart"),
            (self._step * 1e15 < high - low, "with too many steps between them"),
        ]

    def __repr__(self) -> str:
        ends = [one[0] if self._is_single else one for one in (self._lower, self._upper)]
        texts = [str(one.tolist()) for one in ends]
        if self._scale is not None:
            steps = [None if np.isnan(one) else one for one in self._step.tolist()]
            for key, each in ("log", self._log.tolist()), ("step", steps):
                if any(each):
                    texts.append(f"{key}={each[0] if len(set(each)) == 1 else each}")
        return f"{type(self).__name__}({', '.join(texts)})"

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

    def to_variables(self, designs: Designs, *, batch: bool = False) -> Any:
        values = values_of(self, designs)
        if self._is_single:
            return values[:, 0] if batch else values[:, 0].tolist()
        return values if batch else list(values)

    def from_variables(self, variables: Iterable[Any]) -> Designs:
        if self._scale is None:
            return super().from_variables(variables)
        rows = number_rows(variables, self.size)
        designs = self._scale.genes(rows)
        # A value may miss its grid point by a rounding error.
        slack = 1e-11 * abs(rows) + 1e-9 * np.nan_to_num(self._step)
        refuse_strays(self, rows, abs(self._scale.values(designs) - rows) <= slack)
        return designs

    def similarity(self, first: Designs, second: Designs) -> Floats:
        # Measuring from one of the designs keeps the precision of a swarm that has closed in.
        origin = second[:1] if len(second) else self._lower
        one, other = (first - origin) * self._scales, (second - origin) * self._scales
        squares = np.vecdot(one, one)[:, None] + np.vecdot(other, other) - 2 * (one @ other.T)
        shares: Floats = 1 - np.sqrt(np.minimum(np.maximum(squares, 0), 1))
        return shares

    def _on_scale(self, designs: Designs, moves: Indices, rng: np.random.Generator) -> Designs:
        assert self._scale is not None
        sizes = 0.5 * 10 ** (-2.5 * rng.random((len(designs), 1))) * self._spans
        moved = self._scale.stepped(designs, sizes * rng.standard_normal(designs.shape))
        moved[moves == 2] = self.sample(int((moves == 2).sum()), rng)
        return np.where(self._genes(moves % 2 == 1, rng), moved, designs)

    def _genes(self, several: Designs, rng: np.random.Generator) -> Designs:
        """For each design one gene, and a heavy-tailed number more where `several` is set."""
        count, size = len(several), self.size
        draws = rng.random((count, size))
        rates = heavy_tailed(rng.random(count), size + 1) / size * several
        chosen: Designs = draws < rates[:, None]
        chosen[np.arange(count), draws.argmax(axis=1)] = True
        return chosen


def is_scaled(box: Box) -> bool:
    return box._scale is not None


def values_of(box: Box, designs: Designs) -> Designs:
    """The numbers that the genes stand for, in a new array."""
    if box._scale is None:
        return designs.copy()
    return box._scale.values(designs).astype(box._value_type)


def joined(kind: type[Box], boxes: Sequence[Box]) -> Box:
    fields = zip(*((one.lower, one.upper, one._log, one._step) for one in boxes), strict=True)
    lower, upper, log, step = map(np.concatenate, fields)
    return kind(lower, upper, log=log, step=step)


class Real(Box):
    """Designs of real numbers. The bounds have an entry for each variable, and are inclusive.

    Two plain numbers make one variable, which arrives as a float. With `log`, each decade is
    searched alike. With a `step`, the values are the lower bound plus whole steps. Either may be a
    list with an entry for each variable.

    Its moves change one variable by a step of any scale or a few by small steps, or redraw one.
    """

    _gene: ClassVar = Gene.REAL
    dtype: ClassVar = np.float64
    moves: ClassVar = ("step", "steps", "redraw")

    def sample(self, count: int, rng: np.random.Generator) -> Designs:
        if self._scale is not None:
            return self._scale.sample(count, rng)
        return self.nearest(self._lower + rng.random((count, self.size)) * self._spans)

    def nearest(self, points: Designs) -> Designs:
        if self._scale is not None:
            return self._scale.nearest(points)
        inside: Designs = np.minimum(np.maximum(points, self._lower), self._upper)
        return inside

    def mutate(self, designs: Designs, moves: Indices, rng: np.random.Generator) -> Designs:
        if self._scale is not None:
            return self._on_scale(designs, moves, rng)
        scales = 0.5 * 10 ** (-4 * rng.random((len(designs), 1))) * self._spans
        moved = designs + scales * rng.standard_normal(designs.shape)
        moved[moves == 2] = self.sample(int((moves == 2).sum()), rng)
        return self.nearest(np.where(self._genes(moves == 1, rng), moved, designs))


class Integer(Box):
    """Designs of whole numbers. The bounds have an entry for each variable, and are inclusive.

    Two plain numbers make one variable, which arrives as an int. `log` and `step` are as in `Real`.
    Its moves step one variable or a few, redraw one, or move an amount from one to another.
    """

    _gene: ClassVar = Gene.INTEGER
    dtype: ClassVar = np.int64
    moves: ClassVar = ("step", "steps", "redraw", "transfer")

    def _faults(self, low: Floats, high: Floats) -> list[tuple[Designs, str]]:
        bounds = np.array([low, high])
        whole = ((bounds == bounds.round()) & (abs(bounds) <= _LARGEST_INTEGER)).all(axis=0)
        return [
            *super()._faults(low, high),
            (~whole, "which must be whole numbers within 2**53"),
            (self._step > np.floor(self._step), "and its 'step' must be a whole number"),
        ]

    def sample(self, count: int, rng: np.random.Generator) -> Designs:
        if self._scale is not None:
            return self._scale.sample(count, rng)
        return rng.integers(self._lower, self._upper, (count, self.size), endpoint=True)

    def nearest(self, points: Designs) -> Designs:
        if self._scale is not None:
            return self._scale.nearest(points)
        whole = np.rint(points) if points.dtype.kind == "f" else points
        inside: Designs = np.minimum(np.maximum(whole, self._lower), self._upper)
        return inside.astype(np.int64, copy=False)

    def mutate(self, designs: Designs, moves: Indices, rng: np.random.Generator) -> Designs:
        if self._scale is not None:
            return self._on_scale(designs, moves, rng)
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
