"""What a proof is given, and what it reports as it goes."""

import math
from typing import Protocol

import attrs
import numpy as np

from metahub import Bits, Covering, Indices, LinearForm, LinearModel


@attrs.frozen(kw_only=True, eq=False)
class Job:
    constraints: Covering | LinearModel
    form: LinearForm
    start: Bits | None = None
    # Rows that mattered in a related solve.
    rows: Indices = attrs.field(factory=lambda: np.zeros(0, np.intp))
    # A search is supplying designs, so the proof need not look for its own.
    searched: bool = False
    seconds: float = math.inf


@attrs.frozen(eq=False)
class Found:
    design: Bits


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


@attrs.frozen
class Ended:
    error: str | None = None


Report = Found | Bounded | UsedRows | Closed | Ended


class Channel(Protocol):
    def send(self, report: Report) -> None: ...

    def offers(self) -> list[Bits]:
        """Designs that a search has found since the last call."""
        ...
