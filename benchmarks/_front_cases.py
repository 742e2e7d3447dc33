"""Problems with several objectives, each with the box that its true front spans."""

import gzip
from collections.abc import Callable, Iterator
from dataclasses import dataclass
from pathlib import Path

import moocore
import numpy as np

import metahub


@dataclass(frozen=True)
class Case:
    """`evaluate` gives a batch's objectives, all to minimise, and its constraints or None."""

    family: str
    name: str
    space: metahub.Space
    evaluate: Callable[[np.ndarray], tuple[np.ndarray, np.ndarray | None]]
    ideal: np.ndarray
    nadir: np.ndarray

    def hypervolume(self, points: np.ndarray, reach: float = 1.1) -> float:
        """The share of a box that the points dominate. The true front spans 0 to 1 of `reach`."""
        scaled = (points - self.ideal) / (self.nadir - self.ideal) / reach
        return moocore.hypervolume(scaled, ref=np.ones(len(self.ideal))) if len(points) else 0.0


def from_pymoo(name: str, ideal: object, nadir: object, **sizes: int) -> Case:
    from pymoo.problems import get_problem

    problem = get_problem(name, **sizes)
    count = problem.n_obj

    def evaluate(designs: np.ndarray) -> tuple[np.ndarray, np.ndarray | None]:
        out: dict[str, np.ndarray] = {}
        problem._evaluate(designs, out)
        return out["F"], None

    return Case(
        f"{name[:-1].upper()}, {count} objectives",
        f"{name}-{count}",
        metahub.Real(problem.xl, problem.xu),
        evaluate,
        np.broadcast_to(ideal, count),
        np.broadcast_to(nadir, count),
    )


def continuous() -> Iterator[Case]:
    """The suites at the sizes that their authors propose."""
    boxes = {3: ([0, -0.773], [0.852, 1]), 6: ([0.281, 0], [1, 0.921])}
    for number in 1, 2, 3, 4, 6:
        yield from_pymoo(f"zdt{number}", *boxes.get(number, (0, 1)))
    for count in 2, 3:
        curve = 0, [0.707, 0.707, 1]
        pieces = ([0, 2.307], [0.86, 4]) if count == 2 else ([0, 0, 2.614], [0.86, 0.86, 6])
        boxes = {1: (0, 0.5), 7: pieces} | ({5: curve, 6: curve} if count == 3 else {})
        for number in range(1, 8):
            size = count - 1 + {1: 5, 7: 20}.get(number, 10)
            yield from_pymoo(f"dtlz{number}", *boxes.get(number, (0, 1)), n_var=size, n_obj=count)
        for number in range(1, 10):
            nadir = 2.0 * np.arange(1, count + 1)
            yield from_pymoo(f"wfg{number}", 0, nadir, n_var=24, n_obj=count, k=4)


def knapsack(
    name: str, profits: np.ndarray, weights: np.ndarray, capacity: float, front: np.ndarray
) -> Case:
    return Case(
        f"Knapsacks, {profits.shape[1]} objectives",
        name,
        metahub.Binary(len(weights)),
        lambda designs: (-(designs @ profits), (designs @ weights - capacity)[:, None]),
        -front.max(axis=0),
        -front.min(axis=0),
    )


def knapsacks(folder: Path) -> Iterator[Case]:
    """The files of vOptLib (`.dat`, with `.front`) and of mobkp-instances (`.in`)."""
    for path in sorted(folder.glob("*.dat")):
        numbers = _numbers(path)
        size = int(numbers[0])
        table, front = (
            numbers[3 : 3 + 3 * size].reshape(3, -1).T,
            _numbers(path.with_suffix(".front")),
        )
        yield knapsack(path.stem, table[:, :2], table[:, 2], numbers[-1], front.reshape(-1, 2))
    for path in sorted(folder.glob("*.in*")):
        numbers = _numbers(path)
        size, count = map(int, numbers[:2])
        end = 3 + size * (count + 1)
        table, front = numbers[3:end].reshape(size, -1), numbers[end + 1 :].reshape(-1, count)
        yield knapsack(path.name.split(".")[0], table[:, 1:], table[:, 0], numbers[2], front)


def _numbers(path: Path) -> np.ndarray:
    data = gzip.decompress(path.read_bytes()) if path.suffix == ".gz" else path.read_bytes()
    lines = (line.split(b"#")[0] for line in data.splitlines())
    return np.array(b" ".join(lines).split(), float)
