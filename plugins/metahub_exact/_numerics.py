"""Make numbers of any size fit HiGHS's absolute tolerances, and say when they cannot."""

import math

import attrs
import numpy as np

from metahub import Bits, Floats, LinearForm
from metahub_exact.highs.programme import Objective, Programme, Row, dense_rows

# What HiGHS tells apart, in the unit that it is given.
RESOLUTION = 1e-5
# In that unit, the smallest number should be this, and the largest must not exceed the other.
_SMALLEST, _LARGEST = 2.0**8, 2.0**22
# A proof counts if it resolves this share of the objective, or the other of the cheapest cost.
_OF_OBJECTIVE, _OF_CHEAPEST = 1e-7, 1e-5


def _smallest(numbers: Floats) -> float:
    sizes = np.abs(numbers)
    return float(sizes[sizes > 0].min()) if sizes.any() else 0.0


def _largest(*numbers: Floats) -> float:
    return max(float(np.abs(part).max(initial=0)) for part in numbers)


def _unit(smallest: float, largest: float) -> float:
    """A power of two, which keeps whole costs recognisable as such."""
    unit = max(smallest / _SMALLEST, largest / _LARGEST)
    return float(2.0 ** round(math.log2(unit))) if unit else 1.0


def _common_divisor(numbers: Floats) -> float:
    whole = _largest(numbers) < 2**50 and (numbers == numbers.round()).all()
    return float(np.gcd.reduce(numbers.astype(np.int64))) if whole else 0.0


def resolves(tolerance: float, value: float, cheapest: float) -> bool:
    """Whether a proof to within `tolerance` makes `value` the optimum."""
    return tolerance <= max(_OF_OBJECTIVE * abs(value), _OF_CHEAPEST * cheapest) or not cheapest


def blurred(largest: float, tolerance: float, value: float) -> ArithmeticError:
    return ArithmeticError(
        f"terms as large as {largest:.3g} hide differences of {tolerance:.2g} in "
        f"an objective of size {abs(value):.6g}. Bring the largest costs nearer to the rest"
    )


def row_units(smallest: Floats, largest: Floats) -> Floats:
    """`_unit`, for many rows at once."""
    return power_of_two(np.maximum(smallest / _SMALLEST, largest / _LARGEST))


def power_of_two(sizes: Floats) -> Floats:
    """The nearest one to each size, and 1 for 0."""
    powers: Floats = 2.0 ** np.log2(np.where(sizes > 0, sizes, 1)).round()
    return powers


def fitting(rows: Floats, limits: Floats, usable: Bits) -> Bits:
    """Those `usable` bits that do not break a row whatever the others are."""
    while True:
        relief = np.minimum(rows, 0) @ usable
        room = limits - relief + 1e-12 * (np.abs(limits) - relief)
        fits: Bits = usable & ~(rows > np.maximum(room, 0)[:, None]).any(axis=0)
        if (fits == usable).all() or not relief.any():
            return fits
        usable = fits


def scaled(rows: Floats, limits: Floats) -> tuple[Floats, Floats]:
    """The same rows over bits, each in a unit of its own."""
    # Beyond what a row can add up to, the size of its limit makes no difference.
    reach = 2 * np.abs(rows).sum(axis=1)
    limits = np.where(reach > 0, limits.clip(-reach, reach), np.sign(limits))
    units = np.array(
        [
            _unit(_smallest(row), _largest(row, limit))
            for row, limit in zip(rows, limits, strict=True)
        ]
    )
    return rows / units[:, None], limits / units


@attrs.frozen(kw_only=True, eq=False)
class Scale:
    """An objective for the designs that could beat a known one. They have `usable` bits only."""

    objective: Objective
    usable: Bits
    unit: float
    largest: float
    # Two designs' objectives differ by a multiple of this. It is 0 where they need not.
    step: float


