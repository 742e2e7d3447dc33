"""The planner's rules on sites: `open`, `closed`, inf, `hubs`, `max_hubs` and `budget`."""

import functools

import attrs
import numpy as np

from metahub import TOLERANCE, Bits, Floats, Indices, InputError, LinearModel
from metahub_hubs.network.network import Network
from metahub_hubs.report.words import amount, named


def barred_sites(network: Network, scenario: int | None) -> Bits:
    """The sites that one scenario's optimum may not use, or with None, that the design may not."""
    costs = network.costs if scenario is None else network.costs[[scenario]]
    barred: Bits = network.closed | np.isinf(costs).any(axis=0)
    return barred


def in_scenarios(network: Network, chosen: Bits) -> str:
    """As in " in scenario wet". It is empty where there is only one scenario."""
    if len(chosen) == 1:
        return ""
    names = named(network.scenario_names, np.flatnonzero(chosen))
    return f" in scenario{'s' * (int(chosen.sum()) > 1)} {names}"


def _why_barred(network: Network, site: int) -> str:
    if network.closed[site]:
        return "it is listed in 'closed'"
    return f"its cost is inf{in_scenarios(network, np.isinf(network.costs[:, site]))}"


def _broken_rules(network: Network, design: Bits) -> list[str]:
    names, count = network.sites, int(design.sum())
    faults = [
        f"Site {names[site]} is listed in 'open', and is no hub."
        for site in np.flatnonzero(network.open & ~design).tolist()
    ]
    for site in np.flatnonzero(design & barred_sites(network, None)).tolist():
        aside = " The totals leave out a cost of inf." * bool(
            np.isinf(network.costs[:, site]).any()
        )
        faults.append(f"Site {names[site]} may not be a hub: {_why_barred(network, site)}.{aside}")
    if network.max_hubs is not None and count > network.max_hubs:
        faults.append(f"It has {count:,} hubs, and max_hubs is {network.max_hubs:,}.")
    return faults


def contradictions(network: Network) -> list[str]:
    """Why the rules allow no design, whatever the distances are."""
    barred, required = barred_sites(network, None), np.flatnonzero(network.open)
    found = [
        f"Site {network.sites[site]} is listed in 'open', but {_why_barred(network, site)}."
        for site in required[barred[required]].tolist()
    ]
    if network.max_hubs is not None and len(required) > network.max_hubs:
        found.append(
            f"More sites are open than max_hubs = {network.max_hubs:,} allows: "
            f"{named(network.sites, required)}."
        )
    if barred.all():
        found.append("No site may be a hub: each is closed, or has a cost of inf.")
    return found


