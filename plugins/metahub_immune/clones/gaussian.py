"""A normal distribution that learns its mean, step size and shape from ranked samples.

This is active CMA-ES with diagonal decoding, at the rates of Akimoto and Hansen (2020).
"""

import math

import numpy as np
from numpy.random import Generator

from metahub import Floats

# Correlations cost the square of the size, and take as many evaluations to learn.
_MOST_CORRELATED = 128
# One update may take away this much of the variance in any direction.
_LARGEST_CUT = 0.75
_NUMBERS_DRAWN_AT_ONCE = 4_000


class Gaussian:
    """A sample is `mean + scales * (normal @ root)`, where `root` squared holds correlations."""

    def __init__(self, mean: Floats, scales: Floats, count: int) -> None:
        self.mean, self.scales, self.count = mean, scales, count
        self.generation, self.elongation, size = 0, 1.0, len(mean)
        ranks = math.log((count + 1) / 2) - np.log(np.arange(1, count + 1))
        good, bad = np.maximum(ranks, 0), np.maximum(-ranks, 0)
        self._good, bad = good / good.sum(), bad / bad.sum()
        self.parents = parents = float(1 / (self._good @ self._good))
        self._correlated = 1 < size <= _MOST_CORRELATED
        # The first row of each is for the scales, and the second for the correlations.
        freedom = np.array([[1], [(size + 1) / 2]])
        self._path_rates = 1 / (2 * (freedom + 1) * (size + 1) ** 0.75 + parents / 2)
        evidence = parents + 1 / parents - 2 + count / (2 * count + 10)
        rates = np.minimum(evidence * self._path_rates, 1 - self._path_rates)
        blame = np.minimum(1 + self._path_rates / rates, 1 + 2 / (bad @ bad) / (parents + 2))
        self._weights = rates * (self._good - blame * bad)
        self._decays = self._weights.sum(axis=1) + self._path_rates[:, 0]
        fading = np.sqrt(parents * self._path_rates) / 2
        self._kept, self._added = 1 - fading, np.sqrt(fading * (2 - fading) * parents)
        self._paths, self._step_path = np.zeros((2, size)), np.zeros(size)
        # With many variables the usual rate would outlast most budgets.
        self._step_rate = (parents + 2) / (min(size, 5 * math.sqrt(size)) + parents + 5)
        self._damping = 1 + self._step_rate + 2 * max(0, math.sqrt((parents - 1) / (size + 1)) - 1)
        self._usual_length = math.sqrt(size) * (1 - 1 / (4 * size) + 1 / (21 * size**2))
        self._root = self._inverse_root = np.eye(size if self._correlated else 0)
        self._change = np.zeros_like(self._root)
        self._period = max(int(1 / (size * (rates + self._path_rates)[1, 0])), size // 5, 1)
        self._stock = np.zeros((0, size))

    def normals(self, rng: Generator) -> Floats:
        """Standard normal rows for a generation, at right angles so that none repeats another."""
        count, size = self.count, len(self.mean)
        # A few rows of many numbers are nearly at right angles as they are.
        if not self._correlated or size > 3 * count:
            return rng.standard_normal((count, size))
        if len(self._stock) < count:
            width = min(count, size)
            blocks = max(_NUMBERS_DRAWN_AT_ONCE // (size * width), -(-count // width))
            drawn = rng.standard_normal((blocks, size, width))
            axes, triangle = np.linalg.qr(drawn)
            lengths = np.copysign(np.linalg.norm(drawn, axis=1), triangle.diagonal(0, 1, 2))
            self._stock = (axes * lengths[:, None]).transpose(0, 2, 1).reshape(-1, size)
        normals, self._stock = self._stock[:count], self._stock[count:]
        return normals

    def points(self, normals: Floats) -> Floats:
        return self.mean + self.scales * (normals @ self._root if self._correlated else normals)

    def normal_of(self, point: Floats) -> Floats:
        step = (point - self.mean) / self.scales
        return step @ self._inverse_root if self._correlated else step

    def learn(self, normals: Floats) -> None:
        """Move toward the first of a generation's rows, and grow narrow toward the last."""
        size, rate = len(self.mean), self._step_rate
        self.generation += 1
        shift = self._good @ normals
        step = shift @ self._root if self._correlated else shift
        self.mean = self.mean + self.scales * step
        self._step_path *= 1 - rate
        self._step_path += math.sqrt(rate * (2 - rate) * self.parents) * shift
        filled = 1 - (1 - rate) ** (2 * self.generation)
        length = math.sqrt(self._step_path @ self._step_path)
        growth = rate / self._damping * (length / self._usual_length - math.sqrt(filled))
        self._paths *= self._kept
        # While the step size is catching up, the path would stretch the shape for nothing.
        if length**2 < filled * size * (2 + 4 / (size + 1)):
            self._paths += self._added * step
        paths = self._paths @ self._inverse_root if self._correlated else self._paths
        squares, weights, half = normals * normals, self._weights.copy(), self.count // 2
        weights[:, half:] *= size / (squares[half:].sum(axis=1) + 1e-300)
        stretch = weights[0] @ squares + self._path_rates[0] * paths[0] ** 2 - self._decays[0]
        # Scales that moved quickly would undo strong correlations.
        stretch = np.exp(stretch / (2 * max(self.elongation - 1, 1)))
        self.scales = self.scales * stretch * math.exp(min(growth, 1))
        self._paths /= stretch
        if self._correlated:
            self._change += (normals.T * weights[1]) @ normals
            self._change += paths[1, :, None] * (self._path_rates[1] * paths[1])
            if self.generation % self._period == 0:
                self._decompose()

    def _decompose(self) -> None:
        change, diagonal = self._change, slice(None, None, len(self.mean) + 1)
        change.flat[diagonal] -= self._period * self._decays[1]
        if np.vdot(change, change) > _LARGEST_CUT**2:
            change *= _LARGEST_CUT / max(-np.linalg.eigvalsh(change)[0], _LARGEST_CUT)
        change.flat[diagonal] += 1
        covariance = self._root @ change @ self._root
        deviations = np.sqrt(covariance.diagonal())
        variances, axes = np.linalg.eigh(covariance / deviations / deviations[:, None])
        lengths = np.sqrt(np.maximum(variances, 1e-15))
        self._root, self._inverse_root = (axes * lengths) @ axes.T, (axes / lengths) @ axes.T
        self.scales, self.elongation = self.scales * deviations, lengths[-1] / lengths[0]
        self._paths /= deviations
        change[:] = 0
