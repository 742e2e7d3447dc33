"""Run the compiled search for backup cover."""

import math
from types import ModuleType
from typing import Any

import attrs
import numpy as np

import metahub
from metahub import Bits, Floats, Indices, Sets
from metahub_hubs.moves.context import BACKUP_KERNELS, Descent
from metahub_hubs.reach.lists import Lists

# A walk cools in stages. Each ends after so many moves for each hub, or so many updates.
_STAGES, _MOVES_PER_HUB, _WORK_A_STAGE = 16, 30, 2e7
# The range of the first heat, and the last one, as shares of the weight that a hub covers.
_FIRST_HEAT, _LAST_HEAT = (0.1, 0.25), 0.008
# Where some customers may be lost, each move comes with so many tries to shift a single hub.
_SHIFTS = 60


@attrs.frozen(kw_only=True, eq=False)
class BackupWalker:
    """Seeks the design that loses least weight within the `ceiling` on its `costs`.

    With a `slack` it seeks the cheapest one that loses no more than that of each row of `amounts`.

    Attributes:
        reach: Each site's customers.
        sites: Those that the walk may use, with all that must be open.
        needs: (customers,) how many hubs each needs.
        amounts: (rows, customers) what is lost with a customer that has fewer.
        blend: (rows,) what a unit of each row weighs.
        whole: Whether no customer may be lost.
        clashes: (sites, sites) true where two cannot both be hubs.
    """

    descent: Descent
    reach: Sets
    sites: Indices
    needs: Indices
    amounts: Floats
    blend: Floats
    costs: Floats
    ceiling: float = math.inf
    slack: Floats | None = None
    whole: bool = False
    clashes: Bits | None = None

    def walk(self, design: Bits) -> Bits:
        descent, rules, rng = self.descent, self.descent.rules, self.descent.rng
        kernels = metahub.load_kernels(BACKUP_KERNELS, descent.task)
        # Gains are divided by the costs, so those are near 1 and never 0.
        unit = float(np.median(self.costs[self.costs > 0])) if self.costs.any() else 1.0
        tally = self._blank_tally(kernels, (self.costs[self.sites] / unit).clip(min=1e-13))
        best = (design[self.sites] & tally.free) | rules.network.open[self.sites]
        limits = np.array([rules.fewest, rules.most, self.ceiling / unit + 1e-10, math.inf])
        slack = np.full(len(self.amounts), -math.inf) if self.slack is None else self.slack
        kernels.walk(tally, best, limits, slack, 0.0, np.zeros((0, kernels.DRAWS)), 0, 0)
        hubs, work = int(tally.counts[kernels.HUBS]), int(descent.effort * _WORK_A_STAGE)
        shifts = 0 if self.whole else _SHIFTS
        moves = math.ceil(descent.effort * _MOVES_PER_HUB * (hubs + 5)) * (1 + shifts)
        covered = tally.weights[tally.lacking <= 0].sum() or 1.0
        heats = np.geomspace(rng.uniform(*_FIRST_HEAT), _LAST_HEAT, _STAGES) * covered / (hubs or 1)
        for heat in heats.tolist():
            # A search for the smallest radius asks for any design at all.
            will_do = descent.task.target == math.inf and limits[-1] == -math.inf
            if will_do or not descent.task.seconds_left:
                break
            draws, tally.counts[kernels.WORK] = rng.random((moves, kernels.DRAWS)), 0
            heat = math.inf if self.whole else heat
            with descent.task.aside():
                made = kernels.walk(tally, best, limits, slack, heat, draws, shifts, work)
            descent.task.count_work("local search kicks", made)
        return np.isin(np.arange(len(design)), self.sites[best])

    def _blank_tally(self, kernels: ModuleType, costs: Floats) -> Any:
        """That of a design with no hub."""
        reach, sites = self.reach.take(self.sites), len(costs)
        by_customer, by_site = Lists.of_sets(reach.transposed()), Lists.of_sets(reach)
        free, weights = self.descent.free, self.blend @ self.amounts
        weights = weights / (weights.mean() or 1)
        clashes = np.zeros((0, 0), bool)
        if self.clashes is not None:
            clashes = self.clashes[np.ix_(self.sites, self.sites)]
            free = free & ~self.clashes[self.descent.rules.network.open].any(axis=0)
        needs = np.where(self.amounts.any(axis=0), self.needs, 0).astype(np.intp)
        credit = float(self.whole)
        owners = np.repeat(np.arange(sites), np.diff(by_site.starts))

        def worth(lacking: Indices) -> Floats:
            each = weights * np.where(lacking > 1, credit, lacking == 1)
            return np.bincount(owners, each[by_site.members], sites).astype(float)

        return kernels.Tally(
            by_customer.starts,
            by_customer.members,
            by_site.starts,
            by_site.members,
            lacking=needs,
            weights=weights,
            partial_credit=credit,
            amounts=self.amounts.T.copy(),
            lost=self.amounts @ (needs > 0),
            short=np.argsort(needs == 0, stable=True),
            place=np.cumsum(needs > 0) - 1,
            costs=costs,
            free=free[self.sites],
            opened=np.zeros(sites, bool),
            gain=worth(needs),
            loss=worth(needs + 1),
            flipped_at=np.full(sites, -1),
            clashes=clashes,
            blocked=np.zeros(sites, np.intp),
            # A move opens a site for each hub that a customer needs, closes some and opens more.
            trail=np.empty(5 * sites, np.intp),
            counts=np.array([0, np.count_nonzero(needs), 0, 0, 0]),
            totals=np.array([0.0, weights @ (needs > 0)]),
        )
