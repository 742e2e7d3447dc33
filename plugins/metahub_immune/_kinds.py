"""What the clones and the memory need to know of a space that mixes kinds of gene."""

import numpy as np
from numpy.random import Generator

from metahub import Bits, Designs, Gene, Indices, Space


def free_numbers(space: Space) -> Indices:
    genome = space.genome
    return np.flatnonzero(genome.where(Gene.NUMBER) & (genome.lower < genome.upper))


def on_a_grid(space: Space) -> Bits:
    """The real genes that take only some values, as the exponent of a whole number does."""
    genome, reals = space.genome, space.genome.where(Gene.REAL)
    if not reals.any():
        return reals
    points = space.sample(3, np.random.default_rng(0)).astype(float)
    lower, spans = genome.lower[reals], (genome.upper - genome.lower)[reals]
    points[:, reals] = lower + spans * np.array([[0.0137], [0.0731], [0.3719]])
    found: Bits = reals & (abs(space.nearest(points) - points) > 1e-9).any(axis=0)
    return found


def is_mixed(space: Space) -> bool:
    """Whether it has choices or several kinds of gene, or is a dict of numbers."""
    if space.genome.kind in (Gene.REAL, Gene.INTEGER):
        nothing: Designs = np.zeros((0, space.size), space.dtype)
        return isinstance(space.to_variables(nothing, batch=True), dict)
    return space.genome.kind in (None, Gene.CHOICE)


def with_others_moved(space: Space, design: Designs, count: int, rng: Generator) -> Designs:
    """Up to `count` copies of a design, each after a move in the genes that are no numbers."""
    others = ~space.genome.where(Gene.NUMBER)
    moves = rng.integers(len(space.moves), size=4 * count + 12)
    clones = space.mutate(design[None].repeat(len(moves), axis=0), moves, rng)
    changed = clones[(clones != design)[:, others].any(axis=1)]
    return np.where(others, changed[:count], design)
