"""Simulated annealing (Kirkpatrick, Gelatt and Vecchi, 1983), as a baseline for any space."""

import itertools
import math
import statistics
from collections.abc import Iterator
from typing import ClassVar, Protocol

import attrs
import numpy as np

import metahub
from metahub import Designs, Gene, Space, Task, Traits
from metahub_peers._outside import Evaluate, drive

_MOVES_TO_MEASURE = 30
_MOVES_AT_ONCE = 12
# A chain that meets only known designs for this many moves, and a sweep of the genes, is frozen.
_FROZEN_AFTER = 500
_FIRST_MOVES_A_GENE = 50
_PENALTY_GROWTH_A_SWEEP, _PENALTY_RANGE = 0.05, 1e12


class Spending(Protocol):
    """What the annealer reads of a task."""

    @property
    def evaluations(self) -> int: ...
    @property
    def evaluations_left(self) -> float: ...
    @property
    def progress(self) -> float: ...


@attrs.frozen(kw_only=True)
class Annealing:
    """Search any space by simulated annealing, one move at a time. It proves nothing."""

    traits: ClassVar = Traits(needs_stop_rule=True)

    @metahub.hookimpl
    def solve(self, task: Task, rng: np.random.Generator) -> None:
        drive(lambda evaluate, space, *_: anneal(evaluate, space, task, rng), task, rng)


def anneal(evaluate: Evaluate, space: Space, budget: Spending, rng: np.random.Generator) -> None:
    """Cool one chain after another, until `evaluate` ends the search.

    A chain is as long as the evaluations that are left. With no such limit, the lengths double.
    """
    for chain in itertools.count():
        moves = budget.evaluations_left
        if moves == math.inf:
            moves = _FIRST_MOVES_A_GENE * space.size * 2 ** min(chain, 40)
        _run_chain(evaluate, space, _cooling(max(moves, 1), space.size, budget), rng)


def _cooling(moves: float, size: int, budget: Spending) -> Iterator[float]:
    """How far a chain has cooled at each move, from 0 to 1. It hurries if time runs short."""
    started, spent, last_new = budget.progress, budget.evaluations, 0
    for move in range(int(moves)):
        if budget.evaluations > spent:
            spent, last_new = budget.evaluations, move
        elif move - last_new > _FROZEN_AFTER + size:
            return
        yield max(move / moves, (budget.progress - started) / (1 - started or 1))


def _run_chain(
    evaluate: Evaluate, space: Space, cooling: Iterator[float], rng: np.random.Generator
) -> None:
    first_share = 0.5 if space.genome.is_all(Gene.BIT) else 0.25
    # Real numbers go on gaining from ever smaller changes.
    last_share = 1e-8 if space.genome.where(Gene.REAL).any() else 0.06
    design = space.sample(1, rng)[0]
    cost, violation = evaluate(design)
    neighbours = _neighbours(space, design, 0, rng)
    cost_change, penalty = _MeanChange(), _Penalty(space.size)
    for turn, cooled in enumerate(cooling, start=1):
        neighbour = next(neighbours)
        new_cost, new_violation = evaluate(neighbour)
        rise = new_cost - cost
        scale = cost_change.including(rise)
        if violation or new_violation:
            # The penalty cancels much of a move's change of cost, so less heat is needed.
            scale, first_share = scale or 1.0, 0.15
            rise += scale * penalty.of_move(violation, new_violation)
        temperature = first_share * scale * last_share**cooled
        if cost == math.inf or rise <= temperature * rng.standard_exponential():
            design, cost, violation = neighbour, new_cost, new_violation
            neighbours = _neighbours(space, design, turn, rng)


class _MeanChange:
    """The mean size of a chain's first changes. Moves that fail or change nothing do not count."""

    def __init__(self) -> None:
        self._sizes: list[float] = []
        self._mean = 0.0

    def including(self, change: float) -> float:
        if len(self._sizes) < _MOVES_TO_MEASURE and 0 < abs(change) < math.inf:
            self._sizes.append(abs(change))
            self._mean = statistics.fmean(self._sizes)
        return self._mean


class _Penalty:
    """A weight that grows outside the constraints and shrinks inside, to keep near their edge."""

    def __init__(self, size: int) -> None:
        self._size, self._change = size, _MeanChange()
        self._weight, self._moves_outside, self._was_feasible = 1.0, 0, False

    def of_move(self, violation: float, new_violation: float) -> float:
        """In units of the mean change of cost."""
        excess = new_violation - violation
        excess /= self._change.including(excess) or 1.0
        self._was_feasible |= not violation
        if not self._was_feasible:
            # A short run must at least end with a feasible design.
            return _PENALTY_RANGE * excess
        # A weight that swings stirs the chain like heat, so it hurries only after long outside.
        self._moves_outside = self._moves_outside + 1 if violation else 0
        rate = _PENALTY_GROWTH_A_SWEEP / self._size * (1 + self._moves_outside / self._size)
        weight = self._weight * (1 + rate if violation else 1 - rate)
        self._weight = min(max(weight, 1 / _PENALTY_RANGE), _PENALTY_RANGE)
        return self._weight * excess


def _neighbours(
    space: Space, design: Designs, turn: int, rng: np.random.Generator
) -> Iterator[Designs]:
    """Flip the bits in turn, or else make the space's own moves in turn."""
    if space.genome.is_all(Gene.BIT):
        for bit in itertools.count(turn):
            flipped = design.copy()
            flipped[bit % len(design)] ^= True
            yield space.nearest(flipped[None])[0]
    # The textbook's moves on an order are to swap, insert and reverse.
    moves = np.array([at for at, name in enumerate(space.moves) if name != "block"] or [0])
    for first in itertools.count(turn, _MOVES_AT_ONCE):
        kinds = moves[np.arange(first, first + _MOVES_AT_ONCE) % len(moves)]
        yield from space.mutate(design[None].repeat(_MOVES_AT_ONCE, axis=0), kinds, rng)
