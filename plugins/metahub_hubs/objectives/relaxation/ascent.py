"""Raise the Lagrangian bound by moving the customers' prices."""

import math
import threading
from typing import NamedTuple

import numpy as np

import metahub
from metahub import Bits, Floats, Task
from metahub_hubs.moves.context import BOUND_KERNELS
from metahub_hubs.objectives.relaxation.choice import SiteChoice
from metahub_hubs.objectives.relaxation.pricing import Pricing
from metahub_hubs.objectives.relaxation.problem import AssignmentProblem

# About a twentieth of a second, and what a step costs beside its offers, whatever its size.
WORK_AT_ONCE, _WORK_A_STEP, _WORK_A_PLACE = 2e7, 5e4, 15
# The steps shrink in cycles. Each has its first step, as a share of the price, and its half-life.
_CYCLES, _HALVINGS = ((0.15, 50), (0.02, 120), (0.01, 300), (0.005, 800)), 8
_ADJUSTING = 0.09, 8
_MEMORY, _NEAR_THE_END = 20, 0.9
# The scenarios share their lists, and their bounds may be on different threads.
_LENGTHENING = threading.Lock()


class _Priced(NamedTuple):
    """The best prices, with the sites that they open and the bound where each is flipped."""

    bound: float
    prices: Floats
    chosen: Bits
    flipped: Floats


