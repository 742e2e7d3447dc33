"""What a run has spent, and what a task may still spend."""

import contextlib
import math
import threading
import time
from collections import Counter
from collections.abc import Iterator

import attrs

from metahub._recipe.stop import Stop
from metahub._solve.turns import Turns

_MOST_REPEATS = 20_000
_REPEATS_A_NEW_DESIGN = 50
_MOST_IDLE_ITERATIONS = 1_000


@attrs.define
class Ledger:
    """What the whole run has spent. Every task of a run writes to the same one."""

    started: float = attrs.field(factory=time.monotonic)
    evaluations: int = 0
    work: Counter[str] = attrs.field(factory=Counter)
    notes: list[str] = attrs.field(factory=list)
    interrupted: bool = False
    # The run is to end as if its time were up, such as at a callback's wish.
    halted: bool = False
    # Two swarms may run on threads, and a problem need not be safe for that.
    evaluating: contextlib.AbstractContextManager[bool] = attrs.field(factory=threading.RLock)
    turns: Turns = attrs.field(factory=Turns)

    @property
    def seconds(self) -> float:
        return time.monotonic() - self.started

    def count_work(self, name: str, amount: int) -> None:
        if amount:
            self.work[name] += int(amount)

    def note(self, text: str) -> None:
        if text not in self.notes:
            self.notes.append(text)


@attrs.define(slots=False)
class Budget:
    """What one task may still spend. Time and evaluations are marks on the run's ledger."""

    ledger: Ledger
    stop: Stop
    last_second: float
    last_evaluation: float
    first_second: float = 0.0
    first_evaluation: int = 0
    iteration: int = 0
    improved_at: int = 0
    # Known designs that were proposed again, less an allowance for each new one.
    repeats: int = 0
    # Iterations in a row that evaluated nothing, and so brought no limit on evaluations nearer.
    idle_iterations: int = 0

    @classmethod
    def of(cls, stop: Stop, ledger: Ledger) -> "Budget":
        return cls(ledger, stop, stop.seconds or math.inf, stop.evaluations or math.inf)

    def portion(self, share: float, seconds: float = math.inf) -> "Budget":
        """A budget that ends after a share of what is left of this one."""
        evaluations = self.evaluations_left * share
        if math.isfinite(evaluations):
            evaluations = math.floor(evaluations)
        return Budget(
            self.ledger,
            self.stop,
            self.ledger.seconds + min(self.seconds_left * share, seconds),
            self.ledger.evaluations + evaluations,
            self.ledger.seconds,
            self.ledger.evaluations,
        )

    @contextlib.contextmanager
    def as_if(self, other: "Budget") -> Iterator[None]:
        """Take on another budget's limits for a while. The iterations count toward that one."""
        own = dict(vars(self))
        vars(self).update(vars(other))
        try:
            yield
        finally:
            other.iteration = self.iteration
            vars(self).update(own)

    @property
    def counted(self) -> bool:
        stop = self.stop
        return (stop.iterations, stop.evaluations, stop.stagnation) != (None, None, None)

    @property
    def seconds_left(self) -> float:
        ledger = self.ledger
        if ledger.interrupted or ledger.halted:
            return 0.0
        left = self.last_second - ledger.seconds
        return left if left > 0 else 0.0

    @property
    def evaluations_left(self) -> float:
        left = self.last_evaluation - self.ledger.evaluations
        return left if left >= 0 else 0

    @property
    def progress(self) -> float:
        spent = self.ledger.evaluations - self.first_evaluation
        allowed = self.last_evaluation - self.first_evaluation
        if self.stop.iterations is not None:
            return max(_share(spent, allowed), _share(self.iteration, self.stop.iterations))
        if allowed == math.inf:
            return _share(
                self.ledger.seconds - self.first_second, self.last_second - self.first_second
            )
        return _share(spent, allowed)

    def count_repeats(self, repeated: int, new: int) -> None:
        self.repeats = max(self.repeats + repeated - _REPEATS_A_NEW_DESIGN * new, 0)

    @property
    def stale(self) -> bool:
        """Whether the search has next to nothing new to try."""
        return self.repeats > _MOST_REPEATS or self.idle_iterations >= _MOST_IDLE_ITERATIONS

    @property
    def exhausted(self) -> bool:
        stop = self.stop
        return (
            (stop.iterations is not None and self.iteration >= stop.iterations)
            or self.iteration - self.improved_at >= (stop.stagnation or math.inf)
            or self.stale
            or not self.evaluations_left
            or not self.seconds_left
        )


def _share(part: float, whole: float) -> float:
    return part / whole if part < whole else 1.0
