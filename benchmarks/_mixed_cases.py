"""Problems on a dict of spaces: generated functions, two tuning tasks and the pressure vessel."""

import functools
import math
import warnings

import numpy as np

from metahub import Choice, Integer, Real

SHAPES = {
    "sphere": lambda z, turned: z @ z,
    "ellipsoid": lambda z, turned: np.logspace(0, 3, len(z)) @ turned**2 / 30,
    "rosenbrock": lambda z, turned: (
        10 * ((z[1:] / 2 + 1) - (z[:-1] / 2 + 1) ** 2) ** 2 + z[:-1] ** 2 / 4
    ).sum(),
    "rastrigin": lambda z, turned: (z**2 + 10 - 10 * np.cos(2 * np.pi * z)).sum(),
    "ackley": lambda z, turned: (
        20 - 20 * np.exp(-0.4 * np.sqrt(z @ z / len(z))) + np.e - np.exp(np.cos(6 * turned).mean())
    ),
    "plateaus": lambda z, turned: (
        np.floor(np.minimum(abs(z), 3) * 2) @ 0.7 ** np.arange(len(z)) * 4
    ),
    "ridge": lambda z, turned: turned[0] ** 2 + 5 * np.linalg.norm(turned[1:]),
}


def generated(shape: str, reals: int, integers: int, choices: int, coupling: float, instance: int):
    """A function with its least value at 0. Each wrong option adds a cost and moves the optimum.

    Every third real number spans ten decades, and the integers have 2 to 32 values.
    """
    rng, size = np.random.default_rng(instance), reals + integers
    tops = np.resize([7, 15, 3, 31, 1], integers)
    space = {f"r{i}": Real(-5, 5) if i % 3 else Real(1e-5, 1e5, log=True) for i in range(reals)}
    space |= {f"n{i}": Integer(0, top) for i, top in enumerate(tops)}
    counts = np.resize([4, 3, 6, 2, 8], choices)
    space |= {f"c{i}": Choice(list("abcdefgh"[:count])) for i, count in enumerate(counts)}
    centre = np.r_[rng.uniform(-4, 4, reals), (rng.integers(tops + 1) + 0.5) / (tops + 1) * 8 - 4]
    axes, order = np.linalg.qr(rng.normal(size=(size, size)))[0], rng.permutation(size)
    costs = [rng.permutation(np.r_[0, rng.uniform(0.5, 5, count - 1)]) for count in counts]
    shifts = [coupling * rng.normal(size=(len(one), size)) * (one > 0)[:, None] for one in costs]

    def function(x: dict) -> float:
        numbers = [x[f"r{i}"] if i % 3 else math.log10(x[f"r{i}"]) for i in range(reals)]
        numbers += [(x[f"n{i}"] + 0.5) / (top + 1) * 8 - 4 for i, top in enumerate(tops)]
        taken = [ord(x[f"c{i}"]) - ord("a") for i in range(choices)]
        z = (numbers - centre - sum(one[at] for one, at in zip(shifts, taken, strict=True)))[order]
        extra = sum(one[at] for one, at in zip(costs, taken, strict=True))
        return float(SHAPES[shape](z, axes @ z) + extra)

    return function, space


@functools.cache
def _folds(name: str, rows: int) -> list:
    from sklearn import datasets, model_selection, preprocessing

    data, labels = getattr(datasets, f"load_{name}")(return_X_y=True)
    data, labels = preprocessing.scale(data[:rows]), labels[:rows]
    splits = model_selection.KFold(2, shuffle=True, random_state=0).split(data)
    return [(data[fit], labels[fit], data[test], labels[test]) for fit, test in splits]


def _loss(model, name: str, rows: int) -> float:
    """One less the model's own score, which is the accuracy or R squared, over two folds."""
    with warnings.catch_warnings(action="ignore"):
        return 1 - np.mean([model.fit(*one[:2]).score(*one[2:]) for one in _folds(name, rows)])


def support_vectors(name: str = "digits", rows: int = 240):
    from sklearn.svm import SVC

    space = {
        "C": Real(1e-3, 1e3, log=True),
        "gamma": Real(1e-5, 10, log=True),
        "kernel": Choice(["rbf", "poly", "sigmoid"]),
        "degree": Integer(2, 5),
        "coef0": Real(-1, 1),
        "class_weight": Choice([None, "balanced"]),
    }
    return lambda x: _loss(SVC(max_iter=2000, **x), name, rows), space


def tree(name: str = "diabetes", rows: int = 442):
    from sklearn.tree import DecisionTreeRegressor

    space = {
        "criterion": Choice(["squared_error", "poisson"]),
        "splitter": Choice(["best", "random"]),
        "max_depth": Integer(1, 12),
        "min_samples_split": Integer(2, 100, log=True),
        "min_samples_leaf": Integer(1, 60, log=True),
        "max_features": Real(0.1, 1, step=0.1),
        "ccp_alpha": Real(1e-4, 1e3, log=True),
    }
    return lambda x: _loss(DecisionTreeRegressor(random_state=0, **x), name, rows), space


def pressure_vessel():
    """Sandgren's problem, with plates in sixteenths of an inch. The optimum is 6,059.714."""
    plate = Real(0.0625, 6.1875, step=0.0625)
    space = {"shell": plate, "head": plate, "radius": Real(10, 200), "length": Real(10, 200)}

    def function(x: dict):
        shell, head, radius, length = x.values()
        cost = 0.6224 * shell * radius * length + 1.7781 * head * radius**2
        cost += 3.1661 * shell**2 * length + 19.84 * shell**2 * radius
        volume = math.pi * radius**2 * (length + 4 / 3 * radius)
        return cost, [0.0193 * radius - shell, 0.00954 * radius - head, 1_296_000 - volume]

    return function, space
