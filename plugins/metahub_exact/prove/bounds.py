"""A quick bound for a task whose proof may never give one."""

import math

import numpy as np

from metahub import Task
from metahub.modelling import Covering, LinearForm, WeightedBound
from metahub_exact.prove.covering.greedy import share_bound
from metahub_exact.prove.job import Closed

# A bound that is within this share of the best design has met it.
_ROUNDING = 1e-9


def bound_quickly(task: Task) -> None:
    """The problem bounds a weighted sum of its costs, and the formulation is above that sum."""
    able = task.offers(WeightedBound) or task.offers(Covering)
    if not (able and task.offers(LinearForm)) or (task.optima and not task.optima.known):
        return
    form, weights, constant = task.linear_form(), task.problem.probabilities, 0.0
    if len(form.objective) == len(weights):
        weights = form.objective
    else:
        from metahub_exact.prove.form import Form

        helped = Form(form, len(weights))
        if (constant := helped.least_above(weights)) == -math.inf:
            try:
                weights, constant = helped.plane(task.best.costs[0] if task.best else 0 * weights)
            except ArithmeticError:
                return
    if weights.min() < 0:
        return
    if task.offers(WeightedBound):
        bound = task.offer(WeightedBound).of(np.array(weights, float), task)
    else:
        bound = share_bound(covering := task.covering(), weights @ covering.costs)
    bound = float(bound + constant - 1e-9 * abs(constant))
    if 0 < (shortfall := float(task.objective) - bound) <= _ROUNDING * abs(bound) < math.inf:
        if task.problem.scenario is not None:
            task.shared.setdefault(Closed, {})[task.problem.scenario] = shortfall
        bound = task.objective
    task.prove(bound)
