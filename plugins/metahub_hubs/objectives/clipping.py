"""Keep generated rows well scaled where huge lengths stand beside ordinary ones.

A row made from shorter lengths is still valid. So each is made from lengths clipped well above its
helper's present value, and the clip rises with the helper until that is exact.
"""

import numpy as np

from metahub import Floats

HEADROOM = 1024.0
# What a hub takes off a huge length is rounded up, so that the ordinary rest is never overstated.
ROUNDED_UP = 1 + 1e-14


def ordinary_length(lengths: Floats) -> float:
    """A short leg, even where most legs are huge or missing. It is 1 where none has a length."""
    nearest = lengths.min(axis=0, initial=np.inf, where=lengths > 0)
    if not len(nearest := nearest[np.isfinite(nearest)]):
        return 1.0
    return float(min(np.quantile(nearest, 0.5, method="lower"), HEADROOM * nearest.min()))


def clip_above(helpers: Floats, ordinary: float) -> Floats:
    return HEADROOM * np.maximum(helpers, ordinary)
