"""The value of each constraint at the designs that were evaluated."""

import itertools
from collections.abc import Sequence

import numpy as np

from metahub._types.arrays import Floats

# Beyond this the older half is forgotten, so that a long run cannot fill the memory.
_MOST_BYTES = 200_000_000
_BYTES_AN_ENTRY = 500


class ConstraintRecord:
    """A call that gives fewer constraints than another did, as by returning early, is left out."""

    def __init__(self) -> None:
        self._rows: dict[bytes, Floats] = {}
        self._unknown = np.zeros(0)

    def __bool__(self) -> bool:
        return bool(self._rows)

    def add(self, keys: Sequence[bytes], levels: Floats) -> None:
        width = levels.shape[1]
        if width > len(self._unknown):
            self._rows, self._unknown = {}, np.full(width, np.nan)
        if len(self._rows) * (8 * width + _BYTES_AN_ENTRY) > _MOST_BYTES:
            self._rows = dict(itertools.islice(self._rows.items(), len(self._rows) // 2, None))
        if width == len(self._unknown):
            self._rows.update(zip(keys, levels.copy(), strict=True))

    def at(self, keys: Sequence[bytes]) -> Floats:
        rows = [self._rows.get(key, self._unknown) for key in keys]
        return np.array(rows).reshape(len(keys), len(self._unknown))
