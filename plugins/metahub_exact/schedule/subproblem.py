"""The whole problem or one scenario, and how the work on it stands."""

import math

import attrs

from metahub import Task
from metahub_exact.schedule.search import Search

# A proof has stalled if, in this time, it closes less than this share of a gap this wide.
_WINDOW_SECONDS, _LEAST_PROGRESS, _WIDE_GAP = 4.0, 0.1, 0.01


@attrs.define(eq=False)
class Subproblem:
    """The search and the proofs of one `scenario`, or of the whole problem where that is None."""

    scenario: int | None
    search: Search = attrs.field(factory=Search)
    proofs: int = 0
    # When its proof must make way for a subproblem that has had fewer.
    due: float = math.inf
    proof_failed: bool = False
    proof_stalled: bool = False
    _window: tuple[float, float] = (math.inf, -math.inf)

    def start_proof(self, task: Task, due: float) -> None:
        self.proofs, self.due, self.proof_stalled = self.proofs + 1, due, False
        self._window = task.seconds, -math.inf

    def watch_proof(self, task: Task) -> None:
        since, bound = self._window
        if task.seconds > since + _WINDOW_SECONDS:
            gap = task.objective - task.bound
            wide = _WIDE_GAP * abs(task.objective) < gap < math.inf
            self.proof_stalled = wide and task.bound - bound < _LEAST_PROGRESS * gap
            self._window = task.seconds, task.bound
