"""Prove a job's optimum: shrink the problem, bound it, and let HiGHS close the gap."""

import copy
import math
import time

import numpy as np

from metahub import TOLERANCE, Bits, Covering, Floats, Indices, LinearModel
from metahub_exact import _cuts
from metahub_exact._highs import Objective, Programme, Row, Solution, dense_rows, exclusion
from metahub_exact._job import Bounded, Channel, Closed, Found, Job, UsedRows
from metahub_exact._reductions import essential_rows, restricted, within_budget

import os, sys

LOG = os.environ.get("LOG")
P = lambda k, d: float(os.environ.get(k, d))
_ROWS_A_ROUND = 40
# With no more nonzeros than this, all rows at once are quicker than several solves.
_FULL_MODEL_NONZEROS = P("FULL", 30_000)
_CORE_COLUMNS = 200


def prove(job: Job, channel: Channel) -> None:
    record = _Record(job, channel)
    if isinstance(job.constraints, Covering):
        closed = _CoveringProof(job, job.constraints, record).run()
    else:
        closed = _prove_linear(job.constraints, record)
    if closed:
        unit = record.objective.unit
        channel.send(Closed(record.value * unit, 2 * record.tolerance * unit))


class _Record:
    """The best design and bound of one proof, in the objective's unit."""

    def __init__(self, job: Job, channel: Channel) -> None:
        self.channel, self.constraints = channel, job.constraints
        self.objective = Objective.of(job.form, job.constraints.costs)
        self.deadline = time.monotonic() + job.seconds
        self.value, self.bound = math.inf, -math.inf
        if job.start is not None:
            self.value = self._value_of(job.start)

    @property
    def seconds_left(self) -> float:
        return self.deadline - time.monotonic()

    @property
    def tolerance(self) -> float:
        return 1e-5 + TOLERANCE * abs(self.value) if self.value < math.inf else 0.0

    @property
    def cutoff(self) -> float:
        """What a design must beat to matter."""
        for design in self.channel.offers():
            self.value = min(self.value, self._value_of(design))
        return self.value - self.tolerance

    def _value_of(self, design: Bits) -> float:
        if isinstance(self.constraints, Covering):
            broken = bool(self.constraints.violation(design[None])[0])
        else:
            limits = self.constraints.limits
            broken = (self.constraints.rows @ design > limits + TOLERANCE * np.abs(limits)).any()
        return math.inf if broken else self.objective.value(design)

    def consider(self, design: Bits) -> None:
        if (value := self._value_of(design)) < self.value:
            self.value = value
            self.channel.send(Found(design))

    def raise_bound(self, bound: float) -> None:
        """`bound` holds for the designs that beat the best one."""
        bound = min(bound, self.value)
        if bound > self.bound + 1e-6 and bound < math.inf:
            self.bound = bound
            self.channel.send(Bounded((bound - 1e-5 - 1e-7 * abs(bound)) * self.objective.unit))


def _prove_linear(model: LinearModel, record: _Record) -> bool:
    rows = dense_rows(model.rows, model.limits + TOLERANCE * np.abs(model.limits))

    def consider(design: Bits) -> bool:
        record.consider(design)
        return True

    while True:
        programme = Programme(record.objective, record.seconds_left)
        programme.add(rows)
        solution = programme.solve(record.cutoff, consider, record.raise_bound)
        if solution.values is None:
            return solution.finished
        record.consider(design := solution.values > 0.5)
        if solution.bound >= record.cutoff:
            return True
        # HiGHS's tolerances let through a design that the exact check does not.
        rows.append(exclusion(design))


