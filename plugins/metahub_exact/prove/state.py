"""The best design and the bound of one proof, and how finely the two can be told apart."""

import math
import time
from collections.abc import Callable

from metahub import Designs
from metahub_exact.prove.job import Bounded, Candidate, Channel, Found, Job
from metahub_exact.prove.region import Region
from metahub_exact.prove.scaling import RESOLUTION, Scaled

# A proof counts if it resolves this share of the objective, or the other of the cheapest cost.
_OF_OBJECTIVE, _OF_CHEAPEST = 1e-7, 1e-5


class ProofState:
    """Where a proof stands, in the user's own unit.

    A `judge` gives the objective of a design. Without one, the task is asked.
    """

    def __init__(
        self, job: Job, channel: Channel, region: Region, judge: Callable[[Designs], float] | None
    ) -> None:
        self.channel, self._judge, self._columns = channel, judge, job.columns
        self._deadline, self._step = time.monotonic() + job.seconds, region.step
        self.best, self.bound = math.inf, -math.inf
        self.design: Designs | None = None
        self._unanswered, self._refused = 0, False
        self.shortfall = 0.0
        self._inherited = float((region.form.leverage * job.optima_error).max())
        self._keep(job.start, job.objective)
        self.rescale(region)

    def rescale(self, region: Region) -> Scaled:
        """Work from now on in the units that suit this region and the best design."""
        self.scaled = Scaled(region, self.best)
        # The unit that a region and an objective were last found to call for.
        self._finest = region, self.best, self.scaled.unit
        return self.scaled

    def at_best(self, region: Region) -> Region:
        """Where no other design is left, the best one's own terms are all that rounding blurs."""
        return region if self.design is None else region.at(self._columns.values(self.design))

    @property
    def needs_rescaling(self) -> bool:
        """Whether a better design has come since, and calls for a finer unit."""
        region, best = self.scaled.region, self.best
        if self._finest[:2] != (region, best):
            self._finest = (
                region,
                best,
                Scaled(region.within(best) or self.at_best(region), best).unit,
            )
        return self._finest[2] * (16 if self.resolved else 2) <= self.scaled.unit

    @property
    def seconds_left(self) -> float:
        return self._deadline - time.monotonic()

    @property
    def tolerance(self) -> float:
        """What HiGHS cannot tell apart at this scale."""
        if self.best == math.inf:
            return 0.0
        return RESOLUTION * self.scaled.unit + 1e-12 * abs(self.best)

    @property
    def allowance(self) -> float:
        """By how much a design that is called optimal may be beaten."""
        size = abs(self.best) if self.best < math.inf else 0.0
        return max(_OF_OBJECTIVE * size, _OF_CHEAPEST * self.scaled.region.cheapest)

    @property
    def blur(self) -> float:
        """The differences that this scale, and the proofs of the scenario optima, may hide."""
        return 2 * self.tolerance + self._inherited

    @property
    def resolved(self) -> bool:
        """Whether this scale is fine enough to prove the best design."""
        return self.blur <= self.allowance or not self.scaled.region.cheapest

    @property
    def ceiling(self) -> float:
        """The most that a better design can cost."""
        self._take_offers()
        return self.best - 0.95 * self._step * (self._step > 1e4 * self.tolerance)

    @property
    def cutoff(self) -> float:
        """What a design must beat to matter at this scale."""
        return min(self.ceiling, self.best - self.tolerance)

    def settles(self, bound: float) -> bool:
        """Whether the bound of a solution that is whole, and has been judged, ends the matter.

        Fractions carry the slack of their rows into the objective, so it may fall a little short.
        """
        if self.cutoff > bound >= self.best - self.allowance / 4:
            self.shortfall = max(self.shortfall, self.best - bound)
            return True
        return bound >= self.cutoff

    def _keep(self, design: Designs | None, objective: float) -> bool:
        if design is not None and self._judge is not None:
            objective = self._judge(design)
        if better := design is not None and objective < self.best:
            self.best, self.design = objective, design
        return better

    def _take_offers(self) -> None:
        for offer in self.channel.offers():
            self._unanswered -= offer.answers
            self._refused |= math.isnan(offer.objective)
            self._keep(offer.design, offer.objective)

    def submit(self, candidate: Candidate) -> None:
        if self._judge is None:
            self._unanswered += 1
            self.channel.send(candidate)
        elif self._keep(candidate.design, math.inf):
            self.channel.send(Found(candidate.design))

    def await_verdicts(self) -> None:
        """Wait until the task has judged every candidate."""
        self._take_offers()
        while self._unanswered:
            time.sleep(0.0005)
            self._take_offers()
        if self._refused:
            raise ArithmeticError("a design could not be evaluated, or not to the same value twice")

    def raise_bound(self, bound: float) -> None:
        """`bound` holds for the designs that beat the best one."""
        self._take_offers()
        if math.isfinite(bound := min(bound, self.best)):
            bound -= RESOLUTION * self.scaled.unit + 1e-7 * max(abs(bound), self.scaled.largest)
            if bound > self.bound + 1e-6 * self.scaled.unit:
                self.bound = bound
                self.channel.send(Bounded(bound))
