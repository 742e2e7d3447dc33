"""The prover on a covering, which shrinks as columns close and gets rows only as it breaks them."""

import copy
import math
from typing import ClassVar

import attrs
import numpy as np

from metahub import Bits, Floats, Indices
from metahub.modelling import Covering, LinearModel
from metahub_exact.highs.rows import Rows
from metahub_exact.prove.covering import cuts
from metahub_exact.prove.covering.greedy import completed
from metahub_exact.prove.covering.large import is_large, lagrangian_core
from metahub_exact.prove.covering.reductions import essential_rows, packed, within_budget
from metahub_exact.prove.form import Form
from metahub_exact.prove.job import Candidate, Channel, Job, UsedRows
from metahub_exact.prove.proof import Proof
from metahub_exact.prove.region import Region
from metahub_exact.prove.state import ProofState

_ROWS_A_ROUND, _ROWS_A_NODE = 40, 10
# All rows at once are quicker than several solves where they are few, or not many more.
_FULL_MODEL_NONZEROS = 30_000
_FULL_MODEL_CONFLICTS = 30_000
_FULL_MODEL_GROWTH = 3
_CORE_COLUMNS, _DIVE_NODES = 200, 40
# Our own tree is tried on covers of up to this many columns, for this many nodes.
_FEW_OPEN, _MOST_NODES = 60, 3000
# It starts again on fewer columns once a better design has cut the gap to this share.
_RESTART_GAP = 0.5
# Above this, comparing rows waits until the relaxation has thinned the columns.
_MOST_DOMINANCE_WORDS = 1e7


