"""The standing of one proof."""

import math
import time

import numpy as np

from metahub import TOLERANCE, Bits, Covering
from metahub_exact._highs import Objective
from metahub_exact._job import Bounded, Channel, Found, Job


class Record:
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
            broken = any(self.constraints.rows @ design > limits + TOLERANCE * np.abs(limits))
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
