"""Prove a covering's optimum: shrink it, bound it, and let HiGHS close the gap."""

import copy
import math

import numpy as np

from metahub import Bits, Covering, Floats, Indices
from metahub_exact._record import Record
from metahub_exact.highs.programme import Objective, Programme, Row, Solution, exclusion
from metahub_exact.prove.covering import cuts as _cuts
from metahub_exact.prove.covering.greedy import completed
from metahub_exact.prove.covering.large import is_large, thinned
from metahub_exact.prove.covering.reductions import essential_rows, packed, within_budget
from metahub_exact.prove.job import Job, UsedRows
from metahub_exact.prove.tree import Tree

_ROWS_A_ROUND = 40
# All rows at once are quicker than several solves where they are few, or not many more.
_FULL_MODEL_NONZEROS = 30_000
_FULL_MODEL_CONFLICTS = 30_000
_FULL_MODEL_GROWTH = 3
# HiGHS is stopped after this many designs that break rows it has not been given.
_MOST_REJECTED = 3
_CORE_COLUMNS, _DIVE_NODES = 200, 40
# A tree of our own is tried on covers of up to this many columns, for this many nodes.
_FEW_OPEN, _MOST_NODES = 60, 3000
# It starts again on fewer columns once a better design has cut the gap to this share.
_RESTART_GAP = 0.5
# The relaxation is solved again while that leaves less than this share of the columns.
_THINNING = 0.7
# Above this, comparing rows waits until the relaxation has thinned the columns.
_MOST_DOMINANCE_WORDS = 1e7


