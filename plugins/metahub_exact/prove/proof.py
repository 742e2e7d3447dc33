"""Cut the relaxation, price columns out, and branch until no design can beat the task's best."""

import math

import attrs
import numpy as np

from metahub import Floats, LinearModel
from metahub_exact._numerics import blurred, resolves
from metahub_exact.highs.programme import Solution
from metahub_exact.prove.job import Candidate, Channel, Closed, Faulty, Job
from metahub_exact.prove.pool import Pool
from metahub_exact.prove.region import Region
from metahub_exact.prove.scaling import Scaled
from metahub_exact.prove.state import Standing

_MOST_EXCLUSIONS = 200
# Cutting gives way to branching when this many rounds close less than this share of the gap.
_STALL_ROUNDS, _STALL_SHARE = 10, 1e-3
_INSETS = (1e-13, 1e-11, 1e-9)
# The model and the evaluation disagree if they differ by more than this share of the terms.
_AGREEMENT = 1e-5
_ONLY_A_RELAXATION = (
    "the linear model rates some designs better than they are. Either they differ by less than "
    "HiGHS can tell apart, or the formulation rewards helpers for raising a scenario's cost, as "
    "mean-deviation does with a weight above 0.5"
)


class LinearProof:
    """`region` shrinks, and keeps every design that is better than the best one."""

    def __init__(self, job: Job, channel: Channel) -> None:
        assert isinstance(job.constraints, LinearModel)
        assert job.columns is not None
        self.channel, self.columns, self.searched = channel, job.columns, job.searched
        self.entire = self.region = Region.of(job.constraints, job.form, job.columns)
        self.pool = Pool(job.separate, job.columns, len(self.region.weights))
        self.standing = Standing(job, channel)
        self.exclusions = 0

    def run(self) -> None:
        """Raises ArithmeticError, with the reason, where the numbers allow no proof."""
        standing = self.standing
        try:
            while standing.seconds_left > 0:
                scaled = self._scaled()
                relaxed = self._relax(scaled)
                best = standing.best
                closed = scaled.outward(relaxed.bound) >= standing.cutoff(scaled)
                if not (closed and self._resolved(scaled)):
                    self._price_out(scaled, relaxed)
                if self._outgrown(scaled):
                    continue
                # A better design prices more columns out, and may call for another scale.
                while not closed and standing.best == best:
                    closed = self._branch(scaled := self._scaled())
                if closed and (
                    standing.best == best or (self._resolved(scaled) and not self._outgrown(scaled))
                ):
                    self._close(scaled)
                    return
        except TimeoutError:
            return

    def _scaled(self) -> Scaled:
        return Scaled(self.region, self.standing.best)

    def _outgrown(self, scaled: Scaled) -> bool:
        finer = scaled.unit / self._scaled().unit
        return finer < 1e-3 or (finer >= 2 and not self._resolved(scaled))

    def _resolved(self, scaled: Scaled) -> bool:
        best = self.standing.best
        cheapest = Scaled(self.entire, best).cheapest
        return resolves(2 * scaled.tolerance(best), best, cheapest)

    def _relax(self, scaled: Scaled) -> Solution:
        """Solve the linear relaxation, adding the rows that it breaks while they help."""
        standing, pool = self.standing, self.pool
        programme = scaled.programme(pool.rows, standing.seconds_left)
        first_cut = len(scaled.region.model_rows) + len(scaled.region.other_rows)
        bounds = [-math.inf]
        while True:
            solution = programme.relax()
            self._require_answer(solution, programme.unbounded)
            if solution.values is None or solution.row_prices is None:
                return solution
            bounds.append(bound := scaled.outward(solution.bound))
            standing.raise_bound(bound, scaled)
            values = scaled.values(solution.values, rounded=False)
            gap = min(standing.cutoff(scaled) - bound, abs(bound))
            gain = bound - bounds[max(len(bounds) - 1 - _STALL_ROUNDS, 0)]
            if bound >= standing.cutoff(scaled) or (scaled.branches and gain <= _STALL_SHARE * gap):
                break
            # Only while the bound rises, or the same rows could come and go for ever.
            if bound > bounds[-2] + scaled.tolerance(bound):
                programme.delete(first_cut + pool.shed(solution.row_prices[first_cut:] != 0))
            if not (cuts := pool.admit(pool.broken_by(values), for_good=False)):
                break
            scaled.add(programme, cuts)
        self._submit(scaled.values(solution.values, rounded=True), scaled)
        standing.settle()
        return solution

    def _require_answer(self, solution: Solution, unbounded: bool = False) -> None:
        if unbounded:
            raise ArithmeticError("the linear model has no lowest cost. Give its helpers bounds")
        if not solution.finished:
            if self.standing.seconds_left <= 0.01:
                raise TimeoutError
            raise ArithmeticError("HiGHS could not solve the linear relaxation")

    def _price_out(self, scaled: Scaled, relaxed: Solution) -> None:
        if relaxed.reduced_costs is not None and self.standing.best < math.inf:
            gap = max(self.standing.best - scaled.outward(relaxed.bound), 0)
            gap += (1e-4 + 1e-6 * abs(relaxed.bound)) * scaled.unit
            self.region = self.region.priced_out(scaled.reduced_costs(relaxed.reduced_costs), gap)

    def _submit(self, values: Floats, scaled: Scaled) -> None:
        """Have the task judge the design. If `values` meet every row, it judges the model too."""
        region, design = self.region, self.columns.design(values)
        broken = self.pool.broken_by(values)
        if broken or region.model_rows.broken(values, 1e-13).any():
            self.standing.submit(Candidate(design))
            return
        own = values[: len(region.weights)]
        sizes = abs(region.costs) @ np.abs(own) + np.abs(region.constants)
        ceilings = region.costs @ own + region.constants + _AGREEMENT * sizes + scaled.unit / 1e3
        leeway = 0 if self.columns.discrete else region.model_rows.sizes(values).max(initial=1)
        self.standing.submit(Candidate(design, ceilings, _AGREEMENT * leeway))

    def _branch(self, scaled: Scaled) -> bool:
        """Hand the model to HiGHS. True if that closes it, false if it needs another round."""
        standing, known = self.standing, len(self.pool.rows)
        cutoff = lowest = standing.cutoff(scaled)
        reached, seen = -math.inf, []

        def on_values(found: Floats) -> bool:
            nonlocal lowest
            seen.append(values := scaled.values(found, rounded=True))
            lowest = min(lowest, float(scaled.region.prices @ values) + scaled.region.offset)
            self.pool.admit(self.pool.broken_by(values), for_good=True)
            self._submit(values, scaled)
            return True

        def on_bound(bound: float) -> bool:
            nonlocal reached
            reached = max(reached, scaled.outward(bound))
            now = standing.cutoff(scaled)
            standing.raise_bound(reached, scaled)
            # HiGHS cannot be told of a search's design, so start again for one that halves the gap.
            halved = now < (lowest + max(reached, standing.bound)) / 2
            return bool(reached < now and not halved)

        programme = scaled.programme(self.pool.rows, standing.seconds_left)
        if scaled.branches:
            heuristics = not self.searched or cutoff == math.inf
            solution = programme.branch(
                scaled.inward(cutoff), on_values, on_bound, None, heuristics
            )
        else:
            self._require_answer(solution := programme.relax())
        if solution.values is not None:
            on_values(solution.values)
        standing.settle()
        reached = max(reached, min(scaled.outward(solution.bound), cutoff))
        standing.raise_bound(reached, scaled)
        if solution.bound == math.inf or reached >= standing.cutoff(scaled):
            return True
        if not solution.finished and standing.seconds_left <= 0.01:
            raise TimeoutError
        if solution.values is None or len(self.pool.rows) > known or self._outgrown(scaled):
            return False
        if not self.columns.discrete:
            return self._step_inside(seen[-1], reached, scaled)
        self._exclude(seen)
        return False

    def _exclude(self, solutions: list[Floats]) -> None:
        """The task has judged these designs, so whatever the model makes of them, they can go."""
        self.exclusions += 1
        if self.exclusions > _MOST_EXCLUSIONS:
            raise ArithmeticError(_ONLY_A_RELAXATION)
        for values in np.unique([self.columns.design(one) for one in solutions], axis=0):
            self.region = self.region.without(self.columns, self.columns.values(values))

    def _step_inside(self, values: Floats, bound: float, scaled: Scaled) -> bool:
        """Rounding can leave a real design just outside a row, so try ones just inside."""
        for share in _INSETS:
            inside = Scaled(self.region.inset(values, share), self.standing.best)
            if (found := self._optimum(inside).values) is not None:
                self._submit(inside.values(found, rounded=True), inside)
                self.standing.settle()
            if bound >= self.standing.cutoff(scaled):
                return True
        raise ArithmeticError(_ONLY_A_RELAXATION)

    def _optimum(self, scaled: Scaled) -> Solution:
        """With no cutoff, and every row that it takes."""
        while True:
            programme = scaled.programme(self.pool.rows, self.standing.seconds_left)
            if scaled.branches:
                solution = programme.branch(math.inf, lambda _: True, lambda _: True)
            else:
                solution = programme.relax()
            self._require_answer(solution)
            if solution.values is None:
                return solution
            broken = self.pool.broken_by(scaled.values(solution.values, rounded=True))
            if not self.pool.admit(broken, for_good=True):
                return attrs.evolve(solution, bound=scaled.outward(solution.bound))

    def _close(self, scaled: Scaled) -> None:
        """A model that overrates designs also finds none better, so try it on the best one."""
        standing = self.standing
        best, tolerance = standing.best, 2 * scaled.tolerance(standing.best)
        if not self._resolved(scaled):
            standing.raise_bound(best, scaled)
            raise blurred(scaled.largest, tolerance, best)
        if standing.design is not None:
            fixed = Scaled(self.entire.at(self.columns.values(standing.design)), best)
            rated = self._optimum(fixed).bound
            if rated == math.inf and not self.columns.discrete:
                raise ArithmeticError("the best design lies outside the linear model's rows")
            if rated > best + _AGREEMENT * fixed.largest:
                verdict = "rules out" if rated == math.inf else f"gives {rated:g} for"
                evidence = f"The linear model {verdict} a design that evaluates to {best:g}"
                self.channel.send(Faulty(evidence, mismatch=True))
                return
        self.channel.send(Closed(best, tolerance))
