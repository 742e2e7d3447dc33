"""A cost as a sum of weights, learnt from the differences between designs."""

import math

import numpy as np

from metahub import Floats, Indices

# The record of how well the weights predict fades by a factor of e in this many designs.
_RECORD = 400
# Larger differences would overflow when they are squared.
_LARGEST = 1e100


class LinearWeights:
    """A Kalman filter that keeps a variance for each weight, and no covariances.

    Where the cost is no such sum, a weight holds only near the design at which it was learnt. So
    its variance grows by `drift` times the `distance` that the search has since moved.
    """

    def __init__(self, size: int, drift: float, noise: float, prior: float = 1.0) -> None:
        self.means, self.distance = np.zeros(size), 0.0
        # How much of the drift so far is no part of each variance.
        self._variances = np.full(size, prior)
        self._drift, self._noise, self._prior = drift, noise, prior
        self._sums = np.zeros(5)

    @property
    def skill(self) -> float:
        """The correlation of recent predictions with what was then found."""
        guessed, found, both = self._sums[:3].tolist()
        return both / math.sqrt(guessed) / math.sqrt(found) if guessed and found else 0.0

    @property
    def error(self) -> float:
        """The typical error of a prediction whose variance is 1."""
        return math.sqrt(self._sums[3] / self._sums[4]) if self._sums[4] else 0.0

    def variances(self, features: Indices | slice) -> Floats:
        grown: Floats = self._variances[features] + self._drift * self.distance
        return np.minimum(grown, self._prior)

    def learn(self, rows: Indices, features: Indices, signs: Floats, changes: Floats) -> Floats:
        """Design `rows[i]` gained or lost `features[i]`. Return the share of its error for each."""
        count, means, variances = len(changes), self.means[features], self.variances(features)
        changes = np.minimum(np.maximum(changes, -_LARGEST), _LARGEST)
        guesses = np.bincount(rows, means * signs, count)
        spreads = np.bincount(rows, variances + self._noise, count) + 1e-12
        errors, gains = changes - guesses, variances / spreads[rows]
        self.means[features] = means + gains * signs * errors[rows]
        self._variances[features] = variances * (1 - gains) - self._drift * self.distance
        # A guess that rests on a weight never measured says little about the others.
        telling = spreads < 10 if self._prior > 1 else np.ones(count)
        self._sums *= math.exp(-count / _RECORD)
        self._sums += (
            guesses @ guesses,
            changes @ changes,
            guesses @ changes,
            (errors * errors) @ telling,
            spreads @ telling,
        )
        return gains
