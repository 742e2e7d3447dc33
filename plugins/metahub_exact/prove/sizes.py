"""Which problems have a model, and which models are safe to prove in this process."""

from typing import Any

import numpy as np

from metahub import Floats, InputError, Task
from metahub.modelling import Covering, LinearModel
from metahub_exact.prove.bounds import QuickBound
from metahub_exact.prove.covering.greedy import has_like_rows, open_columns

# Starting a process takes longer than a covering this small, on which HiGHS keeps to its limit.
_LARGEST_TINY = 40
# Up to this size HiGHS answers often enough for a short proof to run in this process.
_LARGEST_SMALL = 15_000
# A proof is seldom short where a cover opens more columns than this.
_FEW_OPEN = 40
# Or where it has more entries than this, and no rows that stand in for others.
_FEW_ENTRIES = 20_000
# The same for a linear model: the genes of a design, and the entries of its rows.
_MOST_GENES, _MOST_ENTRIES = 300, 100_000
# HiGHS has crashed on numbers that are further apart, which must not end the user's process.
_WIDEST = 1e6


def has_model(task: Task) -> bool:
    return task.offers(Covering) or task.offers(LinearModel)


def require_model(task: Task) -> None:
    if not has_model(task):
        why = f"{task.problem.why_no_model} Use".lstrip()
        raise InputError(
            f"'exact' needs a covering or a linear model, and the problem "
            f"'{task.uses('problem')}' offers neither. {why} 'auto' or a search.",
            "use",
        )


def is_tiny(task: Task) -> bool:
    return (
        task.offers(Covering)
        and task.problem.size <= _LARGEST_TINY
        and len(task.covering().by_row) <= 10 * _LARGEST_TINY
    )


def is_small(task: Task) -> bool:
    if not task.offers(Covering):
        return is_small_linear(task)
    return (
        task.problem.size <= _LARGEST_SMALL
        and len((covering := task.covering()).by_row) <= 2 * _LARGEST_SMALL
        and open_columns(covering) <= _FEW_OPEN
        and (covering.by_row.entries <= _FEW_ENTRIES or has_like_rows(covering))
    )


def is_small_linear(task: Task) -> bool:
    """One scenario stands for all, and the whole model is built only if that one is small."""
    if task.offers(Covering) or not task.offers(LinearModel) or task.problem.size > _MOST_GENES:
        return False
    known: dict[bool, bool] = task.shared.setdefault(is_small_linear, {})
    if (several := len(task.problem.probabilities) > 1) not in known:
        known[several] = (
            (not several or is_small_linear(task.scenario(0)))
            and QuickBound.of(task).fixed_columns() is not None
            and is_safe_here(task.in_time(task.linear_model), task.problem.size)
        )
    return known[several]


def is_safe_here(model: LinearModel | Covering, genes: int = 0) -> bool:
    """Where rows are generated, a round of them may tie each helper to so many `genes`."""
    if isinstance(model, Covering):
        return True
    ranges = np.zeros(0) if model.helpers is None else model.helpers
    costs, rows, ends = map(_sizes, (model.costs, model.rows, ranges))
    generated = genes * len(ranges) if model.separate else 0
    return max(len(rows), generated, model.costs.shape[1]) <= _MOST_ENTRIES and all(
        one.max() <= _WIDEST * np.partition(one, len(one) // 10)[len(one) // 10]
        for one in (costs, rows, ends)
        if len(one)
    )


def _sizes(matrix: Any) -> Floats:
    sizes: Floats = np.abs(matrix if isinstance(matrix, np.ndarray) else matrix.tocoo().data)
    return sizes[(sizes > 0) & (sizes < np.inf)]
