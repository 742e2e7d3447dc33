"""Run one proof, in whichever thread or process has been given it."""

from metahub import PluginError
from metahub.modelling import Covering
from metahub_exact.prove.covering.proof import CoveringProof
from metahub_exact.prove.job import Channel, Ended, Faulty, Job, Started
from metahub_exact.prove.linear import LinearProof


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
    """Report designs and bounds. Raises ArithmeticError where the numbers allow no proof."""
    model = job.constraints
    proof = (
        CoveringProof(job, model, channel)
        if isinstance(model, Covering)
        else LinearProof(job, model, channel)
    )
    channel.send(Started())
    proof.run()
