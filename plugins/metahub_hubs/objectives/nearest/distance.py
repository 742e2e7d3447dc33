"""The sum of demand times distance to the nearest hub, with any fixed costs."""

import functools
import math
from collections.abc import Hashable, Sequence

import attrs
import numpy as np

import metahub
from metahub import Bits, Designs, Floats, Indices, LinearModel
from metahub_hubs.constraints.missing_routes import CustomerRoutes
from metahub_hubs.data.pairs import MOST_PAIRS
from metahub_hubs.moves.context import BOUND_KERNELS
from metahub_hubs.network.distances import MOST_PAIRS_IN_FULL, Matrix, Metric
from metahub_hubs.network.sparse.base import Sparse
from metahub_hubs.objectives.clipping import ordinary_length
from metahub_hubs.objectives.nearest.objective import NearestSite
from metahub_hubs.objectives.relaxation.problem import AssignmentProblem
from metahub_hubs.reach.lists import Lists, side_by_side
from metahub_hubs.reach.near import MOST_ENTRIES, NEW_ENTRIES, NearSites

_LEGS_AT_ONCE = 1 << 17
# A list begins with as many sites as hold this many hubs, on average, and some more.
_FIRST_HUBS, _FEWEST_LISTED = 1.5, 8


@attrs.frozen(kw_only=True, eq=False, slots=False)
class TotalDistance(NearestSite):
    """A design must leave no customer with demand without a route."""

    def _layer_keys(self) -> Sequence[Hashable]:
        return [view.metric for view in self.network.access.scenarios]

    @functools.cached_property
    def demand(self) -> Floats:
        factors: Floats = np.array([view.factor for view in self.network.access.scenarios])
        return np.asarray(self.network.demand * factors[:, None])

    def _cap(self, layer: int) -> float:
        """The most distance that a customer is charged for."""
        return math.inf

    def _metric(self, layer: int) -> Metric:
        return self.network.access.scenarios[layer].metric

    @functools.cached_property
    def _tables(self) -> dict[int, Floats]:
        """The distances that are held in full: those given so, and those of a small network."""
        metrics = {layer: self._metric(layer) for layer in self.layers(None)}
        return {
            layer: _in_full(metric)
            for layer, metric in metrics.items()
            if isinstance(metric, Matrix) or not self._is_large
        }

    @functools.cached_property
    def _longest(self) -> float:
        """No route is longer, and no customer is charged for more."""
        layers = self.layers(None)
        caps = (
            self._cap(at) if self._cap(at) < math.inf else self._metric(at).longest()
            for at in layers
        )
        return max(caps)

    @functools.cached_property
    def constraints(self) -> list[CustomerRoutes]:
        needed = self._cap(0) == math.inf
        if needed and any(self._metric(layer).may_lack_routes() for layer in self.layers(None)):
            return [CustomerRoutes(self.network, self.layer_of, self._unrouted, self._table)]
        return []

    def _table(self, layer: int) -> Floats:
        return self._tables[layer] if layer in self._tables else _in_full(self._metric(layer))

    @functools.cached_property
    def _last_unrouted(self) -> dict[int, tuple[bytes, Bits]]:
        """Designs are checked just after they are valued, which finds the same distances."""
        return {}

    def _unrouted(self, layer: int, designs: Bits) -> Bits:
        valued, unrouted = self._last_unrouted.get(layer, (None, designs))
        return unrouted if valued == designs.tobytes() else np.isinf(self.distances(layer, designs))

    @property
    def model_kind(self) -> type | None:
        metric, pairs = self._metric(0), math.prod(self._shape)
        if isinstance(metric, Sparse):
            return LinearModel if pairs * len(self.layers(None)) <= MOST_PAIRS else None
        return LinearModel if isinstance(metric, Matrix) or pairs <= MOST_PAIRS_IN_FULL else None

    def values(self, designs: Designs) -> Floats:
        costs: Floats = designs @ self.site_costs.T
        for layer in self.layers(None):
            own, distances = np.equal(self.layer_of, layer), self.distances(layer, designs)
            if self.constraints:
                self._last_unrouted[layer] = designs.tobytes(), np.isinf(distances)
            # A customer with no route must make a design look no better than any route would.
            costs[:, own] += (
                distances.clip(max=min(self._longest, self._cap(layer))) @ self.demand[own].T
            )
        return costs

    def distances(self, layer: int, designs: Designs) -> Floats:
        if not self._is_large:
            return _nearest(self._tables[layer], designs)
        return np.array([self._distances(self._metric(layer), one) for one in designs]).reshape(
            len(designs), -1
        )

    def _distances(self, metric: Metric, design: Bits) -> Floats:
        """By the lists, where they lead to a hub sooner than a look at every hub would."""
        hubs, near = np.flatnonzero(design), self._near.get(metric)
        found = np.full(metric.shape[1], math.inf)
        if near is not None and len(hubs) ** 2 > len(design):
            lists, kernels = near.lists, metahub.load_kernels(BOUND_KERNELS)
            kernels.first_hubs(lists.starts, lists.members, lists.distances, design.copy(), found)
        if len(hubs) and len(rest := np.flatnonzero(found == math.inf)):
            found[rest] = metric.among(hubs)(rest, 1)[1][:, 0]
        return found

    @functools.cached_property
    def _near(self) -> dict[Metric, NearSites]:
        """The lists of all sites, which the bounds of all scenarios share."""
        return {}

    def _relaxed(self, weights: Floats, scenario: int | None) -> AssignmentProblem:
        layers, (sites, customers) = self.layers(scenario), self._shape
        metrics = [self._metric(layer) for layer in layers]
        room = MOST_ENTRIES / len(set(map(self._metric, self.layers(None))))
        for metric in metrics:
            if metric not in self._near:
                count = min(
                    _FIRST_HUBS / self.density + _FEWEST_LISTED,
                    min(room / 2, NEW_ENTRIES / len(metrics)) / customers + 1,
                )
                self._near[metric] = NearSites.of(metric, np.arange(sites), int(count))
        parts = [self._near[metric] for metric in metrics]

        def longer(held: Bits) -> AssignmentProblem | None:
            for layer, metric, near, own in zip(
                layers, metrics, parts, np.split(held, len(parts)), strict=True
            ):
                # Another scenario's bound may have made them longer already.
                own = (
                    own
                    & (self._near[metric].unlisted <= near.unlisted)
                    & (near.unlisted < self._cap(layer))
                )
                self._near[metric] = self._near[metric].grown(own, room)
            same = all(
                self._near[metric] is near for metric, near in zip(metrics, parts, strict=True)
            )
            return None if same else self._relaxed(weights, scenario)

        unlisted = np.concatenate(
            [near.unlisted.clip(max=self._cap(at)) for at, near in zip(layers, parts, strict=True)]
        )
        lists = Lists.joined([near.lists for near in parts])
        return attrs.evolve(self._assignment(weights, scenario, lists, unlisted), longer=longer)

    def _lists_among(
        self, layers: Sequence[int], sites: Indices, design: Bits, beyond: Floats
    ) -> tuple[tuple[Lists, Lists], Floats]:
        """Each list reaches the customer's third hub, which matters once a nearer one closes."""
        hubs, parts = design[sites], []
        # Most customers are far from a region, and need no list at all.
        count = 1 if hubs.sum() < design.sum() else int(4 * len(sites) / max(hubs.sum(), 1)) + 2
        for layer, farthest in zip(layers, np.split(beyond, len(layers)), strict=True):
            near, longer = None, NearSites.of(self._metric(layer), sites, count)
            while longer is not near:
                near, short = longer, longer.lists.count(hubs) < min(3, hubs.sum())
                room = MOST_ENTRIES / 4 / len(layers)
                longer = near.grown(short & (near.unlisted < farthest), room)
            parts.append(longer)
        lists = Lists.joined([near.lists for near in parts])
        unlisted = np.concatenate([near.unlisted for near in parts])
        return (lists, lists.transposed(len(sites))), np.minimum(beyond, 2 * unlisted)

    def _needed(self, layer: int, scenario: int | None) -> Bits:
        """The customers that must have a route under a layer's distances."""
        scenarios = np.equal(self.layer_of, layer) if scenario is None else np.array([scenario])
        return np.asarray(self.demand[scenarios].any(axis=0))

    def linear_model(self, scenario: int | None) -> LinearModel:
        from metahub_hubs.objectives.nearest.cuts import DistanceCuts

        layers = self.layers(scenario)
        needed = np.concatenate([self._needed(layer, scenario) for layer in layers])
        table = self._side_by_side(layers)
        table = table if needed.all() else table[:, needed]
        longest = table.max(axis=0, initial=0, where=np.isfinite(table))
        return self.constrained_model(
            scenario,
            np.hstack((self.site_costs, self.layered_demand(scenario)[:, needed])),
            helpers=np.column_stack((np.minimum(table.min(axis=0), longest), longest)),
            cuts=[DistanceCuts(table, ordinary_length(table))],
        )

    def _side_by_side(self, layers: Sequence[int]) -> Floats:
        parts = list(map(self._table, layers))
        caps = [self._cap(layer) for layer in layers]
        return side_by_side(
            [
                one.clip(max=cap) if cap < math.inf else one
                for one, cap in zip(parts, caps, strict=True)
            ]
        )

    def _lists(self, layers: Sequence[int]) -> tuple[Lists, Lists]:
        table = self._side_by_side(layers)
        return Lists.of_table(table.T.copy(), nearest_first=True), Lists.of_table(table)

    def beyond(self, layers: Sequence[int], weights: Floats, fixed: Floats) -> Floats:
        beyond = np.repeat([min(self._longest, self._cap(at)) for at in layers], self._shape[1])
        if self.constraints:
            # Dearer than any detour or hub, so that the search first gives everyone a route.
            dearest = 2 * (weights.sum() * self._longest + fixed.max()) or 1.0
            beyond += np.divide(dearest, weights, np.zeros_like(weights), where=weights > 0)
        return beyond


def _in_full(metric: Metric) -> Floats:
    return metric.legs if isinstance(metric, Matrix) else metric.lengths(np.arange(metric.shape[0]))


def _nearest(table: Floats, designs: Bits) -> Floats:
    """(N, customers): the distance to the nearest hub, or inf."""
    nearest, counts = np.empty((len(designs), table.shape[1])), designs.sum(axis=1)
    for count in np.unique(counts).tolist():
        rows = np.flatnonzero(counts == count)
        hubs = np.nonzero(designs[rows])[1].reshape(len(rows), count)
        step = max(_LEGS_AT_ONCE // (max(count, 1) * table.shape[1]), 1)
        for first in range(0, len(rows), step):
            part = slice(first, first + step)
            nearest[rows[part]] = table[hubs[part]].min(axis=1, initial=np.inf)
    return nearest
