"""A group's stored runs as arrays, with a row per variant and a column per seed."""

import math
import zlib
from collections import Counter
from typing import Any

import attrs
import numpy as np

from metahub._study.analyse.statistics import quartiles
from metahub._study.fronts import Scores
from metahub._study.plan.layout import Cell, Group, Plan
from metahub._study.store import Store
from metahub._types.arrays import TOLERANCE, Floats
from metahub._types.spaces.variables import variable_texts

_CURVE_POINTS = 50


@attrs.define(kw_only=True, eq=False)
class Sample:
    """The runs of one cell. `efforts` is in the group's unit; curves are quartiles on its grid."""

    cell: Cell
    costs: Floats
    evaluations: Floats
    seconds: Floats
    to_target: Floats
    efforts: Floats
    convergence: Floats
    diversity: Floats
    # The share of the runs that have a feasible design, on the grid.
    feasible: Floats
    work: Counter[str]
    errors: list[str]
    best_design: list[Any] | None
    trajectory: int
    # Whether the group's unit measures this solver's effort at all.
    counted: bool


@attrs.frozen(kw_only=True, eq=False)
class Samples:
    group: Group
    optimum: float | None
    infeasible: bool
    target: float | None
    unit: str
    # Whether the designs are bits, which are shown by the names of those that are on.
    bits: bool
    grid: Floats
    cells: list[Sample]
    reference_point: list[float] | None = None

    @property
    def treatments(self) -> list[str]:
        return [one.cell.treatment for one in self.cells]

    @property
    def target_kind(self) -> str:
        if self.group.target is not None:
            return "given"
        return "best found" if self.optimum is None else "optimum"


def samples_of(plan: Plan, group: Group, store: Store) -> Samples:
    stops = [cell.recipe["stop"] for cell in group.cells]
    timed = any("seconds" in stop and "evaluations" not in stop for stop in stops)
    unit = "seconds" if timed else "evaluations"
    best, longest, optimum, infeasible = math.inf, 0.0, group.optimum, group.infeasible
    bits, earliest = True, math.inf
    scores = Scores(store, group, plan.seeds)
    for cell in group.cells:
        for run in scores.runs(cell.key, plan.seeds):
            best, longest = min(best, _cost(run, group)), max(longest, run[unit] or 0)
            for step in run["history"][:1]:
                earliest = min(earliest, step[timed] or math.inf)
            bits &= "design" not in run
            infeasible |= run["status"] == "infeasible"
            if run["status"] == "optimal" and optimum is None:
                optimum = _cost(run, group)
    target = next(one for one in (group.target, optimum, best) if one is not None)
    grid = _grid(earliest, longest)
    return Samples(
        group=group,
        optimum=optimum,
        infeasible=infeasible,
        target=None if target == math.inf else target,
        unit=unit,
        bits=bits,
        grid=grid,
        reference_point=scores.reference_point,
        cells=[_sample(plan, group, cell, scores, target, unit, grid) for cell in group.cells],
    )


def _grid(earliest: float, longest: float) -> Floats:
    """The efforts at which curves are sampled, to suit a linear and a logarithmic axis."""
    even = np.linspace(0, longest, _CURVE_POINTS + 1)[1:]
    if earliest >= longest:
        return even
    return np.union1d(even, np.geomspace(earliest, longest, 2 * _CURVE_POINTS))


def _cost(run: dict[str, Any], group: Group) -> float:
    failed = run["objective"] is None or "error" in run
    return math.inf if failed else float(group.sign * run["objective"])


def _sample(
    plan: Plan, group: Group, cell: Cell, scores: Scores, target: float, unit: str, grid: Floats
) -> Sample:
    count, axis = len(plan.seeds), int(unit == "seconds")
    costs, spent, reached = np.empty(count), np.empty((count, 2)), np.full((count, 2), math.inf)
    curves = np.empty((2, count, len(grid)), np.float64)
    work: Counter[str] = Counter()
    errors, design, best, trajectory = [], None, math.inf, 0
    for index, run in enumerate(scores.runs(cell.key, plan.seeds)):
        costs[index] = _cost(run, group)
        spent[index] = run["evaluations"] or 0, run["seconds"] or 0
        history, spread = (np.reshape(run[key], (-1, 3)) for key in ("history", "diversity"))
        if costs[index] <= (limit := target + abs(target) * TOLERANCE) < math.inf:
            # From when it stays there: a run with its own optima may leave the target again.
            misses = np.flatnonzero(history[:-1, 2] > limit)
            reached[index] = history[misses[-1] + 1 if len(misses) else 0, :2]
        for curve, steps in zip(curves, (history, spread), strict=True):
            taken = steps[:, axis].searchsorted(grid, "right")
            curve[index] = np.append(math.inf, steps[:, 2])[taken]
        if costs[index] < best:
            best, design = costs[index], run.get("design", run["selected"])
            if "variables" in run and "design" in run:
                design = [f"{name} = {text}" for name, text in variable_texts(run["variables"])]
        work.update(run["work"])
        errors += [run["error"]] if "error" in run else []
        trajectory = zlib.crc32(np.vstack((history, spread))[:, ::2].tobytes(), trajectory)
    return Sample(
        cell=cell,
        costs=costs,
        evaluations=spent[:, 0],
        seconds=spent[:, 1],
        to_target=reached[:, 0],
        efforts=reached[:, axis],
        convergence=quartiles(curves[0]),
        diversity=quartiles(curves[1]),
        feasible=np.isfinite(curves[0]).mean(axis=0),
        work=work,
        errors=errors,
        best_design=design,
        trajectory=trajectory,
        counted=unit == "seconds" or "position" in cell.recipe or not work,
    )
