"""Hand designs out in any number, and take their results back in any order.

The search waits for a whole batch, as its stages expect. Whoever wants more meanwhile is given
spare designs, whose results join the swarm as those from elsewhere do. A design that stays out too
long is overdue: the search ranks it last and goes on, and a late result joins in the same way.
"""

import itertools
from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from metahub._solve.budget import Budget
from metahub._solve.engine import Engine
from metahub._solve.keys import keys_of
from metahub._solve.spares import Spares
from metahub._types.arrays import Designs, Floats
from metahub._types.errors import PluginError

# A design is overdue after this many results for each that was out with it, and two more.
_PATIENCE = 3


class _Ticket(NamedTuple):
    design: Designs
    due: int


class Dispatch:
    """It stands in for the calls of a black box. A design counts when its result is back.

    `wait` is called while the search waits, and returns once something may have changed.
    `finish` is called when the search has ended.
    """

    def __init__(
        self, engine: Engine, wait: Callable[[], None], finish: Callable[[], None] = lambda: None
    ) -> None:
        assert engine.model.black_box is not None
        self._engine, self._black_box, self._wait = engine, engine.model.black_box, wait
        self._budget, self._last = engine.budget, engine.budget.last_evaluation
        self._spares = Spares(engine, self._is_new)
        self._out: dict[bytes, _Ticket] = {}
        # Of the search's batch: those with no result, and those of them that are yet to go out.
        self._awaited: set[bytes] = set()
        self._queue: dict[bytes, Designs] = {}
        self._returns = self._hand_outs = self.batch_size = 0
        self.finish, self._black_box.dispatch = finish, self

    @property
    def out(self) -> Designs:
        return self._stacked([ticket.design for ticket in self._out.values()])

    @property
    def queued(self) -> int:
        return len(self._queue)

    @property
    def expected(self) -> int:
        """How many designs are out and not overdue."""
        return sum(ticket.due > self._returns for ticket in self._out.values())

    @property
    def room(self) -> float:
        """The results that the budget has yet to count."""
        return max(self._last, self._budget.last_evaluation) - self._budget.ledger.evaluations

    def is_out(self, key: bytes) -> bool:
        return key in self._out

    def serve(self, designs: Designs, budget: Budget) -> None:
        """Return when the search can go on from this batch."""
        batch = dict(zip(keys_of(designs), designs, strict=True))
        self._awaited, self._budget, self.batch_size = set(batch), budget, len(batch)
        self._queue = {key: design for key, design in batch.items() if key not in self._out}
        try:
            while not self.settled:
                self._wait()
        finally:
            self._awaited, self._queue = set(), {}

    @property
    def settled(self) -> bool:
        if not (self._budget.evaluations_left and self._budget.seconds_left):
            return True
        overdue = (self._out[key].due <= self._returns for key in self._awaited)
        return not self._queue and all(overdue)

    def choose(self, count: int, spares: bool = True) -> Designs:
        """Up to `count` designs to hand out: the search's own, and then spare ones."""
        chosen = self._stacked(list(itertools.islice(self._queue.values(), count)))
        if spares and len(chosen) < count:
            more = self._spares.make(count - len(chosen), self._hand_outs)
            chosen = np.concatenate((chosen, more))
        return chosen

    def hand_out(self, designs: Designs) -> None:
        due = self._returns + _PATIENCE * (self.expected + len(designs)) + 2
        for key, design in zip(keys_of(designs), designs, strict=True):
            if self._queue.pop(key, None) is not None:
                self._spares.follow(design)
            self._out[key] = _Ticket(design, due)
        self._hand_outs += len(designs)

    def take_back(self, design: Designs, scores: Floats | PluginError) -> None:
        """Count the result of one design (n,), which need not have been handed out."""
        (key,) = keys_of(designs := design[None])
        self._returns += self._out.pop(key, None) is not None
        self._queue.pop(key, None)
        awaited = key in self._awaited
        self._awaited.discard(key)
        stored = self._black_box.take_one(designs, scores, self._budget.ledger, awaited)
        self._engine.evaluator.preview(designs, stored)

    def _is_new(self, key: bytes) -> bool:
        return not (key in self._out or key in self._queue or self._black_box.knows(key))

    def _stacked(self, designs: list[Designs]) -> Designs:
        space = self._engine.model.problem.space
        return np.array(designs, space.dtype).reshape(-1, space.size)
