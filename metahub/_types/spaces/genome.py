"""What the genes of a space are, so that an operator need not know the space's class."""

import enum
import functools

import numpy as np
from numpy.typing import ArrayLike

from metahub._types.arrays import Bits, Floats
from metahub._types.errors import InputError


class Gene(enum.Flag):
    """A kind of gene. Kinds combine with `|`, and `NUMBER` is `INTEGER | REAL`.

    A `BIT` is off or on. An `INTEGER` or a `REAL` is a number, whose near values are alike. A
    `CHOICE` numbers one of several options that have no order. A run of n `ORDER` genes holds each
    of 0 to n - 1 once. Only its own space knows how to change an `OPAQUE` gene.
    """

    BIT = enum.auto()
    INTEGER = enum.auto()
    REAL = enum.auto()
    CHOICE = enum.auto()
    ORDER = enum.auto()
    OPAQUE = enum.auto()
    NUMBER = INTEGER | REAL


class Genome:
    """The kind and the bounds of each gene of a space, for operators to ask.

    `Genome(kind, size, lower, upper)` is a run of genes of one kind, and `+` joins runs. Numbers
    and choices need bounds, and may take every value of their kind between them. A gene holds what
    the search should move evenly, such as the exponent of a rate or the count of steps on a grid.
    """

    def __init__(
        self, kind: Gene, size: int, lower: ArrayLike = -np.inf, upper: ArrayLike = np.inf
    ) -> None:
        if kind in (Gene.BIT, Gene.ORDER):
            lower, upper = 0, 1 if kind is Gene.BIT else size - 1
        try:
            low, high = (np.broadcast_to(np.asarray(end, float), size) for end in (lower, upper))
            bounded = kind is Gene.OPAQUE or (np.isfinite(low) & np.isfinite(high)).all()
            if kind not in list(Gene) or not bounded or (low > high).any():
                raise ValueError
        except (TypeError, ValueError):
            raise InputError(
                "Genome: give one kind, a size, and for numbers or choices finite bounds in order, "
                "as in Genome(Gene.REAL, 2, 0, [5, 9])."
            ) from None
        self._lower, self._upper, self._kinds = low, high, kind
        self._runs = [(kind, slice(0, size))]

    def __len__(self) -> int:
        return len(self._lower)

    def __add__(self, other: "Genome") -> "Genome":
        start, both = len(self), Genome(Gene.OPAQUE, len(self) + len(other))
        both._lower, both._upper = np.r_[self.lower, other.lower], np.r_[self.upper, other.upper]
        moved = [(kind, slice(start + run.start, start + run.stop)) for kind, run in other._runs]
        both._runs, both._kinds = self._runs + moved, self._kinds | other._kinds
        return both

    @property
    def lower(self) -> Floats:
        """The lowest value of each gene."""
        return self._lower

    @property
    def upper(self) -> Floats:
        """The highest value of each gene."""
        return self._upper

    @property
    def orders(self) -> list[slice]:
        """The places of each permutation."""
        return [run for kind, run in self._runs if kind is Gene.ORDER]

    @property
    def kind(self) -> Gene | None:
        """The kind of all the genes, or None for a mixture or for several permutations."""
        return self._kinds if len(self._kinds) == 1 and len(self.orders) < 2 else None

    def is_all(self, kinds: Gene) -> bool:
        """Whether every gene is of one of these kinds."""
        # Operators ask in every iteration, and this is quicker than `in`.
        return not self._kinds._value_ & ~kinds._value_

    def where(self, kinds: Gene) -> Bits:
        """Which genes are of one of these kinds."""
        found = np.zeros(len(self), bool)
        for kind, run in self._runs:
            found[run] = kind in kinds
        return found


# A cache on the space itself would change the digest by which a study knows that space.
uniform_genome = functools.lru_cache(Genome)
