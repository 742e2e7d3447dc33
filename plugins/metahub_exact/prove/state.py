"""The best design and the bound of a proof in which only the task can say what a design costs."""

import math
import time

from metahub_exact._numerics import RESOLUTION
from metahub_exact.prove.job import Bounded, Candidate, Channel, Job
from metahub_exact.prove.scaling import Scaled


class Standing:
    """All in the user's own unit."""

    def __init__(self, job: Job, channel: Channel) -> None:
        self.best, self.design = job.objective, job.start
        self.bound = -math.inf
        self._channel, self._deadline = channel, time.monotonic() + job.seconds
        self._unanswered, self._refused = 0, False

    @property
    def seconds_left(self) -> float:
        return self._deadline - time.monotonic()

    def cutoff(self, scaled: Scaled) -> float:
        """What a design must beat to matter."""
        self._take_offers()
        return self.best - scaled.tolerance(self.best)

    def _take_offers(self) -> None:
        for offer in self._channel.offers():
            self._unanswered -= offer.answers
            self._refused |= math.isnan(offer.objective)
            if offer.objective < self.best:
                self.best, self.design = offer.objective, offer.design

    def submit(self, candidate: Candidate) -> None:
        self._unanswered += 1
        self._channel.send(candidate)

    def settle(self) -> None:
        """Wait until the task has judged every candidate."""
        self._take_offers()
        while self._unanswered:
            time.sleep(0.0005)
            self._take_offers()
        if self._refused:
            raise ArithmeticError("a design could not be evaluated, or not to the same value twice")

    def raise_bound(self, bound: float, scaled: Scaled) -> None:
        """`bound` holds for the designs that beat the best one."""
        bound = min(bound, self.best)
        if math.isfinite(bound):
            bound -= RESOLUTION * scaled.unit + 1e-7 * max(abs(bound), scaled.largest)
            if bound > self.bound:
                self.bound = bound
                self._channel.send(Bounded(bound))
