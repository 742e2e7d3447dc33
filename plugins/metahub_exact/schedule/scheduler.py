"""Share the cores between the searches and the proofs of a problem and its scenarios.

docs/explanation/auto.md gives the rules.
"""

import functools
import math
from collections.abc import Callable

from metahub import Optima, Task
from metahub.modelling import Covering, Neighbourhood
from metahub_exact.prove.bounds import QuickBound
from metahub_exact.prove.provers import POLL_SECONDS, Provers
from metahub_exact.prove.sizes import has_model, is_small, is_tiny
from metahub_exact.schedule.crew import Crew, core_count, sharing_cores
from metahub_exact.schedule.enumeration import enumerated
from metahub_exact.schedule.queue import MANY_SCENARIOS, SubproblemQueue
from metahub_exact.schedule.search import Search
from metahub_exact.schedule.subproblem import Subproblem

# The time for a proof that starts before the search has a good design.
_SHORT_SECONDS = 2.5
# That of a small linear model is joined by the search sooner, and then goes on for longer.
_HEAD_START_SECONDS, _LONGEST_HERE_SECONDS = 1.5, 8.0
_CLOSE = 0.05
# The pace of short proofs is judged after this time. A worker pays if they would take the other.
_PACE_SECONDS, _WORTH_A_WORKER_SECONDS = 0.3, 1.0
# Where they would not all end in time, the whole problem's search gets this share.
_SEARCH_SHARE = 0.3
# On more genes, an iteration improves a few regions, and only one swarm's gains could be kept.
_MOST_GENES_FOR_SWARMS = 20_000


