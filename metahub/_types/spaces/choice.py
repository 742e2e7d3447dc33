"""Options that have no order."""

import re
from collections.abc import Iterable, Mapping, Sequence
from typing import Any, ClassVar

import numpy as np

from metahub._types.arrays import Designs, Indices
from metahub._types.errors import InputError
from metahub._types.figures import listed
from metahub._types.spaces.genome import Gene, Genome
from metahub._types.spaces.space import Space


class Labels(Space):
    """Genes that each number one of several options."""

    dtype: ClassVar = np.int64

    def __init__(self, counts: Sequence[int]) -> None:
        self._counts = np.array(counts)
        self._genome = Genome(Gene.CHOICE, len(counts), 0, self._counts - 1)

    @property
    def size(self) -> int:
        return len(self._counts)

    @property
    def genome(self) -> Genome:
        return self._genome

    def sample(self, count: int, rng: np.random.Generator) -> Designs:
        return rng.integers(self._counts, size=(count, self.size))

    def nearest(self, points: Designs) -> Designs:
        inside: Designs = np.minimum(np.maximum(np.rint(points), 0), self._counts - 1)
        return inside.astype(np.int64)

    def mutate(self, designs: Designs, moves: Indices, rng: np.random.Generator) -> Designs:
        rows, genes = np.arange(len(designs)), rng.integers(self.size, size=len(designs))
        moved, counts = designs.copy(), self._counts[genes]
        moved[rows, genes] += rng.integers(1, np.maximum(counts, 2))
        moved[rows, genes] %= counts
        return moved


class Choice(Labels):
    """One of several options, which have no order. The function gets the option itself.

    An option may be any object. Its gene is its place in `options`, counted from 0.
    """

    def __init__(self, options: Iterable[Any]) -> None:
        if isinstance(options, str | bytes) or not isinstance(options, Iterable):
            raise InputError(
                f'Choice: give a list of options, as in Choice(["a", "b"]), not {options!r:.60}.'
            )
        # The order of a set differs between processes, and would spoil the seed.
        is_set = isinstance(options, set | frozenset)
        self._options = tuple(sorted(options, key=label) if is_set else options)
        if not self._options:
            raise InputError("Choice: there must be at least one option.")
        seen = set()
        for option in self._options:
            key = repr(option) if type(option) in (str, int, float) else id(option)
            if key in seen:
                raise InputError(f"Choice: the option {label(option):.60} is there twice.")
            seen.add(key)
        super().__init__([len(self._options)])

    def __repr__(self) -> str:
        return f"Choice({readable(self._options)})"

    @property
    def options(self) -> Sequence[Any]:
        """The options, in the order of their genes."""
        return self._options

    def to_variables(self, designs: Designs, *, batch: bool = False) -> Any:
        chosen = [self._options[place] for place in designs[:, 0].tolist()]
        if not batch:
            return chosen
        numbers = set(map(type, self._options)) in ({bool}, {int}, {float})
        return np.array(chosen) if numbers else np.fromiter(chosen, object, len(chosen))

    def from_variables(self, variables: Iterable[Any]) -> Designs:
        return np.array([self._place(one) for one in variables], np.int64).reshape(-1, 1)

    def _place(self, value: Any) -> int:
        """An option is known by itself, by a copy, or by what a stored result has for it."""
        for place, option in enumerate(self._options):
            if option is value:
                return place
        wanted, stored = readable(value), readable(self._options)
        equal = [place for place, option in enumerate(stored) if option == wanted]
        # True equals 1, and 1 equals 1.0.
        equal = [place for place in equal if type(stored[place]) is type(wanted)] or equal
        if len(equal) > 1:
            equal = [place for place in equal if np.array_equal(self._options[place], value)]
        if not equal:
            options = listed([label(one) for one in self._options], 10)
            raise InputError(f"{value!r:.60} is not one of the options {options}.")
        return equal[0]


def readable(value: Any) -> Any:
    """A variable as strict JSON holds it. Any other object becomes its name or its repr."""
    if isinstance(value, np.ndarray | np.generic):
        return readable(value.tolist())
    if isinstance(value, Mapping):
        return {str(key): readable(item) for key, item in value.items()}
    if isinstance(value, list | tuple):
        return [readable(item) for item in value]
    if isinstance(value, set | frozenset):
        return sorted(map(readable, value), key=str)
    if value is None or isinstance(value, str | int):
        return value
    if isinstance(value, float):
        return value if np.isfinite(value) else str(value)
    if isinstance(name := getattr(value, "__name__", None), str):
        return name
    # An address differs in each process.
    return " ".join(re.sub(r" at 0x[0-9a-fA-F]+", "", repr(value)).split())


def label(value: Any) -> str:
    return str(readable(value))
