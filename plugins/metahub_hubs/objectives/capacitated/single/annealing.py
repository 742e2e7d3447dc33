"""One run of the compiled annealing, which can be paused."""

import math
from typing import Any

import numpy as np

import metahub
from metahub import TOLERANCE, Bits, Floats, Indices
from metahub_hubs.moves.context import SINGLE_KERNELS, Descent
from metahub_hubs.objectives.capacitated.single.landscape import Landscape
from metahub_hubs.objectives.relaxation.ascent import Relaxation

# The first and last heat and the first fine, against a customer's usual cost, and the least fine
# against the first.
_HOT, _COLD, _FIRST_FINE, _LEAST_FINE = 0.4, 0.015, 1.0, 0.25
_FIXED_DISCOUNT = 0.97
# A wide gap is a sign of tight packing, where each change costs more. Heat and fines then rise.
_HEAT_A_GAP, _MOST_FOR_TIGHTNESS, _STEPS_TO_TRUST = 40.0, 5.0, 100
# Where the number of sites may vary, their capacities must fit the load like a knapsack's items.
# More trials then go to the sites, and a short run may start up to this much hotter.
_SITE_SHARE, _SITE_SHARE_RESIZING, _RESIZE_SHARE, _HOTTER = 0.3, 0.8, 0.6, 10.0
# Sites are not tried if their bound is above the best design by this share of the gap.
_LEEWAY = 0.2


class Annealing:
    """Cools over so much `work`, from some open sites and each customer's site among them.

    It is `bold` where it is one of many runs, so that a poor end does no harm.
    """

    def __init__(
        self,
        descent: Descent,
        land: Landscape,
        guide: Relaxation,
        start: tuple[Bits, Indices],
        work: float,
        bold: bool,
    ) -> None:
        self._task, self.work, self.progress = descent.task, work, 0.0
        self._kernels = metahub.load_kernels(SINGLE_KERNELS, descent.task)
        (sites, customers), rules = land.costs.shape, land.rules
        resizing, unit = rules.fewest < rules.most, _usual_cost(land, *start)
        # Overload is mended by moving customers, so the fines follow what that costs.
        moving = 1 - _FIXED_DISCOUNT * float(land.fixed @ start[0]) / (unit * customers)
        gap = _gap(guide, descent)
        if guide.steps > _STEPS_TO_TRUST and not land.rationed and gap < math.inf:
            unit *= min(1 + _HEAT_A_GAP * gap / (unit * customers), _MOST_FOR_TIGHTNESS)
        # Where overload is only shortage, a fine above its price would mislead.
        fines = np.minimum(_FIRST_FINE * moving * unit, land.shortage_prices / 2)
        self._cold = _COLD * unit
        self._hot = _HOT * unit * _HOTTER ** (descent.rng.random() * (bold and resizing))
        matrix, limits = _promising(land, guide, descent) if resizing else land.site_rows
        site_share = (_SITE_SHARE_RESIZING if resizing else _SITE_SHARE) * descent.free.any()
        settings = (
            1e-9 * unit,
            land.barrier,
            _LEAST_FINE * fines.min(),
            site_share,
            _RESIZE_SHARE * resizing,
        )
        capacity = np.vstack((land.capacity, 2 * land.load.sum(axis=0)))
        capacity, opened = capacity * (1 + TOLERANCE / 2) + 1e-12, np.append(start[0], True)
        self._state = self._kernels.State(
            land.costs,
            np.append(land.fixed, 0.0),
            np.append(descent.free, False),
            *land.near,
            *land.fans,
            load=land.load,
            capacity=capacity,
            savings=land.savings,
            rule_starts=matrix.indptr.astype(np.int64),
            rule_rows=matrix.indices.astype(np.int64),
            rule_factors=matrix.data,
            slack=limits - matrix @ opened,
            appeal=np.append(-guide.site_costs, 0.0),
            opened=opened,
            site_of=np.full(customers, -1),
            paid=np.zeros(customers),
            first=np.full(sites, -1),
            links=np.zeros((customers, 2), np.int64),
            excess=-capacity,
            fines=np.tile(fines, (sites, 1)),
            customer_was=np.full(customers, -1),
            marks=np.zeros(sites, np.int64),
            overrun_was=np.zeros(sites),
            logs=np.zeros((3, max(sites, customers)), np.int64),
            counts=np.array([0, 0, 0, -1, 0, descent.rng.integers(2**62), 0]),
            totals=np.array([0.0, 0.0, 0.0, *settings]),
            best_opened=opened.copy(),
            best_site_of=start[1].copy(),
        )
        self._task.in_time(lambda: self._kernels.anneal(self._state, start[1].copy(), 0.0, 0))

    @property
    def best(self) -> tuple[Bits, Indices]:
        """A customer that is best left unserved has a site beyond the last."""
        return self._state.best_opened[:-1].copy(), self._state.best_site_of.copy()

    def advance(self, work: float) -> None:
        heat = self._hot * (self._cold / self._hot) ** self.progress
        with self._task.aside():
            trials = self._kernels.anneal(self._state, np.zeros(0, np.int64), heat, math.ceil(work))
        self._task.count_work("kicks", trials)
        self.progress += work / self.work


def _usual_cost(land: Landscape, opened: Bits, sites: Indices) -> float:
    """What a customer costs above its least, with its part of the fixed costs."""
    paid = np.minimum(land.costs[sites, np.arange(len(sites))], land.costs[-1])
    above = (paid - land.near[1][:, 0])[paid < land.barrier]
    return float(above.sum() + land.fixed @ opened) / len(sites) or 1e-7 * land.barrier


def _gap(guide: Relaxation, descent: Descent) -> float:
    """From the bound to the best design, or inf where the two do not measure the same."""
    summed = descent.slopes is not None and descent.slopes.exact is not None
    gap = float(descent.task.objective) - guide.bound
    return gap if summed and gap > 0 else math.inf


def _promising(land: Landscape, guide: Relaxation, descent: Descent) -> tuple[Any, Floats]:
    """The rows on sites, and one that spares the trial of those that the Lagrangian rules out."""
    from scipy import sparse

    (matrix, limits), task = land.site_rows, descent.task
    if (gap := _gap(guide, descent)) == math.inf:
        return matrix, limits
    aim = task.objective + _LEEWAY * gap - guide.problem.constant
    # The row is small, so that it gives way to all others.
    unit = 1e6 * (float(np.abs(guide.site_costs).max()) or 1.0)
    matrix = sparse.vstack((matrix, np.append(guide.site_costs, 0)[None] / unit), format="csc")
    return matrix, np.append(limits, (aim - guide.prices.sum()) / unit)
