"""Branch and cut: presolve, cut the relaxation, fix columns, and branch on what is left."""

import abc
import contextlib
import copy
import math
from typing import ClassVar

import numpy as np

from metahub import Floats, Indices
from metahub_exact.highs.programme import Solution
from metahub_exact.highs.rows import Rows
from metahub_exact.prove.job import Closed, Job
from metahub_exact.prove.pool import Pool
from metahub_exact.prove.region import Region
from metahub_exact.prove.scaling import Scaled
from metahub_exact.prove.state import ProofState
from metahub_exact.prove.tree import Tree

_IDLE_ROUNDS = 5
_MOST_EXCLUSIONS = 50
# Where HiGHS is not to be believed, our own tree gets this many nodes.
_MOST_NODES = 5000
# It goes first on a programme this small whose numbers are far apart.
_FEW_WHOLE_COLUMNS = 400
UNDERESTIMATED = (
    "the linear model rates some designs better than they are. Either they differ by less than "
    "HiGHS can tell apart, or the formulation rewards helpers for raising a scenario's cost, as "
    "mean-deviation does with a weight above 0.5"
)


class Proof(abc.ABC):
    """One proof. Its `region` only shrinks, and keeps every design better than the best one.

    A kind of model brings its rows and its way of judging a solution, and may add a presolve.
    Values and reduced costs span all the region's columns, in the user's units.
    """

    # Cutting has stalled when this many rounds close less than this share of the gap.
    stall_rounds: ClassVar = 10
    stall_share: ClassVar = 1e-3
    # The relaxation is solved again while that leaves less than this share of the columns.
    thinning: ClassVar = 0.0
    # HiGHS is stopped after this many solutions that break rows it has not been given.
    most_rejected: ClassVar = math.inf

    def __init__(self, job: Job, region: Region, state: ProofState) -> None:
        self.columns, self.searched = job.columns, job.searched
        self.region, self.state, self.pool = region, state, Pool(len(region.prices))
        # Rows that each rule out a design that has been judged.
        self._exclusions: list[Rows] = []

    @abc.abstractmethod
    def cuts(self, values: Floats, stalled: bool) -> Rows:
        """Rows that tighten the relaxation at `values`."""

    @abc.abstractmethod
    def broken_by(self, values: Floats, whole: bool) -> Rows:
        """Rows that `values` break. A `whole` solution that gets none is a design."""

    @abc.abstractmethod
    def submit(self, values: Floats, rejected: bool) -> None:
        """Have the design at or near `values` judged. It is `rejected` if they break a row."""

    def presolve(self) -> bool:
        """Shrink the region. False if no better design is left."""
        region = self.region.within(self.state.ceiling)
        self.region = region or self.region
        return region is not None

    def look_near(self, values: Floats, reduced_costs: Floats) -> None:
        """Look for a good design near the relaxation's solution."""
        rounded = np.where(self.region.whole, values.round(), values)
        self.submit(rounded, bool(self.broken_by(rounded, whole=True)))

    def fix_by_reduced_cost(self, reduced_costs: Floats, gap: float) -> bool:
        """Shrink the region by what the gap allows. False if no better design is left."""
        self.region = self.region.fixed_by_reduced_cost(reduced_costs, gap)
        return True

    def known_rows(self, complete: bool) -> Rows:
        """Rows beside the region's and the pool's. HiGHS's own tree wants them `complete`."""
        return Rows.stacked()

    def rivals(self, column: int) -> Indices:
        """The bits that must be off where this one is on."""
        return np.zeros(0, np.intp)

    def confirm(self) -> bool:
        """A last check before the best design is called optimal."""
        return True

    def run(self) -> None:
        """Raises ArithmeticError, with the reason, where the numbers allow no proof."""
        state = self.state
        with contextlib.suppress(TimeoutError):
            while not self._round() or state.needs_rescaling or self._sharpened():
                self._check_time()
            if not state.resolved:
                state.raise_bound(state.best)
                raise ArithmeticError(
                    f"terms as large as {state.scaled.largest:.3g} hide differences of "
                    f"{state.blur:.2g} in an objective of size {abs(state.best):.6g}. "
                    "Bring the largest costs nearer to the rest"
                )
            if self.confirm():
                tolerance = max(state.blur, state.allowance)
                state.channel.send(Closed(state.best, tolerance, state.shortfall))

    def _sharpened(self) -> bool:
        """Whether the generated rows rule out the terms that make the scale too coarse."""
        state, unit = self.state, self.state.scaled.unit
        if state.resolved or not (region := self.region.within(state.best, self.pool.rows)):
            return False
        self.region = region
        return Scaled(region, state.best).unit < unit

    def _check_time(self) -> None:
        if self.state.seconds_left <= 0.005:
            raise TimeoutError

    def _round(self) -> bool:
        """Whether no better design is left."""
        state = self.state
        if not self.presolve():
            state.rescale(state.at_best(self.region))
            return True
        scaled, before = state.rescale(self.region), self.region.freedom
        relaxed = self._relax(scaled)
        bound = scaled.outward(relaxed.bound)
        if relaxed.values is not None and relaxed.reduced_costs is not None:
            reduced_costs = scaled.reduced_costs(relaxed.reduced_costs)
            self.look_near(scaled.values(relaxed.values), reduced_costs)
            state.await_verdicts()
            fractions = np.abs(relaxed.values - relaxed.values.round())[scaled.whole]
            if bound >= state.cutoff or (fractions.max(initial=0) < 1e-9 and state.settles(bound)):
                return True
            gap = state.ceiling - bound + 10 * state.tolerance
            if gap < math.inf and not self.fix_by_reduced_cost(reduced_costs, gap):
                state.rescale(state.at_best(self.region))
                return True
        elif bound >= state.cutoff:
            return True
        if state.needs_rescaling or self.region.freedom < self.thinning * before:
            return False
        if not relaxed.sound:
            return self._without_highs("HiGHS could not solve the linear relaxation")
        return self.close_gap(bound)

    def _relax(self, scaled: Scaled) -> Solution:
        """Solve the linear relaxation, adding the rows that it breaks while they help."""
        state, pool, bounds = self.state, self.pool, [-math.inf]
        rows = Rows.stacked(self.known_rows(complete=False), pool.rows)
        programme = scaled.programme(rows, state.seconds_left)
        first_cut = len(programme.rows) - len(pool.rows)
        while True:
            solution = programme.relax()
            if programme.unbounded and state.best == math.inf:
                raise ArithmeticError(
                    "the linear model has no lowest cost. Give its helpers bounds"
                )
            bounds.append(bound := scaled.outward(solution.bound))
            state.raise_bound(bound)
            self._check_time()
            if solution.values is None or solution.row_prices is None:
                return solution
            gain = bound - bounds[max(len(bounds) - 1 - self.stall_rounds, 0)]
            stalled = gain <= self.stall_share * min(state.cutoff - bound, abs(bound))
            priced = solution.row_prices[first_cut:] != 0
            # Only while the bound rises, or the same rows could come and go for ever.
            if bound > bounds[-2] + 1e-9 * abs(bound) + state.tolerance:
                programme.delete(first_cut + pool.shed(priced, _IDLE_ROUNDS))
            if bound >= state.cutoff:
                return solution
            if not (cuts := pool.admit(self.cuts(scaled.values(solution.values), stalled))):
                return solution
            programme.add(scaled.rows(cuts))

    def close_gap(self, bound: float) -> bool:
        """Branch until no better design is left, or a new one calls for another round."""
        state, best = self.state, self.state.best
        scaled = state.rescale(self.region)
        few = 0 < scaled.whole.sum() <= _FEW_WHOLE_COLUMNS
        if few and scaled.programme(self.pool.rows, 0).wide and self.explore(_MOST_NODES // 5):
            return True
        while state.best == best:
            if self.branch():
                return True
        return False

    def explore(self, most_nodes: int, enough: float = -math.inf) -> bool:
        """Whether our own tree, which rests on no tolerance of HiGHS's, leaves no better design."""
        scaled, pool = self.state.rescale(self.region), copy.copy(self.pool)
        rows = Rows.stacked(self.known_rows(complete=False), pool.rows)
        programme = scaled.programme(rows, self.state.seconds_left)
        return Tree(self, scaled, programme, pool).explore(most_nodes, enough)

    def _without_highs(self, reason: str) -> bool:
        best = self.state.best
        if self.explore(_MOST_NODES):
            return True
        self._check_time()
        if self.state.best == best:
            # Its designs are still welcome, since each is judged.
            self.branch(proving=False)
        if self.state.best == best:
            raise ArithmeticError(reason)
        return False

    def branch(self, proving: bool = True, most_nodes: int | None = None) -> bool:
        """Hand the programme to HiGHS. False where that needs doing again."""
        state, known = self.state, len(self.pool.rows)
        scaled, cutoff, lowest = state.rescale(self.region), state.cutoff, state.best
        reached, rejected, seen = -math.inf, 0, []

        def on_values(found: Floats) -> bool:
            nonlocal lowest, rejected
            seen.append(values := scaled.values(found, rounded=True))
            lowest = min(lowest, float(scaled.region.prices @ values) + scaled.region.offset)
            self.pool.admit(broken := self.broken_by(values, whole=True), for_good=True)
            self.submit(values, bool(broken))
            rejected += bool(broken)
            return rejected < self.most_rejected

        def on_bound(bound: float) -> bool:
            nonlocal reached
            reached = max(reached, min(scaled.outward(bound), cutoff))
            state.raise_bound(reached if proving else -math.inf)
            # HiGHS cannot be told of a search's design, so start again for one that halves the gap.
            halved = state.best < (lowest + max(reached, state.bound, -1e300)) / 2
            return reached < state.cutoff and not halved and not state.needs_rescaling

        rows = Rows.stacked(self.known_rows(complete=True), self.pool.rows, *self._exclusions)
        programme = scaled.programme(rows, state.seconds_left)
        if scaled.whole.any():
            limits = most_nodes, not self.searched or cutoff == math.inf
            found = programme.branch(
                scaled.whole, scaled.inward(cutoff), on_values, on_bound, *limits
            )
        else:
            found = programme.relax()
        if found.values is not None:
            on_values(found.values)
        state.await_verdicts()
        if not proving:
            return not rejected
        on_bound(found.bound)
        exhausted = found.values is None and found.sound
        if exhausted or (
            reached >= state.cutoff if found.values is None else state.settles(reached)
        ):
            return True
        self._check_time()
        if found.values is None and not scaled.whole.any():
            raise ArithmeticError("HiGHS could not solve the linear relaxation")
        if found.values is None or len(self.pool.rows) > known or state.needs_rescaling:
            return False
        return self.near_miss(seen, reached)

    def near_miss(self, solutions: list[Floats], bound: float) -> bool:
        """HiGHS's best solution is better than its design. That has been judged, so it can go."""
        bits = (self.columns.lower >= 0).all() and (self.columns.upper <= 1).all()
        if not bits or len(self._exclusions) >= _MOST_EXCLUSIONS:
            return self._without_highs(UNDERESTIMATED)
        designs = np.unique([self.columns.design(values) for values in solutions], axis=0)
        self._exclusions = [*self._exclusions, Rows.stacked(*map(self.columns.exclusion, designs))]
        return False
