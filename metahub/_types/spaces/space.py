"""The protocol of a space."""

import abc
import functools
from collections.abc import Iterable, Sequence
from typing import TYPE_CHECKING, Any, ClassVar

import numpy as np

from metahub._types.arrays import Bits, Designs, Floats, Indices, any_true
from metahub._types.errors import InputError
from metahub._types.spaces.genome import Gene, Genome, uniform_genome

_GENES_AT_ONCE = 1 << 22
# The names of this many genes alone take most of a gigabyte.
_MOST_GENES = 10_000_000

if TYPE_CHECKING:
    from builtins import property as _settable
else:

    def _settable(default):
        """A property that a subclass may also set as a plain attribute, in `__init__`."""
        name = default.__name__

        @functools.wraps(default)
        def read(self):
            return vars(self)[name] if name in vars(self) else default(self)

        return property(read, lambda self, value: vars(self).update({name: value}))


class Space(abc.ABC):
    """A set of designs, each a row of `size` genes of one `dtype`.

    For a space of your own, inherit this and give `size`, `dtype`, `sample` and `nearest`. The
    other members treat genes as unrelated labels: override them where the space knows better.
    `moves` names the kinds of change that `mutate` can make. A space that gives its `genome` gets
    the operators that need bits, numbers or orders.
    A space whose designs select things gives `choices` and `chosen`, and one whose problems offer
    linear models gives `to_columns` and `from_columns`.
    """

    dtype: ClassVar[type]
    moves: ClassVar[tuple[str, ...]] = ("redraw",)

    @_settable
    def size(self) -> int:
        """The number of genes in a design."""
        raise InputError(f"The space {type(self).__name__} must give its 'size'.")

    @_settable
    def names(self) -> Sequence[str]:
        """A name for each gene."""
        return numbered(checked_size(self.size, type(self).__name__))

    @_settable
    def genome(self) -> Genome:
        """What each gene is. By default all are opaque. A space of bits alone has `dtype` bool."""
        return uniform_genome(Gene.OPAQUE, self.size)

    @abc.abstractmethod
    def sample(self, count: int, rng: np.random.Generator) -> Designs:
        """Random designs (count, size)."""

    @abc.abstractmethod
    def nearest(self, points: Designs) -> Designs:
        """The design nearest to each row. A row that is a design stays as it is."""

    def similarity(self, first: Designs, second: Designs) -> Floats:
        """How alike each of N designs is to each of M (N, M), from 0 to 1 for equal ones."""
        return agreement(first, second)

    def mutate(self, designs: Designs, moves: Indices, rng: np.random.Generator) -> Designs:
        """Change each design by one of the space's `moves`, which are given by their places."""
        chosen = np.arange(self.size) == rng.integers(self.size, size=(len(designs), 1))
        return self.nearest(np.where(chosen, self.sample(len(designs), rng), designs))

    def cross(self, first: Designs, second: Designs, rng: np.random.Generator) -> Designs:
        """A child of each pair of rows, which keeps the genes that its parents share."""
        return self.nearest(np.where(rng.random(first.shape, np.float32) < 0.5, first, second))

    def to_variables(self, designs: Designs, *, batch: bool = False) -> Any:
        """A list of what the function gets for each row of genes, such as a dict or a number.

        With `batch` it is what a function of batches gets: an array, or a dict of columns.
        """
        return designs.copy() if batch else list(designs.copy())

    def from_variables(self, variables: Iterable[Any]) -> Designs:
        """The genes (N, size) for such a list. One that is not in the space is an InputError."""
        rows = number_rows(variables, self.size)
        designs = self.nearest(rows.astype(self.dtype))
        refuse_strays(self, rows, designs == rows)
        return designs

    @_settable
    def choices(self) -> Sequence[str]:
        """The names of the things that a design selects from, if it does."""
        return self.names if self.genome.is_all(Gene.BIT) else ()

    def chosen(self, designs: Designs) -> Bits:
        """Which of the `choices` each design selects, a row each."""
        return designs if self.genome.is_all(Gene.BIT) else np.zeros((len(designs), 0), bool)

    def to_columns(self, design: Designs) -> Bits:
        """The first columns of a linear model, which no other design has. They are bits."""
        raise NotImplementedError

    def from_columns(self, values: Floats) -> Designs:
        """The design that has these columns, or one near them if they are fractions."""
        raise NotImplementedError


def has_own_columns(space: Space) -> bool:
    return type(space).to_columns is not Space.to_columns


def strays(space: Space, designs: Designs) -> bool:
    """Whether some row is no design of the space."""
    nearest = space.nearest(designs)
    return nearest is not designs and any_true(nearest != designs)


def number_rows(variables: Iterable[Any], size: int) -> Floats:
    given = list(variables)
    try:
        rows = np.array(given, float).reshape(len(given), size)
        if not np.isfinite(rows).all():
            raise ValueError
    except (TypeError, ValueError, OverflowError):
        wanted = "one finite number" if size == 1 else f"{size} finite numbers"
        raise InputError(f"each design must have {wanted}, unlike {given!r:.60}.") from None
    return rows


def refuse_strays(space: Space, rows: Floats, inside: Bits) -> None:
    if not inside.all():
        row = rows[inside.all(axis=1).argmin()].tolist()
        raise InputError(f"{row[0] if len(row) == 1 else row!s:.60} is not in {space!r:.200}.")


def numbered(count: int) -> list[str]:
    return list(map(str, range(1, count + 1)))


def checked_size(size: Any, space: str) -> int:
    if isinstance(size, bool) or not isinstance(size, int | np.integer) or size < 1:
        raise InputError(f"{space}: the size must be a whole number, 1 or more, not {size!r}.")
    refuse_too_many(int(size), space)
    return int(size)


def refuse_too_many(genes: int, space: str) -> None:
    if genes > _MOST_GENES:
        raise InputError(
            f"{space}: {genes:,} genes are too many to fit in memory. The limit is {_MOST_GENES:,}."
        )


def agreement(first: Designs, second: Designs) -> Floats:
    """The share of equal genes in each pair of rows."""
    step = max(_GENES_AT_ONCE // max(second.size, 1), 1)
    parts = [
        (first[start : start + step, None] == second).sum(axis=2)
        for start in range(0, max(len(first), 1), step)
    ]
    shares: Floats = np.concatenate(parts) / first.shape[1]
    return shares


def heavy_tailed(uniform: Any, largest: Any) -> Any:
    """Sizes from 1 to `largest` with a density like size ** -1.5, as in Doerr's fast mutation."""
    return (1 - uniform * (1 - largest**-0.5)) ** -2


def segments(count: int, size: int, rng: np.random.Generator) -> tuple[Indices, Indices]:
    """The first and last places (count, 1) of runs of two genes or more, most of them short."""
    draws = rng.random((2, count, 1))
    spans = np.minimum((size ** draws[0]).astype(np.intp), size - 1)
    firsts = (draws[1] * (size - spans)).astype(np.intp)
    return firsts, firsts + spans