class CoveringProof(Proof):
    """`strict` is the covering on the `rows` and the `kept` columns that still matter.

    `tight` has further conflicts, between columns too dear to be in a better design together.
    """

    stall_rounds: ClassVar = 3
    stall_share: ClassVar = 0.02
    thinning: ClassVar = 0.7
    most_rejected: ClassVar = 3

    def __init__(self, job: Job, covering: Covering, channel: Channel) -> None:
        form, width = Form(job.form, len(covering.costs)), len(covering.by_column)
        limits = np.array([] if covering.most_open is None else [covering.most_open], float)
        model = LinearModel(costs=covering.costs, rows=np.ones((len(limits), width)), limits=limits)
        region = Region.of(model, form, job.columns)
        if covering.barred is not None:
            region.upper[:width][covering.barred] = 0

        def judge(design: Bits) -> float:
            broken = covering.violation(design[None])[0]
            return math.inf if broken else form.value(covering.costs @ design)

        super().__init__(job, region, ProofState(job, channel, region, judge))
        self.strict = self.tight = covering
        self.rows, self.kept = np.arange(len(covering.by_row)), np.arange(width)
        # The rows that some relaxation has needed, which a related proof starts from.
        self.used = set(job.rows[job.rows < len(self.rows)].tolist())
        self._presolved = self._dived = False
        self._small_tree = True

    def _widened(self, rows: Rows) -> Rows:
        return attrs.evolve(rows, columns=self.kept[rows.columns])

    def cuts(self, values: Floats, stalled: bool) -> Rows:
        values, tight = values[self.kept], self.tight
        rows = cuts.uncovered_rows(tight, values, max(_ROWS_A_ROUND, len(self.used) // 4))
        self.used.update(self.rows[rows].tolist())
        kinds = () if stalled else (cuts.clique_rows, cuts.support_rows)
        found = [kind(tight, values, _ROWS_A_ROUND) for kind in kinds]
        return self._widened(Rows.stacked(*found, cuts.cover_rows(tight, rows)))

    def broken_by(self, values: Floats, whole: bool) -> Rows:
        values, tight = values[self.kept], self.tight
        rows = cuts.cover_rows(tight, cuts.uncovered_rows(tight, values, _ROWS_A_NODE))
        if whole:
            rows = Rows.stacked(rows, cuts.clique_rows(tight, values, _ROWS_A_ROUND))
        return self._widened(rows)

    def submit(self, values: Floats, rejected: bool) -> None:
        found: Bits | None = values[self.kept] > 0.5
        assert found is not None
        if self.strict.violation(found[None])[0]:
            found = completed(self.strict, found, self.strict.costs.mean(axis=0))
        if found is not None:
            design = np.zeros(len(self.columns), bool)
            design[self.kept[found]] = True
            self.state.submit(Candidate(design))

    def known_rows(self, complete: bool) -> Rows:
        strict, rows = self.strict, np.flatnonzero(np.isin(self.rows, list(self.used)))
        few = strict.by_row.entries <= _FULL_MODEL_NONZEROS
        if complete and (few or len(rows) * _FULL_MODEL_GROWTH > len(self.rows)):
            rows = np.arange(len(self.rows))
        blocks = [cuts.cover_rows(strict, rows.tolist())]
        if complete and strict.rivals.entries <= _FULL_MODEL_CONFLICTS:
            blocks.append(cuts.conflict_rows(strict))
        return self._widened(Rows.stacked(*blocks))

    def rivals(self, column: int) -> Indices:
        return self.kept[self.tight.rivals.members(int(self.kept.searchsorted(column)))]

    def presolve(self) -> bool:
        state = self.state
        while True:
            if not super().presolve():
                return False
            usable: Bits | None = self.region.upper[self.kept] > 0
            assert usable is not None
            if not self._presolved and is_large(self.strict):
                state.rescale(self.region)
                usable = lagrangian_core(self.strict, usable, state, self.searched)
            if usable is not None:
                break
        if not (self._presolved and usable.all()) and not self._keep(usable):
            return False
        if not self._presolved:
            self._presolved, self._dived = True, self.searched and state.best < math.inf
            if state.best == math.inf:
                self.submit(np.zeros(len(self.columns)), rejected=True)
        return self._drop_overspenders()

    def _keep(self, columns: Bits) -> bool:
        """Shrink to the viable ones of `columns`. False if no design is left."""
        kept = np.flatnonzero(self.tight.viable(columns))
        closed, upper = np.delete(self.kept, kept), self.region.upper.copy()
        if not len(kept) or self.region.lower[closed].any():
            return False
        tight, same, rows = self.tight, self.strict is self.tight, np.arange(len(self.rows))
        narrow = kept
        if not (tight.by_column.is_packed and tight.by_row.is_packed):
            # Lists may be too many to hold as bits until the closed columns are gone.
            tight, narrow = packed(tight.restricted(rows, kept)), np.arange(len(kept))
        if tight.by_column.sizes[narrow].sum() * tight.covers.shape[1] <= _MOST_DOMINANCE_WORDS:
            rows = essential_rows(tight, np.bincount(narrow, minlength=len(tight.covers)) > 0)
        self.tight = tight.restricted(rows, narrow)
        self.strict = self.tight if same else self.strict.restricted(rows, kept)
        upper[closed] = 0
        self.rows, self.kept = self.rows[rows], self.kept[kept]
        self.region = attrs.evolve(self.region, upper=upper)
        return True

    def _drop_overspenders(self) -> bool:
        """Use each limit on a plain sum of costs, the objective's among them."""
        form, costs, affordable = self.region.form, self.strict.costs, np.ones(len(self.kept), bool)
        budgets = list(zip(form.plain @ costs, form.plain_limits, strict=True))
        if not form.helper_prices.any():
            budgets.append((form.weights @ costs, self.state.ceiling))
        for prices, budget in budgets:
            if prices.min() >= 0 and budget < 2 * prices.max():
                self.tight, cheap = within_budget(self.tight, prices, budget * (1 + 1e-12))
                affordable &= cheap
        return bool(affordable.all()) or self._keep(affordable)

    def fix_by_reduced_cost(self, reduced_costs: Floats, gap: float) -> bool:
        """Each open column adds its reduced cost to the bound, so the gap is a budget."""
        super().fix_by_reduced_cost(reduced_costs, gap)
        prices = np.maximum(reduced_costs[self.kept], 0)
        self.tight, affordable = within_budget(self.tight, prices, gap)
        return self._keep(affordable)

    def look_near(self, values: Floats, reduced_costs: Floats) -> None:
        """Dive once among the most promising columns, where no search supplies designs."""
        self.state.channel.send(UsedRows(np.array(sorted(self.used), np.intp)))
        self._small_tree &= values[self.kept].sum() <= _FEW_OPEN
        if self._dived:
            return
        self._dived = True
        self.submit(values, rejected=True)
        if len(self.kept) <= _CORE_COLUMNS * 2:
            return
        scaled, core = self.state.scaled, np.zeros(len(self.kept), bool)
        merits = (reduced_costs / scaled.unit - values)[self.kept]
        core[merits.argsort(kind="stable")[:_CORE_COLUMNS]] = True
        dive = copy.copy(self)
        dive.pool = copy.copy(self.pool)
        if dive._keep(core):
            if self._small_tree:
                dive.explore(_DIVE_NODES)
            else:
                any(dive.branch(proving=False, most_nodes=200) for _ in range(10))
        self.state.scaled = scaled

    def close_gap(self, bound: float) -> bool:
        if self._small_tree:
            gap = self.state.cutoff - bound
            enough = bound + _RESTART_GAP * gap if len(self.kept) > _CORE_COLUMNS else -math.inf
            if self.explore(_MOST_NODES, enough):
                return True
            self._small_tree = self.state.cutoff < enough or self.state.needs_rescaling
        return not self._small_tree and super().close_gap(bound)
