"""Bounds that a problem can give with no solver."""

from collections.abc import Callable
from typing import TYPE_CHECKING

import attrs

from metahub._types.arrays import Floats

if TYPE_CHECKING:
    from metahub._solve.task import Task


@attrs.frozen
class WeightedBound:
    """A quick bound that a problem offers: no design is below `of(weights, task)` in the sum of
    the task's scenario costs under these weights, of which none is negative.

    `auto` makes of it a bound under any formulation that has a linear form.
    """

    of: Callable[[Floats, "Task"], float]
