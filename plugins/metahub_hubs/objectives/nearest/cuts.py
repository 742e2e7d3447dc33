"""Benders cuts for the distance from each customer to its nearest hub."""

import attrs
import numpy as np
from scipy import sparse

from metahub import Floats, Indices
from metahub.modelling import Rows
from metahub_hubs.objectives.clipping import ROUNDED_UP, clip_above

_OPEN = 1e-9


@attrs.frozen(eq=False)
class DistanceCuts:
    """The columns are the sites, then a distance for each customer.

    `table` is (sites, customers), with inf where there is no route. For any radius R, a customer's
    distance is at least R, less what each hub within R is nearer than that.
    """

    table: Floats
    ordinary: float

    def __call__(self, values: Floats) -> list[Rows]:
        size = len(self.table)
        radii, least = _tightest(
            self.table, values[:size], clip_above(values[size:], self.ordinary)
        )
        broken = np.flatnonzero(least > values[size:] * (1 + 1e-10))
        return [_rows(self.table[:, broken], radii[broken], size + broken, len(values))]


def _tightest(table: Floats, opened: Floats, clips: Floats) -> tuple[Floats, Floats]:
    """For each customer, the radius that first holds a whole hub, and the bound that it gives."""
    hubs = np.flatnonzero(opened > _OPEN)
    if not len(hubs):
        return np.zeros(table.shape[1]), np.zeros(table.shape[1])
    order = table[hubs].argsort(axis=0)
    distances, shares = np.take_along_axis(table[hubs], order, axis=0), opened[hubs][order]
    needed = (shares.cumsum(axis=0) - shares < 1 - _OPEN) & np.isfinite(distances)
    radii = np.minimum(np.where(needed, distances, 0).max(axis=0), clips)
    return radii, radii - (np.maximum(radii - distances, 0) * shares).sum(axis=0)


def _rows(table: Floats, radii: Floats, columns: Indices, width: int) -> Rows:
    sites, rows = np.nonzero(table < radii)
    entries = np.append((table[sites, rows] - radii[rows]) * ROUNDED_UP, -np.ones(len(radii)))
    places = np.append(rows, np.arange(len(radii))), np.append(sites, columns)
    return Rows(sparse.csr_array((entries, places), (len(radii), width)), -radii)
