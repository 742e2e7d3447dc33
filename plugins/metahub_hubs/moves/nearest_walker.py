"""Add, drop and swap sites where each customer goes to its nearest one."""

import functools
import math
from typing import Any

import attrs
import numpy as np

from metahub import TOLERANCE, Bits, Floats, Indices
from metahub_hubs.moves.context import NOBODY, Descent
from metahub_hubs.moves.sites import SHORTLIST
from metahub_hubs.reach.lists import Lists

# Updates between two looks at the clock: some hundredths of a second.
_WORK_AT_ONCE = 3e7
_WORK_AN_ENTRY, _MOST_STRETCH = 300, 10
_KICKS_PER_HUB = 30
# A walk is made again on a finer scale where its rounding is above this share of its cost.
_COARSE, _MOST_SCALES = 1e-7, 4


@attrs.frozen(kw_only=True, eq=False, slots=False)
class NearestWalker:
    """Runs the compiled walk, on `demand` and `fixed` costs that are weighted over scenarios.

    It sees only `sites`, to which `lists` and `fixed` belong. The hubs that are `staying` lie
    elsewhere, and count in `beyond`.
    """

    descent: Descent
    sites: Indices
    staying: Bits
    in_core: bool
    lists: tuple[Lists, Lists]
    demand: Floats
    fixed: Floats
    beyond: Floats

    def suits(self, design: Bits) -> bool:
        return bool((self._whole(design[self.sites]) == design).all())

    def _whole(self, own: Bits) -> Bits:
        design = self.staying.copy()
        design[self.sites] = own
        return design

    @functools.cached_property
    def _free(self) -> Bits:
        return self.descent.free[self.sites]

    @functools.cached_property
    def _counts(self) -> tuple[int, int]:
        """The fewest and the most hubs among the sites."""
        rules, staying = self.descent.rules, int(np.count_nonzero(self.staying))
        return max(rules.fewest - staying, 0), rules.most - staying

    def walk(self, design: Bits) -> Bits:
        walker, design = self, design[self.sites]
        for _ in range(_MOST_SCALES):
            design, cost = walker._walked(design)
            if (rounding := walker._rounding(design)) <= _COARSE * cost or not cost:
                break
            walker = walker._clipped(4 * max(cost, 1e3 * rounding))
        return self._whole(design)

    def _clipped(self, most: float) -> "NearestWalker":
        """The walker with every cost capped at `most`, which keeps the sums precise."""
        demand = self.demand
        farthest = np.divide(most, demand, np.full(len(demand), np.inf), where=demand > 0)
        beyond = np.minimum(self.beyond, farthest)
        return attrs.evolve(self, beyond=beyond, fixed=self.fixed.clip(max=most))

    def _rounding(self, design: Bits) -> float:
        """The rounding error that builds up in the savings, and must not pass for a gain."""
        dearest = max(self.fixed[design].sum(), self.fixed.max())
        return 1e-13 * float(self.demand @ self.beyond + dearest)

    def _walked(self, design: Bits) -> tuple[Bits, float]:
        """The best design met, and the cost at which the walk ended: 0 if the time was up."""
        design, kicks, cost = design.copy(), 0, 0.0
        wanted = math.ceil(self.descent.effort * _KICKS_PER_HUB * (design.sum() + 5))
        at_once = _WORK_AT_ONCE
        if self.in_core:
            # A walk in a core must repay the making of its lists. Later ones cool more slowly.
            longer = min(1 + self.descent.task.iteration / 5, _MOST_STRETCH)
            at_once = max(at_once * longer, _WORK_AN_ENTRY * len(self.lists[0].members))
        allowed = self.descent.effort * at_once
        # Until the first kick, the design is still on its way to a local optimum.
        while kicks < wanted and (allowed > 0 or not kicks) and self.descent.task.seconds_left:
            before = design.copy()
            state, made = self._run(design, at_once, wanted - kicks)
            kicks, allowed = kicks + made, allowed - state.totals[-1]
            cost = float(state.totals[0])
            if not made and (design == before).all():
                break
        self.descent.task.count_work("local search kicks", kicks)
        return design, cost

    def shortlist(self, design: Bits) -> Indices:
        """The most promising moves, each a row of the site to open and the hub to close."""
        design = design[self.sites]
        state, _ = self._run(design.copy(), 0, 0)
        added, dropped = (np.flatnonzero(side & self._free) for side in (~design, design))
        gains, seats = (state.gain - state.fixed)[added], state.seat_of[dropped]
        losses = state.loss[seats] - state.fixed[dropped]
        # The last row opens nobody, and the last column closes nobody.
        savings = np.append(gains, 0)[:, None] - np.append(losses, 0)
        savings[:-1, :-1] += state.overlap[np.ix_(added, seats)]
        savings[-1, -1] = -math.inf
        if design.sum() >= self._counts[1]:
            savings[:, -1] = -math.inf
        if design.sum() <= self._counts[0]:
            savings[-1] = -math.inf
        rows, columns = np.divmod((-savings).argsort(None, stable=True)[:SHORTLIST], len(seats) + 1)
        added, dropped = (np.append(self.sites[side], NOBODY) for side in (added, dropped))
        return np.column_stack((added[rows], dropped[columns]))

    def _run(self, design: Bits, work: float, kicks: int) -> tuple[Any, int]:
        """Walk from `design`, in place. Gives the state at the end, and the kicks made."""
        rules, kernels = self.descent.rules, self.descent.kernels
        most = min(self._counts[1], 2 * int(design.sum()) + 20)
        # A kick may leave one hub too many, and a swap opens its site before it closes the hub.
        state = self._blank_state(max(most, int(design.sum())) + 2)
        budget = rules.ceiling * (1 - TOLERANCE / 2) - self._spending @ self.staying
        limits = np.array([self._counts[0], most, budget, self._rounding(design), work], float)
        draws = self.descent.rng.random((kicks, kernels.DRAWS))
        with self.descent.task.aside():
            return state, kernels.walk(state, ~self._free, design, design.copy(), limits, draws)

    @functools.cached_property
    def _spending(self) -> Floats:
        """Each site's highest cost, so that a design within the budget is so in every scenario."""
        rules = self.descent.rules
        spending = rules.spending(self.descent.scenario).max(axis=0, initial=0)
        return np.asarray(spending.clip(max=2 * rules.ceiling or 1))

    def _blank_state(self, seats: int) -> Any:
        descent, sites, customers = self.descent, len(self.fixed), len(self.demand)
        by_customer, by_site = self.lists
        return descent.kernels.State(
            *attrs.astuple(by_customer),
            *attrs.astuple(by_site),
            weights=self.demand,
            beyond=self.beyond,
            fixed=self.fixed,
            spending=self._spending[self.sites],
            frozen=~self._free,
            nearest=np.empty((customers, 2), np.intp),
            distances=np.empty((customers, 2)),
            affected=np.empty(customers, np.intp),
            seat_of=np.full(sites, NOBODY),
            seated=np.full(seats, NOBODY),
            gain=np.zeros(sites),
            loss=np.zeros(seats),
            overlap=np.zeros((sites, seats)),
            closing=np.empty(seats),
            stale=np.ones(sites, bool),
            totals=np.zeros(4),
        )
