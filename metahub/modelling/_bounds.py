"""Bounds that a problem can give with no solver."""

from collections.abc import Callable
from typing import TYPE_CHECKING

import attrs

from metahub._types.arrays import Floats

if TYPE_CHECKING:
    from metahub._solve.task import Task


@attrs.frozen
class WeightedBound:
    """A quick bound that a problem offers on any weighted sum of its scenario costs.

    No design's sum is below `of(weights, task)`, and no weight is negative.
    `auto` makes of it a bound under any formulation that has a linear form. It asks again
    between iterations for as long as the bound rises, so `of` may do its work a little at a time.
    """

    of: Callable[[Floats, "Task"], float]
