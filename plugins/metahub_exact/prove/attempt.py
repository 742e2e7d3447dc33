"""Prove a job's optimum, reporting designs and bounds along the way."""

from metahub import Bits, Covering, LinearModel, PluginError
from metahub_exact._numerics import blurred, constraint_rows
from metahub_exact._record import Record, limits_of
from metahub_exact.highs.programme import Programme, exclusion
from metahub_exact.prove.covering.proof import CoveringProof
from metahub_exact.prove.job import Channel, Closed, Ended, Faulty, Job


def attempt(job: Job, channel: Channel) -> None:
    """Prove, and end with a report whatever happens."""
    try:
        prove(job, channel)
    except PluginError as error:
        channel.send(Faulty(str(error)))
        channel.send(Ended())
    except ArithmeticError as error:
        channel.send(Ended(str(error)))
    except Exception as error:
        channel.send(Ended(f"{type(error).__name__}: {error}"))
    else:
        channel.send(Ended())


def prove(job: Job, channel: Channel) -> None:
    """Raises ArithmeticError, with the reason, where the numbers allow no proof."""
    if job.columns is not None:
        # It needs SciPy, which is slow to import.
        from metahub_exact.prove.proof import LinearProof

        LinearProof(job, channel).run()
        return
    record = Record(job, channel)
    while True:
        if isinstance(job.constraints, Covering):
            closed = CoveringProof(job, job.constraints, record).run()
        else:
            closed = _prove_bits(job.constraints, record)
        if not record.outgrown:
            break
        record.rescale()
    if record.doubt:
        raise ArithmeticError(record.doubt)
    if not closed:
        return
    tolerance = 2 * record.tolerance * record.scale.unit
    if not record.resolved:
        record.raise_bound(record.value)
        raise blurred(record.scale.largest, tolerance, record.best)
    channel.send(Closed(record.best, tolerance))


def _prove_bits(model: LinearModel, record: Record) -> bool:
    rows = constraint_rows(model.rows, limits_of(model), record.scale.usable)

    def consider(design: Bits) -> bool:
        record.consider(design)
        return not record.outgrown

    while not record.outgrown:
        programme = Programme(record.objective, record.seconds_left)
        programme.add(rows)
        solution = programme.solve(record.cutoff, consider, record.raise_bound)
        if solution.values is None:
            return solution.finished
        record.consider(design := solution.values > 0.5)
        if solution.bound >= record.cutoff:
            return True
        record.count_near_miss()
        rows.append(exclusion(design))
    return False
