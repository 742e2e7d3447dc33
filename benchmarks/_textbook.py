"""The hand-written peers: the textbook MILP on HiGHS and on CP-SAT, and pymoo's GA."""

import csv
import os
from collections.abc import Callable
from dataclasses import dataclass
from pathlib import Path

import numpy as np

CHANCES = np.array([0.7, 0.25, 0.05])
FACTORS = np.array([1.0, 1.05, 1.1])


@dataclass
class Network:
    distances: np.ndarray
    costs: np.ndarray
    alpha: float
    theta: float

    @classmethod
    def read(cls, file: Path, alpha: float, theta: float) -> "Network":
        header, *rows = csv.reader(file.read_text("utf-8").splitlines())
        values = np.array([row[1:] for row in rows], float)
        first, second = values[:, 0], values[:, 1]
        if header[1] == "lat":
            lat, lon = np.radians(first), np.radians(second)
            across = np.cos(lat[:, None]) * np.cos(lat) * np.sin((lon[:, None] - lon) / 2) ** 2
            haversine = np.sin((lat[:, None] - lat) / 2) ** 2 + across
            distances = 2 * 6371.0088 * np.arcsin(np.sqrt(haversine))
        else:
            distances = np.hypot(first[:, None] - first, second[:, None] - second)
        return cls(distances, values[:, 2:].T, alpha, theta)

    def structure(self, factor: float) -> tuple[np.ndarray, np.ndarray]:
        legs, limit = factor * self.distances, self.theta * (1 + 1e-9)
        return legs <= limit, np.triu(self.alpha * legs > limit)


Limits = list[tuple[np.ndarray, float]]
Report = Callable[[float], None]


def highs(
    costs: np.ndarray, covers: np.ndarray, conflicts: np.ndarray, limits: Limits, report: Report
) -> float:
    import highspy

    model, size = highspy.Highs(), len(costs)
    for option, value in {
        "output_flag": False,
        "mip_rel_gap": 0.0,
        "threads": os.cpu_count(),
    }.items():
        model.setOptionValue(option, value)
    every, pairs = np.arange(size, dtype=np.int32), np.argwhere(conflicts)
    model.addVars(size, np.zeros(size), np.ones(size))
    model.changeColsCost(size, every, costs)
    model.changeColsIntegrality(size, every, np.ones(size, np.uint8))
    for sizes, columns, lowest, highest in (
        (covers.sum(axis=1), np.nonzero(covers)[1], 1.0, np.inf),
        (np.full(len(pairs), 2), pairs.ravel(), -np.inf, 1.0),
    ):
        count, starts = len(sizes), (sizes.cumsum() - sizes).astype(np.int32)
        bounds = np.full(count, lowest), np.full(count, highest)
        model.addRows(
            count, *bounds, len(columns), starts, columns.astype(np.int32), np.ones(len(columns))
        )
    for row, limit in limits:
        model.addRow(-np.inf, limit, size, every, row)
    model.cbMipImprovingSolution.subscribe(
        lambda event: report(event.data_out.objective_function_value)
    )
    model.run()
    assert model.getModelStatus() == highspy.HighsModelStatus.kOptimal
    return model.getObjectiveValue()


def cp_sat(
    costs: np.ndarray, covers: np.ndarray, conflicts: np.ndarray, limits: Limits, report: Report
) -> float:
    from ortools.sat.python import cp_model

    model = cp_model.CpModel()
    hubs = [model.new_bool_var("") for _ in costs]
    # Writing to the proto is several times quicker than add_bool_or. Literal -1 - k is "not k".
    for row in covers:
        model.proto.constraints.add().bool_or.literals.extend(np.flatnonzero(row).tolist())
    for pair in (-1 - np.argwhere(conflicts)).tolist():
        model.proto.constraints.add().bool_or.literals.extend(pair)
    for row, limit in limits:
        model.add(cp_model.LinearExpr.weighted_sum(hubs, row.astype(int).tolist()) <= int(limit))
    model.minimize(
        cp_model.LinearExpr.weighted_sum(hubs, (100 * costs).round().astype(int).tolist())
    )

    class Listener(cp_model.CpSolverSolutionCallback):
        def on_solution_callback(self) -> None:
            report(self.objective_value / 100)

    solver = cp_model.CpSolver()
    solver.parameters.num_workers = os.cpu_count()
    # With few workers CP-SAT leaves clauses out of its LP, and then has no bound to prove with.
    solver.parameters.linearization_level = 2
    solver.parameters.subsolvers.append("max_lp")
    assert solver.solve(model, Listener()) == cp_model.OPTIMAL
    return solver.objective_value / 100


def p_robust(solve: Callable[..., float], network: Network, p: float, report: Report) -> float:
    """The three scenario optima, then the p-robust model, whose incumbents are reported."""
    limits = [
        (costs, (1 + p) * solve(costs, *network.structure(factor), [], lambda _: None) * (1 + 1e-9))
        for costs, factor in zip(network.costs, FACTORS, strict=True)
    ]
    return solve(CHANCES @ network.costs, *network.structure(CHANCES @ FACTORS), limits, report)


def vectorised(
    network: Network, p: float, optima: list[float]
) -> Callable[[np.ndarray], tuple[np.ndarray, np.ndarray]]:
    covers, conflicts = (part.astype(np.float32) for part in network.structure(CHANCES @ FACTORS))

    def evaluate(designs: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        opened, totals = designs.astype(np.float32), designs @ network.costs.T
        violation = (opened @ covers == 0).sum(axis=1) + np.vecdot(opened @ conflicts, opened)
        return totals @ CHANCES, violation + np.maximum(totals / optima - 1 - p, 0).sum(axis=1)

    return evaluate
