"""Designs for those who would be idle while the search waits for its batch."""

import collections
import zlib
from collections.abc import Callable

import numpy as np

from metahub._solve.engine import Engine
from metahub._solve.keys import keys_of
from metahub._types.arrays import Designs
from metahub._types.spaces import Gene

# The memory, if it has a guess, chooses each spare design from this many.
_SCREENED = 4
_FOLLOWED, _TRIES = 12, 12
# On numbers, the share of spares that step by a difference, and the longest share of it.
_DIFFERENTIAL, _LONGEST_STEP = 0.85, 0.7
_STREAM = zlib.crc32(b"spares")


class Spares:
    """Makes new designs near the best one, or anywhere while there is none.

    A spare is one of the space's moves away. On numbers most take a step of differential
    evolution instead, since the search's latest designs differ by its present scale and shape.
    """

    def __init__(self, engine: Engine, is_new: Callable[[bytes], bool]) -> None:
        self._engine, self._is_new, self._space = engine, is_new, engine.model.problem.space
        self._latest: collections.deque[Designs] = collections.deque(maxlen=_FOLLOWED)

    def follow(self, design: Designs) -> None:
        """See a design that the search has proposed."""
        self._latest.append(design)

    def make(self, count: int, turn: int) -> Designs:
        """Fewer than `count` only where new designs are hard to find. `turn` picks the stream."""
        engine, space = self._engine, self._space
        rng = np.random.default_rng(np.random.SeedSequence(engine.seed, spawn_key=(_STREAM, turn)))
        found: dict[bytes, Designs] = {}
        designs = self._origins(count * _SCREENED, rng)
        for attempt in range(_TRIES):
            # Known designs move on, and at last start from anywhere.
            far = attempt >= _TRIES // 2
            designs = space.sample(len(designs), rng) if far else self._moved(designs, rng)
            mended = engine.transform("repair_designs", designs)
            if engine.started and (guess := engine.predict(mended)) is not None:
                mended = mended[guess.argsort(kind="stable")]
            for key, design in zip(keys_of(mended), mended, strict=True):
                if len(found) < count and self._is_new(key):
                    found[key] = design
            if len(found) == count:
                break
        return np.array(list(found.values()), space.dtype).reshape(-1, space.size)

    def _origins(self, count: int, rng: np.random.Generator) -> Designs:
        if (best := self._engine.incumbent.best) is None:
            return self._space.sample(count, rng)
        if (front := self._engine.incumbent.front) is not None and len(front.points):
            best = front.points
        return best.designs[rng.integers(len(best), size=count)]

    def _moved(self, designs: Designs, rng: np.random.Generator) -> Designs:
        space, count = self._space, len(designs)
        moved = space.mutate(designs, rng.integers(len(space.moves), size=count), rng)
        numbers = space.genome.where(Gene.NUMBER)
        if numbers.any() and len(self._latest) > 1:
            latest = np.array(self._latest, float)
            first = rng.integers(len(latest), size=count)
            second = (first + rng.integers(1, len(latest), size=count)) % len(latest)
            steps = (latest[first] - latest[second]) * rng.uniform(0, _LONGEST_STEP, (count, 1))
            stepped = space.nearest(designs + steps * numbers)
            chosen = rng.random((count, 1)) < _DIFFERENTIAL * numbers.mean()
            moved = np.where(chosen, stepped, moved)
        return moved.astype(space.dtype, copy=False)
