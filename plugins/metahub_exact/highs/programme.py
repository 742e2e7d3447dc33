"""A thin layer over HiGHS: a formulation over bits, to which rows are added."""

import math
from collections.abc import Callable, Sequence
from typing import Any

import attrs
import highspy
import numpy as np

from metahub import Bits, Floats, Indices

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
class Row:
    """`lowest <= values @ x[columns] <= highest`."""

    columns: Indices
    values: Floats | float = 1.0
    lowest: float = -math.inf
    highest: float = math.inf


@attrs.frozen(kw_only=True, eq=False)
class Objective:
    """A formulation written over the bits, in a unit that suits HiGHS's absolute tolerances."""

    bit_costs: Floats
    helper_costs: Floats
    bit_rows: Floats
    helper_rows: Floats
    limits: Floats

    def over(self, columns: Indices) -> "Objective":
        return attrs.evolve(
            self, bit_costs=self.bit_costs[columns], bit_rows=self.bit_rows[:, columns]
        )


@attrs.frozen(eq=False)
class Solution:
    """`bound` is inf where there is no solution, and -inf where HiGHS could not tell."""

    bound: float
    finished: bool
    values: Floats | None = None
    reduced_costs: Floats | None = None
    row_prices: Floats | None = None
    helpers: Floats | None = None


