"""The flagship recipe against pymoo's GA, and the whole command against its imports."""

import compileall
import statistics
import subprocess
import sys
import time
from collections.abc import Callable
from functools import partial
from pathlib import Path

import numpy as np

import metahub
from _common import print_machine, print_table, pymoo_ga
from metahub._recipe.recipe import load_recipe
from metahub._solve.run import new_task

DATA = Path(__file__).parents[1] / "recipes" / "data"
OPTIMA = np.array([102.0, 132.0, 126.0])
CHANCES = np.array([0.7, 0.25, 0.05])


def vectorised_objective() -> Callable[[np.ndarray], tuple[np.ndarray, np.ndarray]]:
    def read(name: str) -> np.ndarray:
        return np.loadtxt(DATA / f"{name}.csv", delimiter=",", skiprows=1)[:, 1:]

    distances = sum(q * read(f"distances_{s}") for s, q in enumerate(CHANCES, start=1))
    covers, conflicts, costs = (
        1.0 * (distances <= 400),
        1.0 * (0.6 * distances > 400),
        read("costs"),
    )

    def evaluate(designs: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        opened = 1.0 * designs
        totals = opened @ costs
        violation = (opened @ covers == 0).sum(axis=1) + np.vecdot(opened @ conflicts, opened) / 2
        return totals @ CHANCES, violation + np.maximum(totals / OPTIMA - 1.05, 0).sum(axis=1)

    return evaluate


def median_seconds(contenders: list[Callable[[int], object]], repeats: int) -> list[float]:
    """The contenders take turns, so that a busy moment hits them alike. Round 0 warms up."""
    times: list[list[float]] = [[] for _ in contenders]
    for seed in range(repeats + 1):
        for contender, seconds in zip(contenders, times, strict=True):
            started = time.perf_counter()
            contender(seed)
            seconds.append(time.perf_counter() - started)
    return [statistics.median(seconds[1:]) for seconds in times]


def found_by_search(result: metahub.Result) -> bool:
    borrowed = any("single scenario" in note for note in result.notes)
    return result.selected == ["3", "8", "9"] and not borrowed


def main() -> None:
    print_machine("numpy", "pymoo")
    # pip compiles an installed package, and the peer's imports are compiled too.
    for folder in ("metahub", "plugins"):
        compileall.compile_dir(DATA.parents[1] / folder, quiet=1)
    given = {"reference": {"use": "given", "optima": OPTIMA}}

    def whole_run(seed: int) -> metahub.Result:
        return metahub.run("iqpso_p_robust", seed=seed, overrides=given)

    # Like the peer, the search starts with its data in memory.
    tasks = [new_task(load_recipe("iqpso_p_robust", seed, given)) for seed in range(22)]

    def command(*arguments: str | Path) -> Callable[[int], object]:
        return lambda _: subprocess.run(arguments, check=True, capture_output=True)

    peer = partial(pymoo_ga, vectorised_objective(), 15, ("n_eval", whole_run(0).evaluations))
    contenders = [whole_run, peer, partial(peer, eliminate_duplicates=False)]
    ours, run, theirs, lean = median_seconds([lambda seed: tasks[seed].solve(), *contenders], 21)
    whole, imports = median_seconds(
        [
            command(Path(sys.executable).with_name("metahub"), "run", "iqpso_p_robust"),
            command(sys.executable, "-c", "import numpy, typer, highspy"),
        ],
        repeats=21,
    )
    rows = [
        ("Search; pymoo's GA", ours, theirs, f"{theirs / ours:.1f} times faster"),
        ("Search; the GA keeping duplicates", ours, lean, f"{lean / ours:.1f} times faster"),
        (
            "`metahub.run`, reading included; the GA",
            run,
            theirs,
            f"{theirs / run:.1f} times faster",
        ),
        ("Command; `import numpy, typer, highspy`", whole, imports, f"{whole / imports:.2f} times"),
    ]
    print_table(
        ["metahub; peer", "metahub (s)", "Peer (s)", "Ratio"],
        [(name, f"{one:.3f}", f"{other:.3f}", ratio) for name, one, other, ratio in rows],
    )
    print_table(
        ["Recipe", "Seeds 1 to 100 that give 111.95"],
        [
            (
                name,
                sum(found_by_search(metahub.run(name, seed=seed)) for seed in range(1, 101)),
            )
            for name in ("iqpso_p_robust", "qpso_p_robust", "bpso_p_robust", "iqpso_as_printed")
        ],
    )


if __name__ == "__main__":
    main()
