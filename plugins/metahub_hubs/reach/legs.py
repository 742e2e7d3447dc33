"""Which legs are within the radius, under which distances, and the coverings that they make."""

import functools
import sys
from collections.abc import Callable, Iterable
from typing import Self

import attrs
import numpy as np

from metahub import TOLERANCE, Bits, Covering, Floats, Indices, InputError, Sets
from metahub_hubs.network.distances import Distances, Matrix, Points, View, blocks
from metahub_hubs.network.network import Network
from metahub_hubs.reach.neighbours import (
    Limits,
    bytes_beyond,
    bytes_within,
    may_exceed,
    pairs_by_limit,
    side_by_side,
)

_MOST_BYTES = 4 << 30


@attrs.frozen
class Conditions:
    """A design must give cover under each view of `access`, be linked under each of `links`, and
    do without the `barred` sites. A network has no links where the radius does not limit them."""

    access: tuple[View, ...]
    links: tuple[View, ...]
    barred: tuple[int, ...]

    @classmethod
    def of(cls, network: Network, coverage: str, scenario: int | None = None) -> Self:
        """Those of the whole problem, or of one scenario alone."""

        def views(distances: Distances | None) -> tuple[View, ...]:
            if distances is None:
                return ()
            own = (
                distances.binding(coverage) if scenario is None else [distances.scenarios[scenario]]
            )
            return tuple(dict.fromkeys(own))

        barred = tuple(np.flatnonzero(network.barred(scenario)).tolist())
        return cls(views(network.access), views(network.links), barred)


@attrs.frozen
class Radius:
    """The two limits of hub covering. Every solver and check goes through this class."""

    alpha: float
    theta: float

    def key_limit(self, view: View, discount: float) -> float:
        """The largest key of a leg that is within the radius at this discount."""
        # With no discount left, any link will do that has a route at all.
        limit = self.theta * (1 + TOLERANCE) / discount / view.factor if discount else np.inf
        return min(view.metric.key_of(limit), sys.float_info.max)

    def serves(self, view: View, keys: Floats) -> Bits:
        return keys <= self.key_limit(view, 1.0)

    def too_far(self, view: View, keys: Floats) -> Bits:
        return keys > self.key_limit(view, self.alpha)

    def within(self, view: View, checkpoint: Callable[[], None] = lambda: None) -> Sets:
        """The customers within the radius of each site."""
        return pairs_by_limit({view: self.key_limit(view, 1.0)}, {}, checkpoint)[0][view]

    def reached(self, view: View, design: Bits) -> Sets:
        """The customers within the radius of each hub of one design."""
        metric, hubs = view.metric, np.flatnonzero(design)
        if isinstance(metric, Points):
            return self.within(View(attrs.evolve(metric, axes=metric.axes[:, hubs]), view.factor))
        return self.within(View(Matrix(metric.legs[hubs]), view.factor))

    def uncovered(self, view: View, design: Bits) -> Indices:
        """The customers that no hub of one design reaches."""
        reached = self.reached(view, design)
        return np.flatnonzero(~reached.union(np.arange(len(reached))))

    def overlong(self, views: tuple[View, ...], design: Bits) -> Indices:
        """The pairs of hubs whose link is too long under any of the views."""
        views = tuple(
            one for one in views if may_exceed(one.metric, self.key_limit(one, self.alpha))
        )
        hubs, pairs = np.flatnonzero(design), [np.zeros((0, 2), np.intp)]
        for block in blocks(hubs, len(hubs) + 1) if views else ():
            long = [self.too_far(view, view.metric.keys(block, hubs)) for view in views]
            near, far = np.nonzero(np.any(long, axis=0) & (block[:, None] < hubs))
            pairs.append(np.column_stack((block[near], hubs[far])))
        return np.concatenate(pairs)


