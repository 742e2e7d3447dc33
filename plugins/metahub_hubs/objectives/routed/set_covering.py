"""The cheapest hubs under which all items, or a share of their weight, are within the radius."""

import functools
from collections.abc import Sequence

import attrs
import numpy as np

from metahub import TOLERANCE, Bits, Designs, Floats, Indices, LinearModel
from metahub.modelling import Rows, Walk
from metahub_hubs.moves.context import Descent
from metahub_hubs.moves.exchange import Exchange
from metahub_hubs.moves.reallocation import Reallocation
from metahub_hubs.objectives.routed.coverage import Coverage, Layer
from metahub_hubs.objectives.routed.linear import CoverageModel

# Each pair of sites that cannot be linked is a row.
_MOST_SITES_LINKED = 1500


@attrs.frozen(kw_only=True, eq=False, slots=False)
class CheapestCover(Coverage):
    """With the limit "legs", every two hubs must also be linked."""

    coverage: str
    share: float | None

    @property
    def _linked(self) -> bool:
        return self.rule.limit == "legs"

    @property
    def model_kind(self) -> type | None:
        too_many = self._linked and len(self.network.sites) > _MOST_SITES_LINKED
        return None if too_many else super().model_kind

    @property
    def _amounts(self) -> Floats:
        demand, flows = self.network.demand, self.network.flows
        if self.share is None:
            demand, flows = np.ones(demand.shape), None
        if not self.by_pairs:
            return demand
        return demand[:, :, None] * demand[:, None] if flows is None else flows

    @functools.cached_property
    def _expected(self) -> Layer:
        network = self.network
        views = network.access.expected, network.links.expected if network.links else None
        return self._layer(views, np.zeros(0, np.intp), network.probabilities[None] @ self.items[2])

    def layers(self, scenario: int | None) -> Sequence[Layer]:
        if scenario is not None:
            return [self.alone(scenario)]
        return [self._expected] if self.coverage == "expected" else self.every_scenario

    def needed(self, layer: Layer) -> Floats:
        """The weight that each row of a layer must have within reach."""
        totals: Floats = layer.weights.sum(axis=1)
        if self.share is None:
            return totals - 0.5
        return totals * self.share * (1 - TOLERANCE)

    def _shortfall(self, covered: Floats, scenario: int | None) -> Floats:
        """In items of mean weight, and at least 1 where there is any."""
        layers = self.layers(scenario)
        needed = np.concatenate([self.needed(layer) for layer in layers])
        short = (needed - covered).clip(min=0) @ (len(self.items[0]) / np.where(needed, needed, 1))
        return np.asarray(short + (short > 0))

    def link_lengths(self, hubs: Indices, layers: Sequence[Layer], to: Indices | None) -> Floats:
        """The discounted links from hubs to other sites, each at its longest. 0 if none counts."""
        lengths = np.zeros((len(hubs), len(self.network.sites) if to is None else len(to)))
        for view in {layer.links for layer in layers if self._linked and layer.links}:
            np.maximum(lengths, self.rule.discounted(view.lengths(hubs, to)), out=lengths)
        return lengths

    def _clashes(self, hubs: Indices, scenario: int | None, to: Indices | None = None) -> Floats:
        """For each site, how many of the hubs it cannot be linked to."""
        too_long = self.link_lengths(hubs, self.layers(scenario), to) > self.rule.longest
        return np.asarray(too_long.sum(axis=0, dtype=float))

    def values(self, designs: Designs) -> Floats:
        return np.asarray(self.open_sites(designs) @ self.rules.fixed_costs.T)

    def violation(self, designs: Designs, scenario: int | None) -> Floats:
        violation = super().violation(designs, scenario)
        violation += self._shortfall(self.covered(designs, self.layers(scenario)), scenario)
        for row, opened in enumerate(self.open_sites(designs) if self._linked else ()):
            hubs = np.flatnonzero(opened)
            violation[row] += self._clashes(hubs, scenario, hubs).sum() / 2
        return violation

    def standing(
        self, covered: Floats, opened: Bits, scenario: int | None
    ) -> tuple[Floats, Floats]:
        fixed = self.rules.fixed_costs
        violation = self.rules.after_flips(opened, scenario)
        violation += self._shortfall(covered, scenario)
        if self._linked:
            clashes = self._clashes(np.flatnonzero(opened), scenario)
            # One link that is too long outweighs any cover that it buys.
            violation += (np.append(clashes, 0) + clashes[opened].sum() / 2) * len(self.items[0])
        return fixed @ opened + np.vstack((fixed.T, 0 * fixed[:, 0])), violation

    def linear_model(self, scenario: int | None) -> LinearModel:
        layers, columns, blocks = self.layers(scenario), self.site_columns, []
        model = CoverageModel(self, layers, partial=self.share is not None)
        costs = np.zeros((len(self.network.probabilities), model.width))
        costs[:, columns] = self.rules.fixed_costs
        if self.share is not None:
            needed = np.concatenate([self.needed(layer) for layer in layers])
            blocks.append(Rows(-model.covered(), -needed))
        if self._linked:
            lengths = self.link_lengths(np.arange(len(columns)), layers, None)
            near, far = np.nonzero(np.triu(lengths > self.rule.longest))
            blocks.append(Rows.of((columns[near], 1), (columns[far], 1), limits=1))
        return model.model(scenario, costs, blocks)

    def improver(self, descent: Descent) -> Walk | None:
        if not self.single:
            return Walk(Exchange(self, descent).walk)
        scenario = descent.scenario
        totals = np.concatenate([layer.weights.sum(axis=1) for layer in self.layers(scenario)])
        # The search sees one blend of the rows, so it is drawn afresh each time.
        worth = descent.rng.exponential(size=len(totals)) / np.where(totals, totals, 1)
        clashes = functools.partial(self._clashes, scenario=scenario) if self._linked else None
        return Walk(Reallocation(self, descent, worth, 1 - (self.share or 1), clashes).walk)

    def at_risk(self, within: Bits) -> Indices:
        if self.share is not None:
            return super().at_risk(within)
        return np.union1d(self.items[0][~within], self.items[1][~within])

    def breaking_routes(self, lengths: Floats) -> Floats:
        """Where every pair needs a route, the longest."""
        if self.share is not None:
            return super().breaking_routes(lengths)
        return -super().breaking_routes(-lengths)

    def radius_needed(self, design: Designs, scenario: int | None) -> float:
        """The smallest theta at which a design holds."""
        layers, hubs = self.layers(scenario), np.flatnonzero(self.open_sites(design[None])[0])
        radius = float(self.link_lengths(hubs, layers, hubs).max())
        for layer in layers:
            lengths = layer.reach.lengths(design)
            order = lengths.argsort()
            for sums, needed in zip(
                layer.weights[:, order].cumsum(1), self.needed(layer), strict=True
            ):
                if needed:
                    radius = max(radius, float(lengths[order[sums.searchsorted(needed)]]))
        return radius
