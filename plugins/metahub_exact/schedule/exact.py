"""The solver and the reference that only prove."""

import attrs

import metahub
from metahub import InputError, Optima, Task
from metahub.modelling import LinearForm
from metahub_exact.prove.provers import Provers
from metahub_exact.prove.sizes import require_model
from metahub_exact.schedule.scenarios import Scenarios

# With many scenarios it is better to prove some than to begin them all.
_SHORTEST_PROOF_SECONDS = 0.5


@attrs.frozen(kw_only=True)
class ExactReference:
    """Prove each scenario optimum with HiGHS, in up to three quarters of any time limit."""

    @metahub.hookimpl
    def prepare(self, task: Task) -> None:
        require_model(task)

    @metahub.hookimpl
    def find_optima(self, task: Task) -> Optima:
        table, deadline = Scenarios(task), task.seconds + 0.75 * task.seconds_left
        failed: set[int] = set()
        with Provers() as provers:
            # What quick proofs leave over goes to a second turn for those that ran out of time.
            for _ in range(2):
                todo = [at for at in sorted(table.unproven().tolist()) if at not in failed]
                for done, index in enumerate(todo):
                    left = min(task.seconds_left, deadline - task.seconds)
                    if left <= 0 or table.infeasible:
                        break
                    share = max(left / (len(todo) - done), min(_SHORTEST_PROOF_SECONDS, left))
                    provers.finish(table.task(index), share)
                    table.collect(index)
                    if task.scenario(index) in provers.failed:
                        failed.add(index)
        return table.optima


@attrs.frozen(kw_only=True)
class ExactSolver:
    """Prove the optimum with HiGHS, or give a design and a bound if the time runs out."""

    @metahub.hookimpl
    def prepare(self, task: Task) -> None:
        require_model(task)
        if task.objectives > 1:
            from metahub_exact.schedule.front.tracer import parts_of

            linear, lack = bool(parts_of(task)), "lacks one for some objective"
        else:
            linear, lack = task.offers(LinearForm), "offers none"
        if not linear:
            raise InputError(
                f"'exact' needs a linear form, and the formulation '{task.uses('formulation')}' "
                f"{lack}. Use 'auto' or a search.",
                "use",
            )

    @metahub.hookimpl
    def solve(self, task: Task) -> None:
        if task.optima is not None:
            if not task.optima.known:
                return
            # A good design for one scenario is often a good start for the whole.
            for index in range(len(task.optima.values) if task.optima.attained else 0):
                if (best := task.scenario(index).best) is not None:
                    task.propose(best.designs[0])
        if task.objectives > 1:
            from metahub_exact.schedule.front.solve import prove_front

            prove_front(task)
            return
        with Provers() as provers:
            provers.finish(task, task.seconds_left)
