"""The planner's rules on sites: `open`, `closed`, inf, `hubs`, `max_hubs` and `budget`."""

import abc
import functools

import attrs
import numpy as np

from metahub import TOLERANCE, Bits, Floats
from metahub.modelling import Constraint, Rows
from metahub_hubs.network.network import Network
from metahub_hubs.report.words import amount, in_scenarios, named


class SiteConstraint(Constraint):
    """A constraint that can price all the neighbours of a design at once."""

    @abc.abstractmethod
    def after_flips(self, design: Bits, scenario: int | None) -> Floats:
        """The violation with each site in turn opened or closed, and last with no change."""


def flip_signs(design: Bits) -> Floats:
    """What each flip adds to its site's column, and last a 0 for no flip."""
    return np.append(1.0 - 2 * design, 0)


@attrs.frozen(eq=False)
class OpenAndClosed(SiteConstraint):
    """The sites in `open` are hubs, and those in `closed` or with a cost of inf are not."""

    network: Network

    def violation(self, designs: Bits, scenario: int | None) -> Floats:
        misplaced = np.where(designs, self.network.barred(scenario), self.network.open)
        return np.asarray(misplaced.sum(axis=1, dtype=float))

    def after_flips(self, design: Bits, scenario: int | None) -> Floats:
        barred, required = self.network.barred(scenario), self.network.open
        opening = np.append(1.0 * barred - required, 0)
        return np.asarray(self.violation(design[None], scenario) + flip_signs(design) * opening)

    def rows(self, scenario: int | None) -> list[Rows]:
        required, barred = self.network.open, self.network.barred(scenario)
        return [Rows(required[None], floors=required.sum()), Rows(barred[None], limits=0)]

    def faults(self, design: Bits) -> list[str]:
        network, names = self.network, self.network.sites
        faults = [
            f"Site {names[site]} is listed in 'open', and is no hub."
            for site in np.flatnonzero(network.open & ~design).tolist()
        ]
        for site in np.flatnonzero(design & network.barred(None)).tolist():
            infinite = np.isinf(network.costs[:, site]).any()
            aside = " The totals leave out a cost of inf." if infinite else ""
            faults.append(f"Site {names[site]} may not be a hub: {self._why_barred(site)}.{aside}")
        return faults

    def contradictions(self, required: Bits, allowed: Bits) -> list[str]:
        found = [
            f"Site {self.network.sites[site]} is listed in 'open', but {self._why_barred(site)}."
            for site in np.flatnonzero(required & ~allowed).tolist()
        ]
        if not allowed.any():
            found.append("No site may be a hub: each is closed, or has a cost of inf.")
        return found

    def _why_barred(self, site: int) -> str:
        network = self.network
        if network.closed[site]:
            return "it is listed in 'closed'"
        return f"its cost is inf{in_scenarios(network, np.isinf(network.costs[:, site]))}"


@attrs.frozen(eq=False)
class HubCount(SiteConstraint):
    """A design has exactly `hubs`, or else between one and `max_hubs`."""

    network: Network
    hubs: int | None
    fewest: int
    most: int

    def violation(self, designs: Bits, scenario: int | None) -> Floats:
        return self._excess(designs.sum(axis=1, dtype=float))

    def after_flips(self, design: Bits, scenario: int | None) -> Floats:
        return self._excess(np.count_nonzero(design) + flip_signs(design))

    def _excess(self, counts: Floats) -> Floats:
        return np.asarray(abs(counts - counts.clip(self.fewest, self.most)))

    def rows(self, scenario: int | None) -> list[Rows]:
        return [Rows(np.ones((1, len(self.network.sites))), self.most, self.fewest)]

    def faults(self, design: Bits) -> list[str]:
        count, limit = int(design.sum()), self.network.max_hubs
        if self.hubs not in (None, count):
            return [f"It has {count} hubs, and must have {self.hubs}."]
        return [f"It has {count:,} hubs, and max_hubs is {limit:,}."] if count > self.most else []

    def contradictions(self, required: Bits, allowed: Bits) -> list[str]:
        if required.sum() > self.most:
            names = named(self.network.sites, np.flatnonzero(required))
            return [f"More sites are open than max_hubs = {self.most:,} allows: {names}."]
        if 0 < allowed.sum() < self.fewest:
            return [f"'hubs' is {self.hubs}, and only {allowed.sum():,} sites may be one."]
        return []


@attrs.frozen(eq=False)
class Budget(SiteConstraint):
    """The fixed costs of the hubs, of which there are `fewest` or more, fit in every scenario."""

    network: Network
    limit: float
    fewest: int

    @functools.cached_property
    def _unit(self) -> float:
        return float(self.network.fixed_costs.mean()) or 1.0

    def violation(self, designs: Bits, scenario: int | None) -> Floats:
        return self._excess(designs @ self.spending(scenario).T)

    def after_flips(self, design: Bits, scenario: int | None) -> Floats:
        costs = self.spending(scenario)
        changes = np.vstack((costs.T, costs[:, 0])) * flip_signs(design)[:, None]
        return self._excess(costs @ design + changes)

    def spending(self, scenario: int | None) -> Floats:
        costs = self.network.fixed_costs
        return costs if scenario is None else costs[[scenario]]

    def _excess(self, spent: Floats) -> Floats:
        most = spent.max(axis=1)
        return np.where(most > self.limit * (1 + TOLERANCE), (most - self.limit) / self._unit, 0)

    def rows(self, scenario: int | None) -> list[Rows]:
        return [Rows(self.spending(scenario), self.limit)]

    def faults(self, design: Bits) -> list[str]:
        return self._overspent("Its hubs", self.spending(None) @ design)

    def contradictions(self, required: Bits, allowed: Bits) -> list[str]:
        costs, missing = self.spending(None), max(self.fewest - int(required.sum()), 0)
        cheapest = np.sort(costs[:, allowed & ~required], axis=1)[:, :missing].sum(axis=1)
        return self._overspent("The cheapest hubs allowed", costs @ required + cheapest)

    def _overspent(self, subject: str, spent: Floats) -> list[str]:
        if not self._excess(spent[None])[0]:
            return []
        cost = amount(spent.max()) + in_scenarios(self.network, spent == spent.max())
        return [f"{subject} cost {cost}, and the budget is {amount(self.limit)}."]
