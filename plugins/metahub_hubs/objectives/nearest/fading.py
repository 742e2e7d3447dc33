"""Maximal covering in which a customer counts less and less between two radii."""

import functools
from collections.abc import Callable, Sequence
from typing import Any

import attrs
import numpy as np
from scipy import sparse

from metahub import Bits, Designs, Explanation, Floats, Indices, LinearModel, Sets
from metahub.modelling import Rows
from metahub_hubs.objectives.nearest.covered import CoveredDemand
from metahub_hubs.reach.fading import share_lost
from metahub_hubs.reach.legs import Radius
from metahub_hubs.reach.lists import Lists
from metahub_hubs.report.service import Service
from metahub_hubs.report.words import amount


@attrs.frozen(kw_only=True, eq=False, slots=False)
class FadingCover(CoveredDemand):
    """To the search, a site's distance is the share of the customer that it would lose."""

    outer: float

    @functools.cached_property
    def _tables(self) -> dict[int, Any]:
        return {}

    def _shares(self, layer: int, checkpoint: Callable[[], None] = lambda: None) -> Any:
        """Sparse (sites, customers): how much of each customer a site covers."""
        if layer not in self._tables:
            view = self.network.access.scenarios[layer]
            starts, customers = Radius(0, self.outer).within(view, checkpoint).lists()
            sites = np.arange(len(starts) - 1).repeat(np.diff(starts))
            lengths = view.factor * view.metric.pairwise(sites, customers.astype(np.intp))
            shares = 1 - share_lost(lengths, self.theta, self.outer).clip(max=1)
            table = sparse.csr_array((shares, customers, starts), view.metric.shape, copy=True)
            table.eliminate_zeros()
            self._tables[layer] = table
        return self._tables[layer]

    def _reach(self, layer: int, checkpoint: Callable[[], None] = lambda: None) -> Sets:
        if layer not in self._built:
            shares = self._shares(layer, checkpoint)
            self._built[layer] = Sets.from_lists(shares.indptr, shares.indices, shares.shape[1])
        return self._built[layer]

    def _counted(self, layer: int, designs: Designs) -> Floats:
        shares = self._shares(layer)
        counted = np.zeros((len(designs), shares.shape[1]))
        for row, design in zip(counted, designs, strict=True):
            hubs = np.flatnonzero(design)
            firsts, sizes = shares.indptr[hubs], np.diff(shares.indptr)[hubs]
            entries = np.arange(sizes.sum()) + np.repeat(firsts - sizes.cumsum() + sizes, sizes)
            np.maximum.at(row, shares.indices[entries], shares.data[entries])
        return counted

    def _lists(self, layers: Sequence[int], sites: Indices | None = None) -> tuple[Lists, Lists]:
        parts = [self._shares(at) if sites is None else self._shares(at)[sites] for at in layers]
        by_site = sparse.hstack(parts, "csr")
        by_customer = by_site.T.tocsr()
        owners = np.repeat(np.arange(by_site.shape[1]), np.diff(by_customer.indptr))
        order = np.lexsort((-by_customer.data, owners))
        return _losses(by_customer, order), _losses(by_site, slice(None))

    def linear_model(self, scenario: int | None) -> LinearModel:
        """A helper for the share of each customer that counts."""
        demand, cuts = self.layered_demand(scenario), _ShareCuts(self.lists(scenario)[0])
        count, width = demand.shape[1], len(self.network.sites) + demand.shape[1]
        first = cuts.rows(np.ones(count), np.ones(count, bool), width)
        costs, helpers = np.hstack((self.site_costs, demand)), np.tile([0.0, 1.0], (count, 1))
        return self.constrained_model(scenario, costs, [first], helpers, [cuts])

    def service(self, design: Designs) -> Service:
        return attrs.evolve(super().service(design), fading=(self.theta, self.outer))

    def explain(self, design: Designs) -> Explanation:
        found, network = super().explain(design), self.network
        full = [self._counted(at, design[None])[0] == 1 for at in self.layer_of]
        totals = self.demand.sum(axis=1)
        shares = np.divide(
            np.vecdot(self.demand, full), totals, np.ones_like(totals), where=totals > 0
        )
        inner, outer = (amount(one, network.unit) for one in (self.theta, self.outer))
        what = "the demand" if network.has_demand else "the customers"
        counted = _range(np.array(found.details["covered_share"]))
        notes = [
            f"With cover that fades from {inner} to {outer}, {counted} of {what} is covered.",
            super()._share_in_words(shares),
        ]
        details = {**found.details, "fully_covered_share": shares.tolist()}
        return attrs.evolve(found, details=details, notes=notes)


def _range(shares: Floats) -> str:
    low, high = (f"{share:.1%}" for share in (shares.min(), shares.max()))
    return low if low == high else f"{low} to {high}"


def _losses(shares: Any, order: Indices | slice) -> Lists:
    members = shares.indices[order].astype(np.int32)
    return Lists(shares.indptr.astype(np.intp), members, 1 - shares.data[order])


@attrs.frozen(eq=False, slots=False)
class _ShareCuts:
    """Benders cuts. For any share L, a customer loses at least L, less what each hub spares."""

    lists: Lists

    @functools.cached_property
    def _owners(self) -> Indices:
        return np.repeat(np.arange(len(self.lists.starts) - 1), np.diff(self.lists.starts))

    def __call__(self, values: Floats) -> list[Rows]:
        lists, owners, count = self.lists, self._owners, len(self.lists.starts) - 1
        opened = values[lists.members].clip(min=0)
        sums = np.append(0, opened.cumsum())
        # The tightest L is the loss at which a customer's sites first add up to a whole hub.
        whole = sums[1:] - sums[lists.starts[owners]] >= 1 - 1e-7
        levels = np.ones(count)
        np.minimum.at(levels, owners[whole], lists.distances[whole])
        spared = np.bincount(owners, (levels[owners] - lists.distances).clip(min=0) * opened, count)
        return [self.rows(levels, values[-count:] > 1 - levels + spared + 1e-10, len(values))]

    def rows(self, levels: Floats, wanted: Bits, width: int) -> Rows:
        lists, count = self.lists, len(levels)
        spared = (levels[self._owners] - lists.distances).clip(min=0)
        hubs = sparse.csr_array((-spared, lists.members, lists.starts), (count, width - count))
        matrix = sparse.hstack((hubs, sparse.eye_array(count)), "csr")[wanted]
        matrix.eliminate_zeros()
        return Rows(matrix, 1 - levels[wanted])
