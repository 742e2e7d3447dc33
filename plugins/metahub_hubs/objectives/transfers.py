"""The flows between hubs under single allocation, and the Benders cuts that price them."""

import math
from collections.abc import Sequence
from typing import Any

import attrs
import numpy as np

from metahub import Floats, Indices
from metahub.modelling import Rows
from metahub_hubs.objectives.clipping import HEADROOM, ordinary_length
from metahub_hubs.reach.allocation import Allocation
from metahub_hubs.reach.cuts import ENTRIES_A_ROUND
from metahub_hubs.reach.pairs import pairs_with_weight

_MOST_AXIS_ENDS = 30
# Pairs share their potentials where their helpers are within this factor of each other.
_BAND = 32.0


@attrs.frozen(eq=False)
class Transfers:
    """Hub-to-hub `lengths`, and the discounted `flows` of each of the `scenarios` that use them."""

    lengths: Floats
    scenarios: Indices
    flows: Floats

    @property
    def symmetric(self) -> bool:
        return np.array_equal(self.lengths, self.lengths.T)

    def pairs(self) -> tuple[Indices, Indices, Floats]:
        return pairs_with_weight(self.flows, self.symmetric)

    def sides(self, weights: Floats) -> list[tuple[Floats, Floats]]:
        """Lengths and flows such that each customer's cost is that of its own rows."""
        flows = np.tensordot(weights[self.scenarios], self.flows, 1)
        if self.symmetric:
            return [(self.lengths, flows + flows.T)]
        return [(self.lengths, flows), (self.lengths.T, flows.T)]


@attrs.frozen(eq=False)
class TransferCuts:
    """If `u[k] + v[m] <= lengths[k, m]` for all sites, a pair's leg is at least the `u` of its
    first hub plus the `v` of its second. Each layer is lengths, origins, destinations and flows,
    and has a helper for each pair."""

    space: Allocation
    layers: Sequence[tuple[Floats, Indices, Indices, Floats]]

    def __call__(self, values: Floats) -> list[Rows]:
        first, found = self.space.width, []
        for lengths, origins, destinations, flows in self.layers:
            helpers, ordinary = first + np.arange(len(origins)), ordinary_length(lengths)
            bands = np.log(np.maximum(values[helpers] / ordinary, 1)) // math.log(_BAND)
            clips = np.minimum(HEADROOM * ordinary * _BAND**bands, lengths.max())
            for clip in np.unique(clips).tolist():
                pairs = (part[clips == clip] for part in (origins, destinations, flows, helpers))
                found.append(self._cuts(values, lengths.clip(max=clip), ordinary, *pairs))
            first += len(origins)
        return found

    def _cuts(self, values: Floats, lengths: Floats, ordinary: float, *pairs: Any) -> Rows:
        origins, destinations, flows, helpers = pairs
        shares, sites = self.space.shares(values), np.arange(len(lengths))
        starts, ends, slack = potentials(lengths, shares.sum(axis=0))
        leaving, arriving = shares @ starts.T - slack, shares @ ends.T
        parts = np.array_split(np.arange(len(origins)), len(origins) // 2000 + 1)
        best = np.concatenate(
            [(leaving[origins[at]] + arriving[destinations[at]]).argmax(1) for at in parts]
        )
        short = leaving[origins, best] + arriving[destinations, best] - values[helpers]
        broken = np.flatnonzero(short > 1e-10 * np.maximum(values[helpers], ordinary))
        at = broken[np.argsort(-(short * flows)[broken])[: ENTRIES_A_ROUND // (2 * len(sites))]]
        terms = (
            (origins[at, None] * len(sites) + sites, starts[best[at]]),
            (destinations[at, None] * len(sites) + sites, ends[best[at]]),
            (helpers[at], -1),
        )
        return Rows.of(*terms, limits=slack[best[at]])


def potentials(lengths: Floats, load: Floats) -> tuple[Floats, Floats, Floats]:
    """Rows of `u` and `v` that suit the sites in use, and by how much each may exceed a length.

    The distances from one site are exact for a whole solution. Positions along the axis through
    two sites, after Meier and Clausen, are nearly the best for a fraction in the plane.
    """
    # On this grid the differences below are exact, so rounding cannot make a row invalid.
    longest = float(lengths.max())
    grid = 2.0 ** (math.frexp(longest)[1] - 50)
    lengths = np.floor(lengths / grid) * grid
    used = np.argsort(-load, kind="stable")[: np.count_nonzero(load > 1e-9) or 1]
    ends = used[:_MOST_AXIS_ENDS]
    near, far = (ends[side] for side in np.nonzero(lengths[np.ix_(ends, ends)]))
    spans = lengths[near, far, None]
    along = (lengths[near] - lengths[far]) / spans * (lengths[near] + lengths[far]) / 2 + spans / 2
    along = np.floor(along.clip(-longest, longest) / grid) * grid
    guesses = np.vstack((lengths[used], -lengths[:, used].T, along))
    # Specks would only make the rows harder to scale.
    speck = 1e-13 * longest
    starts = np.array([(lengths - guess).min(axis=1) for guess in guesses])
    starts[abs(starts) <= speck] = 0
    arrivals = np.array([(lengths - start[:, None]).min(axis=0) for start in starts])
    specks = np.where(abs(arrivals) <= speck, arrivals, 0)
    return starts, arrivals - specks, abs(specks.min(axis=1, initial=0))
