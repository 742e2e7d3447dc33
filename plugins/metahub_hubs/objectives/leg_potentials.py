"""A lower estimate of the legs between hubs that each end of a flow pays by itself.

If `starts[t, k] + ends[t, m]` is at most the length from k to m for all sites, then so is any blend
over t. Each pair of nodes has its own blend, which should be nearly exact for the hubs that it
uses. In the plane, a row is the position along one direction.
"""

import attrs
import numpy as np

from metahub import Floats, Indices
from metahub_hubs.objectives.clipping import HEADROOM, ordinary_length
from metahub_hubs.objectives.traffic import filled
from metahub_hubs.objectives.transfers import potentials

_PAIRS_SAMPLED = 2000
# The product of two such factors is still a number.
_LEAST_EXPONENT = -300.0


@attrs.frozen(eq=False)
class LegPotentials:
    """`starts` and `ends` are (potentials, sites), and their first row is zero."""

    starts: Floats
    ends: Floats

    @classmethod
    def around(cls, links: Floats, anchors: Indices) -> "LegPotentials":
        """Those that are exact for the legs from and to the `anchors`, and along their axes."""
        lengths = filled(links).clip(max=HEADROOM**2 * ordinary_length(links))
        np.fill_diagonal(lengths, 0)
        starts, ends, slack = potentials(
            lengths, np.isin(np.arange(len(links)), anchors).astype(float)
        )
        middles, zero = np.median(starts, axis=1, keepdims=True), np.zeros(len(links))
        ends += middles - slack[:, None]
        return cls(np.vstack((zero, starts - middles)), np.vstack((zero, ends)))

    @property
    def largest(self) -> float:
        return float(abs(self.starts).max() + abs(self.ends).max())

    def best(self, count: int, flows: Floats, homes: Indices) -> "LegPotentials":
        """So many, chosen greedily to suit the flows where `homes` has each node's hub."""
        spent = flows.cumsum()
        pairs = spent.searchsorted(spent[-1] * (np.arange(_PAIRS_SAMPLED) + 0.5) / _PAIRS_SAMPLED)
        origins, destinations = np.divmod(pairs, len(flows))
        lengths = self.starts[:, homes[origins]] + self.ends[:, homes[destinations]]
        kept = [0]
        for _ in range(count - 1):
            kept.append(int(np.maximum(lengths, lengths[kept].max(axis=0)).sum(axis=1).argmax()))
        return LegPotentials(self.starts[np.unique(kept)], self.ends[np.unique(kept)])


def blended(flows: Floats, worth: Floats, blur: float) -> tuple[Floats, Floats]:
    """(nodes, potentials) the flow that each node sends, and receives, under each potential.

    `worth` (2, nodes, potentials) has what each potential charges a node as an origin, and as a
    destination. A pair favours those that charge it most. Its share falls by a factor of e for each
    `blur` less, so it is a product of two factors, and no table of pairs and potentials is needed.
    """
    first, last = (
        np.exp(((one - one.max(axis=1, keepdims=True)) / blur).clip(min=_LEAST_EXPONENT))
        for one in worth
    )
    scaled = flows / (first @ last.T)
    return first * (scaled @ last), last * (scaled.T @ first)
