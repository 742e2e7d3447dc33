"""What a study costs besides its runs: two jobs against one, overhead, and memory."""

import contextlib
import csv
import subprocess
import sys
import tempfile
import time
from pathlib import Path

import psutil

from _common import print_machine, print_table


def measured(runs: int, iterations: int, jobs: int) -> tuple[float, float, float]:
    """Wall seconds, the seconds inside the runs, and the peak megabytes of all processes."""
    with tempfile.TemporaryDirectory() as folder:
        options = ["--seeds", runs, "--jobs", jobs, "--set", f"stop.iterations={iterations}"]
        command = [sys.executable, "-m", "metahub", "study", "iqpso_p_robust", "--out", folder]
        started, megabytes = time.perf_counter(), 0.0
        silent = {"stdout": subprocess.DEVNULL, "stderr": subprocess.DEVNULL}
        process = psutil.Popen([*command, *map(str, options)], **silent)
        while process.poll() is None:
            with contextlib.suppress(psutil.Error):
                family = [process, *process.children(recursive=True)]
                megabytes = max(megabytes, sum(one.memory_info().rss for one in family) / 1e6)
            with contextlib.suppress(psutil.TimeoutExpired):
                process.wait(0.25)
        wall = time.perf_counter() - started
        rows = csv.DictReader((Path(folder) / "runs.csv").read_text("utf-8").splitlines())
        return wall, sum(float(row["seconds"]) for row in rows), megabytes


def main() -> None:
    print_machine("numpy", "loky")
    # A trial finds the number of iterations that makes a run of 50 ms on this machine.
    iterations = round(100 * 0.05 / (measured(50, 100, 1)[1] / 50))
    (one, inside, _), (two, _, _) = (measured(1200, iterations, jobs) for jobs in (1, 2))
    few, many = (measured(runs, 10, 2)[2] for runs in (1000, 10_000))
    rows = [
        ["1,200 runs: one job; two jobs", f"{one:.1f} s; {two:.1f} s", f"{one / two:.2f}"],
        [
            f"The whole command; its runs alone ({inside / 1.2:.0f} ms each)",
            f"{one:.1f} s; {inside:.1f} s",
            f"{one / inside:.3f}",
        ],
        [
            "Peak memory: 10,000 runs; 1,000 runs",
            f"{many:.0f} MB; {few:.0f} MB",
            f"{many / few:.2f}",
        ],
    ]
    print_table(["Compared", "Measured", "Ratio"], rows)


if __name__ == "__main__":
    main()
