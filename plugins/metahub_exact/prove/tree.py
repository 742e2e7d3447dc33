"""Depth-first branch and cut, on relaxations whose bounds are worked out again from their duals.

A tree of some hundreds of nodes is over before HiGHS's own has finished its root. It is also the
way out where HiGHS's numbers fail, since at worst it judges every design.
"""

import math
from typing import Protocol

import attrs
import numpy as np

from metahub import Floats, Indices
from metahub_exact.highs.programme import Programme, Solution
from metahub_exact.highs.rows import Rows
from metahub_exact.prove.columns import DesignColumns
from metahub_exact.prove.pool import Pool
from metahub_exact.prove.scaling import Scaled
from metahub_exact.prove.state import ProofState

_WHOLE = 1e-6
_MOST_ROUNDS = 30
# The weight of the mean pseudo-cost in that of one column.
_PRIOR = 0.3


class _Model(Protocol):
    columns: DesignColumns
    state: ProofState

    def broken_by(self, values: Floats, whole: bool) -> Rows: ...
    def submit(self, values: Floats, rejected: bool) -> None: ...
    def rivals(self, column: int) -> Indices: ...


@attrs.frozen(eq=False)
class _Node:
    lower: Floats
    upper: Floats
    # The parent's bound, the column that it branched on, and how far that moved.
    bound: float = -math.inf
    column: int = -1
    move: float = 0.0


class Tree:
    """One search of the tree, in the columns and units of the `programme`."""

    def __init__(self, model: _Model, scaled: Scaled, programme: Programme, pool: Pool) -> None:
        self._model, self._scaled, self._programme, self._pool = model, scaled, programme, pool
        self._genes = scaled.whole & (scaled.live < len(model.columns))
        prices = np.abs(scaled.region.prices[scaled.live])
        if scaled.region.form.helper_prices.any():
            prices = np.append(scaled.region.weights, 0).take(scaled.live, mode="clip")
        self._prices = prices + 1e-3 * prices.mean() + 1e-300
        # What lowering and raising each column has added to the bound, and how often it was tried.
        self._gains, self._trials = np.zeros((2, 2, len(prices)))

    def explore(self, most_nodes: int, enough: float) -> bool:
        """Whether no better design is left. It gives up early once the cutoff is below `enough`."""
        state, stack = self._model.state, [_Node(self._scaled.lower, self._scaled.upper)]
        while stack:
            node, cutoff = stack.pop(), state.cutoff
            if node.bound >= self._scaled.inward(cutoff):
                continue
            most_nodes -= 1
            if most_nodes < 0 or cutoff < enough or state.seconds_left < 0 or state.needs_rescaling:
                return False
            if (children := self._children(node, self._scaled.inward(cutoff))) is None:
                return False
            stack += children
        return True

    def _fractions(self, values: Floats) -> Floats:
        fractions = (values - np.floor(values)) * self._scaled.whole
        return np.where(np.abs(fractions - 0.5) < 0.5 - _WHOLE, fractions, 0)

    def _relax(self, node: _Node, cutoff: float) -> Solution:
        self._programme.confine(node.lower, node.upper)
        for _ in range(_MOST_ROUNDS):
            if (solution := self._programme.relax(cutoff)).values is None:
                break
            whole = not self._fractions(solution.values).any()
            broken = self._model.broken_by(self._scaled.values(solution.values, whole), whole)
            if not (rows := self._pool.admit(broken)):
                break
            self._programme.add(self._scaled.rows(rows))
        if node.move and math.isfinite(gain := min(solution.bound, cutoff) - node.bound):
            self._gains[int(node.move > 0), node.column] += max(gain, 0) / abs(node.move)
            self._trials[int(node.move > 0), node.column] += 1
        return solution

    def _children(self, node: _Node, cutoff: float) -> list[_Node] | None:
        """The last is explored first. None where there is nothing left to branch on."""
        model, scaled, solution = self._model, self._scaled, self._relax(node, cutoff)
        if (bound := max(solution.bound, node.bound)) >= cutoff:
            return []
        lower, upper = node.lower, node.upper
        values = np.clip(0 if solution.values is None else solution.values, lower, upper)
        free = self._genes & (lower < upper)
        if (fractions := self._fractions(values)).any() and (
            free.any() or not model.columns.discrete
        ):
            column = int(self._merits(fractions).argmax())
            split = math.floor(values[column])
        else:
            model.submit(scaled.values(values, rounded=True), rejected=True)
            model.state.await_verdicts()
            if model.state.settles(scaled.outward(bound)):
                return []
            if not free.any():
                return [] if model.columns.discrete else None
            column = int(np.where(free, values - lower, -1).argmax())
            split = min(round(values[column]), upper[column] - 1)
        if solution.reduced_costs is not None:
            # A column whose first step costs more than the gap stays where it is.
            stays = scaled.whole & (np.abs(solution.reduced_costs) > cutoff - solution.bound)
            stays[column] = False
            upper = np.where(stays & (solution.reduced_costs > 0) & (lower > -np.inf), lower, upper)
            lower = np.where(stays & (solution.reduced_costs < 0) & (upper < np.inf), upper, lower)
        below, above, beside = upper.copy(), lower.copy(), upper.copy()
        below[column], above[column] = split, split + 1
        rivals = scaled.places[model.rivals(int(scaled.live[column]))]
        beside[rivals[rivals >= 0]] = 0
        return [
            _Node(low, high, bound, column, end - values[column] if fractions[column] else 0.0)
            for low, high, end in ((lower, below, split), (above, beside, split + 1))
            if (low <= high).all()
        ]

    def _merits(self, fractions: Floats) -> Floats:
        """The product of what each branch should add to the bound, by pseudo-costs."""
        means = (self._gains.sum(axis=1) + 1e-9) / (self._trials.sum(axis=1) + 1e-9)
        down, up = (self._gains + _PRIOR * means[:, None]) / (self._trials + _PRIOR)
        return np.where(fractions > 0, down * fractions * up * (1 - fractions) * self._prices, -1)