class _CoveringProof:
    """Works on an ever smaller covering that keeps every design better than the best one.

    `strict` has the problem's conflicts. `tight` adds pairs too dear to be in a better design.
    """

    def __init__(self, job: Job, covering: Covering, record: _Record) -> None:
        self.record, self.searched, self.size = record, job.searched, len(covering.covers)
        self.strict = self.tight = covering
        self.rows, self.columns = np.arange(len(covering.covered_by)), np.arange(self.size)
        self.active = set(job.rows[job.rows < len(self.rows)].tolist())
        self.cuts: list[Row] = []
        self.prices = covering.costs.mean(axis=0)
        self.t0 = time.monotonic()

    def log(self, *a):
        if LOG:
            print(
                f"   {time.monotonic() - self.t0:6.2f}",
                *a,
                "cols",
                len(self.columns),
                "rows",
                len(self.rows),
                "act",
                len(self.active),
                "cuts",
                len(self.cuts),
                "UB",
                self.record.value * self.record.objective.unit,
                "LB",
                self.record.bound * self.record.objective.unit,
                file=sys.stderr,
            )

    @property
    def objective(self) -> Objective:
        return self.record.objective.over(self.columns)

    def run(self) -> bool:
        """Whether the best design, or the lack of any, is proven."""
        if not self._keep(np.ones(self.size, bool)):
            return True
        self._complete(np.zeros(len(self.columns), bool))
        dived = self.searched
        while self.record.seconds_left > 0:
            before = len(self.columns)
            if not self._drop_overspenders():
                return True
            self.log("budget")
            relaxed = self._relax()
            self.log("lp")
            self.record.channel.send(UsedRows(np.array(sorted(self.active), np.intp)))
            if relaxed.bound >= self.record.cutoff:
                return True
            if relaxed.values is not None and relaxed.reduced_costs is not None:
                if not dived:
                    self._complete(relaxed.values > 0.5)
                    self._dive(relaxed.reduced_costs - relaxed.values)
                    self.log("dive")
                    dived = True
                if not self._price_out(relaxed.reduced_costs, relaxed.bound):
                    return True
            self.log("priced")
            if (
                len(self.columns) > P("REP", 0.9) * before
                and (closed := self._branch()) is not None
            ):
                return closed
        return False

    def _keep(self, columns: Bits) -> bool:
        """Shrink to the viable ones of `columns`. False if no design is left."""
        kept = np.flatnonzero(self.tight.viable(columns))
        if not len(kept):
            return False
        every_row = np.arange(len(self.rows))
        narrow = restricted(self.tight, every_row, kept)
        rows = essential_rows(narrow)
        same = self.strict is self.tight
        self.tight = restricted(narrow, rows, np.arange(len(kept)))
        self.strict = self.tight if same else restricted(self.strict, rows, kept)
        number = np.full(len(self.columns), -1)
        number[kept] = np.arange(len(kept))
        self.cuts = [cut for cut in (_renumbered(cut, number) for cut in self.cuts) if cut]
        self.rows, self.columns = self.rows[rows], self.columns[kept]
        self.prices = self.prices[kept]
        return True

    def _drop_overspenders(self) -> bool:
        """Use each limit on a plain sum of costs, the objective's among them."""
        objective, affordable = self.objective, np.ones(len(self.columns), bool)
        plain = ~objective.helper_rows.any(axis=1)
        budgets = list(zip(objective.bit_rows[plain], objective.limits[plain], strict=True))
        if not objective.helper_costs.any():
            budgets.append((objective.bit_costs, self.record.cutoff))
        for prices, budget in budgets:
            if prices.min() >= 0 and budget < 2 * prices.max():
                self.tight, cheap = within_budget(self.tight, prices, budget * (1 + 1e-12))
                affordable &= cheap
        return affordable.all() or self._keep(affordable)

    def _price_out(self, reduced_costs: Floats, bound: float) -> bool:
        """Each open column adds its reduced cost to the bound, so the gap is a budget."""
        gap = self.record.cutoff - bound + 1e-4 + 1e-6 * abs(bound)
        if gap == math.inf:
            return True
        self.tight, affordable = within_budget(self.tight, np.maximum(reduced_costs, 0), gap)
        return self._keep(affordable)

    def _active_rows(self) -> list[int]:
        return np.flatnonzero(np.isin(self.rows, list(self.active))).tolist()

    def _broken(self, values: Floats, covering: Covering) -> tuple[list[int], list[Row]]:
        rows = _cuts.uncovered_rows(covering, values, max(_ROWS_A_ROUND, len(self.active) // 4))
        self.active.update(self.rows[rows].tolist())
        cuts = _cuts.clique_rows(covering, values, _ROWS_A_ROUND)
        return rows, cuts + _cuts.support_rows(covering, values, _ROWS_A_ROUND)

    def _relax(self) -> Solution:
        """Solve the linear relaxation, adding the rows that it breaks while they help."""
        programme = Programme(self.objective, self.record.seconds_left)
        added = self.cuts.copy()
        programme.add(added)
        places = list(range(len(added)))
        programme.add([_cuts.cover_row(self.strict, row) for row in self._active_rows()])
        total, bounds = len(added) + len(self._active_rows()), []
        while True:
            solution = programme.relax()
            self.record.raise_bound(solution.bound)
            if solution.values is None or solution.bound >= self.record.cutoff:
                return solution
            rows, cuts = self._broken(solution.values, self.tight)
            bounds.append(solution.bound)
            gap = min(self.record.cutoff - solution.bound, 0.1 * abs(solution.bound))
            stalled = len(bounds) > 3 and bounds[-1] - bounds[-4] <= P("STALL", 0.02) * gap
            if not rows and (stalled or not cuts):
                assert solution.row_prices is not None
                priced = np.abs(solution.row_prices[places]) > 1e-9
                self.cuts = [cut for cut, used in zip(added, priced, strict=True) if used]
                return solution
            cuts = [] if stalled else cuts
            programme.add(cuts + [_cuts.cover_row(self.strict, row) for row in rows])
            places += range(total, total + len(cuts))
            added, total = added + cuts, total + len(cuts) + len(rows)

    def _consider(self, design: Bits) -> None:
        whole = np.zeros(self.size, bool)
        whole[self.columns[design]] = True
        self.record.consider(whole)

    def _complete(self, design: Bits) -> None:
        if (found := _cuts.completed(self.strict, design, self.prices)) is not None:
            self._consider(found)

    def _dive(self, reduced_costs: Floats) -> None:
        """Look for a good design among the most promising columns. It proves nothing."""
        if len(self.columns) <= _CORE_COLUMNS * 2:
            return
        core = np.zeros(len(self.columns), bool)
        core[reduced_costs.argsort(kind="stable")[:_CORE_COLUMNS]] = True
        dive = copy.copy(self)
        dive.active = self.active.copy()
        if dive._keep(core):
            for _ in range(10):
                if dive._branch(diving=True) is not None:
                    break

    def _branch(self, diving: bool = False) -> bool | None:
        """Hand the model to HiGHS. True if that closes it, None if it needs another round."""
        record, covering = self.record, self.strict
        rows, extra = self._active_rows(), []
        nonzeros = np.bitwise_count(covering.covered_by).sum()
        if nonzeros <= _FULL_MODEL_NONZEROS or len(rows) * P("ALLR", 3) > len(self.rows):
            rows = list(range(len(self.rows)))
        if np.bitwise_count(covering.conflicts).sum() <= P("FULLC", 30000):
            extra = _cuts.conflict_rows(covering)
        programme = Programme(self.objective, record.seconds_left)
        programme.add([_cuts.cover_row(covering, row) for row in rows] + self.cuts + extra)
        rejected: list[Bits] = []
        cutoff = record.cutoff

        def consider(design: Bits) -> bool:
            if covering.violation(design[None])[0]:
                rejected.append(design)
                self._complete(design)
            else:
                self._consider(design)
            return len(rejected) < P("REJ", 3)

        solution = programme.solve(
            cutoff,
            consider,
            (lambda bound: None) if diving else record.raise_bound,
            most_nodes=200 if diving else None,
            heuristics=not self.searched,
        )
        self.log("mip", len(rows), len(extra), len(rejected), solution.bound)
        if solution.values is not None:
            consider(design := solution.values > 0.5)
            if not diving:
                record.raise_bound(solution.bound)
            if not covering.violation(design[None])[0] and solution.bound < record.cutoff:
                # HiGHS's tolerances let through a design that the exact check does not.
                self.cuts = [*self.cuts, exclusion(design)]
                return None
        if solution.bound >= record.cutoff:
            return True
        for design in rejected:
            self.cuts = self.cuts + self._broken(design.astype(float), self.tight)[1]
        return None if rejected else False


def _renumbered(cut: Row, number: Indices) -> Row | None:
    """The same row once the columns numbered -1 are closed, or None if nothing is left of it."""
    kept = number[cut.columns] >= 0
    values = (cut.values * np.ones(len(kept)))[kept]
    if values.clip(min=0).sum() <= cut.highest and values.clip(max=0).sum() >= cut.lowest:
        return None
    return Row(number[cut.columns[kept]], values, cut.lowest, cut.highest)
