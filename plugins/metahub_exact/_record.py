"""The standing of one proof."""

import math
import time

import numpy as np

from metahub import TOLERANCE, Bits, Covering, Floats, LinearModel
from metahub_exact._numerics import RESOLUTION, Formulation, fitting
from metahub_exact.highs.programme import Objective
from metahub_exact.prove.job import Bounded, Channel, Found, Job

_MOST_NEAR_MISSES = 200


def limits_of(model: LinearModel) -> Floats:
    return model.limits + TOLERANCE * np.abs(model.limits)


class Record:
    """The best design and bound of one proof. All but `best` are in the unit of its `scale`."""

    def __init__(self, job: Job, channel: Channel) -> None:
        self.channel, self.constraints = channel, job.constraints
        self.deadline = time.monotonic() + job.seconds
        usable = np.ones(job.constraints.costs.shape[1], bool)
        if isinstance(job.constraints, LinearModel):
            usable = fitting(job.constraints.rows, limits_of(job.constraints), usable)
        elif job.constraints.barred is not None:
            usable = ~job.constraints.barred
        self.formulation = Formulation(job.form, job.constraints.costs, usable)
        self.best = math.inf
        self.design: Bits | None = None
        if job.start is not None:
            self._keep_if_better(job.start)
        self.scale = self._next_scale = self.formulation.scale(self.best)
        self._scaled_for = self.best
        self.rescale()

    def rescale(self) -> None:
        """Start afresh on the scale that suits the best design."""
        self.scale, self.bound, self._near_misses = self._next_scale, -math.inf, 0
        # Why HiGHS is no longer believed. Its designs are still welcome, since each is checked.
        self.doubt: str | None = None

    @property
    def outgrown(self) -> bool:
        """Whether the best design calls for a finer scale than the one in use."""
        if self.formulation.is_finest(self.scale):
            return False
        if self._scaled_for != self.best:
            self._next_scale, self._scaled_for = self.formulation.scale(self.best), self.best
        return self._next_scale.unit * (4 if self.resolved else 2) <= self.scale.unit

    @property
    def resolved(self) -> bool:
        """Whether this scale is fine enough to prove the best design."""
        return self.formulation.resolves(self.tolerance * self.scale.unit, self.best)

    @property
    def objective(self) -> Objective:
        return self.scale.objective

    @property
    def value(self) -> float:
        return self.best / self.scale.unit

    @property
    def seconds_left(self) -> float:
        return self.deadline - time.monotonic()

    @property
    def tolerance(self) -> float:
        return RESOLUTION + 1e-12 * abs(self.value) if self.best < math.inf else 0.0

    @property
    def cutoff(self) -> float:
        """What a design must beat to matter."""
        self._take_offers()
        return self.value - max(self.tolerance, self.scale.step * 0.95)

    def room(self, bound: float) -> float:
        """The largest reduced cost of a column in a better design, with a margin for rounding."""
        return self.cutoff - bound + 1e-4 + 1e-6 * abs(bound)

    def _take_offers(self) -> None:
        for offer in self.channel.offers():
            if offer.design is not None:
                self._keep_if_better(offer.design)

    def _value_of(self, design: Bits) -> float:
        if isinstance(self.constraints, Covering):
            broken = bool(self.constraints.violation(design[None])[0])
        else:
            broken = any(self.constraints.rows @ design > limits_of(self.constraints))
        return math.inf if broken else self.formulation.value(design)

    def _keep_if_better(self, design: Bits) -> bool:
        if better := (value := self._value_of(design)) < self.best:
            self.best, self.design = value, design
        return better

    def consider(self, design: Bits) -> None:
        if self._keep_if_better(design):
            self.channel.send(Found(design))

    def count_near_miss(self) -> None:
        """HiGHS's tolerances let through a design that the exact check does not."""
        self._near_misses += 1
        if self._near_misses > _MOST_NEAR_MISSES:
            raise ArithmeticError("too many designs differ by less than HiGHS can tell apart")

    def raise_bound(self, bound: float) -> None:
        """`bound` holds for the designs that beat the best one."""
        self._take_offers()
        bound = min(bound, self.value)
        if self.bound + 1e-6 < bound < math.inf and not self.doubt:
            self.bound, unit = bound, self.scale.unit
            slack = RESOLUTION * unit + 1e-7 * max(abs(bound) * unit, self.scale.largest)
            self.channel.send(Bounded(bound * unit - slack))
