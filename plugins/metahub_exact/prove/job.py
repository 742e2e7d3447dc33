"""What a proof is given, and what it reports as it goes."""

import math
from typing import Protocol

import attrs
import numpy as np

from metahub import Designs, Floats, Indices
from metahub.modelling import Covering, LinearForm, LinearModel
from metahub_exact.prove.columns import DesignColumns


@attrs.frozen(kw_only=True, eq=False)
class Job:
    constraints: Covering | LinearModel
    form: LinearForm
    columns: DesignColumns
    start: Designs | None = None
    # The task's objective for `start`.
    objective: float = math.inf
    # The model's `separate`, pickled, so that a failure to load it can be reported.
    separate: bytes | None = None
    # Rows that mattered in a related solve.
    rows: Indices = attrs.field(factory=lambda: np.zeros(0, np.intp))
    # A search is supplying designs, so the proof need not look for its own.
    searched: bool = False
    seconds: float = math.inf
    # How far each scenario optimum may be out, where the objective is measured from them.
    optima_error: Floats | float = 0.0
    # Columns of a linear model, with their values in every design that is as good as `start`.
    fixed: tuple[Indices, Floats] | None = None


@attrs.frozen(eq=False)
class Found:
    design: Designs


@attrs.frozen(eq=False)
class Candidate:
    """A design for the task to judge, which it answers with an Offer.

    With `ceilings`, the model holds that it costs no more, and has a violation within `leeway`.
    """

    design: Designs
    ceilings: Floats | None = None
    leeway: float = 0.0


@attrs.frozen(eq=False)
class Offer:
    """The task's best feasible design. An objective of NaN says that it can judge no more."""

    design: Designs | None
    objective: float
    answers: bool = False


@attrs.frozen
class Faulty:
    """A plugin is to blame. The message names it, unless the fault is a `mismatch`."""

    message: str
    mismatch: bool = False


@attrs.frozen
class Bounded:
    bound: float


@attrs.frozen(eq=False)
class UsedRows:
    rows: Indices


@attrs.frozen
class Closed:
    """No design is better than `objective` by more than `tolerance`. Inf: there is no design."""

    objective: float
    tolerance: float
    # By how much the last bounds really fell short of it.
    shortfall: float = 0.0


@attrs.frozen
class Ready:
    """A worker is past its imports."""


@attrs.frozen
class Started:
    """A job is loaded, with whatever it had to import, and its time runs from now."""


@attrs.frozen
class Ended:
    error: str | None = None


Report = Found | Candidate | Faulty | Bounded | UsedRows | Closed | Ready | Started | Ended


class Channel(Protocol):
    def send(self, report: Report) -> None: ...

    def offers(self) -> list[Offer]:
        """What the task has sent since the last call."""
        ...
