"""Find the smallest radius that has a design."""

from collections.abc import Callable
from typing import TYPE_CHECKING

from metahub._types.arrays import Designs

if TYPE_CHECKING:
    from metahub._solve.task import Task

# Well above the tolerance on limits, and below any difference that data would show.
_JUST_BELOW = 1 - 1e-8


def bisect_radius(
    task: "Task",
    low: float,
    design: Designs,
    needs: Callable[[Designs], float],
    find: Callable[[float, Designs, bool], tuple[Designs | None, bool]],
    near: float = 0.05,
) -> tuple[float, Designs, bool]:
    """The smallest radius above `low` with a design, that design, and whether it is proven.

    `needs(design)` is the radius that a design needs. `find(radius, start, prove)` gives a design
    within a radius, or None and whether it has proven that there is none. Once it has failed
    within the share `near` of the best radius, it is asked to `prove` just below that. Only that
    answer counts as a proof, so the others may be guesses.
    """
    high, closing = needs(design), False
    while task.seconds_left:
        radius = high * _JUST_BELOW if closing else (low + high) / 2
        better, impossible = find(radius, design, closing)
        if better is not None:
            design, high = better, needs(better)
            closing = high <= low
        elif closing:
            return high, design, impossible
        else:
            low, closing = radius, high - radius < near * high
    return high, design, False
