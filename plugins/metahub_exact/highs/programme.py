"""A thin layer over HiGHS: columns with bounds and prices, to which rows are added."""

import math
from collections.abc import Callable, Iterator, Sequence
from typing import Any

import attrs
import highspy
import numpy as np

from metahub import Bits, Floats, Indices
from metahub_exact.highs.duals import dual_bound
from metahub_exact.highs.rows import Rows

_STATUS = highspy.HighsModelStatus
_ANSWERS = (
    _STATUS.kOptimal,
    _STATUS.kInfeasible,
    _STATUS.kObjectiveBound,
    _STATUS.kModelEmpty,
    # These three are limits that we set.
    _STATUS.kTimeLimit,
    _STATUS.kSolutionLimit,
    _STATUS.kInterrupt,
)
# What to try in turn, from scratch, when HiGHS ends with no answer.
_RELAXATION_RETRIES: tuple[dict[str, object], ...] = (
    {},
    {"simplex_strategy": 4},
    {"presolve": "on", "simplex_scale_strategy": 0},
)
_BRANCHING_RETRIES: tuple[dict[str, object], ...] = (
    {"presolve": "off"},
    {"mip_feasibility_tolerance": 1e-8},
    {"mip_feasibility_tolerance": 1e-7, "presolve": "on", "random_seed": 1},
)
# Presolve loses solutions where the numbers in a model are further apart than this.
_WIDEST_PRESOLVED = 1e6


@attrs.frozen(eq=False)
class Solution:
    """`bound` is inf where there is no solution, and -inf where HiGHS could not tell.

    A relaxation's bound and reduced costs are worked out from its duals. It is `sound` where they
    bear out what HiGHS said. A whole solution is `sound` where HiGHS ran to its end.
    """

    bound: float
    sound: bool
    values: Floats | None = None
    reduced_costs: Floats | None = None
    row_prices: Floats | None = None