class Relaxation:
    """Each customer has a price in place of the rule that it is served once.

    Each site then takes the customers that pay it most, and the sites that do best open. No design
    costs less than `bound`, which is inf where there is plainly none.

    Attributes:
        prices: (customers,) those of the best bound. To serve a customer from a site raises the
            bound by at least what that costs above its price.
        chosen: The sites that open under those prices.
        flip_costs: (sites,) how far above `bound` a design is that differs from `chosen` there.
        site_costs: (sites,) no design costs less than those of its sites and all the `prices`.
        rents: (layers, sites) the price of a unit of capacity.
        opened: (sites,) how often each site was chosen of late, which is near the relaxed optimum.
        settled: Whether more steps are not worth taking.
    """

    def __init__(
        self, problem: AssignmentProblem, task: Task, prices: Floats | None = None
    ) -> None:
        self.problem, self._task, self.steps = problem, task, 0
        kernels, sites = metahub.load_kernels(BOUND_KERNELS, task), len(problem.fixed)
        self._choose, self._pricing = SiteChoice(problem, kernels), Pricing(problem, kernels)
        self._lowest, self._whole_costs = problem.cost_of_nearest(0), problem.has_whole_costs()
        self.rents = self._pricing.rents
        # One record, since a proof rests on its parts while another thread may be taking steps.
        self._choice = _Priced(-math.inf, self._lowest, problem.required, np.full(sites, -math.inf))
        self.opened: Floats = np.zeros(sites)
        self.site_costs, self._improving = problem.fixed, threading.Lock()
        self.settled = not self._choose.possible or bool(np.isinf(self._lowest).any())
        if self.settled:
            self._choice = self._choice._replace(bound=math.inf)
            return
        self._sizes = problem.sizes()
        if prices is None:
            self._find_first_prices()
        else:
            self._try(np.clip(prices, self._lowest, problem.beyond))
        self._variance = np.zeros(len(self.prices))
        self._begin_cycle(0)
        if not (self.prices > self._lowest).any():
            # Steps are shares of the margins, so from none they would go nowhere.
            margins = np.nan_to_num(problem.beyond - self._lowest, posinf=0.0)
            self._trial = self._lowest + margins / 8

    @property
    def _best(self) -> float:
        return self._choice.bound

    @property
    def prices(self) -> Floats:
        return self._choice.prices

    @property
    def bound(self) -> float:
        whole = self._whole_costs and math.isfinite(self._best)
        return (math.ceil(self._best) if whole else self._best) + self.problem.constant

    @property
    def chosen(self) -> Bits:
        return self._choice.chosen

    @property
    def ripe(self) -> bool:
        """Whether the bound has made its large gains."""
        return self.settled or self._cycle > 0

    @property
    def flip_costs(self) -> Floats:
        return np.asarray((self._choice.flipped + self.problem.constant - self.bound).clip(min=0))

    def fixed_sites(self, ceiling: float) -> tuple[Bits, Bits]:
        """The sites that are open, and those closed, in every design that costs at most so much."""
        _, _, chosen, flipped = self._choice
        fixed = flipped + self.problem.constant > ceiling
        return fixed & chosen, fixed & ~chosen

    def prices_for(self, weights: Floats) -> Floats | None:
        """First prices for the same customers under other weights. None if these are no guide."""
        if len(self.prices) != len(weights) or not self.bound < math.inf:
            return None
        old = self.problem.weights
        return np.asarray(self.prices * np.divide(weights, old, np.ones(len(old)), where=old > 0))

    def bounds_if_open(self) -> tuple[Floats, Floats]:
        """For each site, a bound on the designs that open it, and the prices that give them."""
        bound, prices, chosen, flipped = self._choice
        return np.where(chosen, bound, flipped.clip(min=bound)) + self.problem.constant, prices

    def improve(
        self, aim: float = math.inf, work: float = WORK_AT_ONCE, wait: bool = False
    ) -> None:
        """Take steps for so much `work`, or until the bound meets `aim`, the cost of a design.

        On a large problem that would be too few, so it takes a share of the first cycle.
        While another thread is taking steps, it takes none unless it is to `wait`.
        """
        with self._task.aside():
            if self._improving.acquire(blocking=wait):
                try:
                    self._ascend(aim, work)
                finally:
                    self._improving.release()

    def _ascend(self, aim: float, work: float) -> None:
        pricing, places = self._pricing, len(self.prices) + len(self.opened)
        pricing.work = 0
        enough = self.steps + (_MEMORY if self.ripe else 3 * _MEMORY) * work / WORK_AT_ONCE
        while (pricing.work < work or self.steps < enough) and not self.settled:
            if not self._task.seconds_left or self.bound >= aim - 1e-10 * abs(aim):
                return
            self._step(*_CYCLES[self._cycle])
            pricing.work += int(_WORK_A_STEP + _WORK_A_PLACE * places)
            if self._age == _HALVINGS * _CYCLES[self._cycle][1]:
                gap = min(aim - self.bound, 1e-2 * abs(self.bound))
                self.settled = self._cycle + 1 == len(_CYCLES) or self._best - self._was < gap / 50
                self._begin_cycle(self._cycle + (not self.settled))

    def adjust(self, aim: float) -> None:
        """One short cycle, from the prices of a problem that differs in a few sites."""
        for _ in range(0 if self.settled else _HALVINGS * _ADJUSTING[1] // 2):
            if self.bound >= aim:
                return
            self._step(*_ADJUSTING)

    def _begin_cycle(self, cycle: int) -> None:
        self._cycle, self._age, self._was = cycle, 0, self._best
        self._trial, self._mean = self.prices, self.prices.copy()
        self._drift = np.zeros(len(self.prices))

    def _step(self, first_step: float, half_life: int) -> None:
        """Each price moves by a share of itself, so that no customer waits for dearer ones."""
        chosen = self._try(self._trial)
        lacking = 1 - self._pricing.served(chosen) / self.problem.needs
        self.steps += 1
        self.opened += (chosen - self.opened) * max(1 / self.steps, 1 / half_life)
        self._variance += (lacking**2 - self._variance) * max(1 / self.steps, 0.003)
        self._drift += (lacking - self._drift) / 10
        self._mean += (self._trial - self._mean) / _MEMORY
        margins = self._trial - 0.9 * self._lowest
        if self._age % _MEMORY == 0:
            self._least_margins = self._ordinary(margins)
        lengths = first_step * 0.5 ** (self._age / half_life) * (margins + self._least_margins)
        moved = self._trial + lengths * (self._drift + 0.3 * lacking) / np.sqrt(
            self._variance + 0.3
        )
        self._trial, self._age = np.clip(moved, self._lowest, self.problem.beyond), self._age + 1
        # The prices swing around the best ones, so their mean is better than any of them.
        if self._age % _MEMORY == 0:
            self._try(self._mean.copy())
            self._lengthen_lists()

    def _lengthen_lists(self) -> None:
        """That takes as long as many steps, so a few customers must wait for others to join."""
        problem = self.problem
        held = (self._mean >= _NEAR_THE_END * problem.beyond) & (problem.weights > 0)
        due = np.count_nonzero(held) > (len(held) / 500 if self._age % (8 * _MEMORY) else 0)
        if not due or problem.longer is None:
            return
        with _LENGTHENING:
            longer = problem.longer(held)
        if longer is not None:
            self.problem, self._whole_costs = longer, self._whole_costs and longer.has_whole_costs()
            self._pricing.problem = longer

    def _ordinary(self, margins: Floats) -> Floats:
        """What lets a price near zero move. A few huge margins must not set it."""
        each = margins / self._sizes
        usual = each.clip(max=np.quantile(each[each > 0], 0.9)).mean() if each.any() else 0.0
        return np.asarray(0.25 * np.minimum(usual * self._sizes, self.problem.beyond))

    def _try(self, prices: Floats) -> Bits:
        """Keep these prices if their bound is the best. Gives the sites that they open."""
        problem = self.problem
        # A site that is never chosen may split customers, which is quicker and still a bound.
        gains = self._pricing.gains(prices, (self.opened > 1e-3) & problem.whole)
        choice = self._choose(problem.fixed - gains)
        # Huge prices cancel against the gains, and their rounding must not count toward the bound.
        due = (prices * problem.needs).sum()
        paid = float(due - 1e-12 * (due + (gains + problem.fixed) @ choice.chosen))
        if paid + choice.cost > self._best:
            self._choice = _Priced(paid + choice.cost, prices, choice.chosen, paid + choice.flipped)
            self.rents = self._pricing.rents.copy()
            self.site_costs = problem.fixed - gains
        return choice.chosen

    def _find_first_prices(self) -> None:
        """Try the costs of ever farther sites, and then add ever more for each customer's size."""
        problem = self.problem
        self._try(self._lowest)
        for rank in (2 ** np.arange(1, 16)).tolist():
            before = self._best
            self._try(problem.cost_of_nearest(rank))
            if self._best <= before:
                break
        start, costs = self.prices, np.append(problem.fixed, problem.beyond - self.prices)
        costs = costs[(costs > 0) & (costs < math.inf)]
        scale = max(self._best, float(np.median(costs)) if len(costs) else 0.0)
        for power in range(-4, 16):
            before, extra = self._best, 4.0**power * scale / len(start) * self._sizes
            self._try(np.minimum(start + extra, problem.beyond))
            if self._best <= before:
                break
