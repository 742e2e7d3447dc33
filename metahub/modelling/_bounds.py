"""Bounds that a problem can give with no solver."""

from collections.abc import Callable
from typing import TYPE_CHECKING

import attrs

from metahub._types.arrays import Floats, Indices

if TYPE_CHECKING:
    from metahub._solve.task import Task


@attrs.frozen
class WeightedBound:
    """A quick bound that a problem offers on any weighted sum of its scenario costs.

    No design's sum is below `of(weights, task)`, and no weight is negative.
    `auto` makes of it a bound under any formulation that has a linear form. It asks again
    between iterations for as long as the bound rises, so `of` may do its work a little at a time.

    `fixed(weights, ceiling, task)` may give columns of the problem's linear model, and the values
    that they have in every design whose sum is within `ceiling`. A proof then looks only at those
    designs. With None it says that too much is still open for a proof to be worth starting.
    """

    of: Callable[[Floats, "Task"], float]
    fixed: Callable[[Floats, float, "Task"], tuple[Indices, Floats] | None] | None = None
