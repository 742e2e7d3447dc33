"""Problems with constraints on numbers: classic engineering designs, and generated ones."""

import numpy as np

import metahub
from _cases import Case

_GAP = 1e-3


def engineering() -> list[Case]:
    """The aim is within 0.1% of the best known cost, as the literature gives it."""
    designs = [
        (_spring, [0.05, 0.25, 2], [2, 1.3, 15], 0.012665233),
        (_welded_beam, [0.1] * 4, [2, 10, 10, 2], 1.724852),
        (_pressure_vessel, [1, 1, 10, 10], [99, 99, 200, 200], 6059.714335),
        (_cantilever, [0.01] * 5, [100] * 5, 1.339956),
    ]
    return [
        Case(function.__name__[1:], function, metahub.Real(lower, upper), best * (1 + _GAP))
        for function, lower, upper, best in designs
    ]


def curved(size: int, equalities: int, seed: int) -> Case:
    """A convex cost under curved constraints, built so that a drawn point is the optimum, at 1.

    The constraints are convex, and those that bind there have positive multipliers.
    """
    rng = np.random.default_rng(seed)
    optimum, binding = rng.uniform(-3, 3, size), equalities + (size - equalities) // 2
    count = binding + size // 2
    normals, bends = rng.normal(size=(count, size)), rng.uniform(0, 0.3, (count, size))
    room = np.where(np.arange(count) < binding, 0, rng.uniform(1, 5, count))
    units = 10 ** np.where(np.arange(count) < equalities, 0, rng.uniform(-2, 3, count))
    slope = -rng.uniform(0.1, 1, binding) @ normals[:binding]
    axes = np.linalg.qr(rng.normal(size=(size, size)))[0] * 10 ** rng.uniform(-1, 0.5, size)

    def function(designs: np.ndarray) -> tuple[np.ndarray, ...]:
        steps = designs - optimum
        levels = (steps @ normals.T + steps**2 @ bends.T - room) * units
        costs = 1 + steps @ slope + np.log(np.cosh(steps @ axes)).sum(axis=1)
        return costs, levels[:, equalities:], levels[:, :equalities]

    space = metahub.Real([-5] * size, [5] * size)
    return Case(f"curved-{size}-{equalities}-{seed}", function, space, 1 + _GAP)


def _spring(designs):
    wire, coil, turns = designs.T
    with np.errstate(divide="ignore"):
        shear = (4 * coil**2 - wire * coil) / (12566 * (coil * wire**3 - wire**4))
    return (turns + 2) * coil * wire**2, [
        1 - coil**3 * turns / (71785 * wire**4),
        shear + 1 / (5108 * wire**2) - 1,
        1 - 140.45 * wire / (coil**2 * turns),
        (wire + coil) / 1.5 - 1,
    ]


def _welded_beam(designs):
    weld, length, height, width = designs.T
    load, span, young, rigidity = 6000, 14, 30e6, 12e6
    half = (weld + height) / 2
    radius, direct = np.hypot(length / 2, half), load / (2**0.5 * weld * length)
    inertia = 2 * 2**0.5 * weld * length * (length**2 / 12 + half**2)
    twist = load * (span + length / 2) * radius / inertia
    buckling = 4.013 * young * height * width**3 / 6 / span**2
    buckling *= 1 - height / (2 * span) * (young / (4 * rigidity)) ** 0.5
    bar = 0.04811 * height * width * (span + length)
    return 1.10471 * weld**2 * length + bar, [
        np.sqrt(direct**2 + direct * twist * length / radius + twist**2) - 13600,
        6 * load * span / (width * height**2) - 30000,
        weld - width,
        0.10471 * weld**2 + bar - 5,
        0.125 - weld,
        4 * load * span**3 / (young * height**3 * width) - 0.25,
        load - buckling,
    ]


def _pressure_vessel(designs):
    """Its plates come in sixteenths of an inch."""
    (shell, head), (radius, length) = np.rint(designs.T[:2]) / 16, designs.T[2:]
    cost = 0.6224 * shell * radius * length + 1.7781 * head * radius**2
    return cost + shell**2 * (3.1661 * length + 19.84 * radius), [
        0.0193 * radius - shell,
        0.00954 * radius - head,
        1_296_000 - np.pi * radius**2 * (length + 4 / 3 * radius),
    ]


def _cantilever(designs):
    return 0.0624 * designs.sum(axis=1), designs**-3.0 @ [61, 37, 19, 7, 1] - 1