class CoverSets:
    """Makes each covering once. Its rows are the customers under each view of the access in turn,
    and then the sites that must be open."""

    def __init__(self, network: Network, radius: Radius) -> None:
        self._network, self._radius = network, radius
        self.built: dict[Conditions, Covering] = {}
        self._reached: dict[View, Sets] = {}
        self._too_far: dict[View, Sets | None] = {}
        self._bytes = 0.0

    def covering(self, conditions: Conditions) -> Covering:
        if conditions not in self.built:
            self.build([conditions])
        return self.built[conditions]

    def build(
        self, wanted: Iterable[Conditions], checkpoint: Callable[[], None] = lambda: None
    ) -> None:
        missing = [one for one in dict.fromkeys(wanted) if one not in self.built]
        key_limit, alpha = self._radius.key_limit, self._radius.alpha
        access = {view: key_limit(view, 1.0) for one in missing for view in one.access}
        links = {view: key_limit(view, alpha) for one in missing for view in one.links}
        near = {view: limit for view, limit in access.items() if view not in self._reached}
        far = {view: limit for view, limit in links.items() if view not in self._too_far}
        self._reserve(missing, access, near, far)
        reached, too_far = pairs_by_limit(near, far, checkpoint)
        self._reached |= reached
        self._too_far |= too_far
        for conditions in missing:
            self.built[conditions] = self._assembled(conditions)
            checkpoint()

    def _is_symmetric(self, conditions: Conditions) -> bool:
        """Whether the same sets can serve as both `covers` and `covered_by`."""
        plain = len(conditions.access) == 1 and not conditions.barred
        plain = plain and not self._network.one_way
        return plain and self._network.same_places and not self._network.open.any()

    def _reserve(self, wanted: list[Conditions], access: Limits, near: Limits, far: Limits) -> None:
        """Refuse, before any is built, coverings that would not fit in memory."""
        sizes = {view: bytes_within(view.metric, limit) for view, limit in access.items()}
        copied = [view for one in wanted if not self._is_symmetric(one) for view in one.access]
        needed = self._bytes + sum(sizes[view] for view in [*near, *copied, *copied])
        needed += sum(bytes_beyond(view.metric, limit) for view, limit in far.items())
        if needed > _MOST_BYTES:
            sites, customers = len(self._network.sites), len(self._network.customers)
            apart = "" if self._network.same_places else f" and {sites:,} sites"
            raise InputError(
                f"{customers:,} nodes{apart} under {len(self._reached) + len(near)} sets of "
                "distances are too many to fit in 4 GB at this radius. Use fewer nodes or "
                "scenarios, or a smaller 'theta'.",
                "use",
            )
        self._bytes = needed

    def _assembled(self, conditions: Conditions) -> Covering:
        barred = np.isin(np.arange(len(self._network.sites)), conditions.barred)
        if self._is_symmetric(conditions):
            covers = covered_by = self._reached[conditions.access[0]]
        else:
            covers = self._columns(conditions.access, barred)
            covered_by = covers.transposed()
        clashes = [sets for view in conditions.links if (sets := self._too_far[view]) is not None]
        conflicts = clashes[0] if clashes else None
        if len(clashes) > 1:
            words = functools.reduce(np.bitwise_or, (sets.words() for sets in clashes))
            conflicts = Sets.from_words(words, len(barred))
        return Covering(
            costs=self._network.fixed_costs,
            covers=covers,
            covered_by=covered_by,
            conflicts=conflicts,
            barred=barred if barred.any() else None,
            most_open=self._network.max_hubs,
        )

    def _columns(self, access: tuple[View, ...], barred: Bits) -> Sets:
        """The rows of each site. A barred one covers nothing, so that no search is drawn to it."""
        sites, required = len(barred), np.flatnonzero(self._network.open)
        parts = [self._reached[view] for view in access]
        if not barred.any() and not len(required) and len(parts) == 1:
            return parts[0]
        parts.append(Sets.from_pairs(required, np.arange(len(required)), sites, len(required)))
        return side_by_side(parts, barred)
