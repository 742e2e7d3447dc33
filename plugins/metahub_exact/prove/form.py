"""Small programmes over a formulation alone, in which no column of the problem appears."""

import math

import numpy as np

from metahub import Floats
from metahub.modelling import LinearForm
from metahub_exact.highs.programme import Programme, Solution
from metahub_exact.highs.rows import Rows

_LARGEST = 2.0**22


def _solved(found: Solution) -> tuple[Floats, Floats]:
    if found.values is None or found.row_prices is None:
        raise ArithmeticError("HiGHS could not work out the objective of a design")
    return found.values, found.row_prices


class Form:
    """A linear form, split into its `plain` rows and those that a helper is in."""

    def __init__(self, form: LinearForm, scenarios: int) -> None:
        self.weights, self.helper_prices = np.split(form.objective * 1.0, [scenarios])
        of_costs, helpers = form.rows[:, :scenarios], form.rows[:, scenarios:]
        # A helper that is free of charge, as for a scenario of probability zero, voids its rows.
        one_way = (helpers <= 0).all(axis=0) | (helpers >= 0).all(axis=0)
        void = helpers[:, one_way & (self.helper_prices == 0)].any(axis=1)
        plain, helped = ~helpers.any(axis=1), helpers.any(axis=1) & ~void
        self.plain, self.plain_limits = of_costs[plain], form.limits[plain]
        self.helped, self.helped_limits = of_costs[helped], form.limits[helped]
        self.helpers = helpers[helped]
        # How far a unit of each scenario's cost can move the objective or a helper.
        self.leverage: Floats = np.abs(np.vstack((self.weights, self.helped))).max(axis=0)

    def value(self, costs: Floats) -> float:
        """The objective of some scenario costs. Unlike HiGHS, this allows no slack on limits."""
        if (self.plain @ costs > self.plain_limits).any():
            return math.inf
        room = self.helped_limits - self.helped @ costs
        value, unit = float(self.weights @ costs), np.abs(room).max(initial=0) / _LARGEST
        # The second pass solves for what the first left over, under a magnifying glass.
        for _ in range(2 if unit else 0):
            found = self._cheapest_helpers(np.minimum(room / unit, 16 * _LARGEST))
            if found.bound == math.inf:
                return math.inf
            step = unit * _solved(found)[0]
            value, room = value + float(self.helper_prices @ step), room - self.helpers @ step
            if room.min() >= -1e-14 * abs(value):
                break
            unit /= _LARGEST
        return value

    def plane(self, costs: Floats) -> tuple[Floats, float]:
        """Scenario weights and a constant which no objective is below, and are exact at `costs`."""
        if not self.helper_prices.any():
            return self.weights, 0.0
        room = self.helped_limits - self.helped @ costs
        found = self._cheapest_helpers(room * _LARGEST / (np.abs(room).max() or 1))
        duals = _solved(found)[1].clip(max=0)
        if not np.allclose(duals @ self.helpers, self.helper_prices, rtol=1e-10, atol=1e-13):
            raise ArithmeticError("HiGHS could not price the scenarios")
        return self.weights - duals @ self.helped, float(duals @ self.helped_limits)

    def plane_under(self, costs: Floats) -> tuple[Floats, float]:
        """As `plane`, but the one whose lowest point over the rows of `costs` is highest.

        It comes from the best blend of those rows, and counts the plain rows if a blend meets them.
        """
        base, helpers = costs[-1], len(self.helper_prices)
        steps, free = (costs - base).T, np.full(helpers, math.inf)
        for plain in dict.fromkeys((len(self.plain), 0)):
            rows = np.vstack((self.helped, self.plain[:plain]))
            limits = np.append(self.helped_limits, self.plain_limits[:plain])
            moves, room = np.vstack((self.weights, rows)) @ steps, limits - rows @ base
            of_helpers = np.pad(self.helpers, ((0, plain), (0, 0)))
            unit = max(np.abs(moves).max(), np.abs(room).max(initial=0)) / 1e4 or 1.0
            ones = np.append(np.ones(len(costs)), np.zeros(helpers))
            programme = Programme(
                np.append(moves[0] / unit, self.helper_prices),
                np.append(np.zeros(len(costs)), -free),
                np.append(np.ones(len(costs)), free),
            )
            matrix = np.vstack((np.hstack((moves[1:] / unit, of_helpers)), ones, -ones))
            programme.add(Rows.of(matrix, np.append(room / unit, [1, -1])))
            if (found := programme.relax()).bound < math.inf:
                break
        duals = _solved(found)[1][:-2].clip(max=0)
        if not np.allclose(duals @ of_helpers, self.helper_prices, rtol=1e-10, atol=1e-13):
            raise ArithmeticError("HiGHS could not price the scenarios")
        return self.weights - duals @ rows, float(duals @ limits)

    def least_above(self, weights: Floats) -> float:
        """The least by which the objective exceeds a weighted sum of any costs, or -inf."""
        prices = np.append(self.weights - weights, self.helper_prices)
        free, unit = np.full(len(prices), math.inf), np.abs(self.helped_limits).max(initial=0) or 1
        programme = Programme(prices, -free, free)
        programme.add(Rows.of(np.hstack((self.helped, self.helpers)), self.helped_limits / unit))
        # With no bounds on the columns, only duals that price each of them at zero prove anything.
        if (found := programme.relax()).reduced_costs is None or found.row_prices is None:
            return -math.inf
        exact = np.abs(found.reduced_costs).max() < 1e-13
        return float(found.row_prices.clip(max=0) @ self.helped_limits) if exact else -math.inf

    def _cheapest_helpers(self, limits: Floats) -> Solution:
        free = np.full(len(self.helper_prices), math.inf)
        programme = Programme(self.helper_prices, -free, free)
        programme.add(Rows.of(self.helpers, limits))
        return programme.relax()

    def highest_costs(self, ceiling: float, floors: Floats, size: float) -> Floats:
        """Well above what each scenario can cost a design whose objective is within `ceiling`."""
        matter, highest = np.flatnonzero(self.leverage), np.full(len(floors), math.inf)
        units = size / self.leverage[matter]
        of_costs = np.vstack((self.weights, self.helped))[:, matter] / self.leverage[matter]
        matrix = np.hstack((of_costs, np.vstack((self.helper_prices, self.helpers))))
        lower, upper = np.full((2, matrix.shape[1]), [[-math.inf], [math.inf]])
        lower[: len(matter)] = np.where(floors[matter] > -_LARGEST * units, floors[matter], -np.inf)
        lower[: len(matter)] /= units
        programme = Programme(np.zeros(len(lower)), lower, upper)
        programme.add(Rows.of(matrix, np.append(ceiling, self.helped_limits) / size))
        for place, scenario in enumerate(matter.tolist()):
            programme.reprice(-np.eye(1, len(lower), place).ravel())
            if (found := programme.relax()).values is not None:
                highest[scenario] = (abs(found.bound) - found.bound + 1) * units[place]
        return highest
