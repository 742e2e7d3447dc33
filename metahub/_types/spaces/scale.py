"""Numbers on a grid or on a logarithmic scale, and the genes that stand for them."""

import functools
import itertools
import operator
from decimal import Decimal

import numpy as np

from metahub._types.arrays import Bits, Floats
from metahub._types.spaces.genome import Gene, Genome

# A number of this many digits comes back exactly from its logarithm.
_DIGITS = 12
# A bound this share of a step short of a grid point is that point.
_SLACK = 1e-9


class Scale:
    """A gene is the exponent of a `log` variable, else a count of its steps, else its value.

    A `step` of 0 is none. Each value has one gene, so that no design is evaluated twice.
    """

    def __init__(self, lower: Floats, upper: Floats, log: Bits, step: Floats) -> None:
        self._lower, self._log, self._grid = lower, log, step > 0
        self._step, self._counted = np.where(self._grid, step, 1), self._grid & ~log
        # A plain whole number is its own gene, as it is with no scale.
        self._first = np.where((step == 1) & (lower % 1 == 0), lower, 0)
        self._last = np.floor((upper - lower) / self._step + _SLACK)
        self._powers = np.array([_power(*pair) for pair in zip(lower, self._step, strict=True)])
        top = self._point(self._last)
        self._upper = np.where(self._grid & (top < upper - _SLACK * step), top, upper)
        self._low, self._high = self._genes(np.array([lower, self._upper]))
        kinds = itertools.groupby(range(len(log)), self._counted.__getitem__)
        runs = [(Gene.INTEGER if counted else Gene.REAL, list(run)) for counted, run in kinds]
        parts = (Genome(kind, len(run), self._low[run], self._high[run]) for kind, run in runs)
        self.genome: Genome = functools.reduce(operator.add, parts)

    def values(self, genes: Floats) -> Floats:
        genes = np.minimum(np.maximum(genes, self._low), self._high)
        values = genes.copy()
        if self._log.any():
            powers = 10 ** genes[:, self._log]
            rounded = [float(f"{one:.{_DIGITS}g}") for one in powers.ravel().tolist()]
            values[:, self._log] = np.reshape(rounded, powers.shape)
        if self._grid.any():
            counts = np.where(self._log, (values - self._lower) / self._step, genes - self._first)
            values = np.where(self._grid, self._point(np.rint(counts)), values)
        values = np.minimum(np.maximum(values, self._lower), self._upper)
        at_an_end = [genes == self._low, genes == self._high]
        return np.where(at_an_end[0], self._lower, np.where(at_an_end[1], self._upper, values))

    def genes(self, values: Floats) -> Floats:
        """The genes of the nearest values on the scale."""
        return self.nearest(self._genes(np.minimum(np.maximum(values, self._lower), self._upper)))

    def nearest(self, points: Floats) -> Floats:
        return self._genes(self.values(points))

    def sample(self, count: int, rng: np.random.Generator) -> Floats:
        # The ends of a grid get a whole cell each.
        half = self._grid * self._step / 2
        low, high = np.maximum(self._lower - half, self._lower / 2), self._upper + half
        low = np.where(self._log, np.log10(np.where(self._log, low, 1)), self._low - self._grid / 2)
        high = np.where(self._log, np.log10(np.maximum(high, 1e-300)), self._high + self._grid / 2)
        return self.nearest(low + rng.random((count, len(low))) * (high - low))

    def stepped(self, genes: Floats, steps: Floats) -> Floats:
        """The genes after these steps. On a grid, the least step reaches the next point."""
        steps = np.where(genes == np.where(steps > 0, self._high, self._low), -steps, steps)
        moved = self.nearest(genes + steps)
        beside = self.genes(self.values(genes) + np.sign(steps) * self._step)
        return np.where(self._grid & (moved == genes), beside, moved)

    def _genes(self, values: Floats) -> Floats:
        counts = self._first + np.rint((values - self._lower) / self._step)
        genes = np.where(self._counted, counts, values)
        genes[:, self._log] = np.log10(values[:, self._log])
        return genes

    def _point(self, counts: Floats) -> Floats:
        """Grid points as they would be typed: 0.3, and not 0.30000000000000004."""
        points, powers = self._lower + counts * self._step, self._powers
        return np.where(powers > 1, np.rint(points * powers) / powers, points) + 0.0


def _power(lower: float, step: float) -> float:
    """The power of ten that makes both numbers whole, or 1 if they are no short decimals."""
    typed = [Decimal(repr(float(one))).normalize().as_tuple() for one in (lower, step)]
    places = max(-int(one.exponent) for one in typed)
    return 10.0**places if 0 < places <= 22 and all(len(one.digits) < 15 for one in typed) else 1.0
