"""The best design so far, which is feasible first whatever the fitness, and the bound."""

from collections.abc import Callable

import numpy as np

from metahub._solve.budget import Ledger
from metahub._solve.front import Front, balanced
from metahub._types.arrays import Floats
from metahub._types.population import Population, stacked

_FALLBACKS_KEPT = 200
REFUTED = (
    "A design beat a bound that had been given as proven, so that proof was withdrawn. Either "
    "the numbers are too far apart in size, or a plugin's model or bound is not the problem's own."
)


def refutes(objective: float, bound: float, costs: Floats) -> bool:
    """Whether a design is below a bound by more than any proof's tolerance, or rounding."""
    return bool(objective + 1e-6 * abs(objective) + 1e-12 * max(np.abs(costs).max(), 1) < bound)


class Incumbent:
    def __init__(self, ledger: Ledger, front: Front | None = None) -> None:
        # With several objectives the front is the answer, and `best` is best in the first.
        self.front = front
        self.best: Population | None = None
        # Evaluations, seconds, objective and scenario costs each time a feasible best changed.
        self.history: list[tuple[int, float, float, Floats]] = []
        self.proven_bound = -np.inf
        self._refuted = False
        self._ledger = ledger
        self._rank = (np.inf, np.inf)
        # Earlier bests, since a revised scenario optimum can unseat the present one.
        self._fallbacks: list[Population] = []

    @property
    def objective(self) -> float:
        """Of the best feasible design, or inf."""
        violation, objective = self._rank
        return np.inf if violation else objective

    @property
    def bound(self) -> float:
        return min(self.proven_bound, self.objective)

    @property
    def answer(self) -> Population | None:
        """The design to report: the best, or a balanced point of the front."""
        if self.front is None or not len(points := self.front.points):
            return self.best
        return points.take(np.array([balanced(points.objectives)]))

    def prove(self, bound: float) -> None:
        """Record a bound, unless a design has shown that the proofs of this task are unsound."""
        if not self._refuted:
            self.proven_bound = max(self.proven_bound, bound)
            self._check_bound()

    def _check_bound(self) -> None:
        if self.best is not None and refutes(self.objective, self.proven_bound, self.best.costs):
            self._ledger.note(REFUTED)
            self.proven_bound, self._refuted = -np.inf, True

    def consider(self, population: Population) -> bool:
        objective, violation = population.objective, population.violation
        if not objective.size:
            return False
        if self.front is not None:
            self.front.add(population)
        row = objective.argmin()
        if least := violation[row]:
            least = violation.min()
            row = np.where(violation == least, objective, np.inf).argmin()
        rank = (float(least), float(objective[row]))
        if rank >= self._rank:
            return False
        self.best, self._rank = population.take(np.array([row])), rank
        self._fallbacks = [*self._fallbacks[-_FALLBACKS_KEPT:], self.best]
        self._log()
        self._check_bound()
        return True

    def keep_only(self, best: Population | None) -> None:
        """Forget every other design, and the bound."""
        self.best, self._rank, self._fallbacks = None, (np.inf, np.inf), []
        self.proven_bound = -np.inf
        if best is not None:
            self.consider(best)

    def _log(self) -> None:
        if self.best is not None and not self._rank[0]:
            spent = self._ledger.evaluations, self._ledger.seconds
            self.history.append((*spent, self._rank[1], self.best.costs[0]))

    def rescore(self, score: Callable[[Population], Population]) -> None:
        if not self._fallbacks:
            return
        fallbacks = [score(fallback) for fallback in self._fallbacks]
        if self.front is not None:
            self.front.rescore(score)
            self.front.add(stacked(fallbacks))
        ranks = [(float(one.violation[0]), float(one.objective[0])) for one in fallbacks]
        before, self._rank = self._rank, min(ranks)
        self.best = fallbacks[ranks.index(self._rank)]
        if self._rank != before:
            self._log()
