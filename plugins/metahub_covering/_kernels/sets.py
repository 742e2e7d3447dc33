"""Sets as arrays of 64-bit words, as `Covering.pack` makes them."""

from typing import Any

import numpy as np
from numba import int64, njit
from numba.extending import intrinsic

from metahub import Indices

Words = np.typing.NDArray[np.uint64]

OPTIONS: dict[str, Any] = {"cache": True, "nogil": True, "error_model": "numpy"}
ONE = np.uint64(1)
SETS = "u8[:, ::1], u8[:, ::1], u8[:, ::1]"


@intrinsic
def count_bits(typing_context: Any, word: Any) -> Any:
    return int64(word), lambda context, builder, signature, values: builder.ctpop(values[0])


@njit(**OPTIONS)
def _lowest(word: Any) -> Any:
    return count_bits((word & (~word + ONE)) - ONE)


@njit(**OPTIONS)
def has(words: Words, index: int) -> Any:
    return (words[index >> 6] >> np.uint64(index & 63)) & ONE != 0


@njit(**OPTIONS)
def common(first: Words, second: Words, found: Any) -> int:
    """Write the members of both sets to `found`, and return how many there are."""
    size = 0
    for place in range(len(first)):
        word = first[place] & second[place]
        while word:
            found[size] = (place << 6) + _lowest(word)
            size += 1
            word &= word - ONE
    return size


@njit(**OPTIONS)
def draw(state: Words, below: int) -> Any:
    """A linear congruential step: Numba's own generator is global, and slow to compile."""
    state[0] = state[0] * np.uint64(6364136223846793005) + np.uint64(1442695040888963407)
    return np.int64(state[0] >> np.uint64(33)) % below


@njit(**OPTIONS)
def unite(sets: Words, chosen: Any, count: int, union: Words) -> None:
    for place in range(len(union)):
        union[place] = 0
    for index in range(count):
        members = sets[chosen[index]]
        for place in range(len(union)):
            union[place] |= members[place]


@njit(**OPTIONS)
def first_missing(covered: Words, rows: Indices) -> Any:
    for row in rows:
        if not has(covered, row):
            return row
    return -1
