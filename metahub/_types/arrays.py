"""Names for the arrays that hooks exchange."""

from typing import Any, TypeAlias

import numpy as np
from numpy.typing import NDArray

Bits: TypeAlias = NDArray[np.bool_]
Designs: TypeAlias = NDArray[Any]
Floats: TypeAlias = NDArray[np.float64]
Indices: TypeAlias = NDArray[np.intp]
Positions: TypeAlias = NDArray[Any]

# Relative slack on every inclusive limit, the same in each solver and check.
TOLERANCE = 1e-9


def all_true(mask: Bits) -> bool:
    """As `mask.all()`, which takes several times as long on the small batches of a search."""
    return 0 not in mask.tobytes()


def any_true(mask: Bits) -> bool:
    return 1 in mask.tobytes()