class Programme:
    def __init__(self, objective: Objective, seconds: float = math.inf) -> None:
        self._highs = highs = highspy.Highs()
        self._size = size = len(objective.bit_costs)
        self._set(output_flag=False, threads=1, time_limit=max(seconds, 0.0))
        free = np.full(len(objective.helper_costs), math.inf)
        costs = np.concatenate((objective.bit_costs, objective.helper_costs))
        highs.addVars(len(costs), np.append(np.zeros(size), -free), np.append(np.ones(size), free))
        highs.changeColsCost(len(costs), np.arange(len(costs), dtype=np.int32), costs)
        self._wide = _is_wide(objective.bit_costs)
        self._whole = np.ones(size, bool)
        self._own_rows = len(objective.limits)
        self.add(
            dense_rows(np.hstack((objective.bit_rows, objective.helper_rows)), objective.limits)
        )

    def _set(self, **options: object) -> None:
        for name, value in options.items():
            self._highs.setOptionValue(name, value)

    def widen(self, lower: Floats, upper: Floats, whole: Bits) -> None:
        """Turn the bits into numbers of any range."""
        self._highs.changeColsBounds(
            self._size, np.arange(self._size, dtype=np.int32), lower, upper
        )
        self._whole = whole

    def add(self, rows: Sequence[Row]) -> None:
        if not rows:
            return
        sizes = [len(row.columns) for row in rows]
        values = np.concatenate([row.values * np.ones(len(row.columns)) for row in rows])
        self.add_packed(
            np.array([row.lowest for row in rows], float),
            np.array([row.highest for row in rows], float),
            np.cumsum([0, *sizes[:-1]]),
            np.concatenate([row.columns for row in rows], dtype=np.int32),
            values,
        )

    def add_packed(
        self, floors: Floats, limits: Floats, starts: Indices, columns: Indices, values: Floats
    ) -> None:
        """Add rows in the compressed sparse form."""
        self._wide |= _is_wide(values)
        places = starts.astype(np.int32), columns.astype(np.int32)
        status = self._highs.addRows(len(limits), floors, limits, len(values), *places, values)
        if status == highspy.HighsStatus.kError:
            raise ArithmeticError("HiGHS refused a row: its numbers are too far apart in size")

    def delete(self, rows: Indices) -> None:
        """The basis survives the loss of rows that are slack."""
        self._highs.deleteRows(len(rows), (self._own_rows + rows).astype(np.int32))

    @property
    def unbounded(self) -> bool:
        return self._highs.getModelStatus() in (_STATUS.kUnbounded, _STATUS.kUnboundedOrInfeasible)

    @property
    def _value(self) -> float:
        return float(self._highs.getObjectiveValue())

    def _run(self, retries: Sequence[dict[str, object]]) -> highspy.HighsModelStatus:
        highs = self._highs
        highs.run()
        for options in retries:
            if highs.getModelStatus() in _ANSWERS:
                break
            highs.clearSolver()
            self._set(**options)
            highs.run()
        status: highspy.HighsModelStatus = highs.getModelStatus()
        return status

    def highest(self, column: int) -> float:
        """The most that a variable can be, where none has a cost. Inf if HiGHS cannot tell."""
        self._highs.changeColCost(column, -1.0)
        solution = self.relax()
        self._highs.changeColCost(column, 0.0)
        return math.inf if solution.values is None else -solution.bound

    def fix(self, opened: Bits, allowed: Bits) -> None:
        self.widen(opened.astype(float), allowed.astype(float), self._whole)

    def relax(self, cutoff: float = math.inf) -> Solution:
        """Solve with fractional bits, from the last basis. It has no values above `cutoff`."""
        self._set(presolve="off", objective_bound=cutoff)
        status = self._run(_RELAXATION_RETRIES)
        solved = status == _STATUS.kOptimal
        if status == _STATUS.kObjectiveBound or (solved and self._value >= cutoff):
            return Solution(cutoff, True)
        if not solved:
            infeasible = status == _STATUS.kInfeasible
            return Solution(math.inf if infeasible else -math.inf, infeasible)
        found = self._highs.getSolution()
        return Solution(
            self._value,
            True,
            np.array(found.col_value[: self._size]),
            np.array(found.col_dual[: self._size]),
            np.array(found.row_dual[self._own_rows :]),
            np.array(found.col_value[self._size :]),
        )

    def solve(
        self,
        cutoff: float,
        on_design: Callable[[Bits], bool],
        on_bound: Callable[[float], None],
        most_nodes: int | None = None,
        heuristics: bool = True,
    ) -> Solution:
        """Find the best whole solution below `cutoff`. `on_design` returns false to stop."""
        return self.branch(
            cutoff, lambda values: on_design(values > 0.5), on_bound, most_nodes, heuristics
        )

    def branch(
        self,
        cutoff: float,
        on_values: Callable[[Floats], bool],
        on_bound: Callable[[float], bool | None],
        most_nodes: int | None = None,
        heuristics: bool = True,
    ) -> Solution:
        """As `solve`, with the values of all columns. Either callback returns false to stop."""
        highs, size = self._highs, self._size
        whole = self._whole.astype(np.uint8)
        highs.changeColsIntegrality(size, np.arange(size, dtype=np.int32), whole)
        self._set(mip_rel_gap=0.0, mip_abs_gap=1e-7, objective_bound=cutoff)
        if self._wide:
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

        def listen(callback: Callable[[Any], bool | None], news: Any) -> None:
            nonlocal wanted
            try:
                wanted &= not errors and callback(news) in (None, True)
            except Exception as error:
                errors.append(error)
                wanted = False

        def improved(event: Any) -> None:
            listen(on_values, np.array(event.data_out.mip_solution[:size]))

        def paused(event: Any) -> None:
            listen(on_bound, min(event.data_out.mip_dual_bound, cutoff))
            if not wanted:
                event.interrupt()

        highs.cbMipImprovingSolution.subscribe(improved)
        highs.cbMipInterrupt.subscribe(paused)
        status, info = self._run(_BRANCHING_RETRIES), highs.getInfo()
        if errors:
            raise errors[0]
        if status not in _ANSWERS:
            said = highs.modelStatusToString(status)
            raise ArithmeticError(f"HiGHS ended with '{said}' under each of several settings")
        if status in (_STATUS.kInfeasible, _STATUS.kObjectiveBound):
            return Solution(math.inf, True)
        if status == _STATUS.kOptimal:
            if info.objective_function_value >= cutoff:
                return Solution(math.inf, True)
            values = np.array(highs.getSolution().col_value[:size])
            return Solution(info.objective_function_value, True, values)
        return Solution(-math.inf, False)


def _is_wide(numbers: Floats) -> bool:
    sizes = np.abs(numbers[numbers != 0])
    return bool(len(sizes) and sizes.max() > _WIDEST_PRESOLVED * sizes.min())


def dense_rows(matrix: Floats, limits: Floats) -> list[Row]:
    return [
        Row(np.flatnonzero(row), row[row != 0], highest=limit)
        for row, limit in zip(matrix, limits, strict=True)
    ]


def exclusion(design: Bits) -> Row:
    """The row that rules out one design and no other."""
    return Row(np.arange(len(design)), np.where(design, 1.0, -1.0), highest=design.sum() - 1.0)
