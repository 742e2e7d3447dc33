"""The small quadratic programmes that choose a step under linearised constraints."""

import numpy as np

from metahub import Floats

# In a step towards feasibility, the weight of its length beside that of the violations.
_LENGTH_WEIGHT = 1e-7


def best_step(
    slope: Floats, hessian: Floats, levels: Floats, normals: Floats, low: Floats, high: Floats
) -> tuple[Floats, Floats] | None:
    """The quadratic's lowest step in a box with `levels + normals @ step <= 0`, and multipliers.

    It is None if no such step is found. The programme is solved as one of least distance, by
    non-negative least squares (Lawson and Hanson, 1974).
    """
    from scipy.optimize import nnls

    size, width = len(slope), float((high - low).max())
    near = levels + np.maximum(normals * low, normals * high).sum(axis=1) > 0
    rows = np.concatenate((normals[near], np.eye(size), -np.eye(size)))
    limits = np.concatenate((-levels[near], high, -low))
    try:
        root = np.linalg.inv(np.linalg.cholesky(hessian)).T
        free = -root @ (slope @ root)
        system = np.vstack((-(rows @ root).T, rows @ free - limits))
        lengths = np.maximum(np.linalg.norm(system[:-1], axis=0), 1e-150)
        system /= lengths
        unit = max(float(system[-1].max()), 1e-150)
        system[-1] = np.maximum(system[-1] / unit, -1e12)
        weights, residual = nnls(system, np.eye(1, size + 1, size)[0], maxiter=20 * len(rows))
    except (np.linalg.LinAlgError, RuntimeError, ValueError):
        return None
    if residual < 1e-7:
        return None
    step = free + root @ (system[:-1] @ weights) * (unit / residual**2)
    if (tight := weights > 0).any():
        # Least distance loses digits, and the constraints that bind must hold to the last.
        step += np.linalg.lstsq(rows[tight], limits[tight] - rows[tight] @ step, rcond=1e-10)[0]
    if not (rows @ step - limits).max() < 1e-6 * width:
        return None
    multipliers = np.zeros(len(levels))
    multipliers[near] = (weights * unit / residual**2 / lengths)[: near.sum()]
    return step.clip(low, high), multipliers


def restoring_step(levels: Floats, normals: Floats, low: Floats, high: Floats) -> Floats:
    """A short step in the box that makes the squares of the linearised violations least."""
    size, broken = len(low), np.argsort(-levels)[: min(int((levels > 0).sum()), 2 * len(low))]
    levels = np.minimum(levels, 0) + np.isin(np.arange(len(levels)), broken) * levels.clip(0)
    slacks = np.zeros((len(levels), len(broken)))
    slacks[broken, np.arange(len(broken))] = -1
    found = best_step(
        np.zeros(size + len(broken)),
        np.diag(np.append(np.full(size, _LENGTH_WEIGHT), np.ones(len(broken)))),
        levels,
        np.hstack((normals, slacks)),
        np.append(low, np.zeros(len(broken))),
        np.append(high, np.full(len(broken), 10 * levels.max(initial=0))),
    )
    return np.zeros(size).clip(low, high) if found is None else found[0][:size]
