"""Lower estimates of a hub median's transport, in which each customer pays for its own site."""

from collections.abc import Sequence

import attrs
import numpy as np

from metahub import Floats, Indices
from metahub_hubs.network.distances import Points
from metahub_hubs.objectives.leg_potentials import LegPotentials, blended
from metahub_hubs.objectives.traffic import Legs, Traffic, filled
from metahub_hubs.reach.lists import Lists

# As a share of the usual potential. With less, the pairs' blends would swing from round to round.
_BLUR = 0.02


@attrs.frozen(eq=False)
class Estimate:
    """A customer costs its weight times the sum of its `lowest` and its site's entry in `lists`."""

    lists: Lists
    lowest: Floats
    weights: Floats
    constant: float

    @classmethod
    def of_units(cls, costs: Floats, weights: Floats, constant: float) -> "Estimate":
        lowest = costs.min(axis=1)
        lists = Lists.of_table(costs - lowest[:, None], nearest_first=True)
        return cls(lists, lowest, weights, constant)

    @classmethod
    def of_totals(cls, costs: Floats, weights: Floats, constant: float) -> "Estimate":
        return cls.of_units(costs / np.where(weights, weights, 1)[:, None], weights, constant)

    @property
    def least(self) -> float:
        """With each customer at its cheapest site, less what rounding could add."""
        return self.constant + float(self.weights @ (self.lowest - 1e-12 * abs(self.lowest)))


def weighted_flows(traffic: Traffic, weights: Floats) -> list[tuple[Legs, Floats]]:
    """Each set of distances that has weight, and the sum of its scenarios' flows."""
    size = len(traffic.rules.network.customers)
    return [
        (legs, (weights[own] @ traffic.flows[own]).reshape(size, size))
        for legs, own in traffic.layers()
        if weights[own].any()
    ]


def without_links(traffic: Traffic, weights: Floats, single: bool) -> Estimate:
    """Just the legs between the nodes and their hubs.

    Where distances obey the triangle inequality, a route is also no shorter than the direct way.
    """
    network = traffic.rules.network
    straight = network.links is network.access and all(
        isinstance(one := view.metric, Points) and np.array_equal(one.axes, one.targets)
        for view in network.access.scenarios
    )
    shared = min(traffic.collection, traffic.alpha, traffic.distribution) * straight
    direct, tables, sizes = 0.0, [], []
    for legs, flows in weighted_flows(traffic, weights):
        sent, received = flows.sum(axis=1), flows.sum(axis=0)
        collecting = ((traffic.collection - shared) * sent * filled(legs.inward)).T
        distributing = ((traffic.distribution - shared) * received * filled(legs.outward)).T
        direct += shared * float(np.vdot(flows, legs.outward)) * (1 - 1e-9) if straight else 0.0
        # The same hub is nearest both ways only where the two directions are alike.
        alike = np.array_equal(legs.inward, legs.outward)
        tables += [collecting + distributing] if alike else [collecting, distributing]
        sizes += [sent + received] if alike else [sent, received]
    if single:
        return Estimate.of_totals(np.sum(tables, axis=0), np.sum(sizes, axis=0), direct)
    return Estimate.of_totals(np.vstack(tables), np.concatenate(sizes), direct)


@attrs.define(eq=False)
class _Layer:
    """One set of distances. `worth` and `blur` are as in `blended`."""

    potentials: LegPotentials
    worth: Floats
    blur: float


