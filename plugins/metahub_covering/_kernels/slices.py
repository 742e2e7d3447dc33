"""Read a few sets of a large family, in a time that does not depend on the size of the family."""

import numpy as np

from metahub import Floats, Indices, Sets
from metahub_covering._kernels.sets import (
    NO_SETS,
    Family,
    Lists,
    family,
    kernel_for,
    listed,
    lists,
    members,
)

_INDICES, _FLOATS, _MEMBERS = np.zeros(0, np.intp), np.zeros(0), np.zeros(0, np.int32)


class Slicer:
    """It keeps scratch arrays as wide as the `sets`, and each call clears what it has written."""

    def __init__(self, sets: Sets) -> None:
        self._sizes, self._family = sets.sizes, family(sets)
        self._totals, self._met = np.zeros(sets.width), np.empty(sets.width, np.intp)
        self._places = np.full(sets.width, -1, np.int32)

    def totals(self, chosen: Indices, weights: Floats | None = None) -> tuple[Indices, Floats]:
        """The members of the chosen sets in rising order, and what `Sets.totals` gives for them.

        The `weights` must be positive.
        """
        weights = np.ones(len(chosen)) if weights is None else weights
        met = np.sort(self._met[: _add(self._family, chosen, weights, self._totals, self._met)])
        totals, self._totals[met] = self._totals[met], 0
        return met, totals

    def take(self, chosen: Indices, kept: Indices) -> Sets:
        """What `Sets.take` gives, always as lists. `kept` must be in rising order."""
        starts = np.zeros(len(chosen) + 1, np.intp)
        entries = np.empty(self._sizes[chosen].clip(max=len(kept)).sum() + 1, np.int32)
        self._places[kept] = np.arange(len(kept))
        _renumber(self._family, chosen, self._places, starts, entries)
        self._places[kept] = -1
        return Sets.from_lists(starts, entries[: starts[-1]], len(kept))


@kernel_for(family(NO_SETS), _INDICES, _FLOATS, _FLOATS, _INDICES)
def _add(sets: Family, chosen: Indices, weights: Floats, totals: Floats, met: Indices) -> int:
    count = 0
    for place in range(len(chosen)):
        for member in members(sets, chosen[place]):
            if not totals[member]:
                met[count], count = member, count + 1
            totals[member] += weights[place]
    return count


@kernel_for(family(NO_SETS), _INDICES, _MEMBERS, _INDICES, _MEMBERS)
def _renumber(
    sets: Family, chosen: Indices, places: Indices, starts: Indices, entries: Indices
) -> None:
    count = 0
    for index in range(len(chosen)):
        for member in members(sets, chosen[index]):
            # The next entry overwrites one that is not kept, which spares a branch.
            entries[count] = places[member]
            count += places[member] >= 0
        starts[index + 1] = count


def transposed(sets: Sets) -> Sets:
    """What `Sets.transposed` gives for lists, several times sooner where they are small."""
    given = lists(sets)
    starts, owners = np.zeros(sets.width + 1, np.intp), np.empty(len(given.members), np.int32)
    np.bincount(given.members, minlength=sets.width).cumsum(out=starts[1:])
    _distribute(given, starts.copy(), owners)
    return Sets.from_lists(starts, owners, len(sets))


@kernel_for(lists(NO_SETS), _INDICES, _MEMBERS)
def _distribute(sets: Lists, ends: Indices, owners: Indices) -> None:
    for owner in range(len(sets.starts) - 1):
        for member in listed(sets, owner):
            owners[ends[member]] = owner
            ends[member] += 1
