"""Distances from sites to targets: from a matrix, from coordinates, or held for near pairs only.

Rows are always sites. The targets are the customers, or the sites again.
"""

import functools
import math
from collections.abc import Iterator, Sequence
from typing import Any, TypeAlias

import attrs
import numpy as np

from metahub import Floats, Indices, InputError
from metahub_hubs.network.sparse.base import Nearest, Sparse
from metahub_hubs.network.sparse.combined import Longer, expected_of

EARTH_RADIUS = {"km": 6371.0088, "mi": 6371.0088 / 1.609344}
MOST_PAIRS_IN_FULL = 6000**2
# Small enough for a block of distances to stay in the processor's cache.
_LEGS_AT_ONCE = 1 << 16
# Above this many legs, a k-d tree repays its import.
_MOST_LEGS_TO_SCAN = 2_000_000


def blocks(rows: Indices, targets: int) -> Iterator[Indices]:
    """Some rows at a time, so that their distances to all targets take little memory."""
    step = max(_LEGS_AT_ONCE // targets, 8)
    return (rows[first : first + step] for first in range(0, len(rows), step))


@attrs.frozen(eq=False)
class Matrix:
    """Distances in full. `legs` has the longer direction, and both are kept if they differ."""

    legs: Floats
    outward: Floats | None = None
    inward: Floats | None = None

    @classmethod
    def of(cls, distances: Floats) -> "Matrix":
        """From a square matrix among the same places, whose diagonal is taken as zero."""
        if distances.diagonal().any():
            distances = distances.copy()
            np.fill_diagonal(distances, 0)
        return cls.both_ways(distances, distances.T)

    @classmethod
    def both_ways(cls, outward: Floats, inward: Floats) -> "Matrix":
        # In strips, since one of the two is often a transpose, which is slow to read whole.
        strips = (slice(first, first + 32) for first in range(0, len(outward), 32))
        if outward is inward or all((outward[rows] == inward[rows]).all() for rows in strips):
            return cls(np.ascontiguousarray(outward))
        return cls(np.ascontiguousarray(np.maximum(outward, inward)), outward, inward)

    @property
    def shape(self) -> tuple[int, int]:
        return self.legs.shape[0], self.legs.shape[1]

    def lengths(self, rows: Indices, columns: Indices | None = None) -> Floats:
        return _part(self.legs, rows, columns)

    def directed(self, rows: Indices, columns: Indices | None, inward: bool) -> Floats:
        values = self.inward if inward else self.outward
        return _part(self.legs if values is None else values, rows, columns)

    def pairwise(self, rows: Indices, columns: Indices) -> Floats:
        return self.legs[rows, columns]

    def longest(self) -> float:
        """Of the legs that have a route."""
        longest = float(self.legs.max(initial=0))
        return (
            longest if longest < math.inf else self.legs.max(initial=0, where=self.legs < longest)
        )

    def may_lack_routes(self) -> bool:
        return bool(self.legs.max(initial=0) == math.inf)

    def among(self, sites: Indices) -> Nearest:
        return functools.partial(_scan, self, sites)

    def one_way(self, inward: bool) -> "Matrix":
        """One direction, to stand for both."""
        values = self.inward if inward else self.outward
        return self if values is None else Matrix(np.ascontiguousarray(values))

    # Values that order legs as their lengths do. Only for points are they cheaper to get.
    keys = lengths

    def key_of(self, length: float) -> float:
        return length


def _part(values: Floats, rows: Indices, columns: Indices | None) -> Floats:
    if columns is None:
        return values[rows]
    # A run of columns is far quicker to take as a slice.
    if len(columns) > 1 and (np.diff(columns) == 1).all():
        return values[rows, columns[0] : columns[-1] + 1]
    return values[np.ix_(rows, columns)]


@attrs.frozen(eq=False)
class Points:
    """Sites (`axes`) and `targets`, each with a row per dimension.

    They lie in flat space, or are unit vectors on a globe of this `radius`. Either way a key is
    their squared straight-line distance, so a k-d tree can be asked for `sqrt(key_of(length))`.
    """

    axes: Floats
    targets: Floats
    radius: float | None = None

    @classmethod
    def between(cls, sites: Floats, targets: Floats, radius: float | None) -> "Points":
        """From (x, y) rows, or with a radius from (longitude, latitude) rows in degrees."""
        axes = _axes(sites, radius)
        return cls(axes, axes if targets is sites else _axes(targets, radius), radius)

    @property
    def shape(self) -> tuple[int, int]:
        return self.axes.shape[1], self.targets.shape[1]

    def lengths(self, rows: Indices, columns: Indices | None = None) -> Floats:
        return self._length_of(self.keys(rows, columns))

    def pairwise(self, rows: Indices, columns: Indices) -> Floats:
        steps = zip(self.axes, self.targets, strict=True)
        return self._length_of(sum((axis[rows] - target[columns]) ** 2 for axis, target in steps))

    def longest(self) -> float:
        """No leg is longer than the diagonal of the box around all the points."""
        extent = np.ptp(np.hstack((self.axes, self.targets)), axis=1)
        return float(self._length_of(extent @ extent)) * (1 + 1e-12)

    def may_lack_routes(self) -> bool:
        return False

    def among(self, sites: Indices) -> Nearest:
        if len(sites) * self.shape[1] <= _MOST_LEGS_TO_SCAN or len(sites) < 16:
            return functools.partial(_scan, self, sites)
        from scipy.spatial import KDTree

        tree = KDTree(self.axes.T[sites])

        def nearest(targets: Indices, count: int) -> tuple[Indices, Floats]:
            if 8 * count > len(sites):
                return _scan(self, sites, targets, count)
            places = tree.query(self.targets.T[targets], count)[1].reshape(-1, count)
            # The tree rounds in its own way, and a distance must be the same wherever it is used.
            return places, self.pairwise(sites[places], targets[:, None])

        return nearest

    def _length_of(self, keys: Any) -> Floats:
        chords: Floats = np.sqrt(keys)
        if self.radius is None:
            return chords
        arcs: Floats = 2 * self.radius * np.arcsin(np.minimum(chords / 2, 1))
        return arcs

    def directed(self, rows: Indices, columns: Indices | None, inward: bool) -> Floats:
        return self.lengths(rows, columns)

    def one_way(self, inward: bool) -> "Points":
        return self

    def keys(self, rows: Indices, columns: Indices | None = None) -> Floats:
        targets = self.targets if columns is None else self.targets[:, columns]
        total: Floats = self.axes[0, rows, None] - targets[0]
        total *= total
        for axis, target in zip(self.axes[1:], targets[1:], strict=True):
            step = axis[rows, None] - target
            step *= step
            total += step
        return total

    def key_of(self, length: float) -> float:
        if self.radius is None:
            return length * length
        angle = length / (2 * self.radius)
        return math.inf if angle >= math.pi / 2 else (2 * math.sin(angle)) ** 2


def _axes(points: Floats, radius: float | None) -> Floats:
    if radius is None:
        return points.T.copy()
    lon, lat = np.radians(points.T)
    return np.array([np.cos(lat) * np.cos(lon), np.cos(lat) * np.sin(lon), np.sin(lat)])


# `pairwise(rows, columns)` gives one length for each pair, and `among(sites)` gives a `Nearest`.
Metric: TypeAlias = Matrix | Points | Sparse


def differs_by_direction(metric: Metric) -> bool:
    return metric.inward is not None if isinstance(metric, Matrix) else isinstance(metric, Longer)


def _scan(metric: Metric, sites: Indices, targets: Indices, count: int) -> tuple[Indices, Floats]:
    places, step = np.empty((len(targets), count), np.intp), 4 * _LEGS_AT_ONCE // len(sites) + 32
    for first in range(0, len(targets), step):
        block = slice(first, first + step)
        keys = metric.keys(sites, targets[block])
        places[block] = keys.argmin(axis=0)[:, None] if count == 1 else _least(keys.T.copy(), count)
    return places, metric.pairwise(sites[places], targets[:, None])


def _least(keys: Floats, count: int) -> Indices:
    """In order. Ties must fall the same way on every machine, for a seed to fix the result."""
    if 2 * count > keys.shape[1]:
        return keys.argsort(axis=1, stable=True)[:, :count]
    last = np.partition(keys, count - 1, axis=1)[:, count - 1, None]
    within = keys <= last
    tied = np.flatnonzero(within.sum(axis=1) > count)
    below, level = keys[tied] < last[tied], keys[tied] == last[tied]
    room = count - below.sum(axis=1, keepdims=True)
    within[tied] = below | level & (level.cumsum(axis=1, dtype=np.int32) <= room)
    places = np.flatnonzero(within).reshape(-1, count)
    order = keys.ravel()[places].argsort(axis=1, stable=True)
    return np.asarray(np.take_along_axis(places, order, axis=1) % keys.shape[1])


def check_fits(sites: int, targets: int) -> None:
    if sites * targets > MOST_PAIRS_IN_FULL:
        raise InputError(
            f"here all distances are held at once, and {sites:,} by {targets:,} are above the "
            "limit of 6,000 by 6,000 for that.",
            "distances",
        )


@attrs.frozen
class View:
    """The distances of one scenario, or the expected ones: a metric times a factor.

    Each method gives a row for each of `sites`, and a column for each of `targets` (by default
    all). There is inf where there is no route.
    """

    metric: Metric
    factor: float = 1.0

    def lengths(self, sites: Indices, targets: Indices | None = None) -> Floats:
        """The direction of each leg that a radius limits, by default the longer."""
        return self.factor * self.metric.lengths(sites, targets)

    def outward(self, sites: Indices, targets: Indices | None = None) -> Floats:
        """From the site to the target."""
        return self.factor * self.metric.directed(sites, targets, inward=False)

    def inward(self, sites: Indices, targets: Indices | None = None) -> Floats:
        """From the target to the site."""
        return self.factor * self.metric.directed(sites, targets, inward=True)

    def in_full(self, inward: bool = False) -> Floats:
        """One direction for all sites, or an InputError where that is too much to compute."""
        if isinstance(self.metric, Points):
            check_fits(*self.metric.shape)
        return (self.inward if inward else self.outward)(np.arange(self.metric.shape[0]))


@attrs.frozen(eq=False)
class Distances:
    """A view for each scenario, and their mean. Scenarios that are alike have equal views."""

    scenarios: Sequence[View]
    expected: View

    @classmethod
    def of(
        cls, metrics: Sequence[Metric], factors: Sequence[float] | None, chances: Floats
    ) -> "Distances":
        """From a metric for each scenario, or from one and perhaps a factor for each."""
        if len(metrics) == 1:
            scales = np.broadcast_to(factors or [1.0], len(chances))
            mean = float(chances @ scales) if factors else 1.0
            return cls([View(metrics[0], float(by)) for by in scales], View(metrics[0], mean))
        views = [View(metric) for metric in metrics]
        if sparse := [metric for metric in metrics if isinstance(metric, Sparse)]:
            return cls(views, View(expected_of(sparse, chances)))

        def expected(inward: bool) -> Floats:
            # A scenario that never happens must not bring in its missing routes.
            pairs = zip(chances, views, strict=True)
            return np.asarray(sum(by * view.in_full(inward) for by, view in pairs if by))

        return cls(views, View(Matrix.both_ways(expected(False), expected(True))))

    @property
    def differ_by_factors(self) -> bool:
        """Whether the scenarios differ by no more than that, so that all order their legs alike."""
        return all(view.metric is self.expected.metric for view in self.scenarios)

    def binding(self, coverage: str) -> list[View]:
        """The views under which a design must hold."""
        if coverage == "expected":
            return [self.expected]
        if self.differ_by_factors:
            return [max(self.scenarios, key=lambda view: view.factor)]
        return list(self.scenarios)
