"""Weights for orders: of two items as neighbours, as in a tour, and of an item in a place."""

from collections.abc import Callable

import numpy as np
from numpy.random import Generator

from metahub import Designs, Floats, Indices
from metahub_immune.memory._linear import LinearWeights

# Pairs share weights beyond this many, so that memory does not grow with the square of the size.
_MOST_WEIGHTS = 1_000_003
# So many moves are compared for each batch.
_CANDIDATES = 400
# A move is tried as if it cost this many standard errors less than predicted.
_OPTIMISM = 0.5


class _PairWeights:
    def __init__(self, width: int, drift: float, noise: float) -> None:
        self._width = width
        self.weights = LinearWeights(min(width * width, _MOST_WEIGHTS), drift, noise)

    def _pairs(self, first: Indices, second: Indices) -> Indices:
        pairs = first * self._width + second
        return pairs if self._width**2 <= _MOST_WEIGHTS else pairs % _MOST_WEIGHTS

    def _learn(self, rows: Indices, gained: Indices, lost: Indices, changes: Floats) -> None:
        signs = np.ones(2 * len(rows))
        signs[len(rows) :] = -1
        self.weights.learn(
            np.concatenate((rows, rows)), np.concatenate((gained, lost)), signs, changes
        )

    def _ranked(self, gained: Indices, lost: Indices) -> Floats:
        """The hoped-for change of each move, which is a column of pairs."""
        weights = self.weights
        doubt = np.sqrt(weights.variances(gained).sum(axis=0))
        guesses = (weights.means[gained] - weights.means[lost]).sum(axis=0)
        hopes: Floats = guesses - _OPTIMISM * weights.error * doubt
        return hopes


class Places(_PairWeights):
    """Suggests swaps, from a weight for each item in each place."""

    def __init__(self, size: int) -> None:
        super().__init__(size, drift=0.3, noise=0.03)

    def learn(
        self, origin: Designs, designs: Designs, changes: Floats, limits: Floats | None
    ) -> None:
        rows, places = (designs != origin).nonzero()
        gained, lost = (self._pairs(places, one) for one in (designs[rows, places], origin[places]))
        self._learn(rows, gained, lost, changes)

    def suggest(
        self, origin: Designs, count: int, is_new: Callable[[Designs], bool], rng: Generator
    ) -> Designs:
        places = (rng.random((2, _CANDIDATES)) * len(origin)).astype(np.intp)
        places = places[:, places[0] != places[1]]
        items = origin[places]
        hopes = self._ranked(self._pairs(places, items[::-1]), self._pairs(places, items))
        clones, made = origin[None].repeat(count, axis=0), 0
        for one, other in places.T[hopes.argsort()[: 3 * count + 8]].tolist():
            clone = origin.copy()
            clone[one], clone[other] = origin[other], origin[one]
            if is_new(clone):
                clones[made] = clone
                if (made := made + 1) == count:
                    break
        return clones


class Neighbours(_PairWeights):
    """Suggests reversals and shifts, from a weight for each two items that are side by side.

    One more item stands before the first and after the last.
    """

    def __init__(self, size: int) -> None:
        super().__init__(size + 1, drift=0.002, noise=0.01)

    def _links(self, first: Indices, second: Indices) -> Indices:
        return self._pairs(np.minimum(first, second), np.maximum(first, second))

    def _padded(self, designs: Designs) -> Indices:
        padded = np.full((len(designs), self._width + 1), self._width - 1)
        padded[:, 1:-1] = designs
        return padded

    def learn(
        self, origin: Designs, designs: Designs, changes: Floats, limits: Floats | None
    ) -> None:
        old, new = self._padded(origin[None])[0], self._padded(designs)
        places = np.empty(self._width, np.intp)
        places[old[:-1]] = np.arange(self._width)
        at = places[new]
        steps = at[:, 1:] - at[:, :-1]
        forward = (steps == 1) | (steps == 1 - self._width)
        kept = forward | (steps == -1) | (steps == self._width - 1)
        rows, cuts = (~kept).nonzero()
        # The link after place p of the origin is lost unless the design has it in some direction.
        lost = np.ones((len(designs), self._width + 1), bool)
        links = np.where(kept, np.where(forward, at[:, :-1], at[:, 1:]), self._width)
        lost[np.arange(len(designs))[:, None], links] = False
        gaps = lost[:, :-1].nonzero()[1]
        gained = self._links(new[rows, cuts], new[rows, cuts + 1])
        self._learn(rows, gained, self._links(old[gaps], old[gaps + 1]), changes)

    def suggest(
        self, origin: Designs, count: int, is_new: Callable[[Designs], bool], rng: Generator
    ) -> Designs:
        size, tour, draws = len(origin), self._padded(origin[None])[0], rng.random((4, _CANDIDATES))
        # A move cuts before the places `first`, `middle` and `last`, and trades the two pieces, of
        # which one has up to three items. Or it reverses them both as one.
        ends = (draws[:2] * (size + 1)).astype(np.intp)
        first, last = np.minimum(*ends), np.maximum(*ends)
        long = last - first > 1
        first, last, draw = first[long], last[long], draws[2, long]
        short = np.minimum(1 + (draws[3, long] * 1.7) ** 2, last - first - 1).astype(np.intp)
        middle, reverses = np.where(draw < 0.8, first + short, last - short), draw < 0.6
        cuts = np.array((first, middle, last))
        before, after = tour[cuts], tour[cuts + 1]
        lost = self._links(before, after)
        gained = np.where(
            reverses,
            self._links(
                np.array((before[0], before[1], after[0])),
                np.array((before[2], after[1], after[2])),
            ),
            self._links(before, after[[1, 2, 0]]),
        )
        best = self._ranked(gained, lost).argsort()[: 3 * count + 8]
        clones, made = origin[None].repeat(count, axis=0), 0
        for (start, cut, end), reverse in zip(cuts.T[best].tolist(), reverses[best], strict=True):
            clone = origin.copy()
            if reverse:
                clone[start:end] = origin[start:end][::-1]
            else:
                clone[start:end] = np.concatenate((origin[cut:end], origin[start:cut]))
            if is_new(clone):
                clones[made] = clone
                if (made := made + 1) == count:
                    break
        return clones
