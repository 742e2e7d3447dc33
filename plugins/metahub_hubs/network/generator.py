"""Seeded random networks, for studies and examples."""

import numpy as np

from metahub import Floats
from metahub_hubs.data.labels import Labels
from metahub_hubs.data.nodes import Places

SIDE = 1000.0


def random_places(size: int, seed: int) -> tuple[Places, np.random.Generator]:
    """Random nodes, and the generator, which goes on to draw their costs or flows."""
    labels = Labels.unnamed("the random network", size)
    rng = np.random.default_rng(seed)
    return Places(labels, _random_points(size, rng)), rng


def _random_points(count: int, rng: np.random.Generator) -> Floats:
    """Half of the points lie in clusters, as towns do, and the others anywhere in the square."""
    centres = rng.uniform(0.15 * SIDE, 0.85 * SIDE, (max(round(count**0.5 / 2), 1), 2))
    clustered = centres[rng.integers(len(centres), size=count)]
    clustered += rng.normal(0, SIDE / 15, (count, 2))
    anywhere = rng.uniform(0, SIDE, (count, 2))
    return np.where(rng.random((count, 1)) < 0.5, clustered.clip(0, SIDE), anywhere).round(1)


def random_amounts(count: int, scenarios: int, rng: np.random.Generator) -> Floats:
    """A row per scenario: each node's own level, from 400 to 900, moved by up to 20%."""
    levels = rng.uniform(400, 900, count)
    return (levels * rng.uniform(0.8, 1.2, (scenarios, count))).round()


def random_flows(count: int, scenarios: int, rng: np.random.Generator) -> list[Floats]:
    """Flows follow the sizes of their two ends, and a few towns boom in each scenario."""
    towns = random_amounts(count, scenarios, rng)
    towns *= np.where(rng.random((scenarios, count)) < 0.1, 5, 1)
    towns /= towns.sum(axis=1, keepdims=True)
    return [np.outer(one, one) for one in towns]