@attrs.frozen(eq=False, slots=False)
class SiteRules:
    """All rules on which sites are open: as a violation, as linear rows and in words.

    A design has at least one hub, or exactly `hubs`. Its fixed costs are within `budget` in every
    scenario. Where a method takes a scenario, None stands for the whole problem.
    """

    network: Network
    hubs: int | None = None
    budget: float | None = None

    def __attrs_post_init__(self) -> None:
        if self.hubs is None:
            return
        network, hubs = self.network, self.hubs
        size, required, allowed = len(network.sites), network.open.sum(), (~network.closed).sum()
        word = "nodes" if network.same_places else "sites"
        for wrong, reason in (
            (not 1 <= hubs <= size, f"there are {size:,} {word}"),
            (hubs > allowed, f"'closed' leaves only {allowed:,}"),
            (hubs < required, f"'open' lists {required:,}"),
            (hubs > (network.max_hubs or size), f"'max_hubs' is {network.max_hubs}"),
        ):
            if wrong:
                raise InputError(f"'hubs' is {hubs}, and {reason}.", "hubs")
        if found := contradictions(network):
            raise InputError(found[0], "open")

    @functools.cached_property
    def fixed_costs(self) -> Floats:
        """(S, sites), with 0 for inf: such a site is barred wherever its cost would count."""
        return np.where(np.isinf(self.network.costs), 0.0, self.network.costs)

    @property
    def fewest(self) -> int:
        return self.hubs or 1

    @property
    def most(self) -> int:
        size = len(self.network.sites)
        return self.hubs or min(self.network.max_hubs or size, size)

    def barred(self, scenario: int | None) -> Bits:
        return barred_sites(self.network, scenario)

    def free(self, scenario: int | None) -> Bits:
        """The sites that may be open or closed."""
        return np.asarray(~(self.barred(scenario) | self.network.open))

    def spending(self, scenario: int | None) -> Floats:
        """The rows of fixed costs that the budget limits. Without a budget there is none."""
        costs = self.fixed_costs if scenario is None else self.fixed_costs[[scenario]]
        return costs[:0] if self.budget is None else costs

    @property
    def ceiling(self) -> float:
        """The most that may be spent, with the tolerance that every limit has."""
        return np.inf if self.budget is None else self.budget * (1 + TOLERANCE)

    def violation(self, opened: Bits, scenario: int | None) -> Floats:
        """For each row of open sites: those misplaced, missing or surplus, and any overspending."""
        misplaced = np.where(opened, self.barred(scenario), self.network.open).sum(axis=1)
        excess = self._excess(opened.sum(axis=1), opened @ self.spending(scenario).T)
        return np.asarray(misplaced + excess)

    def violation_beside(self, opened: Bits, scenario: int | None) -> Floats:
        """In number and cost: of these hubs with each further site, and last of them alone."""
        spending, added = self.spending(scenario), np.append(np.ones(len(opened)), 0)
        spent = spending @ opened + np.vstack((spending.T, 0 * spending[:, 0]))
        return self._excess(np.count_nonzero(opened) + added, spent)

    def _excess(self, counts: Floats, spent: Floats) -> Floats:
        excess: Floats = np.abs(counts - counts.clip(self.fewest, self.most)) * 1.0
        if self.budget is not None:
            over = (spent - self.budget).max(axis=1) / (self.fixed_costs.mean() or 1)
            excess += over * (spent.max(axis=1) > self.ceiling)
        return excess

    def fitted(self, opened: Bits, scenario: int | None, rng: np.random.Generator) -> Bits:
        """With hubs dropped, and sites added, at random until the rules hold, if they can."""
        fitted, free, spending = (
            self.network.open.copy(),
            self.free(scenario),
            self.spending(scenario),
        )
        hubs = rng.permutation(np.flatnonzero(opened & free))[: max(self.most - fitted.sum(), 0)]
        spent = spending[:, hubs].cumsum(axis=1) + (spending @ fitted)[:, None]
        fitted[hubs[(spent <= self.ceiling).all(axis=0)]] = True
        if (missing := self.fewest - int(fitted.sum())) > 0:
            others = rng.permutation(np.flatnonzero(free & ~fitted))
            left = (self.ceiling - spending @ fitted)[:, None] / missing
            too_dear = (spending[:, others] > left).any(axis=0)
            fitted[others[too_dear.argsort(stable=True)[:missing]]] = True
        # With every site barred, a design must still be one.
        fitted[0] |= not fitted.any()
        return fitted

    def added_to(self, model: LinearModel, scenario: int | None, columns: Indices) -> LinearModel:
        """The model with rows for these rules. `columns` are those that open each site."""
        from scipy import sparse

        required, barred, spending = (
            self.network.open,
            self.barred(scenario),
            self.spending(scenario),
        )
        block = sparse.coo_array(np.vstack((np.ones(len(barred)), required, barred, spending)))
        shape = block.shape[0], model.costs.shape[1]
        rows = sparse.csr_array((block.data, (block.row, columns[block.col])), shape)
        floors = np.full(len(model.limits), -np.inf) if model.floors is None else model.floors
        unlimited = np.full(len(spending), np.inf)
        return attrs.evolve(
            model,
            rows=sparse.vstack((sparse.csr_array(model.rows), rows), format="csr"),
            floors=np.r_[floors, self.fewest, required.sum(), -np.inf, -unlimited],
            limits=np.r_[model.limits, self.most, np.inf, 0, [self.budget or 0.0] * len(spending)],
        )

    def faults(self, opened: Bits) -> list[str]:
        count, faults = int(opened.sum()), _broken_rules(self.network, opened)
        if self.hubs not in (None, count):
            faults.insert(0, f"It has {count} hubs, and must have {self.hubs}.")
        return faults + self._overspent("Its hubs", self.fixed_costs @ opened)

    def contradictions(self) -> list[str]:
        """Why these rules allow no design, where that is plain."""
        if found := contradictions(self.network):
            return found
        required = self.network.open
        free = self.free(None)
        missing = max(self.fewest - int(required.sum()), 0)
        if missing > free.sum():
            return [
                f"'hubs' is {self.hubs}, and only {(free | required).sum():,} sites may be one."
            ]
        cheapest = np.sort(self.fixed_costs[:, free], axis=1)[:, :missing].sum(axis=1)
        return self._overspent("The cheapest hubs allowed", self.fixed_costs @ required + cheapest)

    def _overspent(self, subject: str, spent: Floats) -> list[str]:
        if self.budget is None or spent.max() <= self.ceiling:
            return []
        place = in_scenarios(self.network, spent == spent.max())
        return [
            f"{subject} cost {amount(spent.max())}{place}, and the budget is {amount(self.budget)}."
        ]
