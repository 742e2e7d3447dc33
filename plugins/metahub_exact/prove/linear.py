"""What a linear model adds to the prover: its own generated rows, and checks that it is true."""

import math
import pickle

import attrs
import numpy as np

from metahub import Floats, PluginError
from metahub.modelling import LinearModel
from metahub_exact.highs.programme import Solution
from metahub_exact.highs.rows import Rows
from metahub_exact.prove.form import Form
from metahub_exact.prove.job import Candidate, Channel, Faulty, Job
from metahub_exact.prove.proof import UNDERESTIMATED, Proof
from metahub_exact.prove.region import Region
from metahub_exact.prove.scaling import Scaled
from metahub_exact.prove.state import ProofState

_INSETS = (1e-13, 1e-11, 1e-9)
# The model and the evaluation disagree if they differ by more than this share of a design's terms.
_AGREEMENT = 1e-5
# Rounding, and no plugin, is blamed for up to this share of the largest terms of any design.
_ROUNDING = 1e-8


class LinearProof(Proof):
    """The task judges each design, since only the evaluation is sure to know what it costs."""

    def __init__(self, job: Job, model: LinearModel, channel: Channel) -> None:
        try:
            self._separate = None if job.separate is None else pickle.loads(job.separate)
        except Exception as error:
            raise PluginError(
                f"The linear model's 'separate' cannot be loaded in the prover's process: {error}."
            ) from error
        self._entire = Region.of(model, Form(job.form, model.costs.shape[0]), job.columns)
        reach = np.maximum(np.abs(self._entire.lower), np.abs(self._entire.upper))
        self._reach = np.where(reach < math.inf, reach, 0)
        self._largest_cut = 0.0
        region = self._entire if job.fixed is None else self._entire.at(*job.fixed[::-1])
        super().__init__(job, region, ProofState(job, channel, self._entire, None))

    def cuts(self, values: Floats, stalled: bool) -> Rows:
        return Rows.stacked() if stalled and self.region.whole.any() else self.broken_by(values)

    def broken_by(self, values: Floats, whole: bool = False) -> Rows:
        rows = self.columns.subtours(values)
        if self._separate and (found := self._separate(values[: len(self.region.weights)])):
            # A cut is often a difference of large numbers, whose rounding must not cut deeper.
            rows = Rows.stacked(rows, Rows.of(found[0], found[1] + 1e-15 * np.abs(found[1])))
            self._largest_cut = max(self._largest_cut, np.abs(rows.entries).max(initial=0))
        return rows.take(rows.broken(values, 1e-12))

    def submit(self, values: Floats, rejected: bool) -> None:
        """If `values` meet every row, the task judges the model too."""
        region, design = self.region, self.columns.design(values)
        if rejected or region.model_rows.broken(values, 1e-13).any():
            self.state.submit(Candidate(design))
            return
        sizes = region.costs.sizes(values) + np.abs(region.constants)
        ceilings = region.costs.sums(values) + region.constants + _AGREEMENT * sizes
        ceilings += self._rounding() + self.state.scaled.unit / 1e3
        leeway = 0 if self.columns.discrete else region.model_rows.sizes(values).max(initial=1)
        self.state.submit(Candidate(design, ceilings, _AGREEMENT * leeway))

    def _rounding(self) -> Floats:
        """How far each scenario's cost may be out through the size of numbers elsewhere."""
        reach = np.where(
            self._entire.whole, self._reach, np.maximum(self._reach, self._largest_cut)
        )
        return _ROUNDING * self._entire.costs.sizes(reach)

    def near_miss(self, solutions: list[Floats], bound: float) -> bool:
        """Rounding can leave a real design just outside a row, so try ones just inside."""
        if self.columns.discrete:
            return super().near_miss(solutions, bound)
        for share in _INSETS:
            inside = Scaled(self.region.inset(solutions[-1], share), self.state.best)
            if (found := self._optimum(inside).values) is not None:
                self.submit(inside.values(found, rounded=True), rejected=False)
                self.state.await_verdicts()
            if self.state.settles(bound):
                return True
        raise ArithmeticError(UNDERESTIMATED)

    def _optimum(self, scaled: Scaled) -> Solution:
        """With no cutoff, and every row that it takes."""
        while True:
            programme = scaled.programme(self.pool.rows, self.state.seconds_left)
            solution = programme.branch(scaled.whole) if scaled.whole.any() else programme.relax()
            self._check_time()
            if solution.values is None:
                return solution
            broken = self.broken_by(scaled.values(solution.values, rounded=True))
            if not self.pool.admit(broken, for_good=True):
                return attrs.evolve(solution, bound=scaled.outward(solution.bound))

    def confirm(self) -> bool:
        """A model that overrates designs also finds none better, so try it on the best one."""
        best, design = self.state.best, self.state.design
        if design is None:
            return True
        values = self.columns.values(design)
        # Dear columns must not blur the design's own cost.
        fixed = self._entire.at(values)
        scaled = Scaled(fixed.within(best + abs(best) + fixed.size + fixed.cheapest) or fixed, best)
        excess = (rated := self._optimum(scaled).bound) - best
        if excess <= _AGREEMENT * scaled.largest:
            return True
        verdict = "rules out" if rated == math.inf else f"gives {rated:g} for"
        evidence = f"linear model {verdict} a design that evaluates to {best:g}"
        rounding = float(fixed.form.leverage @ self._rounding())
        if rated == math.inf and not self.columns.discrete:
            raise ArithmeticError("the best design lies outside the linear model's rows")
        if min(excess, scaled.largest) <= 1e3 * rounding:
            raise ArithmeticError(
                f"the {evidence}. Either the model is not the problem's own, or it is rounding "
                f"among terms as large as {rounding / _ROUNDING:.3g}"
            )
        self.state.channel.send(Faulty(f"The {evidence}", mismatch=True))
        return False