@attrs.define(eq=False)
class WithLinks:
    """All three legs, with those between hubs paid through `LegPotentials` around the `anchors`.

    Under single allocation each node is one customer. Otherwise it is two for each of the `most`
    potentials, since what it sends and receives under each may take another hub.
    """

    traffic: Traffic
    single: bool
    anchors: Indices
    most: int
    _layers: dict[Legs, _Layer] = attrs.field(init=False, factory=dict)
    _last: tuple[Sequence[Legs], Estimate] | None = attrs.field(init=False, default=None)

    def under(self, weights: Floats) -> Estimate:
        traffic, parts = self.traffic, weighted_flows(self.traffic, weights)
        layers = [self._layer(legs, flows) for legs, flows in parts]
        largest = max(layer.potentials.largest for layer in layers)
        rounding = 1e-12 * traffic.alpha * largest * float(weights @ traffic.flows.sum(axis=1))
        if self.single:
            costs = np.sum([self._node_costs(*part) for part in parts], axis=0)
            sizes = np.sum([flows.sum(axis=0) + flows.sum(axis=1) for _, flows in parts], axis=0)
            return Estimate.of_totals(costs, sizes, -rounding)
        pairs, used = zip(parts, layers, strict=True), [legs for legs, _ in parts]
        sizes = np.concatenate(
            [np.ravel(blended(flows, one.worth, one.blur)) for (_, flows), one in pairs]
        )
        # Only the weights change from round to round, so the lists are sorted once.
        if self._last is None or self._last[0] != used:
            costs = np.vstack([self._end_costs(one).reshape(-1, len(one.links)) for one in used])
            self._last = used, Estimate.of_units(costs, sizes, 0.0)
        return attrs.evolve(self._last[1], weights=sizes, constant=-rounding)

    def fit(self, weights: Floats, opened: Floats, rents: Floats | None, step: float) -> None:
        """Move the worth of each potential by a `step` toward what it is with these hubs.

        `opened` has a share for each site, and `rents` (nodes, sites) the price of the room taken.
        """
        parts, hubs = weighted_flows(self.traffic, weights), np.flatnonzero(opened > 1e-3)
        layers = [self._layer(legs, flows) for legs, flows in parts]
        if self.single:
            costs = np.sum([self._node_costs(*part) for part in parts], axis=0)
            shares = _shares((costs if rents is None else costs + rents)[:, hubs], opened[hubs])
        for (legs, _), layer in zip(parts, layers, strict=True):
            if self.single:
                both = layer.potentials.starts, layer.potentials.ends
                worth = self.traffic.alpha * np.array([shares @ one[:, hubs].T for one in both])
            else:
                costs = self._end_costs(legs, hubs)
                worth = (_shares(costs, opened[hubs]) * costs).sum(axis=-1)
            layer.worth += step * (worth - layer.worth)

    def _layer(self, legs: Legs, flows: Floats) -> _Layer:
        """At first each node's hub is taken to be its nearest site."""
        if legs not in self._layers:
            found, homes = LegPotentials.around(legs.links, self.anchors), legs.inward.argmin(0)
            found = found if self.single else found.best(self.most, flows, homes)
            worth = self.traffic.alpha * np.array([found.starts.T[homes], found.ends.T[homes]])
            usual = float(np.median(abs(worth[worth != 0]))) if worth.any() else 1.0
            self._layers[legs] = _Layer(found, worth, _BLUR * usual)
        return self._layers[legs]

    def _node_costs(self, legs: Legs, flows: Floats) -> Floats:
        """(nodes, sites) what all of a node's flows cost it."""
        traffic, layer = self.traffic, self._layers[legs]
        sent, received = blended(flows * (1 - np.eye(len(flows))), layer.worth, layer.blur)
        costs = traffic.alpha * (sent @ layer.potentials.starts + received @ layer.potentials.ends)
        costs += (traffic.collection * flows.sum(axis=1) * filled(legs.inward)).T
        costs += (traffic.distribution * flows.sum(axis=0) * filled(legs.outward)).T
        return costs

    def _end_costs(self, legs: Legs, sites: Indices | slice = slice(None)) -> Floats:
        """(2, nodes, potentials, sites) what a unit costs its origin, and its destination."""
        traffic, potentials = self.traffic, self._layers[legs].potentials
        inward, outward = (filled(one)[sites].T for one in (legs.inward, legs.outward))
        access = np.array([traffic.collection * inward, traffic.distribution * outward])
        links = traffic.alpha * np.array([potentials.starts, potentials.ends])[..., sites]
        return np.asarray(access[:, :, None] + links[:, None])


def _shares(costs: Floats, opened: Floats) -> Floats:
    """Each row of costs takes its cheapest sites, each as far as it is open."""
    order, shares = costs.argsort(axis=-1, stable=True), np.empty(costs.shape)
    taken = np.diff(opened[order].cumsum(axis=-1).clip(max=1), prepend=0)
    np.put_along_axis(shares, order, taken, -1)
    return shares