class CoveringProof:
    """Works on an ever smaller covering that keeps every design better than the best one.

    `strict` has the problem's conflicts. `tight` adds pairs too dear to be in a better design.
    """

    def __init__(self, job: Job, covering: Covering, record: Record) -> None:
        self.record, self.searched, self.size = record, job.searched, len(covering.by_column)
        self.strict = self.tight = covering
        self.rows, self.columns = np.arange(len(covering.by_row)), np.arange(self.size)
        self.active = set(job.rows[job.rows < len(self.rows)].tolist())
        # The relaxation sheds its idle cuts. Those that rule out a design of HiGHS's must stay.
        self.cuts: list[Row] = []
        self.no_goods: list[Row] = []
        self.prices = covering.costs.mean(axis=0)
        self.small_tree = True

    @property
    def objective(self) -> Objective:
        return self.record.objective.over(self.columns)

    def run(self) -> bool:
        """Whether the best design, or the lack of any, is proven."""
        usable: Bits | None = self.record.scale.usable
        if is_large(self.strict):
            usable = thinned(self.strict, self.record.scale.usable, self.record, self.searched)
        if usable is None:
            return False
        if not self._keep(usable):
            return True
        if self.record.value == math.inf:
            self._complete(np.zeros(len(self.columns), bool))
        dived = self.searched and self.record.value < math.inf
        while self.record.seconds_left > 0 and not self.record.outgrown:
            before = len(self.columns)
            if not self._drop_overspenders():
                return True
            relaxed = self._relax()
            self.record.channel.send(UsedRows(np.array(sorted(self.active), np.intp)))
            if not relaxed.finished:
                if self.record.seconds_left <= 0.01:
                    return False
                self.record.doubt = "HiGHS could not solve the linear relaxation"
            if relaxed.bound >= self.record.cutoff:
                return True
            if relaxed.values is not None and relaxed.reduced_costs is not None:
                self.small_tree &= relaxed.values.sum() <= _FEW_OPEN
                if not dived:
                    self._complete(relaxed.values > 0.5)
                    self._dive(relaxed.reduced_costs - relaxed.values)
                    dived = True
                if not self._price_out(relaxed.reduced_costs, relaxed.bound):
                    return True
            thinned_enough = len(self.columns) > _THINNING * before
            if thinned_enough and (closed := self._close_gap(relaxed.bound)) is not None:
                return closed
        return False

    def _close_gap(self, bound: float) -> bool | None:
        """True if a tree closes it, None if it needs another round."""
        if not self.small_tree or self.record.doubt:
            return self._branch()
        gap = self.record.cutoff - bound
        enough = bound + _RESTART_GAP * gap if len(self.columns) > _CORE_COLUMNS else -math.inf
        if self._tree().explore(_MOST_NODES, enough):
            return True
        self.small_tree = self.record.cutoff < enough
        return None if self.small_tree or self.record.outgrown else self._branch()

    def _tree(self) -> Tree:
        programme = Programme(self.objective, self.record.seconds_left)
        programme.add([_cuts.cover_row(self.strict, row) for row in self._active_rows()])
        programme.add(self.cuts + _cuts.count_rows(self.strict))
        return Tree(programme, self.tight, self.record, self._consider, self.prices + 1e-300)

    def _keep(self, columns: Bits) -> bool:
        """Shrink to the viable ones of `columns`. False if no design is left."""
        kept = np.flatnonzero(self.tight.viable(columns))
        if not len(kept):
            return False
        every_row = np.arange(len(self.rows))
        narrow = packed(self.tight.restricted(every_row, kept))
        effort = narrow.by_column.entries * narrow.covers.shape[1]
        rows = essential_rows(narrow) if effort <= _MOST_DOMINANCE_WORDS else every_row
        same = self.strict is self.tight
        self.tight = narrow.restricted(rows, np.arange(len(kept)))
        self.strict = self.tight if same else self.strict.restricted(rows, kept)
        number = np.full(len(self.columns), -1)
        number[kept] = np.arange(len(kept))
        self.cuts, self.no_goods = (
            [row for cut in cuts if (row := _renumbered(cut, number))]
            for cuts in (self.cuts, self.no_goods)
        )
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
        return bool(affordable.all()) or self._keep(affordable)

    def _price_out(self, reduced_costs: Floats, bound: float) -> bool:
        """Each open column adds its reduced cost to the bound, so the gap is a budget."""
        gap = self.record.room(bound)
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
        known = [_cuts.cover_row(self.strict, row) for row in self._active_rows()]
        known += _cuts.count_rows(self.strict)
        programme.add(known)
        total, bounds = len(added) + len(known), []
        while True:
            solution = programme.relax()
            self.record.raise_bound(solution.bound)
            if solution.values is None or solution.bound >= self.record.cutoff:
                return solution
            rows, cuts = self._broken(solution.values, self.tight)
            bounds.append(solution.bound)
            gap = min(self.record.cutoff - solution.bound, 0.1 * abs(solution.bound))
            stalled = len(bounds) > 3 and bounds[-1] - bounds[-4] <= 0.02 * gap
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
        if (found := completed(self.strict, design, self.prices)) is not None:
            self._consider(found)

    def _dive(self, reduced_costs: Floats) -> None:
        """Look for a good design among the most promising columns. It proves nothing."""
        if len(self.columns) <= _CORE_COLUMNS * 2:
            return
        core = np.zeros(len(self.columns), bool)
        core[reduced_costs.argsort(kind="stable")[:_CORE_COLUMNS]] = True
        dive = copy.copy(self)
        dive.active = self.active.copy()
        if not dive._keep(core):
            return
        if self.small_tree:
            dive._tree().explore(_DIVE_NODES)
            return
        for _ in range(10):
            if dive._branch(diving=True) is not None:
                break

    def _branch(self, diving: bool = False) -> bool | None:
        """Hand the model to HiGHS. True if that closes it, None if it needs another round."""
        record, covering = self.record, self.strict
        rows, extra = self._active_rows(), []
        nonzeros = covering.by_row.entries
        if nonzeros <= _FULL_MODEL_NONZEROS or len(rows) * _FULL_MODEL_GROWTH > len(self.rows):
            rows = list(range(len(self.rows)))
        if covering.rivals.entries <= _FULL_MODEL_CONFLICTS:
            extra = _cuts.conflict_rows(covering)
        programme = Programme(self.objective, record.seconds_left)
        programme.add([_cuts.cover_row(covering, row) for row in rows])
        programme.add(self.cuts + self.no_goods + extra + _cuts.count_rows(covering))
        rejected: list[Bits] = []
        cutoff = record.cutoff

        def consider(design: Bits) -> bool:
            if covering.violation(design[None])[0]:
                rejected.append(design)
                self._complete(design)
            else:
                self._consider(design)
            return len(rejected) < _MOST_REJECTED and not record.outgrown

        solution = programme.solve(
            cutoff,
            consider,
            (lambda bound: None) if diving else record.raise_bound,
            most_nodes=200 if diving else None,
            heuristics=not self.searched,
        )
        if solution.values is not None:
            consider(design := solution.values > 0.5)
            if not diving:
                record.raise_bound(solution.bound)
            if not covering.violation(design[None])[0] and solution.bound < record.cutoff:
                record.count_near_miss()
                self.no_goods = [*self.no_goods, exclusion(design)]
                return None
        if solution.bound >= record.cutoff:
            return True
        for design in rejected:
            self.no_goods = self.no_goods + self._broken(design.astype(float), self.tight)[1]
        return None if rejected else False


def _renumbered(cut: Row, number: Indices) -> Row | None:
    """The same row once the columns numbered -1 are closed, or None if nothing is left of it."""
    kept = number[cut.columns] >= 0
    values = (cut.values * np.ones(len(kept)))[kept]
    if values.clip(min=0).sum() <= cut.highest and values.clip(max=0).sum() >= cut.lowest:
        return None
    return Row(number[cut.columns[kept]], values, cut.lowest, cut.highest)