class Formulation:
    """A linear form with the costs of the bits, in the user's own unit."""

    def __init__(self, form: LinearForm, costs: Floats, usable: Bits) -> None:
        count = len(costs)
        self._costs = costs
        self._weights, self._helper_costs = form.objective[:count], form.objective[count:]
        helpers = form.rows[:, count:]
        # A helper that is free of charge, as for a scenario of probability zero, voids its rows.
        one_way = (helpers <= 0).all(axis=0) | (helpers >= 0).all(axis=0)
        void = helpers[:, one_way & (self._helper_costs == 0)].any(axis=1)
        plain, helped = ~helpers.any(axis=1), helpers.any(axis=1) & ~void
        self._plain, self._plain_limits = form.rows[plain, :count], form.limits[plain]
        self._helped, self._helped_limits = form.rows[helped, :count], form.limits[helped]
        self._helpers = helpers[helped]
        self._usable = fitting(self._plain @ costs, self._plain_limits, usable)
        # How far a unit of each scenario's cost can move the objective or a helper.
        self._leverage = np.abs(np.vstack((self._weights, self._helped))).max(axis=0)
        self._terms = np.abs(self._leverage[:, None] * costs)
        self._cheapest = _smallest(self._terms)

    def value(self, design: Bits) -> float:
        """Inf where the design breaks a limit. Unlike HiGHS, this allows no slack on limits."""
        totals = self._costs @ design
        if (self._plain @ totals > self._plain_limits).any():
            return math.inf
        room = self._helped_limits - self._helped @ totals
        value, unit = float(self._weights @ totals), _largest(room) / _LARGEST
        # The second pass solves for what the first left over, under a magnifying glass.
        for _ in range(2 if unit else 0):
            limits = np.minimum(room / unit, 16 * _LARGEST)
            step = unit * _minimiser(self._helper_costs, self._helpers, limits)
            value, room = value + float(self._helper_costs @ step), room - self._helpers @ step
            if room.min() >= -1e-14 * abs(value):
                break
            unit /= _LARGEST
        return value

    def resolves(self, tolerance: float, value: float) -> bool:
        return resolves(tolerance, value, self._cheapest)

    def is_finest(self, scale: Scale) -> bool:
        """Whether no better design could call for a finer scale."""
        return scale.unit <= 16 * _unit(self._cheapest, 0.0)

    def scale(self, value: float) -> Scale:
        """The finest scale that holds every design better than `value`."""
        usable, size = self._usable, _largest(self._helped_limits)
        if value < math.inf:
            size = max(size, abs(value), self._cheapest)
            if _largest(self._terms[:, usable]) > max(4 * size, self._cheapest * _SMALLEST):
                usable = self._affordable(value, size)
        largest = max(size, _largest(self._terms[:, usable]))
        unit, costs = _unit(self._cheapest, largest), self._costs * usable
        plain, limits = scaled(self._plain @ costs, self._plain_limits)
        objective = Objective(
            bit_costs=self._weights @ costs / unit,
            helper_costs=self._helper_costs,
            bit_rows=np.vstack((plain, self._helped @ costs / unit)),
            helper_rows=np.vstack((np.zeros((len(plain), len(self._helper_costs))), self._helpers)),
            limits=np.append(limits, self._helped_limits / unit),
        )
        step = 0.0 if self._helper_costs.any() else _common_divisor(self._weights @ costs) / unit
        # A step that HiGHS can hardly see is no use.
        return Scale(
            objective=objective, usable=usable, unit=unit, largest=largest, step=step * (step > 0.1)
        )

    def _affordable(self, value: float, size: float) -> Bits:
        """Drop each bit that costs a scenario far more than any design within `value` can.

        The most that it can is a small programme over the form alone, in which no dear bit appears.
        """
        matter = np.flatnonzero(self._leverage)
        costs = self._costs[matter] * self._usable * (self._leverage[matter, None] / size)
        floors = np.minimum(costs, 0).sum(axis=1)
        weights = np.vstack((self._weights, self._helped))[:, matter] / self._leverage[matter]
        rows = np.hstack((weights, np.vstack((self._helper_costs, self._helpers))))
        programme = _free(
            np.zeros(rows.shape[1]), rows, np.append(value, self._helped_limits) / size
        )
        programme.add(
            [Row(np.array([s]), lowest=low) for s, low in enumerate(floors) if low > -_LARGEST]
        )
        usable = self._usable.copy()
        for scenario, floor in enumerate(floors):
            if costs[scenario, usable].max(initial=0) > 4:
                most = programme.highest(scenario)
                usable &= costs[scenario] <= 2 * (abs(most) - floor) + 1
        return usable


def _free(costs: Floats, rows: Floats, limits: Floats) -> Programme:
    """A programme with no bits."""
    none = np.zeros((len(rows), 0))
    objective = Objective(
        bit_costs=np.zeros(0), helper_costs=costs, bit_rows=none, helper_rows=rows, limits=limits
    )
    return Programme(objective)


def _minimiser(costs: Floats, rows: Floats, limits: Floats) -> Floats:
    helpers = _free(costs, rows, limits).relax().helpers
    if helpers is None:
        raise ArithmeticError("HiGHS could not work out the objective of a design")
    return helpers


def constraint_rows(rows: Floats, limits: Floats, usable: Bits) -> list[Row]:
    """A problem's own rows for HiGHS, with the bits that are not `usable` held at zero."""
    return [*dense_rows(*scaled(rows * usable, limits)), Row(np.flatnonzero(~usable), highest=0.0)]
