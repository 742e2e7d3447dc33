"""Prove a small problem by trying every design, where it offers no model."""

import itertools
import math

import numpy as np

from metahub import Gene, Indices, Population, Task

_MOST_DESIGNS = 70_000
_FIRST_BATCH = 8
_LARGEST_BATCH = 2048


def _best_rows(found: Population) -> Indices:
    """The best row, or with several objectives, each feasible one that no other beats."""
    if found.objectives.shape[1] == 1 or not len(rows := np.flatnonzero(found.violation == 0)):
        return np.lexsort((found.objective, found.violation))[:1]
    import moocore

    return rows.compress(moocore.is_nondominated(found.objectives[rows]))


def enumerated(task: Task, seconds: float) -> bool:
    """Whether that settled the task. It gives up once its pace shows that it would overrun."""
    if not task.space.genome.is_all(Gene.BIT):
        return False
    size, subset = task.problem.size, task.problem.subset_size
    total = 2**size if subset is None else math.comb(size, subset)
    # A black box pays for each design once, in whichever scenario comes first.
    affordable = task.evaluations + task.evaluations_left if task.problem.black_box else math.inf
    if total > min(_MOST_DESIGNS, affordable):
        return False
    counts = range(size + 1) if subset is None else [subset]
    every = (chosen for count in counts for chosen in itertools.combinations(range(size), count))
    started, done = task.seconds, 0
    while batch := list(itertools.islice(every, min(done + _FIRST_BATCH, _LARGEST_BATCH))):
        designs = np.zeros((len(batch), size), bool)
        for design, chosen in zip(designs, batch, strict=True):
            design[list(chosen)] = True
        found = task.probe(designs)
        for design in designs[_best_rows(found)]:
            task.propose(design)
        done, spent = done + len(batch), task.seconds - started
        too_slow = spent > seconds / 10 and spent * total / done > seconds
        if done < total and (too_slow or not task.seconds_left):
            return False
    task.prove(task.objective)
    if task.objectives > 1:
        task.prove_front(np.ones(len(task.front), bool), complete=True)
    return True
