"""How `exact` and `auto` go about a task with several objectives."""

import math
import sys

from metahub import Task
from metahub_exact.prove.provers import Provers
from metahub_exact.schedule.enumeration import enumerated
from metahub_exact.schedule.front.tracer import Tracer, parts_of
from metahub_exact.schedule.queue import SubproblemQueue
from metahub_exact.schedule.scenarios import Scenarios
from metahub_exact.schedule.scheduler import Scheduler


def prove_front(task: Task) -> None:
    """By proofs alone, one after another in the same process."""
    with Provers() as provers:

        def solve(part: Task, seconds: float) -> bool:
            provers.finish(part, seconds)
            provers.cancel(part)
            return part not in provers.failed

        Tracer(task, solve).run()


def search_and_prove_front(task: Task, scenarios: Scenarios | None) -> None:
    """The optima of any `scenarios` come first, since each point moves with them."""
    with Provers() as provers:

        def solve(part: Task, seconds: float) -> bool:
            queue = SubproblemQueue(part, None, seconds, solve_whole=True)
            Scheduler(queue, provers).run()
            # With time to spare, its search has ended and no proof is to be had.
            return not queue.seconds_left > 0

        if scenarios is not None and not _find_optima(task, scenarios, provers):
            return
        if parts_of(task):
            if not Tracer(task, solve, scenarios).run() and provers.failed:
                enumerated(task, task.seconds_left / 2)
        elif not enumerated(task, task.seconds_left / 2):
            for _ in task.search(task.front.designs if len(task.front) else None):
                pass


def _find_optima(task: Task, scenarios: Scenarios, provers: Provers) -> bool:
    """In half of the budget, or in more while some scenario has no design. Whether each has one."""
    for share in 0.5, 0.5, 1.0:
        queue = SubproblemQueue(task, scenarios, share * task.seconds_left, solve_whole=False)
        queue.spare_evaluations = (1 - share) * min(task.evaluations_left, sys.maxsize)
        Scheduler(queue, provers).run()
        task.revise_optima(scenarios.optima)
        if scenarios.infeasible:
            task.prove(math.inf)
            return False
        if scenarios.optima.known:
            for design in scenarios.shared_designs:
                task.propose(design)
            return True
    return False
