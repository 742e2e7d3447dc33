"""What the metrics share that hold no table of all pairs."""

import abc
from collections.abc import Callable
from typing import TypeAlias

import numpy as np

from metahub import Floats, Indices, InputError, Sets, Task
from metahub_hubs.data import pairs

# From targets and a count to each one's nearest sites in order, as places among the sites, with
# their lengths. Both are (targets, count). Where a length is inf, its place means nothing.
Nearest: TypeAlias = Callable[[Indices, int], tuple[Indices, Floats]]


class Sparse(abc.ABC):
    """A metric that answers for near pairs, in memory that follows its data and not the pairs."""

    @property
    @abc.abstractmethod
    def shape(self) -> tuple[int, int]: ...

    @abc.abstractmethod
    def _block(self, rows: Indices, columns: Indices) -> Floats: ...

    @abc.abstractmethod
    def pairwise(self, rows: Indices, columns: Indices) -> Floats: ...

    @abc.abstractmethod
    def among(self, sites: Indices) -> Nearest:
        """Its lists end in places of -1 where too few sites have a route."""

    @abc.abstractmethod
    def within(self, limit: float, checkpoint: Callable[[], None]) -> Sets:
        """For each site, the targets that are no farther."""

    @abc.abstractmethod
    def longest(self) -> float:
        """No leg that has a route is longer."""

    @abc.abstractmethod
    def may_lack_routes(self) -> bool: ...

    def prepare(self, task: Task) -> None:  # noqa: B027
        """Load any kernels, so that the time limit does not count their compiling."""

    def lengths(self, rows: Indices, columns: Indices | None = None) -> Floats:
        columns = np.arange(self.shape[1]) if columns is None else columns
        if len(rows) * len(columns) > pairs.MOST_PAIRS:
            raise InputError(
                f"here all distances are held at once, and {len(rows):,} by {len(columns):,} are "
                f"above the limit of {pairs.MOST_PAIRS:,} pairs for that.",
                "use",
            )
        return self._block(rows, columns)

    @property
    def legs(self) -> Floats:
        """The table of all pairs, which is made anew each time."""
        return self.lengths(np.arange(self.shape[0]))

    def directed(self, rows: Indices, columns: Indices | None, inward: bool) -> Floats:
        return self.one_way(inward).lengths(rows, columns)

    def one_way(self, inward: bool) -> "Sparse":
        return self

    keys = lengths

    def key_of(self, length: float) -> float:
        return length


def no_sites(targets: int, count: int) -> tuple[Indices, Floats]:
    """The lists of `Nearest` before any site is on them."""
    return np.full((targets, count), -1), np.full((targets, count), np.inf)
