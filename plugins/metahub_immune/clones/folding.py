"""Bounds for a search that knows none."""

import numpy as np

from metahub import Floats

# The share of a range, at each end, in which the map bends.
_BEND = 0.05


class Folding:
    """Maps any point into a box, by mirrors just outside it, as Hansen's `cma` does.

    The map is a parabola near each bound, so that an optimum there is as smooth as any other.
    Elsewhere in the box it changes nothing, and so loses no digits.
    """

    def __init__(self, lower: Floats, upper: Floats) -> None:
        self._lower, self._upper, self._bend = lower, upper, _BEND * (upper - lower)
        self._low, self._high = lower + self._bend, upper - self._bend
        self._mirror, self._width = lower - self._bend, upper - lower + 2 * self._bend

    def folded(self, points: Floats) -> Floats:
        bent = (points < self._low) | (points > self._high)
        if not bent.any():
            return points
        at, inside = bent.nonzero()[1], points.copy()
        width, bend = self._width[at], self._bend[at]
        turns = (points[bent] - self._mirror[at]) / width
        nearest = np.rint(turns)
        away = np.abs(turns - nearest) * width
        depth = np.where(away < 2 * bend, away * (away / (4 * bend)), away - bend)
        inside[bent] = np.where(nearest % 2, self._upper[at] - depth, self._lower[at] + depth)
        return inside

    def unfolded(self, design: Floats, near: Floats) -> Floats:
        """The point that folds to a design, between the same two mirrors as `near`."""
        bend, width = self._bend, self._width
        depth = np.maximum(np.minimum(design - self._lower, self._upper - design), 0)
        away = 2 * bend * np.sqrt(depth / bend)
        point = np.where(design < self._low, self._mirror + away, design)
        point = np.where(design > self._high, self._mirror + width - away, point)
        turns = np.floor((near - self._mirror) / width)
        return np.where(
            turns % 2, 2 * self._mirror + (turns + 1) * width - point, point + turns * width
        )
