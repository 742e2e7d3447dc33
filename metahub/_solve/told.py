"""Check the designs and values that a caller hands in, before any of them is kept."""

from typing import Any

import numpy as np

from metahub._solve.failures import UnreadableReturn
from metahub._solve.keys import keys_of
from metahub._solve.outputs import Outputs, read_outputs, real_numbers
from metahub._types.arrays import Designs
from metahub._types.errors import InputError
from metahub._types.records import Problem
from metahub._types.spaces import Space
from metahub._types.spaces.space import refuse_strays
from metahub._types.spaces.variables import description, designs_of

# A spreadsheet keeps 15 digits.
_ROUNDING = 1e-13


def read_designs(given: Any, space: Space, place: str) -> Designs:
    """The genes of designs that are given as the function gets them."""
    try:
        return checked_genes(designs_of(space, given), space)
    except (InputError, TypeError, ValueError) as error:
        raise InputError(f"{place}: {error}") from None


def checked_genes(genes: Any, space: Space) -> Designs:
    if (rows := np.atleast_2d(genes)).size and rows.shape[1:] != (space.size,):
        raise InputError(f"each design must have {space.size} genes, unlike shape {rows.shape}.")
    rows = rows.reshape(-1, space.size)
    designs: Designs = space.nearest(np.nan_to_num(rows)).astype(space.dtype)
    refuse_strays(space, rows, designs == rows)
    return designs


def there_and_back(designs: Designs, space: Space) -> Designs:
    """On a logarithmic scale, the genes of a design's values are not quite its own."""
    return space.from_variables(space.to_variables(designs)) if description(space) else designs


def snapped(designs: Designs, out: Designs, space: Space) -> Designs:
    """Take a design that differs from one that is out by rounding alone for that one."""
    if designs.dtype.kind != "f" or not len(out):
        return designs
    shown, free = there_and_back(out, space), np.ones(len(out), bool)
    places = {key: at for at, key in enumerate(keys_of(shown))}
    for row, key in enumerate(keys_of(designs)):
        if (at := places.get(key)) is None or not free[at]:
            close = free & np.isclose(shown, designs[row], _ROUNDING, 0).all(axis=1)
            at = int(close.argmax()) if close.any() else at
        if at is not None:
            designs[row], free[at] = out[at], False
    return designs


def read_told(
    values: Any, constraints: tuple[Any, Any], count: int, problem: Problem, asked: bool
) -> Outputs:
    try:
        values = real_numbers(values)
        levels = [None if one is None else real_numbers(one) for one in constraints]
        if count == 1:
            # The result of one design may come without a list around it.
            values = values if values.shape[:1] == (1,) else values[None]
            levels = [None if one is None else one.reshape(1, -1) for one in levels]
        if values.shape[:1] != (count,):
            hint = " To tell only some, say which with designs=." if asked else ""
            raise InputError(
                f"tell: {count} designs were {'asked' if asked else 'given'}, and 'values' has "
                f"shape {values.shape}.{hint}"
            )
        scenarios = len(problem.probabilities)
        return read_outputs((values, *levels), count, scenarios, True, problem.objectives)
    except UnreadableReturn as error:
        raise InputError(f"tell: {error}") from None
