"""Sequential quadratic programming in a trust region, on slopes from finite differences."""

from collections.abc import Generator
from typing import TypeVar

import numpy as np

from metahub import Bits, Floats
from metahub_immune.memory._subproblem import best_step, restoring_step

Outcome = TypeVar("Outcome")
# Yields points, and is sent a row for each: its objective, and then its constraints.
Asking = Generator[Floats, Floats, Outcome]

# Lengths are shares of each variable's scale.
_FIRST_RADIUS, _LEAST_RADIUS = 0.2, 1e-13
# Steps aim this far inside each constraint, so that rounding leaves them feasible.
_MARGIN = 1e-13
# A descent ends when a step promises less than these shares of its cost, or of its lag.
_ROUNDING, _HOPELESS = 1e-11, 1e-4
# It also ends after this many steps that together neither halve the violation nor gain much.
_PATIENCE = 12
_CORRECTIONS = 3


class Descent:
    """Follows the constraints from one point to a local optimum.

    The objective and each constraint have a linear model of their own, and share the curvature of
    the Lagrangian, which is learnt by Powell's damped BFGS. `width` is that of the differences.
    """

    def __init__(self, start: Floats, lower: Floats, upper: Floats, whole: Bits, width: float):
        self._point, self._lower, self._upper, self._whole = start, lower, upper, whole
        # Very wide bounds say nothing of a variable's scale.
        self._scales = np.minimum(upper - lower, 1e3 * np.maximum(np.abs(start), 1))
        self._width, self._radius = width, _FIRST_RADIUS
        self._hessian = np.zeros((len(start), len(start)))

    def run(self, record: float) -> Asking[float | None]:
        """The cost that it converges to, if it does. `record` is the best known, or inf."""
        self._values = (yield self._point[None])[0]
        self._weights = np.zeros(len(self._values) - 1)
        if not (yield from self._measure_slopes()):
            return None
        past: list[tuple[float, float]] = []
        while self._radius > _LEAST_RADIUS:
            cost, violation = self._values[0], self._violation(self._values)
            step, multipliers = self._step(self._values[1:])
            least = max(_ROUNDING * abs(cost), _HOPELESS * (cost - record))
            if multipliers is not None:
                # Powell's weights make the merit fall along the step.
                self._weights = np.maximum(1.5 * multipliers, (self._weights + multipliers) / 2)
                stake = abs(self._slope @ step) + multipliers @ self._values[1:].clip(0)
                if stake <= least and (not violation or cost > record):
                    return float(cost) if np.abs(step).max() < 0.9 * self._radius else None
            if len(past) > _PATIENCE + len(step) // 2:
                before, broken = past[-_PATIENCE - len(step) // 2]
                idle = multipliers is None or abs(before - cost) < 100 * least
                if (idle and violation >= broken / 2) or len(past) > 100 + 10 * len(step):
                    return None
            past.append((cost, violation))
            found = yield from self._tried(step, multipliers is None)
            if found is None:
                self._radius = min(self._radius, np.abs(step).max()) / 4
                continue
            moved = (found[0] - self._point) / self._scales
            self._radius = min(max(self._radius / 2, 2.5 * np.abs(moved).max()), 1)
            (self._point, self._values), former = found, self._slopes
            if not (yield from self._measure_slopes()):
                return None
            if multipliers is not None:
                self._learn(moved, np.append(1, multipliers) @ (self._slopes - former))
        return None

    def _measure_slopes(self) -> Asking[bool]:
        point = self._point
        if not np.isfinite(self._values).all():
            return False
        steps = np.where(self._whole, 1, np.maximum(self._width * self._scales, 1e-13 * abs(point)))
        steps = np.where(point + steps > self._upper, -steps, steps)
        probes = (point + np.diag(steps)).clip(self._lower, self._upper)
        rises = (yield probes) - self._values
        slopes = rises.T * (self._scales / (probes.diagonal() - point))
        # A variable whose probe failed is left without a slope.
        self._slopes = np.where(np.abs(slopes) < 1e150, slopes, 0)
        self._slope, self._norms = self._slopes[0], np.linalg.norm(self._slopes[1:], axis=1)
        self._norms[self._norms == 0] = 1
        return True

    def _step(self, levels: Floats) -> tuple[Floats, Floats | None]:
        """The models' best step and its multipliers, or else one towards feasibility and None."""
        low = np.maximum((self._lower - self._point) / self._scales, -self._radius)
        high = np.minimum((self._upper - self._point) / self._scales, self._radius)
        step, multipliers = self._step_within(levels, low, high)
        if self._whole.any():
            # The real variables make up for the rounding of the whole ones.
            rounded = np.rint(step * self._scales) / self._scales
            low, high = np.where(self._whole, rounded, low), np.where(self._whole, rounded, high)
            return self._step_within(levels, low - _MARGIN, high + _MARGIN)
        return step, multipliers

    def _step_within(
        self, levels: Floats, low: Floats, high: Floats
    ) -> tuple[Floats, Floats | None]:
        normals = self._slopes[1:] / self._norms[:, None]
        levels, margins = levels / self._norms, _MARGIN * normals.any(axis=1)
        # Until a curvature is known, the step is the steepest that about fills the region.
        steepest = (np.linalg.norm(self._slope) or 1) / self._radius
        damping = steepest * (1e-6 if self._hessian.any() else 0.3)
        hessian = self._hessian + damping * np.eye(len(low))
        found = best_step(self._slope, hessian, levels + margins, normals, low, high)
        if found is None and levels.max() < 1e4 * _MARGIN:
            # An equality's tolerance may be narrower than the margins.
            found = best_step(self._slope, hessian, levels, normals, low, high)
        if found is None:
            return restoring_step(levels, normals, low, high), None
        return found[0], found[1] / self._norms

    def _tried(self, step: Floats, restoring: bool) -> Asking[tuple[Floats, Floats] | None]:
        """The point that a step reaches and its values, if it gains enough."""

        def merit(values: Floats) -> float:
            if restoring:
                return self._violation(values)
            return float(values[0] + self._weights @ values[1:].clip(0))

        now, violation = merit(self._values), np.inf
        promised = now - merit(self._values + self._slopes @ step)
        for _ in range(1 + _CORRECTIONS if promised > 0 else 0):
            point = (self._point + step * self._scales).clip(self._lower, self._upper)
            point = np.where(self._whole, np.rint(point), point)
            values = (yield point[None])[0]
            if not np.isfinite(values).all():
                break
            violation, before = self._violation(values), violation
            # A constraint that has no weight yet may not be broken by much.
            allowed = max(self._violation(self._values), 0.3 * np.abs(step).max())
            if now - merit(values) > 0.05 * promised and violation <= allowed:
                return point, values
            if not 0 < violation < before / 2:
                break
            # A second-order correction: step again, allowing for how the constraints have bent.
            step = self._step(values[1:] - self._slopes[1:] @ step)[0]
        return None

    def _violation(self, values: Floats) -> float:
        return float(np.linalg.norm(values[1:].clip(0) / self._norms))

    def _learn(self, step: Floats, change: Floats) -> None:
        """Update the curvature from the change in the Lagrangian's slope over a step."""
        if not self._hessian.any():
            bend = max(abs(step @ change), 0.01 * abs(step @ self._slope)) / (step @ step)
            self._hessian = bend * np.eye(len(step))
        expected = self._hessian @ step
        if not (bend := step @ expected) > 0:
            return
        if step @ change < 0.2 * bend:
            change = expected + 0.8 * bend / (bend - step @ change) * (change - expected)
        self._hessian += np.outer(change, change) / (step @ change)
        self._hessian -= np.outer(expected, expected) / bend
