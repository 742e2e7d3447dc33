"""How cover fades with distance."""

import numpy as np

from metahub import TOLERANCE, Floats


def share_lost(lengths: Floats, theta: float, outer: float) -> Floats:
    """The share of a customer that does not count at each distance, or inf where none does."""
    lost = np.where(lengths <= theta * (1 + TOLERANCE), 0.0, np.inf)
    fading = (lost > 0) & (lengths < outer)
    lost[fading] = (lengths[fading] - theta) / (outer - theta)
    return lost
