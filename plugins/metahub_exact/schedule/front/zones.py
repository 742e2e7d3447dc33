"""Where a front could still have a point, and what has been ruled out."""

import math

import numpy as np

from metahub import Bits, Floats

# A front keeps one of two points that differ by less than this share, and it may be the higher.
_ROUNDING = 1e-12


def zones_below(points: Floats) -> Floats:
    """The upper corners of the boxes that hold whatever no point equals or beats.

    These are the local upper bounds of the points. Each box is open at its corner.
    """
    count = points.shape[1]
    corners = np.full((1, count), math.inf)
    for point in points:
        hit = (point < corners).all(axis=1)
        split = np.where(np.eye(count, dtype=bool), point, corners[hit, None]).reshape(-1, count)
        corners, split = corners[~hit], np.unique(split, axis=0)
        holders = (split[:, None] <= np.vstack((corners, split))).all(axis=2).sum(axis=1)
        corners = np.vstack((corners, split[holders == 1]))
    return corners


class EmptyBoxes:
    """Proofs that no design is below a corner in its first objective, and within it in the rest."""

    def __init__(self, objectives: int) -> None:
        self._corners = np.zeros((0, objectives))

    def add(self, limits: Floats, lead: int, bound: float) -> None:
        """No design within `limits` has its objective `lead` below `bound`."""
        corner = limits.copy()
        if math.isfinite(bound):
            bound = np.nextafter(bound, -math.inf) if lead else bound + _ROUNDING * abs(bound)
        corner[lead] = bound
        self._corners = np.vstack((self._corners, corner))

    def cover(self, corners: Floats) -> Bits:
        return np.array([(one <= self._corners).all(axis=1).any() for one in corners], bool)

    def unbeaten(self, points: Floats, margins: Floats) -> Bits:
        """Whether no design is as good as a point in each objective, and better in one."""
        proven = self.cover(points)
        for objective in range(1, points.shape[1]):
            rivals = points.copy()
            rivals[:, 0] = np.nextafter(points[:, 0] + 3 * _ROUNDING * abs(points[:, 0]), math.inf)
            rivals[:, objective] -= margins[:, objective]
            proven &= self.cover(rivals)
        return proven
