"""Depth-first branch and bound on HiGHS's relaxations, for covers of few columns.

Such a tree has some hundreds of nodes, and is over before HiGHS's own has finished its root.
"""

import math
from collections.abc import Callable

import attrs
import numpy as np

from metahub import Bits, Covering, Floats
from metahub_exact._record import Record
from metahub_exact.highs.programme import Programme, Solution
from metahub_exact.prove.covering import cuts as _cuts

_WHOLE = 1e-6
_ROWS_A_ROUND = 10
# The weight of the mean pseudo-cost in that of one column.
_PRIOR = 0.3


@attrs.frozen(eq=False)
class _Node:
    opened: Bits
    allowed: Bits
    # The parent's bound, the column that it branched on, and how far that moved.
    bound: float = -math.inf
    column: int = -1
    move: float = 0.0


@attrs.define(eq=False)
class Tree:
    """`programme` may lack rows of the covering, and needs none for its conflicts."""

    programme: Programme
    covering: Covering
    record: Record
    consider: Callable[[Bits], None]
    prices: Floats
    # What closing and opening each column has added to the bound, and how often it was tried.
    _gains: Floats = attrs.field(init=False)
    _trials: Floats = attrs.field(init=False)

    def explore(self, most_nodes: int, enough: float = -math.inf) -> bool:
        """Whether no better design is left. It gives up early once the cutoff is below `enough`."""
        size = len(self.prices)
        self._gains, self._trials = np.zeros((2, 2, size))
        stack = [_Node(np.zeros(size, bool), np.ones(size, bool))]
        while stack:
            node, cutoff = stack.pop(), self.record.cutoff
            if node.bound >= cutoff:
                continue
            most_nodes -= 1
            if most_nodes < 0 or cutoff < enough or self.record.outgrown:
                return False
            solution = self._relax(node, cutoff)
            if not solution.finished or (children := self._children(node, solution)) is None:
                return False
            stack += children
        return True

    def _relax(self, node: _Node, cutoff: float) -> Solution:
        self.programme.fix(node.opened, node.allowed)
        while (solution := self.programme.relax(cutoff)).values is not None:
            if not (rows := _cuts.uncovered_rows(self.covering, solution.values, _ROWS_A_ROUND)):
                break
            self.programme.add([_cuts.cover_row(self.covering, row) for row in rows])
        if node.move and (bound := min(solution.bound, cutoff)) < math.inf:
            self._gains[int(node.move > 0), node.column] += (bound - node.bound) / abs(node.move)
            self._trials[int(node.move > 0), node.column] += 1
        return solution

    def _children(self, node: _Node, solution: Solution) -> list[_Node] | None:
        """The last is explored first. None where rounding errors leave nothing to branch on."""
        values, bound, rivals = solution.values, solution.bound, self.covering.rivals
        if values is None or solution.reduced_costs is None:
            return []
        if len(fractional := np.flatnonzero(np.abs(values - 0.5) < 0.5 - _WHOLE)):
            column = int(fractional[self._merits(values)[fractional].argmax()])
        elif (clashing := (values > 0.5) & rivals.union(np.flatnonzero(values > 0.5))).any():
            column = int((clashing & ~node.opened).argmax())
        else:
            self.consider(values > 0.5)
            return [] if bound >= self.record.cutoff else None
        if node.opened[column] or not node.allowed[column]:
            return None
        affordable = solution.reduced_costs <= self.record.room(bound)
        allowed = node.allowed & (affordable | node.opened)
        closed, opened = allowed.copy(), node.opened.copy()
        closed[column], opened[column] = False, True
        allowed[rivals.members(column)] = False
        children = [_Node(node.opened, closed, bound, column, -values[column])]
        if not (opened & ~allowed).any():
            children.append(_Node(opened, allowed, bound, column, 1 - values[column]))
        return children

    def _merits(self, values: Floats) -> Floats:
        """The product of what each branch should add to the bound, by pseudo-costs."""
        means = (self._gains.sum(axis=1) + 1e-9) / (self._trials.sum(axis=1) + 1e-9)
        down, up = (self._gains + _PRIOR * means[:, None]) / (self._trials + _PRIOR)
        merits: Floats = down * values * up * (1 - values) * self.prices
        return merits
