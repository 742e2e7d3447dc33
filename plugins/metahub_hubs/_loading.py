"""Read a hub covering network from plain CSV files."""

import csv
from pathlib import Path
from typing import Any

import numpy as np

from metahub import InputError
from metahub_hubs._distances import Matrix, Points, View
from metahub_hubs._network import Network


def _rows(path: Path) -> list[list[str]]:
    return list(csv.reader(path.read_text("utf-8-sig").splitlines()))


def _numbers(source: Any) -> Any:
    if isinstance(source, Path):
        return np.array([row[1:] for row in _rows(source)[1:]], float)
    return source


def load_network(keys: Any) -> Network:
    points: Any
    names, points, geographic, costs = None, None, False, _numbers(keys.costs)
    if keys.nodes is not None:
        header, *rows = _rows(keys.nodes)
        names, values = [row[0] for row in rows], _numbers(keys.nodes)
        geographic = header[1] == "lat"
        points = values[:, 1::-1] if geographic else values[:, :2]
        costs = values[:, 2:] if costs is None else costs
        if len(names) > 30_000:
            raise InputError(f"has {len(names):,} nodes, and the limit is 30,000.", "nodes")
    given = keys.distances
    if not isinstance(given, list) and np.ndim(given) != 3:
        given = [] if given is None else [given]
    matrices = [_numbers(source) for source in given]
    names = names or [str(node + 1) for node in range(len(matrices[0]))]
    costs = (
        np.full((1, len(names)), costs) if np.ndim(costs) == 0 else costs.reshape(len(names), -1).T
    )
    count = max(len(matrices), len(costs), len(keys.distance_factors or ()))
    chances = np.array(keys.probabilities or [1 / count] * count)
    if len(chances) != count or abs(chances.sum() - 1) > 1e-9:
        raise InputError(f"'probabilities' must be {count} numbers that sum to 1.", "probabilities")
    if len(matrices) > 1:
        scenarios = [View(Matrix.of(matrix)) for matrix in matrices]
        expected = View(Matrix.of(sum(q * m for q, m in zip(chances, matrices, strict=True) if q)))
    else:
        metric = Matrix.of(matrices[0]) if matrices else Points.of(points, geographic)
        factors = keys.distance_factors or [1.0] * count
        scenarios = [View(metric, factor) for factor in factors]
        expected = View(metric, float(chances @ factors))
    return Network(
        names=names,
        costs=np.broadcast_to(costs, (count, len(names))).copy(),
        probabilities=chances,
        scenarios=scenarios,
        expected=expected,
        points=points,
        geographic=geographic,
    )
