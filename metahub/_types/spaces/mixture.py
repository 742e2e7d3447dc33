"""A dict of spaces as one space."""

import functools
import itertools
import operator
from collections.abc import Iterable, Mapping, Sequence
from typing import Any

import numpy as np

from metahub._types.arrays import Designs, Floats, Indices
from metahub._types.errors import InputError
from metahub._types.figures import listed
from metahub._types.spaces.binary import Binary
from metahub._types.spaces.boxes import Integer, Real, joined
from metahub._types.spaces.choice import Choice, Labels
from metahub._types.spaces.space import Space


def as_space(given: object, place: str = "The space") -> Space:
    """A space as it is, or the one that a dict of spaces stands for."""
    if isinstance(given, Space):
        return given
    if isinstance(given, Mapping):
        return Mixture(given)
    hint = " For options, write metahub.Choice([...])." if isinstance(given, list | set) else ""
    raise InputError(
        f"{place} must be one such as metahub.Real([0, 0], [5, 5]), or a dict of spaces, "
        f"not {given!r:.60}.{hint}"
    )


class Mixture(Space):
    """The genes of its parts in a row. Its moves are theirs, each made in one part."""

    def __init__(self, parts: Mapping[str, Any]) -> None:
        if not parts or not all(isinstance(name, str) for name in parts):
            raise InputError("A dict of spaces needs at least one entry, and text for each name.")
        self.parts = {name: as_space(one, f"The space of {name!r}") for name, one in parts.items()}
        spaces = list(self.parts.values())
        ends = list(itertools.accumulate((one.size for one in spaces), initial=0))
        self._runs = [slice(*pair) for pair in itertools.pairwise(ends)]
        genome = functools.reduce(operator.add, (one.genome for one in spaces))
        names = [
            name if part.size == 1 else f"{name}[{gene}]"
            for name, part in self.parts.items()
            for gene in part.names
        ]
        self._blocks = _blocks(spaces, self._runs)
        self._moves = np.array(
            [
                (at, move)
                for at, (one, _) in enumerate(self._blocks)
                for move in range(len(one.moves))
            ]
        )
        moves = [f"{type(one).__name__} {move}" for one, _ in self._blocks for move in one.moves]
        dtype = np.result_type(*(one.dtype for one in spaces)).type
        # The protocol declares these as properties and as attributes of the class.
        vars(self).update(size=ends[-1], genome=genome, names=names)
        vars(self).update(dtype=dtype, moves=(*moves,))

    def __repr__(self) -> str:
        return repr(self.parts)

    def sample(self, count: int, rng: np.random.Generator) -> Designs:
        return self._joined(count, (space.sample(count, rng) for space, _ in self._blocks))

    def nearest(self, points: Designs) -> Designs:
        parts = (space.nearest(points[:, genes]) for space, genes in self._blocks)
        return self._joined(len(points), parts)

    def similarity(self, first: Designs, second: Designs) -> Floats:
        pairs = zip(self._blocks, self._split(first), self._split(second), strict=True)
        shares = [space.size * space.similarity(one, other) for (space, _), one, other in pairs]
        return np.asarray(sum(shares) / self.size)

    def mutate(self, designs: Designs, moves: Indices, rng: np.random.Generator) -> Designs:
        mutated, (blocks, own) = designs.copy(), self._moves[moves].T
        for block in sorted(set(blocks.tolist())):
            (space, genes), rows = self._blocks[block], (blocks == block).nonzero()[0]
            cells = rows[:, None], genes
            mutated[cells] = space.mutate(designs[cells].astype(space.dtype), own[rows], rng)
        return mutated

    def cross(self, first: Designs, second: Designs, rng: np.random.Generator) -> Designs:
        pairs = zip(self._blocks, self._split(first), self._split(second), strict=True)
        children = (space.cross(one, other, rng) for (space, _), one, other in pairs)
        return self._joined(len(first), children)

    def to_variables(self, designs: Designs, *, batch: bool = False) -> Any:
        columns = {
            name: part.to_variables(designs[:, run].astype(part.dtype), batch=batch)
            for (name, part), run in zip(self.parts.items(), self._runs, strict=True)
        }
        rows = zip(*columns.values(), strict=True)
        return columns if batch else [dict(zip(columns, row, strict=True)) for row in rows]

    def from_variables(self, variables: Iterable[Any]) -> Designs:
        rows = [self._complete(one) for one in variables]
        designs: Designs = np.empty((len(rows), self.size), self.dtype)
        for (name, part), run in zip(self.parts.items(), self._runs, strict=True):
            try:
                designs[:, run] = part.from_variables([row[name] for row in rows])
            except InputError as error:
                raise InputError(f"variable {name!r}: {error}") from None
        return designs

    def _complete(self, design: Any) -> Mapping[str, Any]:
        names = listed(list(self.parts), 10)
        if not isinstance(design, Mapping):
            raise InputError(f"a design must be a dict with {names}, not {design!r:.60}.")
        if unknown := [name for name in design if name not in self.parts]:
            raise InputError(f"there is no variable {unknown[0]!r}. The space has {names}.")
        if missing := [name for name in self.parts if name not in design]:
            raise InputError(f"a design lacks the variable {missing[0]!r}.")
        return design

    def _split(self, designs: Designs) -> list[Designs]:
        return [designs[:, genes].astype(space.dtype) for space, genes in self._blocks]

    def _joined(self, count: int, parts: Iterable[Designs]) -> Designs:
        designs: Designs = np.empty((count, self.size), self.dtype)
        for (_, genes), part in zip(self._blocks, parts, strict=True):
            designs[:, genes] = part
        return designs


def _blocks(spaces: Sequence[Space], runs: Sequence[slice]) -> list[tuple[Space, Indices]]:
    """Parts of one kind as one space, so that many single variables cost no more than a vector."""
    fusers: dict[type, Any] = {
        Real: functools.partial(joined, Real),
        Integer: functools.partial(joined, Integer),
        Choice: lambda parts: Labels([len(one.options) for one in parts]),
        Binary: lambda parts: Binary(sum(one.size for one in parts)),
    }
    groups: dict[Any, list[int]] = {}
    for at, space in enumerate(spaces):
        groups.setdefault(type(space) if type(space) in fusers else at, []).append(at)
    return [
        (
            fusers[key]([spaces[at] for at in group]) if key in fusers else spaces[key],
            np.r_[tuple(runs[at] for at in group)],
        )
        for key, group in groups.items()
    ]
