"""Improve a design by walks, each of which re-solves a region of it or all of it."""

import heapq
import math
from collections.abc import Iterator

import numpy as np

from metahub import Bits, Indices, Task
from metahub.modelling import ScenarioWeights
from metahub_covering._cores import Cores
from metahub_covering._part import Design, Part, WalkContext, rank
from metahub_covering._presolved import PresolvedCovering, random_state
from metahub_covering._regions import Visits, has_regions

# A region has up to 24 open columns at its first visit, and half as many again at each later one.
_FIRST_REGION, _REGION_GROWTH, _LARGEST_REGION = 24, 1.5, 80
_WORK_A_HUB = 40_000
# Columns in a core for each open one: drawn from a range in a region, and at least 12 otherwise.
_REGION_CORE, _WHOLE_CORE = (4.5, 18), 12
_SMALLEST_CORE, _LARGE_CORE = 60, 4000
# A design is settled once each column has had this many visits. Until then it gets more work.
_SETTLED, _MORE_WORK = 2, 3
# It keeps all turns for a further visit for each so many open columns.
_HUBS_A_VISIT, _MOST_VISITS = 100, 100
# Below this mean of visits, a design is new to the search.
_UNSEARCHED = 0.1
_MOST_PAUSED, _NEW_CORE_CHANCE = 12, 0.5
# The rank of a design that is no cover.
_UNRANKED = (math.inf, math.inf)


class Walker:
    """Improves covers by walks, and keeps slopes, multipliers and row weights between them."""

    def __init__(self, task: Task, rng: np.random.Generator) -> None:
        self._task, self._rng, self._presolved = task, rng, PresolvedCovering.of(task)
        self._covering = self._presolved.covering
        weights = np.zeros(len(self._covering.by_row), np.intp)
        cores, compiled = Cores(self._presolved, rng), self._presolved.compiled
        self._shared = WalkContext(task, compiled, cores, ScenarioWeights(task), weights, rng)
        # It is None until the first cover tells.
        self.by_regions: bool | None = None
        self._visits: Visits
        # The walks over all of a design, by that design. Each goes on when its turn comes again.
        self._paused: dict[bytes, Part] = {}

    def is_settled(self, design: Bits) -> bool:
        """Whether others should get turns. They need long to catch up with a large design."""
        hubs = np.flatnonzero(design)
        visits = min(_SETTLED + len(hubs) // _HUBS_A_VISIT, _MOST_VISITS)
        return bool(len(hubs) and self._visits.of(hubs).min() >= visits)

    def improve(self, start: Bits, work: int) -> Bits:
        """The best cover that walks from `start` meet, or `start` if none is better."""
        if not self._presolved.viable.any():
            return start
        shared = self._shared
        shared.slopes.learn(self._covering.costs @ start)
        weights = shared.slopes.draw(self._rng)
        shared.cores.price(self._presolved.prices(weights, self._task, self._rng), self._task)
        design = self._feasible_or_repaired(start)
        if self.by_regions is None and design.rank < _UNRANKED:
            self.by_regions = has_regions(self._covering, np.flatnonzero(design.bits))
            if self.by_regions:
                self._visits = Visits(self._covering, self._rng)
        if self.by_regions and design.rank < _UNRANKED:
            design = self._searched_or_rounded(design)
            self._walk_regions(design, work // 2)
        else:
            self._walk_whole(design, work)
        return design.bits if design.rank < _UNRANKED else start

    def _feasible_or_repaired(self, start: Bits) -> Design:
        covering, bits = self._covering, start.copy()
        if broken := covering.violation(bits[None])[0]:
            prices, state = self._shared.cores.prices, random_state(self._rng)
            hubs = self._presolved.repaired(np.flatnonzero(bits), prices, state)
            bits[:], bits[hubs] = False, True
            broken = covering.violation(bits[None])[0]
        hubs, totals = np.flatnonzero(bits), covering.costs @ bits
        reached = _UNRANKED if broken else rank(self._task, totals)
        return Design(bits, covering.by_column.totals(hubs), totals, reached, len(hubs))

    def _searched_or_rounded(self, design: Design) -> Design:
        """The start of a walk: a design new to the search competes with the rounded relaxation."""
        if self._visits.of(np.flatnonzero(design.bits)).mean() > _UNSEARCHED:
            return design
        cores, compiled = self._shared.cores, self._shared.compiled
        values, bits = cores.relaxation.values, np.zeros_like(design.bits)
        wished = np.flatnonzero(self._rng.random(len(bits)) < values)
        hubs = self._presolved.repaired(wished, cores.prices, random_state(self._rng))
        bits[compiled.prune(self._covering.by_column, hubs[values[hubs].argsort()])] = True
        return min(design, self._feasible_or_repaired(bits), key=lambda one: one.rank)

    def _walk_whole(self, design: Design, work: int) -> None:
        part = self._paused.pop(design.bits.tobytes(), None)
        narrow = part is not None and part.width < np.count_nonzero(self._presolved.viable)
        if part is None or (narrow and self._rng.random() < _NEW_CORE_CHANCE):
            hubs = np.flatnonzero(design.bits)
            count: float = max(_WHOLE_CORE * len(hubs), _SMALLEST_CORE)
            # Mostly small, which is quick. Now and then large, since the prices ignore conflicts.
            count *= max(_LARGE_CORE / count, 1) ** (self._rng.random() ** 3)
            part = Part(self._shared, design, hubs, int(count))
        part.search(design, work)
        self._paused[design.bits.tobytes()] = part
        if len(self._paused) > _MOST_PAUSED:
            del self._paused[next(iter(self._paused))]

    def _walk_regions(self, design: Design, work: int) -> None:
        """Re-solve regions around the least visited columns, wider at each further visit."""
        counts, hubs = np.zeros(len(design.bits), np.intp), np.flatnonzero(design.bits)
        counts[hubs], done = self._visits.of(hubs), 0
        # A heap of visits, each with a random fraction. An entry is stale once its count has moved.
        turns = sorted(self._turns(hubs, counts))
        while turns and self._task.seconds_left:
            turn, centre = heapq.heappop(turns)
            if not design.bits[centre] or counts[centre] != int(turn):
                continue
            if done >= work * (1 + _MORE_WORK * (turn < _SETTLED)):
                break
            widest = min(_FIRST_REGION * _REGION_GROWTH ** int(turn), _LARGEST_REGION, design.count)
            size = math.ceil(widest * self._rng.uniform(0.6, 1))
            freed = self._shared.cores.region(design.bits, centre, size)
            count = size * math.exp(self._rng.uniform(*np.log(_REGION_CORE)))
            part = Part(self._shared, design, freed, int(count))
            done += part.search(design, _WORK_A_HUB * size)
            counts[inner := freed[: size // 2 + 1]] += 1
            counts[freed] *= design.bits[freed]
            for entry in self._turns(np.append(inner, np.setdiff1d(part.hubs, freed)), counts):
                heapq.heappush(turns, entry)
        hubs = np.flatnonzero(design.bits)
        self._visits.record(hubs, counts[hubs])

    def _turns(self, hubs: Indices, counts: Indices) -> Iterator[tuple[float, int]]:
        turns = counts[hubs] + self._rng.uniform(0, 0.5, len(hubs))
        return zip(turns.tolist(), hubs.tolist(), strict=True)