class Scheduler:
    """Works through one queue. The `provers` may go on to serve another."""

    def __init__(self, queue: SubproblemQueue, provers: Provers) -> None:
        self._queue, self._clock = queue, queue.whole_task
        self._provers = provers
        self._proving: dict[Task, Subproblem] = {}
        self._cores = core_count(task := self._clock)
        self._small_model = QuickBound.of(task).fixed_columns() is not None
        # Other searches are plain Python, which would gain nothing from threads.
        compiled = task.offers(Covering) or task.offers(Neighbourhood)
        self._helpers = self._cores - 1 if compiled and not task.problem.black_box else 0
        self._crew = Crew(task, self._helpers)
        more = self._helpers if task.problem.size <= _MOST_GENES_FOR_SWARMS else 0
        self._further_swarms = [Search(stream + 1) for stream in range(more)]

    def run(self) -> None:
        with self._clock.turn(), sharing_cores():
            try:
                self._work()
            finally:
                self._finish()
        self._crew.check()

    def _work(self) -> None:
        if not has_model(self._clock):
            self._enumerate()
        if is_tiny(self._clock) and self._queue.all_provable:
            self._prove_in_turn(searched=False)
        elif self._clock.counted:
            self._search_in_turn()
            self._prove_in_turn(searched=True)
        else:
            if self._queue.all_provable:
                self._prove_first()
            self._side_by_side()

    def _finish(self) -> None:
        for task in self._proving:
            self._provers.cancel(task)
        self._crew.disband()
        for one in self._proving.values():
            self._queue.collect(one)
        self._queue.close()

    def _prove_first(self) -> None:
        """Proofs with no search, for as long as those in this process are small and soon close."""
        queue, provers, clock = self._queue, self._provers, self._clock
        covering = clock.offers(Covering)
        # A target asks for a good design, which the search of a linear model finds sooner.
        if not is_small(clock) if covering else math.isfinite(clock.target):
            return
        began, count, searched = clock.seconds, len(queue.open()), 0.0
        here, since = None, began
        while todo := queue.open():
            spent, waiting = clock.seconds - began, self._waiting(todo)
            if here is not None and here not in provers.busy:
                if here not in provers.closed:
                    return
                here = None
            if here is not None and not covering and self._needs_search(here, since):
                if self._cores == 1:
                    provers.cancel(here)
                return
            ahead = (spent > _PACE_SECONDS) * spent * len(todo) / max(count - len(todo), 1)
            spare = ahead > _WORTH_A_WORKER_SECONDS and len(waiting) > (here is None)
            if spare and self._cores > 1 and provers.has_spare_worker(self._cores - 1):
                self._start_proof(waiting.pop(0), todo)
            if here is None:
                late = ahead > queue.seconds_left and spent > min(_SHORT_SECONDS, ahead / 20)
                late = late and searched <= _SEARCH_SHARE * spent
                if late and todo[-1] is queue.whole and not todo[-1].search.stalled:
                    self._search(todo[-1])
                    searched += clock.seconds - began - spent
                    continue
                if waiting and (covering or is_small(queue.task(waiting[0]))):
                    since = clock.seconds
                    seconds = _SHORT_SECONDS if covering else _LONGEST_HERE_SECONDS
                    here = self._start_proof(waiting[0], todo, seconds, here=True)
                elif waiting or not self._proving or spent > _SHORT_SECONDS:
                    return
            self._exchange(POLL_SECONDS)

    def _needs_search(self, task: Task, since: float) -> bool:
        """The search would slow this proof down, and has little to add to a close design."""
        best = task.best
        close = best and task.objective - task.bound < _CLOSE * abs(best.costs[0]).mean()
        head_start = _HEAD_START_SECONDS * (3 if close else 1)
        return task.seconds - since >= min(head_start, self._queue.seconds_left / 3)

    def _side_by_side(self) -> None:
        while todo := self._queue.open():
            self._crew.check()
            self._plan_proofs(todo)
            free = len(self._proving) + self._crew.busy < self._cores
            step = self._next_step(todo, own_thread=True) if free else None
            self._employ_crew(todo)
            if step is not None:
                step()
            with self._clock.aside():
                self._provers.wait(0.0 if step else POLL_SECONDS)
            self._exchange(0.0)

    def _employ_crew(self, todo: list[Subproblem]) -> None:
        while self._crew.busy < self._helpers - len(self._proving):
            if (step := self._next_step(todo, own_thread=False)) is None:
                return
            self._crew.start(step, self._after_step)

    def _after_step(self) -> None:
        """The run's own thread may be in a long step, so the next work does not wait for it."""
        self._exchange(0.0)
        self._plan_proofs(todo := self._queue.open())
        self._employ_crew(todo)

    def _next_step(self, todo: list[Subproblem], own_thread: bool) -> Callable[[], None] | None:
        """Take on a swarm that still gains, or a rising bound, or else any other swarm."""
        queue, whole = self._queue, self._queue.whole
        # The whole problem's swarm calls the observers, which may need the run's own thread.
        free = [one for one in todo if own_thread or one is not whole]
        free = [one for one in free if not (one.search.ended or one.search.searching)]
        if eager := [one for one in free if not one.search.stalled]:
            return self._taken(queue.next_to_search(eager))
        for one in reversed(todo):
            if one.search.iterations and one.search.bound_rising and not one.search.bounding:
                one.search.bounding = True
                return functools.partial(self._raise_bound, one)
        # A proof in this process is much slower while other threads need the interpreter.
        if self._provers.busy_here:
            return None
        if free:
            return self._taken(queue.next_to_search(free))
        spare = [swarm for swarm in self._further_swarms if not (swarm.ended or swarm.searching)]
        if spare and whole is not None and whole in todo and whole.search.warmed_up:
            return self._taken(whole, spare[0])
        return None

    def _taken(self, one: Subproblem, swarm: Search | None = None) -> Callable[[], None]:
        (swarm or one.search).searching = True
        return functools.partial(self._search, one, swarm)

    def _plan_proofs(self, todo: list[Subproblem]) -> None:
        """Searches that still gain keep up to half of the cores, and proofs get the rest."""
        eager, alone = sum(not one.search.stalled for one in todo), self._cores == 1
        room = self._cores - min(eager, (self._cores + 1) // 2)
        waiting = [one for one in self._waiting(todo) if self._is_ready(one)]
        for task, one in self._proving.copy().items():
            # Each subproblem must get a turn, since its bound is part of the answer.
            passed = waiting and waiting[0].proofs < one.proofs and len(self._proving) >= room
            wanted = passed or len(self._proving) > room
            if wanted and (self._clock.seconds > one.due or one.proof_stalled):
                self._provers.cancel(task)
                del self._proving[task]
                self._after_proof(one)
        for one in waiting:
            if len(self._proving) < (room or (alone and not one.proofs)):
                self._start_proof(one, todo, math.inf if one.search.warmed_up else _SHORT_SECONDS)

    def _is_ready(self, one: Subproblem) -> bool:
        """A proof is much quicker from a good design, so only a first try starts without one."""
        if one.search.warmed_up:
            return True
        # The model of many scenarios can take so long to build that the search must come first.
        heavy = one.scenario is None and len(self._clock.problem.probabilities) > MANY_SCENARIOS
        heavy = heavy and not self._clock.offers(Covering)
        return not one.proofs and self._cores > 1 and not heavy

    def _waiting(self, todo: list[Subproblem]) -> list[Subproblem]:
        busy = self._proving.values()
        free = [one for one in todo if one not in busy]
        return self._queue.in_proof_order([one for one in free if self._worth_proving(one)])

    def _worth_proving(self, one: Subproblem) -> bool:
        """A large model waits until its bound has ruled out most of it."""
        search = one.search
        return search.ended or (search.narrowed if search.iterations else self._small_model)

    def _start_proof(
        self, one: Subproblem, todo: list[Subproblem], seconds: float = math.inf, here: bool = False
    ) -> Task:
        task, now, left = self._queue.task(one), self._clock.seconds, self._queue.seconds_left
        sharing = sum(other.proofs <= one.proofs for other in todo) / max(self._cores // 2, 1)
        # On a single core, the searches need their share too.
        one.start_proof(task, now + left / max(sharing * (2 if self._cores == 1 else 1), 1))
        self._proving[task] = one
        seconds = left if seconds == math.inf else min(seconds, left / 2)
        self._provers.start(task, seconds, one.search.warmed_up, here=here)
        return task

    def _search(self, one: Subproblem, swarm: Search | None = None) -> None:
        task, swarm = self._queue.task(one), swarm or one.search
        if (design := swarm.step(task)) is not None:
            task.propose(design)
        swarm.searching = False
        self._queue.collect(one)

    def _raise_bound(self, one: Subproblem) -> None:
        one.search.raise_bound(self._queue.task(one))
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
