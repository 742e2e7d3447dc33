"""One walk on a part of a design: some columns are freed, and the others are held open."""

from typing import Any

import attrs
import numpy as np

from metahub import Bits, Floats, Indices, Task
from metahub.modelling import Rank, ScenarioWeights
from metahub_covering._cores import Core, Cores
from metahub_covering._presolved import random_state

# Score updates between two looks at the clock: some hundredths of a second.
_WORK_AT_ONCE = 20_000_000
# What Python spends on a cover that a walk finds, and on making a core, in score updates.
_WORK_A_COVER, _WORK_A_CORE = 20_000, 300_000
# What is left of a row's weight from one part to the next.
_FADING = 0.3


def rank(task: Task, totals: Floats) -> Rank:
    """The violation and the objective of a cover with these scenario costs."""
    objective, violation = task.score(totals[None])
    return float(violation[0]), float(objective[0])


@attrs.define(eq=False)
class Design:
    """A design under improvement. It has `count` open columns, and `times` of them on each row."""

    bits: Bits
    times: Floats
    totals: Floats
    rank: Rank
    count: int


@attrs.frozen(eq=False)
class WalkContext:
    """What all the walks of one search share. `weights` has one for each row."""

    task: Task
    compiled: Any
    cores: Cores
    slopes: ScenarioWeights
    weights: Indices
    rng: np.random.Generator


class Part:
    """The `freed` columns of a design, to be replaced from a core of about `count` others.

    Where some are held, the design must be a cover, and no step looks beyond the freed region.
    """

    def __init__(self, shared: WalkContext, design: Design, freed: Indices, count: int) -> None:
        self._shared, self._covering = shared, shared.task.covering()
        self._held_count, self._hubs = design.count - len(freed), freed
        if self._held_count:
            self._held_totals = design.totals - self._covering.costs[:, freed].sum(axis=1)
            rows, times = shared.cores.by_column.totals(freed)
            self._uncovered = rows[design.times[rows] == times]
            design.bits[freed] = False
            columns = shared.cores.region_columns(freed, design.bits, self._uncovered, count)
            design.bits[freed] = True
        else:
            self._held_totals = np.zeros_like(design.totals)
            self._uncovered = np.arange(len(design.times))
            columns = shared.cores.whole_columns(freed, count)
        core = shared.cores.core(columns, self._uncovered)
        shared.weights[core.rows] = shared.weights[core.rows] * _FADING
        self._begin(core, design.bits[columns])

    @property
    def hubs(self) -> Indices:
        """The columns that now stand in the place of the freed ones."""
        return self._hubs

    @property
    def width(self) -> int:
        return len(self._core.columns)

    def _begin(self, core: Core, is_open: Bits) -> None:
        shared, weights = self._shared, self._shared.weights[core.rows]
        # A new row must count among the old ones.
        weights[weights == 0] = 1 + weights.sum() // (3 * len(weights) + 1)
        prices, state = shared.cores.prices[core.columns], random_state(shared.rng)
        self._core = core
        self._walk = shared.compiled.new_walk(core.covering, prices, is_open, weights, state)

    def search(self, design: Design, work: int) -> int:
        """Walk on, and put the best cover met into the design. Returns the work done."""
        shared, done, before = self._shared, 0, self._hubs
        budgets = self._budgets(design.rank)
        while True:
            granted = min(work - done, _WORK_AT_ONCE)
            with shared.task.aside():
                found, spent, moves = shared.compiled.advance(self._walk, *budgets, granted)
            done += spent + min(_WORK_A_COVER, work // 20 or 1)
            shared.task.count_work("local search moves", moves)
            shared.weights[self._core.rows] = self._walk.rows["weight"]
            if found:
                done += self._consider(design, self._core.columns[self._walk.is_open])
                budgets = self._budgets(design.rank)
            if done >= work or not shared.task.seconds_left:
                break
        if self._hubs is not before:
            design.bits[before], design.bits[self._hubs] = False, True
            design.count = self._held_count + len(self._hubs)
            for hubs, sign in (before, -1), (self._hubs, 1):
                rows, times = shared.cores.by_column.totals(hubs)
                design.times[rows] += sign * times
        return int(done) + _WORK_A_CORE

    def _budgets(self, to_beat: Rank) -> tuple[Floats, Floats]:
        """What each column uses of each budget, and the room that the held columns leave."""
        slopes, limits = self._shared.slopes.budgets(to_beat)
        uses, room = slopes @ self._core.covering.costs, limits - slopes @ self._held_totals
        if (most := self._covering.most_open) is None:
            return uses, room
        return np.vstack((uses, np.ones(self.width))), np.append(room, most - self._held_count)

    def _consider(self, design: Design, hubs: Indices) -> int:
        """Judge a cover of the core by the whole covering and the formulation itself."""
        cores = self._shared.cores
        if cores.score_missed(self._uncovered, hubs):
            self._begin(cores.core(self._core.columns, self._uncovered), self._walk.is_open)
            return _WORK_A_CORE
        totals = self._held_totals + self._covering.costs[:, hubs].sum(axis=1)
        reached = rank(self._shared.task, totals)
        if reached[0] or reached >= design.rank:
            self._shared.slopes.learn(totals)
        if reached < design.rank:
            self._hubs, design.totals, design.rank = hubs, totals, reached
        return 0
