"""Set covering with its explanation: how far a design reaches, and where it fails."""

import math

import attrs
import numpy as np

from metahub import Designs, Explanation
from metahub_hubs.objectives.routed.coverage import Layer
from metahub_hubs.objectives.routed.set_covering import CheapestCover
from metahub_hubs.report.words import amount, in_scenarios

_MOST_ITEMS_NAMED = 1000


@attrs.frozen(kw_only=True, eq=False, slots=False)
class RouteCovering(CheapestCover):
    def explain(self, design: Designs) -> Explanation:
        found, shares = super().explain(design), self.shares(design)
        names = self.network.scenario_names
        radii = [self.radius_needed(design, scenario) for scenario in range(len(names))]
        notes = [] if self.share is None else [self.share_note(shares)]
        for name, radius in zip(names, radii, strict=True):
            if len(names) > 1 and radius > self.rule.longest:
                need = f"it needs theta = {self._length(radius)}"
                cause = need if radius < math.inf else "routes are missing"
                notes.append(f"In scenario {name} the design does not hold: {cause}.")
        faults = [fault for layer in self.layers(None) for fault in self._faults(design, layer)]
        details = {**found.details, "covered_share": shares.tolist(), "theta_needed": radii}
        return attrs.evolve(found, details=details, notes=notes, faults=faults)

    def _length(self, length: float) -> str:
        return amount(length, self.network.unit)

    def _place(self, scenarios: Designs) -> str:
        count = len(self.network.probabilities)
        if not len(scenarios):
            return " under the expected distances" if count > 1 else ""
        return in_scenarios(self.network, np.isin(np.arange(count), scenarios))

    def _faults(self, design: Designs, layer: Layer) -> list[str]:
        faults = self._lost(design, layer) if self.share is None else self._short(design, layer)
        hubs = np.flatnonzero(self.open_sites(design[None])[0])
        lengths, sites = self.link_lengths(hubs, [layer], hubs), self.network.sites
        for near, far in np.argwhere(np.triu(lengths > self.rule.longest)).tolist():
            cause = "there is no route between them"
            if (length := lengths[near, far]) < math.inf:
                cause = f"with the discount it is {self._length(length)}"
            ends = f"{sites[hubs[near]]} - {sites[hubs[far]]}"
            faults.append(f"The link {ends} is too long{self._place(layer.scenarios)}: {cause}.")
        return faults

    def _short(self, design: Designs, layer: Layer) -> list[str]:
        covered, totals = self.covered(design[None], [layer])[0], layer.weights.sum(axis=1)
        return [
            f"Only {covered[row] / totals[row]:.4%} of {self.weighed} is within the radius"
            f"{self._place(layer.scenarios[row : row + 1])}, and share is {self.share:g}."
            for row in np.flatnonzero(covered < self.needed(layer)).tolist()
        ]

    def _lost(self, design: Designs, layer: Layer) -> list[str]:
        """The longest first."""
        network, lengths, faults = self.network, layer.reach.lengths(design), []
        lost, place = np.flatnonzero(lengths > self.rule.longest), self._place(layer.scenarios)
        for item in lost[np.argsort(-lengths[lost], kind="stable")[:_MOST_ITEMS_NAMED]].tolist():
            start, end = (network.customers[ends[item]] for ends in self.items[:2])
            finite, length = lengths[item] < math.inf, self._length(lengths[item])
            if self.by_pairs:
                cause = f"it is {length}" if finite else "a leg of it is missing"
                faults.append(f"The route from {start} to {end} is too long{place}: {cause}.")
            else:
                cause = f"its hub is {length} away" if finite else "it has no route to its hub"
                word = "Node" if network.same_places else "Customer"
                faults.append(f"{word} {start} is uncovered{place}: {cause}.")
        if more := len(lost) - len(faults):
            faults.append(f"So are {more:,} more{place}, by less.")
        return faults
