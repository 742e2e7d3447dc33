"""A quadratic fitted to evaluations by least squares."""

import functools

import numpy as np

from metahub import Floats, Indices

_pairs = functools.cache(np.triu_indices)


def term_counts(size: int) -> tuple[int, int, int]:
    """The coefficients of a linear model, of one with squares, and of one with all products."""
    return size + 1, 2 * size + 1, (size + 1) * (size + 2) // 2


class Quadratic:
    """Fitted to points that come best first, of which the better weigh more.

    Its coordinates are centred on the best point, and in them the points spread evenly. That
    keeps the equations well conditioned in a narrow valley.
    """

    def __init__(self, points: Floats, values: Floats, terms: int) -> None:
        count, size = points.shape
        linear, diagonal, _ = term_counts(size)
        self._centre, self._axes = points[0], None
        steps = points - self._centre
        self._scales = np.abs(steps).max(axis=0)
        self._scales[self._scales == 0] = 1
        self._products: tuple[Indices, ...] = (np.arange(size if terms > linear else 0),) * 2
        if terms > diagonal:
            steps /= self._scales
            variances, axes = np.linalg.eigh(steps.T @ steps)
            lengths = np.sqrt(np.maximum(variances, 1e-14))
            self._axes, self._products = (axes / lengths, (axes * lengths).T), _pairs(size)
        weights = np.linspace(20, 1, count)
        local = self._local(points)
        self._radius = float(np.sqrt(np.vdot(local, local) / count))
        rows = self._terms(local) * weights
        gram = rows @ rows.T
        gram.flat[:: terms + 1] *= 1 + 1e-12
        gram.flat[:: terms + 1] += 1e-30
        rises = values - values[0]
        self._coefficients = np.linalg.solve(gram, rows @ (weights * (rises / (rises[-1] or 1))))

    def __call__(self, points: Floats) -> Floats:
        """Values on a scale of the model's own."""
        return self._coefficients @ self._terms(self._local(points))

    def lowest(self, reach: float) -> Floats:
        """The lowest point within about `reach` times the spread of the fitted points."""
        size = len(self._centre)
        slope, curvature = self._coefficients[1 : size + 1], self._coefficients[size + 1 :]
        if self._axes is None:
            bends = 2 * curvature if len(curvature) else np.zeros(size)
            step = _trusted_step(slope, bends, reach * self._radius)
        else:
            hessian = np.zeros((size, size))
            hessian[self._products] = curvature
            bends, axes = np.linalg.eigh(hessian + hessian.T)
            step = axes @ _trusted_step(slope @ axes, bends, reach * self._radius) @ self._axes[1]
        point: Floats = self._centre + step * self._scales
        return point

    def _local(self, points: Floats) -> Floats:
        steps: Floats = (points - self._centre) / self._scales
        return steps if self._axes is None else steps @ self._axes[0]

    def _terms(self, local: Floats) -> Floats:
        columns, (first, second) = np.ascontiguousarray(local.T), self._products
        return np.concatenate((np.ones((1, len(local))), columns, columns[first] * columns[second]))


def _trusted_step(slope: Floats, bends: Floats, radius: float) -> Floats:
    """Newton's step along principal axes, damped until it is about as short as the radius."""
    bends = bends - min(bends.min(), 0)
    bends = bends + max(float((np.abs(slope) / (radius or 1) - bends).max()), 1e-100)
    for _ in range(5):
        step = slope / bends
        if (length := np.sqrt(step @ step)) <= 1.1 * radius:
            break
        bends += (length / radius - 1) * length**2 / (step @ (step / bends))
    return -step
