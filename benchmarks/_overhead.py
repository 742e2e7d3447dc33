"""The tables of what a search itself costs, on a cheap vectorised function. None is stored."""

import statistics
import time
import tracemalloc
from argparse import Namespace
from collections.abc import Callable
from functools import partial

import numpy as np

import metahub
from _common import print_table
from metahub_peers._pymoo import Pymoo

_SHORT_RUN = 2_000
_SPACES = {
    "reals": lambda size: metahub.Real([-5] * size, [5] * size),
    "bits": metahub.Binary,
    "permutation": metahub.Permutation,
}


class _Chain:
    """Cheap, and rugged enough that no search runs out of things to try. It times itself."""

    def __init__(self, size: int) -> None:
        self.seconds, self._weights = 0.0, np.cos(np.arange(1, size) ** 2)

    def __call__(self, designs: np.ndarray) -> np.ndarray:
        started = time.process_time()
        costs = np.cos(3.0 * designs[:, 1:] - 3.0 * designs[:, :-1]) @ self._weights
        self.seconds += time.process_time() - started
        return costs


# Given a function, its space, a budget and a seed, it returns the calls that it made.
Search = Callable[[_Chain, metahub.Space, int, int], int]


def _ours(overrides: dict, chain: _Chain, space: metahub.Space, calls: int, seed: int) -> int:
    settings = {"evaluations": calls, "seed": seed, "overrides": overrides}
    return metahub.optimise(chain, space, batch=True, **settings).evaluations


def _pymoo_ga(chain: _Chain, space: metahub.Space, calls: int, seed: int) -> int:
    """It runs alone, so that none of metahub's time counts against it."""
    from pymoo.core.problem import Problem
    from pymoo.optimize import minimize

    class Chain(Problem):
        def _evaluate(self, designs, out, **_) -> None:
            out["F"] = chain(designs)

    genome = space.genome
    problem = Chain(n_var=space.size, xl=genome.lower, xu=genome.upper, vtype=space.dtype)
    found = minimize(problem, Pymoo()._algorithm(space), ("n_eval", calls), seed=seed)
    return found.algorithm.evaluator.n_eval


def _seconds(search: Search, space: metahub.Space, calls: int, seeds: int) -> tuple[float, float]:
    """The median CPU time for this many calls: in all, and without the function's."""
    search(_Chain(space.size), space, 300, 1)  # Imports and compilation are not counted.
    whole, own = [], []
    for seed in range(1, seeds + 1):
        chain, started = _Chain(space.size), time.process_time()
        scale = calls / search(chain, space, calls, seed)
        whole.append(scale * (time.process_time() - started))
        own.append(whole[-1] - scale * chain.seconds)
    return statistics.median(whole), statistics.median(own)


def _megabytes(search: Search, space: metahub.Space, calls: int) -> float:
    tracemalloc.start()
    search(_Chain(space.size), space, calls, 1)
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    return peak / 1e6


def print_cost(options: Namespace) -> None:
    ours, seeds, rows = partial(_ours, dict(options.set)), options.seeds or 3, []
    sizes = [("reals", size) for size in options.variables]
    for kind, size in [*sizes, ("bits", options.bits), ("permutation", options.items)]:
        if not options.only.search(kind):
            continue
        space = _SPACES[kind](size)
        short = _seconds(ours, space, _SHORT_RUN, seeds)[1]
        for calls in options.budgets or [20_000]:
            mine, theirs = (_seconds(one, space, calls, seeds)[0] for one in (ours, _pymoo_ga))
            figures = (mine, theirs, mine / theirs, short)
            rows.append([f"{kind}, {size}", calls, *(f"{one:.2f}" for one in figures)])
    header = ["iqpso (s)", "pymoo's GA (s)", "Ratio", f"Own time of {_SHORT_RUN:,} calls (s)"]
    print_table(["CPU time", "Calls", *header], rows)


def print_growth(options: Namespace) -> None:
    ours, rows = partial(_ours, dict(options.set)), []
    for kind in filter(options.only.search, _SPACES):
        spaces = [_SPACES[kind](size) for size in options.growth]
        for calls in options.budgets or [_SHORT_RUN]:
            seconds = [_seconds(ours, one, calls, options.seeds or 1)[1] for one in spaces]
            memory = [_megabytes(ours, one, calls) for one in spaces]
            cells = [f"{a:.2f} to {b:.2f} ({b / a:.1f} times)" for a, b in (seconds, memory)]
            rows.append([kind, calls, *cells])
    sizes = "From {:,} to {:,} variables".format(*options.growth)
    print_table([sizes, "Calls", "Own CPU time (s)", "Peak allocated (MB)"], rows)
