"""Evaluated designs, and the swarm made of them. Every operation returns a new object."""

from collections.abc import Callable, Sequence
from typing import Any

import attrs
import numpy as np
from numpy.typing import NDArray

from metahub._types.arrays import Designs, Floats, Indices, Positions
from metahub._types.spaces import Binary, Gene, Space

# One matrix holds all numbers of a population, so that choosing rows is one copy and not five.
# After the costs come the objectives beyond the first.
FITNESS, OBJECTIVE, VIOLATION, PROBLEM_VIOLATION, COSTS = range(5)


@attrs.frozen(eq=False)
class Population:
    """Designs with their evaluation, a row each. Lower is better in every column.

    `costs` has a column per scenario. `violation` sums the problem's and the formulation's, and
    is 0 where the design is feasible. Only the core makes one; plugins select from it.

    `objectives` has a column per objective, and `objective` is the first. Where the problem itself
    has several, `costs` has all scenarios of the first, then those of the second, and so on.
    """

    positions: Positions
    designs: Designs
    _scores: Floats
    _further: int = 0

    def __len__(self) -> int:
        return len(self._scores)

    @property
    def costs(self) -> Floats:
        return self._scores[:, COSTS : -self._further or None]

    @property
    def objectives(self) -> Floats:
        return self._scores[:, [OBJECTIVE, *range(-self._further, 0)]]

    @property
    def objective(self) -> Floats:
        return self._scores[:, OBJECTIVE]

    @property
    def violation(self) -> Floats:
        return self._scores[:, VIOLATION]

    @property
    def fitness(self) -> Floats:
        return self._scores[:, FITNESS]

    def take(self, rows: Indices) -> "Population":
        designs = self.designs.take(rows, axis=0)
        same = self.positions is self.designs
        positions = designs if same else self.positions.take(rows, axis=0)
        return Population(positions, designs, self._scores.take(rows, axis=0), self._further)

    def joined(self, other: "Population") -> "Population":
        designs = np.concatenate((self.designs, other.designs))
        same = self.positions is self.designs and other.positions is other.designs
        positions = designs if same else np.concatenate((self.positions, other.positions))
        scores = np.concatenate((self._scores, other._scores))
        return Population(positions, designs, scores, self._further)

    def replaced(self, rows: Indices, other: "Population") -> "Population":
        """Put the rows of `other` in the places `rows`."""
        designs = _with_rows(self.designs, rows, other.designs)
        same = self.positions is self.designs and other.positions is other.designs
        positions = designs if same else _with_rows(self.positions, rows, other.positions)
        scores = _with_rows(self._scores, rows, other._scores)
        return Population(positions, designs, scores, self._further)


def scores_of(population: Population) -> Floats:
    """The whole matrix, for the core's own use."""
    return population._scores


def with_scores(population: Population, scores: Floats) -> Population:
    return Population(population.positions, population.designs, scores, population._further)


def stacked(parts: Sequence[Population]) -> Population:
    """Several populations as one, whose positions are its designs."""
    designs = np.concatenate([one.designs for one in parts])
    scores = np.concatenate([one._scores for one in parts])
    return Population(designs, designs, scores, parts[0]._further)


def _with_rows(array: NDArray[Any], rows: Indices, values: Any) -> NDArray[Any]:
    array = array.copy()
    array[rows] = values
    return array


@attrs.frozen(eq=False)
class Swarm:
    """The particles: where each is, the best that each has been, and the best of all.

    `leader` has one row. `velocities` is set once a position update has returned some.
    Between evaluation and selection, the last rows are the offspring that have just joined.
    `parents` then has the row of each one's parent, or -1 where it has none.
    """

    current: Population
    personal_best: Population
    leader: Population
    velocities: Floats | None = None
    space: Space = attrs.field(
        default=attrs.Factory(lambda self: Binary(self.current.designs.shape[1]), takes_self=True)
    )
    parents: Indices | None = None

    def __len__(self) -> int:
        return len(self.current._scores)

    @property
    def diversity(self) -> float:
        """The mean dissimilarity of two particles times the size: for bits, how many differ."""
        designs, pairs = self.current.designs, max(len(self) * (len(self) - 1), 1)
        if self.space.genome.is_all(Gene.BIT):
            on = designs.sum(axis=0)
            return float(on @ (len(self) - on)) * 2 / pairs
        return float((1 - self.space.similarity(designs, designs)).sum()) * self.space.size / pairs

    def take(self, rows: Indices) -> "Swarm":
        velocities = None if self.velocities is None else self.velocities.take(rows, axis=0)
        current = self.current.take(rows)
        bests = current if self.current is self.personal_best else self.personal_best.take(rows)
        return Swarm(current, bests, self.leader, velocities, self.space)

    def replaced(self, rows: Indices, particles: Population) -> "Swarm":
        """Put fresh particles, at rest and with no past, in the places `rows`."""
        velocities = None if self.velocities is None else _with_rows(self.velocities, rows, 0.0)
        current = bests = self.current.replaced(rows, particles)
        if self.current is not self.personal_best:
            bests = self.personal_best.replaced(rows, particles)
        return Swarm(current, bests, self.leader, velocities, self.space)

    def winners(self, rivals: Indices) -> Indices:
        """Who holds each particle's place after each offspring has challenged a rival, or -1 none.

        The fittest challenger wins if it is no worse, so that the swarm can drift over a plateau.
        """
        size, fitness = len(self) - len(rivals), self.personal_best.fitness
        able = ((fitness[size:] <= fitness[rivals]) & (rivals >= 0)).nonzero()[0]
        able = able[fitness[size + able].argsort(kind="stable")[::-1]]
        rows = np.arange(size)
        # Where a place is written twice, the last stays.
        rows[rivals[able]] = size + able
        return rows


@attrs.frozen(eq=False)
class Offspring:
    """New positions that are evaluated and then compete, while the particles stay where they are.

    `parents` has the row of each one's particle. With no selection stage, an offspring takes its
    parent's place if it is no worse, and one with no parent takes the place of a worse particle.
    `on_tested` is called with the fitness of the offspring and that of their parents' bests.
    """

    positions: Positions
    parents: Indices | None = None
    on_tested: Callable[[Floats, Floats], None] | None = None
