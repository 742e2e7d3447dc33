"""A Gaussian process with a Matern kernel, which learns how much each gene matters."""

import numpy as np

from metahub import Floats, Indices

# Means and deviations of the normal priors on the logarithms of the weights and of the noise.
_WEIGHT_DOUBT, _NOISE, _NOISE_DOUBT = 2.0, -6.0, 3.0
_ROOT_5 = 5**0.5


class GaussianProcess:
    """`groups` gives, for each feature, which weight it shares."""

    def __init__(self, groups: Indices) -> None:
        self._groups, count = groups, int(groups.max()) + 1
        self._prior = np.r_[np.full(count, -np.log(3.0 * count)), _NOISE]
        self._doubt = np.r_[np.full(count, _WEIGHT_DOUBT), _NOISE_DOUBT]
        self._logs, self._slope = self._prior.copy(), np.zeros(count + 1)
        self._steps = np.full(count + 1, 0.2)

    def fit(self, points: Floats, values: Floats) -> None:
        """Condition on the data, and take one step of Rprop up their likelihood for next time."""
        self._scales = np.exp(self._logs[self._groups] / 2)
        self._points = points = points * self._scales
        kernel, bend = _matern(points, points)
        noise = np.exp(self._logs[-1]) + 1e-8
        self._inverse = inverse = np.linalg.inv(kernel + noise * np.eye(len(points)))
        self._mean = inverse.sum(axis=0) @ values / inverse.sum()
        self._weights = inverse @ (values - self._mean)
        self._variance = max(self._weights @ (values - self._mean) / len(values), 1e-12)
        pulls = np.outer(self._weights, self._weights / self._variance) - inverse
        bend *= pulls
        by_feature = (points * (bend @ points)).sum(axis=0) - bend.sum(axis=0) @ points**2
        slope = np.r_[np.bincount(self._groups, by_feature), noise * pulls.trace() / 2]
        slope -= (self._logs - self._prior) / self._doubt**2
        self._steps = (self._steps * np.where(slope * self._slope > 0, 1.3, 0.5)).clip(0.03, 0.5)
        self._logs, self._slope = (self._logs + self._steps * np.sign(slope)).clip(-16, 6), slope

    def predict(self, points: Floats) -> tuple[Floats, Floats]:
        """The mean and the standard deviation."""
        kernel = _matern(points * self._scales, self._points)[0]
        unexplained = 1 - np.vecdot(kernel @ self._inverse, kernel)
        deviation = np.sqrt(self._variance * np.maximum(unexplained, 1e-12))
        return self._mean + kernel @ self._weights, deviation

    def correlation(self, points: Floats, point: Floats) -> Floats:
        return _matern(points * self._scales, point[None] * self._scales)[0][:, 0]


def _matern(first: Floats, second: Floats) -> tuple[Floats, Floats]:
    """The kernel, and how fast it falls with the square of the distance."""
    squares = np.vecdot(first, first)[:, None] + np.vecdot(second, second) - 2 * first @ second.T
    distances = _ROOT_5 * np.sqrt(np.maximum(squares, 0))
    decay = np.exp(-distances)
    bend = (1 + distances) * decay
    return bend + distances**2 * decay / 3, bend * (5 / 6)
