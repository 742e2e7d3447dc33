"""What a function returned, read as numbers but not yet judged."""

from typing import Any

import attrs
import numpy as np

from metahub._solve.failures import UnreadableReturn
from metahub._types.arrays import Floats


@attrs.frozen(eq=False)
class Outputs:
    """A row for each design, and a column for each value and each constraint."""

    values: Floats
    inequalities: Floats
    equalities: Floats

    def violation(self, equality_tolerance: float) -> Floats:
        total = np.zeros(len(self.values))
        if self.inequalities.size or self.equalities.size:
            with np.errstate(over="ignore", invalid="ignore"):
                # As in other libraries, a constraint may be negative where it is slack.
                total += np.maximum(self.inequalities, 0).sum(axis=1)
                total += np.maximum(abs(self.equalities) - equality_tolerance, 0).sum(axis=1)
        return total

    def levels(self, equality_tolerance: float) -> Floats:
        """Each constraint as columns that hold at 0 or less. An equality takes two."""
        if not self.equalities.size:
            return self.inequalities
        sides = np.stack((self.equalities, -self.equalities), axis=2).reshape(len(self.values), -1)
        return np.concatenate((self.inequalities, sides - equality_tolerance), axis=1)


class Judged(tuple[Floats, Floats]):
    """Values and violations. It stays a pair, which wrappers of `evaluate_designs` unpack."""

    levels: Floats


def read_outputs(
    returned: Any, count: int, scenarios: int, batch: bool, objectives: int = 1
) -> Outputs:
    """Read what a function returned for `count` designs."""
    parts = returned if isinstance(returned, tuple) else (returned,)
    if len(parts) == objectives > 1 and scenarios == 1 and real_numbers(parts[0]).ndim == batch:
        # The first is one objective alone, so the others can be no constraints.
        columns = [_values(one, count, 1, batch) for one in parts]
        return Outputs(np.hstack(columns), np.empty((count, 0)), np.empty((count, 0)))
    if not 1 <= len(parts) <= 3:
        raise UnreadableReturn(
            f"The function returned a tuple of {len(parts)}. Return the value, then the "
            "inequalities, then the equalities, with several of one kind in a list."
        )
    values, inequalities, equalities = (*parts, None, None)[:3]
    return Outputs(
        _values(values, count, scenarios, batch)
        if objectives == 1
        else _objectives(values, count, scenarios, batch, objectives),
        _constraints(inequalities, count, batch),
        _constraints(equalities, count, batch),
    )


def _values(given: Any, count: int, scenarios: int, batch: bool) -> Floats:
    values = real_numbers(given)
    shapes = [(count, scenarios), (count,)] if batch else [(scenarios,), ()]
    if values.shape in shapes[: 1 + (scenarios == 1)]:
        return values.reshape(count, scenarios)
    if not values.ndim and not np.isfinite(values) and count == 1:
        return np.full((1, scenarios), values)
    hint = "For a function of one design, pass batch=False. " if batch else ""
    several = values.shape[-1] if values.ndim > batch and values.shape[-1] > 1 else 2
    raise UnreadableReturn(
        f"The function gave shape {values.shape} for {count} design(s) and {scenarios} "
        f"scenario(s). {hint}For several objectives, pass objectives={several}. For several "
        "scenarios, pass their probabilities. Either way, return the values in a list or an array."
    )


def _objectives(given: Any, count: int, scenarios: int, batch: bool, objectives: int) -> Floats:
    values = real_numbers(given)
    shape = (count,) * batch + (objectives,) + (scenarios,) * (scenarios > 1)
    if values.shape == shape:
        return values.reshape(count, -1)
    if not values.ndim and not np.isfinite(values) and count == 1:
        return np.full((1, objectives * scenarios), values)
    axes = ["design"] * batch + ["objective"] + ["scenario"] * (scenarios > 1)
    raise UnreadableReturn(
        f"The function gave shape {values.shape}, and {objectives} objectives need {shape}: a "
        f"value for each {' and '.join(axes)}, in a list or an array. Any constraints follow, "
        "as in `return [first, second], constraints`."
    )


def _constraints(given: Any, count: int, batch: bool) -> Floats:
    if given is None:
        return np.empty((count, 0))
    levels = real_numbers(given)
    if not batch or not levels.ndim or not levels.size:
        return levels.reshape(1, -1).repeat(count, axis=0)
    if levels.ndim == 2 and isinstance(given, list | tuple):
        levels = levels.T
    if levels.ndim > 2 or len(levels) != count:
        raise UnreadableReturn(
            f"The function gave constraints of shape {np.shape(given)} for {count} designs. "
            "Return an array with a row for each design, or a list with an array for each "
            "constraint."
        )
    return levels.reshape(count, -1)


def real_numbers(given: Any) -> Floats:
    """An array of floats, with NaN for whatever marks a missing number."""
    try:
        return _floats(given)
    except Exception:  # An object's own conversion may raise anything.
        shown = "a huge integer" if isinstance(given, int) else f"{given!r:.60}"
        raise UnreadableReturn(
            f"The function returned {shown}, where real numbers are needed."
        ) from None


def _floats(given: Any) -> Floats:
    if type(given) is np.ndarray and given.dtype == np.float64:
        return given.copy()
    # NumPy's own conversion drops a mask, and gives whatever lies under it.
    if isinstance(given, np.ma.MaskedArray):
        return np.where(np.ma.getmaskarray(given), np.nan, _floats(given.data))
    may_hold_a_mask = np.ma.MaskedArray, list, tuple
    if isinstance(given, list | tuple) and any(isinstance(one, may_hold_a_mask) for one in given):
        return np.array([_floats(one) for one in given])
    numbers = np.asarray(given)
    if numbers.dtype == np.float64:
        return numbers.copy()
    kind = numbers.dtype.kind
    if kind in "cUSV":
        raise TypeError
    with np.errstate(over="ignore"):
        floats = numbers.astype(float)
    if kind == "f":
        # The largest float of any width stands for infinity, as after np.nan_to_num.
        largest = abs(numbers) == np.finfo(numbers.dtype).max
        return np.where(largest, np.copysign(np.inf, floats), floats)
    return np.where(np.isnat(numbers), np.nan, floats) if kind in "mM" else floats
