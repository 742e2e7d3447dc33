"""The (1+1) EA, which keeps a child that is no worse. Feasible designs beat infeasible ones."""

import numpy as np

import metahub

_CHILDREN_AT_ONCE = 256


def one_plus_one(evaluate, space, _, rng) -> None:
    on_bits = space.genome.is_all(metahub.Gene.BIT)
    parent = space.sample(1, rng)[0]
    rank = evaluate(parent)[::-1]
    while True:
        for change in (_flips if on_bits else _reorderings)(space, rng):
            child = parent ^ change if on_bits else parent[change]
            if (found := evaluate(child)[::-1]) <= rank:
                parent, rank = child, found


def _flips(space, rng) -> np.ndarray:
    """Each bit flips with probability 1/n."""
    masks = rng.random((_CHILDREN_AT_ONCE, space.size)) < 1 / space.size
    return masks[masks.any(axis=1)]


def _reorderings(space, rng) -> np.ndarray:
    """Swaps, insertions and reversals. As with the flips, their number is about Poisson(1)."""
    counts = rng.poisson(1, _CHILDREN_AT_ONCE)
    counts = counts[counts > 0]
    orders = np.tile(np.arange(space.size), (len(counts), 1))
    for made in range(counts.max()):
        more = counts > made
        orders[more] = space.mutate(orders[more], rng.integers(3, size=more.sum()), rng)
    return orders
