"""Prove a job's optimum, reporting designs and bounds along the way."""

import numpy as np

from metahub import TOLERANCE, Bits, Covering, LinearModel
from metahub_exact._covering_proof import CoveringProof
from metahub_exact._highs import Programme, dense_rows, exclusion
from metahub_exact._job import Channel, Closed, Job
from metahub_exact._record import Record


def prove(job: Job, channel: Channel) -> None:
    record = Record(job, channel)
    if isinstance(job.constraints, Covering):
        closed = CoveringProof(job, job.constraints, record).run()
    else:
        closed = _prove_linear(job.constraints, record)
    if closed:
        unit = record.objective.unit
        channel.send(Closed(record.value * unit, 2 * record.tolerance * unit))


def _prove_linear(model: LinearModel, record: Record) -> bool:
    rows = dense_rows(model.rows, model.limits + TOLERANCE * np.abs(model.limits))

    def consider(design: Bits) -> bool:
        record.consider(design)
        return True

    while True:
        programme = Programme(record.objective, record.seconds_left)
        programme.add(rows)
        solution = programme.solve(record.cutoff, consider, record.raise_bound)
        if solution.values is None:
            return solution.finished
        record.consider(design := solution.values > 0.5)
        if solution.bound >= record.cutoff:
            return True
        # HiGHS's tolerances let through a design that the exact check does not.
        rows.append(exclusion(design))
