"""The task's side of a proof: the job that it gives, and what it makes of the reports."""

import math
from collections.abc import Callable

import attrs
import numpy as np

from metahub import PluginError, Task
from metahub.modelling import Covering, LinearModel
from metahub_exact.prove.bounds import QuickBound
from metahub_exact.prove.columns import DesignColumns
from metahub_exact.prove.job import (
    Bounded,
    Candidate,
    Closed,
    Ended,
    Faulty,
    Found,
    Job,
    Offer,
    Report,
    UsedRows,
)


def best_offer(task: Task, answers: bool = False) -> Offer:
    design = task.best.designs[0] if task.best and task.objective < math.inf else None
    return Offer(design, task.objective, answers)


def job_for(task: Task, searched: bool, seconds: float) -> Job:
    model = task.covering() if task.offers(Covering) else task.in_time(task.linear_model)
    separate, tour = None, False
    if isinstance(model, LinearModel):
        separate, tour = _pickled(model, task), model.tour
        model = attrs.evolve(model, separate=None)
    shortfalls = task.shared.get(Closed, {})
    errors = np.array([shortfalls.get(at, 0.0) for at in range(len(task.problem.probabilities))])
    return Job(
        constraints=model,
        form=task.linear_form(),
        columns=DesignColumns.of(task.space, tour),
        separate=separate,
        start=best_offer(task).design,
        objective=task.objective,
        rows=task.shared.get(UsedRows, np.zeros(0, np.intp)),
        searched=searched,
        seconds=seconds,
        optima_error=errors if task.traits.objective_is_regret else 0.0,
        fixed=QuickBound.of(task).fixed_columns(),
    )


def _pickled(model: LinearModel, task: Task) -> bytes | None:
    if model.separate is None:
        return None
    import cloudpickle

    try:
        return bytes(cloudpickle.dumps(model.separate))
    except Exception as error:
        raise PluginError(
            f"The problem '{task.uses('problem')}' offers a 'separate' that cannot be pickled for "
            f"the prover's process: {error}."
        ) from error


def apply(report: Report, task: Task, answer: Callable[[Offer], None], stale: bool) -> None:
    """A proof is `stale` once a scenario optimum has fallen. Its job is then a relaxation."""
    match report:
        case Found(design):
            task.propose(design)
        case Candidate():
            answer(_judged(report, task))
        case Faulty(message, mismatch):
            raise _mismatch(task, message) if mismatch else PluginError(message)
        case Bounded(bound):
            task.prove(bound)
        case UsedRows(rows):
            task.shared[UsedRows] = rows
        case Closed(objective, tolerance, shortfall):
            if (scenario := task.problem.scenario) is not None:
                task.shared.setdefault(Closed, {})[scenario] = shortfall
            if math.isclose(task.objective, objective, rel_tol=1e-9, abs_tol=tolerance):
                task.prove(task.objective)
            elif stale:
                task.prove(objective - tolerance)
            else:
                raise _mismatch(
                    task,
                    f"The linear model's optimum is {objective:g}, but the best design evaluates "
                    f"to {task.objective:g}",
                )
        case Ended(error) if error:
            # The design and the bound so far still stand.
            task.note(f"A proof was given up: {error}.")


def _judged(candidate: Candidate, task: Task) -> Offer:
    found = task.probe(candidate.design[None])
    if not len(found):
        return Offer(None, math.nan, answers=True)
    if candidate.ceilings is not None:
        shown = np.array2string(candidate.design * 1, threshold=40, separator=", ")
        if found.violation[0] - task.score(found.costs)[1][0] > candidate.leeway:
            raise _mismatch(task, f"The linear model allows {shown}, which evaluates as infeasible")
        if (found.costs[0] > candidate.ceilings).any():
            values = (task.problem.sign * found.costs[0]).tolist()
            raise _mismatch(task, f"The linear model underestimates {shown}, worth {values}")
    if not found.violation[0] and found.objective[0] < task.objective:
        task.propose(candidate.design)
        if task.objective > found.objective[0]:
            return Offer(None, math.nan, answers=True)
    return best_offer(task, answers=True)


def _mismatch(task: Task, evidence: str) -> PluginError:
    return PluginError(
        f"{evidence}. The problem '{task.uses('problem')}' or the formulation "
        f"'{task.uses('formulation')}' offers a model that is not its own."
    )
