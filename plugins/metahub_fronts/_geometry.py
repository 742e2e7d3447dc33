"""Where points lie among each other, whatever the units of their objectives."""

import numpy as np

from metahub import Floats

_LARGEST = 1e300


def scaled(points: Floats) -> Floats:
    """Each objective from 0 to 1. A design that failed has 1 in each."""
    sound = points < np.inf
    points = points.clip(-_LARGEST, _LARGEST)
    above = points - points.min(axis=0)
    span = above.max(axis=0, where=sound, initial=1 / _LARGEST)
    shares: Floats = np.minimum(above, span) / span
    return shares


def distances(points: Floats) -> Floats:
    """The squared distance of each pair, and inf from a point to itself."""
    squares = (points * points).sum(axis=1)
    apart: Floats = squares[:, None] + squares - 2 * points @ points.T
    np.fill_diagonal(apart, np.inf)
    return apart
