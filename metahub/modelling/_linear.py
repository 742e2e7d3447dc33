"""What a problem or a formulation may offer to a linear solver."""

from collections.abc import Callable
from typing import Any, ClassVar

import attrs

from metahub._types.arrays import Bits, Floats

# A NumPy array or a SciPy sparse matrix. SciPy is too slow to import for an annotation.
Matrix = Any


@attrs.frozen(kw_only=True, eq=False)
class LinearForm:
    """A formulation as a linear programme: minimise `objective @ v` with `rows @ v <= limits`.

    `v` is the scenario costs followed by any helper variables, which are free in sign.
    """

    _hook: ClassVar = "offer_linear_form"

    objective: Floats
    rows: Floats
    limits: Floats

    @property
    def is_weighted_sum(self) -> bool:
        """Whether the objective is all there is to it, as with the expected cost."""
        return not len(self.limits)


@attrs.frozen(kw_only=True, eq=False)
class LinearModel:
    """A problem whose scenario costs are `costs @ x`, feasible where `rows @ x <= limits`.

    The shapes are (S, C), (R, C) and (R,), and either matrix may be SciPy sparse. `x` starts with
    the design's genes. A permutation has n * n columns instead: column `i * n + j` is 1 where
    place i holds item j or, with `tour`, where item j follows item i on a round trip. A space
    of your own has the columns that its `to_columns` gives.

    `floors` (R,) are lower limits of the rows, and `constants` (S,) are added to the costs.
    `helpers` (H, 2) has the bounds of further columns, and `whole`, one flag or (H,), marks those
    that are whole numbers. A design costs the least that its helpers allow, in every scenario at
    once. `separate(x)` returns more `(rows, limits)`, which `x` breaks, or None if there are none.
    Only the bounds of helpers, floors, and the limits beside floors may be infinite.
    """

    _hook: ClassVar = "offer_linear_model"

    costs: Matrix
    rows: Matrix
    limits: Floats
    floors: Floats | None = None
    constants: Floats | None = None
    helpers: Floats | None = None
    whole: Bits | bool = False
    tour: bool = False
    separate: Callable[[Floats], tuple[Matrix, Floats] | None] | None = None
