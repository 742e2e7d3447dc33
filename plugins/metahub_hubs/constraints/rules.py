"""All the constraints on sites together, and the repair that makes a design obey them."""

import functools
from collections.abc import Sequence

import attrs
import numpy as np

from metahub import TOLERANCE, Bits, Floats, InputError
from metahub.modelling import Rows
from metahub_hubs.constraints.added import AddedConstraint
from metahub_hubs.constraints.sites import Budget, HubCount, OpenAndClosed, SiteConstraint
from metahub_hubs.network.network import Network

# A repair ends after this many flips without a gain.
_PATIENCE = 20


@attrs.frozen(eq=False, slots=False)
class SiteRules(SiteConstraint):
    """The compiled searches know `free`, `fewest`, `most` and `spending`, and nothing `added`."""

    network: Network
    hubs: int | None = None
    budget: float | None = None
    added: Sequence[AddedConstraint] = ()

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
        if found := OpenAndClosed(network).contradictions(network.open, ~self.barred(None)):
            raise InputError(found[0], "open")

    @functools.cached_property
    def _own(self) -> list[SiteConstraint]:
        network, fewest = self.network, self.fewest
        budget = [] if self.budget is None else [Budget(network, self.budget, fewest)]
        return [OpenAndClosed(network), HubCount(network, self.hubs, fewest, self.most), *budget]

    @functools.cached_property
    def _parts(self) -> list[SiteConstraint]:
        return [*self._own, *self.added]

    @property
    def fixed_costs(self) -> Floats:
        return self.network.fixed_costs

    @property
    def fewest(self) -> int:
        return self.hubs or 1

    @property
    def most(self) -> int:
        size = len(self.network.sites)
        return self.hubs or min(self.network.max_hubs or size, size)

    def barred(self, scenario: int | None) -> Bits:
        return self.network.barred(scenario)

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

    def violation(self, designs: Bits, scenario: int | None) -> Floats:
        return np.asarray(sum(part.violation(designs, scenario) for part in self._parts))

    def after_flips(self, design: Bits, scenario: int | None) -> Floats:
        # To break an added constraint outweighs any cover that it buys.
        weight = len(self.network.customers) ** 2
        own = sum(part.after_flips(design, scenario) for part in self._own)
        return np.asarray(own + weight * sum(a.after_flips(design, scenario) for a in self.added))

    def rows(self, scenario: int | None) -> list[Rows]:
        return [block for part in self._parts for block in part.rows(scenario)]

    def faults(self, design: Bits) -> list[str]:
        return [fault for part in self._parts for fault in part.faults(design)]

    def contradictions(self, required: Bits, allowed: Bits) -> list[str]:
        return [cause for part in self._parts for cause in part.contradictions(required, allowed)]

    def fitted(self, opened: Bits, scenario: int | None, rng: np.random.Generator) -> Bits:
        """With hubs dropped, and sites added, at random until the rules hold, if they can."""
        free, spending = self.free(scenario), self.spending(scenario)
        fitted = self.network.open.copy()
        hubs = rng.permutation(np.flatnonzero(opened & free))[: max(self.most - fitted.sum(), 0)]
        spent = spending[:, hubs].cumsum(axis=1) + (spending @ fitted)[:, None]
        fitted[hubs[(spent <= self.ceiling).all(axis=0)]] = True
        if (missing := self.fewest - int(fitted.sum())) > 0:
            others = rng.permutation(np.flatnonzero(free & ~fitted))
            left = (self.ceiling - spending @ fitted)[:, None] / missing
            too_dear = (spending[:, others] > left).any(axis=0)
            fitted[others[too_dear.argsort(stable=True)[:missing]]] = True
        if self.added:
            fitted = self._least_conflicts(fitted, scenario, rng)
        # With every site barred, a design must still be one.
        fitted[0] |= not fitted.any()
        return fitted

    def _least_conflicts(self, start: Bits, scenario: int | None, rng: np.random.Generator) -> Bits:
        """Flip the site that leaves the least violation, but never the one flipped just before."""
        design, best, least, idle, last = start.copy(), start, np.inf, 0, -1
        free = np.flatnonzero(self.free(scenario))
        while idle < _PATIENCE:
            after, idle = self.after_flips(design, scenario), idle + 1
            if after[-1] < least:
                best, least, idle = design.copy(), after[-1], 0
            if not least or not len(sites := rng.permutation(free[free != last])):
                break
            last = sites[after[sites].argmin()]
            design[last] ^= True
        return best
