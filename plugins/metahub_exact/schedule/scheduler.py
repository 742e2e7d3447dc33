"""Share two cores between the searches and the proofs of a problem and its scenarios.

docs/explanation/auto.md gives the rules.
"""

from metahub import Optima, Task
from metahub_exact.prove.bounds import QuickBound
from metahub_exact.prove.provers import (
    POLL_SECONDS,
    Provers,
    core_count,
    has_model,
    is_small,
    is_tiny,
)
from metahub_exact.schedule.enumeration import enumerated
from metahub_exact.schedule.queue import SubproblemQueue
from metahub_exact.schedule.subproblem import Subproblem

# The time for a proof that starts before the search has a good design.
_SHORT_SECONDS = 2.5
# While short proofs go on closing, the whole problem's search gets a share of the first core:
# from the start if many are waiting, and else after some seconds.
_SEARCH_SHARE, _MANY_WAITING, _SEARCH_AFTER_SECONDS = 0.3, 8, 4.0


class Scheduler:
    """Works through one queue. The `provers` may go on to serve another."""

    def __init__(self, queue: SubproblemQueue, provers: Provers) -> None:
        self._queue, self._clock = queue, queue.whole_task
        self._provers = provers
        self._proving: dict[Task, Subproblem] = {}
        self._cores = min(core_count(), 2)
        self._small_model = QuickBound.of(self._clock).fixed_columns() is not None

    def run(self) -> None:
        queue = self._queue
        try:
            if not has_model(self._clock):
                self._enumerate()
            if is_tiny(self._clock) and queue.all_provable:
                self._prove_in_turn(searched=False)
            elif self._clock.counted:
                self._search_in_turn()
                self._prove_in_turn(searched=True)
            else:
                if is_small(self._clock) and queue.all_provable:
                    self._prove_first()
                self._side_by_side()
        finally:
            for task, subproblem in self._proving.items():
                self._provers.cancel(task)
                queue.collect(subproblem)
            queue.close()

    def _prove_first(self) -> None:
        """Short proofs on both cores, for as long as those on the first core close."""
        queue, provers, began = self._queue, self._provers, self._clock.seconds
        searched, here = 0.0, None
        while todo := queue.open():
            spent, waiting = self._clock.seconds - began, self._waiting(todo)
            if here is not None and here not in provers.busy:
                if here not in provers.closed:
                    return
                here = None
            # A worker takes a moment to start, in which the first core may prove them all.
            if self._cores > 1 and len(todo) > 1 and provers.has_spare_worker() and waiting:
                self._start_proof(waiting.pop(0), todo)
            long_way = len(todo) > _MANY_WAITING or spent > _SEARCH_AFTER_SECONDS
            if here is None:
                due = long_way and searched <= _SEARCH_SHARE * spent
                if due and todo[-1] is queue.whole and not todo[-1].search.stalled:
                    self._search(todo[-1])
                    searched += self._clock.seconds - began - spent
                elif waiting:
                    here = self._start_proof(waiting[0], todo, short=True, here=True)
                elif spent > _SHORT_SECONDS:
                    return
            self._exchange(POLL_SECONDS)

    def _side_by_side(self) -> None:
        while todo := self._queue.open():
            self._use_second_core(todo)
            self._exchange(0.0 if self._use_first_core(todo) else POLL_SECONDS)

    def _use_first_core(self, todo: list[Subproblem]) -> bool:
        """An iteration of a search, or a proof once all have stalled. False if it only waits."""
        running = [one for one in todo if not one.search.ended]
        eager = [one for one in running if not one.search.stalled]
        if not eager and len(self._proving) < self._cores and (waiting := self._waiting(todo)):
            self._start_proof(waiting[0], todo)
        if running and (eager or len(self._proving) < self._cores):
            self._search(self._queue.next_to_search(eager or running))
            return True
        return False

    def _use_second_core(self, todo: list[Subproblem]) -> None:
        now, waiting = self._clock.seconds, self._waiting(todo)
        # A proof is much quicker from a good design, so only the first starts without one.
        waiting = [
            one for one in waiting if one.search.warmed_up or (not one.proofs and self._cores > 1)
        ]
        for task, one in self._proving.items():
            # Each subproblem must get a turn, since its bound is part of the answer.
            if waiting and waiting[0].proofs < one.proofs and (now > one.due or one.proof_stalled):
                self._provers.cancel(task)
        if waiting and not self._provers.busy:
            self._start_proof(waiting[0], todo, short=not waiting[0].search.warmed_up)

    def _waiting(self, todo: list[Subproblem]) -> list[Subproblem]:
        busy = self._proving.values()
        free = [one for one in todo if one not in busy]
        return self._queue.in_proof_order([one for one in free if self._worth_proving(one)])

    def _worth_proving(self, one: Subproblem) -> bool:
        """A large model waits until its bound has ruled out most of it."""
        search = one.search
        return search.ended or (search.narrowed if search.iterations else self._small_model)

    def _start_proof(
        self, one: Subproblem, todo: list[Subproblem], short: bool = False, here: bool = False
    ) -> Task:
        task, now, left = self._queue.task(one), self._clock.seconds, self._queue.seconds_left
        one.start_proof(task, now + left / sum(other.proofs <= one.proofs for other in todo))
        self._proving[task] = one
        seconds = min(_SHORT_SECONDS, left / 2) if short else left
        self._provers.start(task, seconds, one.search.warmed_up, here=here)
        return task

    def _search(self, one: Subproblem) -> None:
        task = self._queue.task(one)
        if (design := one.search.step(task)) is not None:
            task.propose(design)
        self._queue.collect(one)

    def _exchange(self, wait: float) -> None:
        """Take in what the proofs have found, and give each the incumbent as its cutoff."""
        self._provers.poll(wait)
        for task, one in self._proving.copy().items():
            self._queue.collect(one)
            if task in self._provers.busy:
                if (best := self._queue.task(one).best) is not None:
                    self._provers.offer(task, best.designs[0])
                one.watch_proof(task)
            else:
                del self._proving[task]
                self._after_proof(one)

    def _after_proof(self, one: Subproblem) -> None:
        """Where a proof has broken down, a small problem can still be enumerated."""
        if (task := self._queue.task(one)) in self._provers.failed:
            one.proof_failed = True
            if one.scenario is not None or self._optima_are_exact():
                enumerated(task, self._queue.seconds_left / 4)
        self._queue.collect(one)

    def _optima_are_exact(self) -> bool:
        """A regret can be smaller than the tolerance of a scenario's proof, so those go first."""
        task, seconds = self._clock, self._queue.seconds_left / 4
        if not (task.traits.objective_is_regret and task.optima and task.optima.attained):
            return True
        scenarios = [task.scenario(index) for index in range(len(task.optima.values))]
        if not all(enumerated(one, seconds / len(scenarios)) for one in scenarios):
            return False
        self._queue.collect_scenarios()
        task.revise_optima(Optima.of(scenarios))
        return True

    def _enumerate(self) -> None:
        for one, share in self._queue.in_turn():
            settled = enumerated(self._queue.task(one), self._queue.seconds_left * share / 2)
            self._queue.collect(one)
            if not settled:
                return

    def _search_in_turn(self) -> None:
        """Nothing here depends on which process is faster, so the seed fixes the result."""
        queue = self._queue
        while todo := [
            one
            for one in queue.open()
            if not (one.search.stalled and queue.is_provable(one)) and not one.search.ended
        ]:
            self._search(queue.next_to_search(todo))

    def _prove_in_turn(self, searched: bool) -> None:
        queue = self._queue
        for one, share in queue.in_turn():
            if queue.is_provable(one):
                self._provers.finish(queue.task(one), queue.seconds_left * share, searched)
                self._after_proof(one)
