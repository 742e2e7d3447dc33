"""Designs as keys of a dictionary."""

import hashlib

import numpy as np

from metahub._types.arrays import Designs

# A design of more bytes than this is known by its digest.
_LONGEST_KEY = 512


def keys_of(designs: Designs) -> list[bytes]:
    rows = np.packbits(designs, axis=1) if designs.dtype == np.bool_ else designs
    if (length := rows.shape[1] * rows.itemsize) > _LONGEST_KEY:
        return [hashlib.sha256(row).digest() for row in np.ascontiguousarray(rows)]
    data = rows.tobytes()
    return [data[first : first + length] for first in range(0, len(data), length)]