class Programme:
    """Minimise `prices @ x` within the bounds and the rows that are added."""

    def __init__(
        self, prices: Floats, lower: Floats, upper: Floats, seconds: float = math.inf
    ) -> None:
        self._highs, self._every = highspy.Highs(), np.arange(len(prices), dtype=np.int32)
        self._set(output_flag=False, threads=1, time_limit=max(seconds, 0.0))
        self._highs.addVars(len(prices), lower, upper)
        self._lower, self._upper, self.rows = lower, upper, Rows.stacked()
        self.reprice(prices)

    def _set(self, **options: object) -> None:
        for name, value in options.items():
            self._highs.setOptionValue(name, value)

    def reprice(self, prices: Floats) -> None:
        self._prices = prices
        self._highs.changeColsCost(len(prices), self._every, prices)

    def confine(self, lower: Floats, upper: Floats) -> None:
        self._lower, self._upper = lower, upper
        self._highs.changeColsBounds(len(lower), self._every, lower, upper)

    def add(self, rows: Rows) -> None:
        if not len(rows):
            return
        matrix = rows.starts.astype(np.int32), rows.columns.astype(np.int32), rows.entries
        status = self._highs.addRows(len(rows), rows.floors, rows.limits, len(matrix[2]), *matrix)
        if status == highspy.HighsStatus.kError:
            raise ArithmeticError("HiGHS refused a row: its numbers are too far apart in size")
        self.rows = Rows.stacked(self.rows, rows)

    def delete(self, places: Indices) -> None:
        """The basis survives the loss of rows that are slack."""
        if len(places):
            self._highs.deleteRows(len(places), places.astype(np.int32))
            self.rows = self.rows.take(np.bincount(places, minlength=len(self.rows)) == 0)

    @property
    def unbounded(self) -> bool:
        return self._highs.getModelStatus() in (_STATUS.kUnbounded, _STATUS.kUnboundedOrInfeasible)

    @property
    def wide(self) -> bool:
        """Whether the prices, or the entries of some row, are far apart in size."""
        prices, rows = np.abs(self._prices[self._prices != 0]), self.rows
        least, most = (rows.by_row(np.abs(rows.entries), end) for end in (np.minimum, np.maximum))
        return bool(
            prices.max(initial=0) > _WIDEST_PRESOLVED * prices.min(initial=math.inf)
            or (most > _WIDEST_PRESOLVED * least).any()
        )

    def _runs(self, retries: Sequence[dict[str, object]]) -> Iterator[highspy.HighsModelStatus]:
        """Run as things stand, and then from scratch with each of the other settings."""
        self._highs.run()
        yield self._highs.getModelStatus()
        for options in retries:
            self._highs.clearSolver()
            self._set(**options)
            self._highs.run()
            yield self._highs.getModelStatus()

    def relax(self, cutoff: float = math.inf) -> Solution:
        """Solve with fractions, from the last basis. It has no values above `cutoff`."""
        # HiGHS goes a little further, so that the duals can bear out that it got there.
        self._set(presolve="off", objective_bound=cutoff + 1e-6 + 1e-11 * abs(cutoff))
        best = Solution(-math.inf, False)
        for status in self._runs(_RELAXATION_RETRIES):
            found = self._checked(status, cutoff)
            best = found if found.bound > best.bound else best
            if found.sound or status == _STATUS.kTimeLimit:
                return found
            self._set(objective_bound=math.inf)
        return best

    def _checked(self, status: highspy.HighsModelStatus, cutoff: float) -> Solution:
        highs, model = self._highs, (self._lower, self._upper, self.rows)
        if status == _STATUS.kInfeasible:
            # A ray proves it if, with no prices at all, it gives a bound above zero.
            _, known, ray = highs.getDualRay()
            if known and dual_bound(0 * self._prices, *model, np.array(ray))[0] > 0:
                return Solution(math.inf, True)
        elif status in (_STATUS.kOptimal, _STATUS.kObjectiveBound):
            found, claimed = highs.getSolution(), highs.getObjectiveValue()
            values, duals = np.array(found.col_value), np.array(found.row_dual)
            bound, reduced = dual_bound(self._prices, *model, duals, 16 * np.abs(values).max())
            if bound >= cutoff:
                return Solution(bound, True)
            if status == _STATUS.kOptimal:
                sound = bound >= claimed - 1e-6 * abs(claimed) - 0.1
                return Solution(bound, sound, values, reduced, duals)
        return Solution(-math.inf, False)

    def branch(
        self,
        whole: Bits,
        cutoff: float = math.inf,
        on_values: Callable[[Floats], bool] = lambda _: True,
        on_bound: Callable[[float], bool] = lambda _: True,
        most_nodes: int | None = None,
        heuristics: bool = True,
    ) -> Solution:
        """Find the best whole solution below `cutoff`. Either callback returns false to stop."""
        highs = self._highs
        highs.changeColsIntegrality(len(whole), self._every, whole.astype(np.uint8))
        self._set(mip_rel_gap=0.0, mip_abs_gap=1e-7, objective_bound=cutoff)
        if self.wide:
            self._set(presolve="off")
        if most_nodes is not None:
            self._set(mip_max_nodes=most_nodes)
        if not heuristics:
            self._set(
                mip_heuristic_effort=0.0,
                mip_heuristic_run_rins=False,
                mip_heuristic_run_rens=False,
                mip_heuristic_run_root_reduced_cost=False,
            )
        self._set(mip_heuristic_run_feasibility_jump=False)
        wanted = True
        # HiGHS would turn what a callback raises into a status that hides the cause.
        errors: list[Exception] = []

        def listen(callback: Callable[[Any], bool], news: Any) -> None:
            nonlocal wanted
            try:
                wanted &= not errors and callback(news)
            except Exception as error:
                errors.append(error)
                wanted = False

        def improved(event: Any) -> None:
            listen(on_values, np.array(event.data_out.mip_solution))

        def paused(event: Any) -> None:
            listen(on_bound, min(event.data_out.mip_dual_bound, cutoff))
            if not wanted:
                event.interrupt()

        highs.cbMipImprovingSolution.subscribe(improved)
        highs.cbMipInterrupt.subscribe(paused)
        for status in self._runs(_BRANCHING_RETRIES):
            if errors:
                raise errors[0]
            if status in _ANSWERS:
                break
        else:
            said = highs.modelStatusToString(status)
            raise ArithmeticError(f"HiGHS ended with '{said}' under each of several settings")
        if status in (_STATUS.kInfeasible, _STATUS.kObjectiveBound):
            return Solution(cutoff, True)
        if status != _STATUS.kOptimal:
            return Solution(-math.inf, False)
        if (value := highs.getInfo().objective_function_value) >= cutoff:
            return Solution(cutoff, True)
        return Solution(value, True, np.array(highs.getSolution().col_value))
