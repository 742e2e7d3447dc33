"""Copies of a user's object, whose random generators do not all draw the same numbers."""

import io
import pickle
import random
from typing import Any

import cloudpickle
import numpy as np


class GeneratorPickler(cloudpickle.Pickler):  # type: ignore[misc]
    """Pickles an object together with a list of the random generators that it reaches."""

    @classmethod
    def dumps(cls, value: Any) -> bytes:
        pickler = cls(stream := io.BytesIO())
        pickler.generators = []
        # The list is full by the time that its turn comes.
        pickler.dump((value, pickler.generators))
        return stream.getvalue()

    def reducer_override(self, value: Any) -> Any:
        if isinstance(value, np.random.BitGenerator | random.Random):
            self.generators.append(value)
        return super().reducer_override(value)


def unpickled(pickled: bytes, stream: int | None = None) -> Any:
    """A copy. With a `stream`, each generator is seeded from that number and its own state."""
    value, generators = pickle.loads(pickled)
    for one in generators if stream is not None else ():
        if isinstance(one, random.Random):
            one.seed(f"{stream} {one.getrandbits(64)}")
        else:
            one.state = type(one)([stream, *one.random_raw(2).tolist()]).state
    return value
