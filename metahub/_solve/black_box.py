"""The calls that one run makes to a black box: each is counted, and none is made twice."""

import contextlib
import itertools
import math
from collections.abc import Callable, Generator, Iterable, Iterator, Sequence
from typing import Any, Protocol, TypeAlias

import attrs
import numpy as np

from metahub._solve.budget import Budget, Ledger
from metahub._solve.constraint_record import ConstraintRecord
from metahub._solve.failures import FailedCall, Failures, are_numbers
from metahub._solve.journal import Journal
from metahub._solve.keys import keys_of
from metahub._types.arrays import Designs, Floats, Indices, all_true
from metahub._types.errors import PluginError
from metahub._types.records import Problem

# Beyond this the known designs are forgotten, so that a long run cannot fill the memory.
_MOST_BYTES = 500_000_000
_BYTES_AN_ENTRY = 130


@attrs.frozen(eq=False)
class Answer:
    """For some `rows` of a batch: their values, violation and constraints, or the error raised."""

    rows: Indices
    scores: Floats | PluginError


Call: TypeAlias = Callable[[Designs], Floats]
Caller: TypeAlias = Callable[[Call, Designs, Iterator[Indices]], Generator[Answer]]


class Dispatcher(Protocol):
    """What has designs evaluated elsewhere, and gives each result to `BlackBox.take_one`."""

    finish: Callable[[], None]

    def serve(self, designs: Designs, budget: Budget) -> None: ...

    def is_out(self, key: bytes) -> bool: ...


def call_in_turn(call: Call, designs: Designs, parts: Iterator[Indices]) -> Generator[Answer]:
    for rows in parts:
        try:
            scores: Floats | PluginError = call(designs.take(rows, axis=0))
        except PluginError as error:
            if error.__cause__ is None and not isinstance(error, FailedCall):
                raise  # A broken contract, and no failure of one design.
            scores = error
        yield Answer(rows, scores)


def _recorded(call: Call, designs: Designs, row: int, ledger: Ledger) -> Answer:
    ledger.count_work("evaluations from the journal", 1)
    (answer,) = call_in_turn(call, designs, iter([np.array([row])]))
    return answer


def _affordable(rows: list[int], budget: Budget) -> list[int]:
    left = budget.evaluations_left
    return rows[: int(left)] if len(rows) > left else rows


class BlackBox:
    """All tasks of a run share one. A design that failed has a violation of inf."""

    def __init__(self, problem: Problem) -> None:
        self.noisy, self.failures = problem.noisy, Failures(problem.space)
        self.journal: Journal | None = None
        self.caller: Caller = call_in_turn
        self.dispatch: Dispatcher | None = None
        self.workers = 1
        self.constraints = ConstraintRecord()
        # The designs that no search of this run asked for, with their scores. Each task reads on.
        self.arrivals: list[tuple[Designs, Floats]] = []
        self.proved_noisy = False
        self._batch = problem.batch
        self._places: dict[bytes, int] = {}
        self._width = problem.width + 1
        self._scores = np.empty((256, self._width))
        self._stored = 0

    @property
    def supports_proofs(self) -> bool:
        return not (self.noisy or self.proved_noisy or self.failures.count)

    @property
    def has_gaps(self) -> bool:
        """Whether some design may have inf for its scores, since it failed or is overdue."""
        return self.dispatch is not None or self.failures.count > 0

    def knows(self, key: bytes) -> bool:
        return key in self._places

    @property
    def known(self) -> Floats:
        """The values and the violation of each call that is remembered, in order."""
        return self._scores[: self._stored]

    def measure(self, designs: Designs, call: Call, budget: Budget, afresh: bool) -> Floats:
        """The scores of as many of the designs, from the first on, as the budget allows."""
        keys, places = keys_of(designs), self._places
        if keys and self._stored * (len(keys[0]) + _BYTES_AN_ENTRY) > _MOST_BYTES:
            places.clear()
            self._stored = 0
        if afresh:
            wanted, stale = list(range(len(keys))), self._stored
        else:
            wanted, stale = (
                [*{key: at for at, key in enumerate(keys) if key not in places}.values()],
                0,
            )
        if wanted:
            self._find(designs, keys, wanted, call, budget, afresh)
        found = list(map(places.get, keys, itertools.repeat(-1)))
        scores = self._scores.take(found, axis=0)
        if found and min(found) < stale:
            for at in (at for at, place in enumerate(found) if place < stale):
                if self.dispatch is None or not self.dispatch.is_out(keys[at]):
                    return scores[:at]
                scores[at] = math.inf
        return scores

    def _find(
        self,
        designs: Designs,
        keys: Sequence[bytes],
        wanted: list[int],
        call: Call,
        budget: Budget,
        afresh: bool,
    ) -> None:
        ledger = budget.ledger
        retried: list[int] = []
        try:
            while (wanted := _affordable(wanted, budget)) and self._journal_has_more():
                wanted = self._replay(designs, keys, wanted, call, ledger)
                wanted = [row for row in wanted if afresh or keys[row] not in self._places]
            if self.dispatch is not None:
                self.dispatch.serve(designs[wanted], budget)
                return
            parts = self._parts(np.array(wanted, np.intp), budget)
            with contextlib.closing(self.caller(call, designs, parts)) as answers:
                for answer in answers:
                    if isinstance(answer.scores, PluginError) and len(answer.rows) > 1:
                        # One at a time is the only way to learn which designs fail.
                        self._end_batches(answer.scores, ledger)
                        retried += answer.rows.tolist()
                    else:
                        self._store(designs, keys, answer)
                        ledger.halted |= self.failures.overwhelming
        except KeyboardInterrupt:
            # The calls that ended are worth keeping, so the run winds down from here.
            ledger.interrupted = True
        except (Exception, SystemExit) as error:
            if self.failures.count == self.failures.answered:
                raise
            self.failures.fatal_error, ledger.halted = error, True
            ledger.note(f"An error ended the run: {error!r}")
        if retried:
            self._find(designs, keys, retried, call, budget, afresh)

    def _journal_has_more(self) -> bool:
        return self.journal is not None and self.journal.has_more()

    def _replay(
        self, designs: Designs, keys: Sequence[bytes], wanted: list[int], call: Call, ledger: Ledger
    ) -> list[int]:
        """Answer from the journal, and give the rows that are left. With none, take in its leg."""
        assert self.journal is not None
        unrecorded = []
        for row in wanted:
            if self.journal.has(designs[row]):
                ledger.evaluations += 1
                self._store(designs, keys, _recorded(call, designs, row, ledger))
            else:
                unrecorded.append(row)
        if len(unrecorded) == len(wanted):
            self._take_in_leg(call, ledger)
        ledger.halted |= self.failures.overwhelming
        return unrecorded

    def _take_in_leg(self, call: Call, ledger: Ledger) -> None:
        assert self.journal is not None
        designs = self.journal.rest_of_leg()
        answers = (_recorded(call, designs, row, ledger) for row in range(len(designs)))
        self.take_in(designs, answers, ledger)

    def finish_journal(self, best: Designs | None, call: Call, ledger: Ledger) -> None:
        """Take in what the search has not met. Calls of the best design alone serve to check it."""
        if self.dispatch is not None:
            self.dispatch.finish()
        while self.journal is not None and self.journal.has_more(apart_from=best):
            self._take_in_leg(call, ledger)

    def take_in(self, designs: Designs, answers: Iterable[Answer], ledger: Ledger) -> None:
        """Count and remember calls that were made elsewhere, a design each, whatever the budget."""
        keys = keys_of(designs)
        for answer in answers:
            (row,) = answer.rows
            ledger.evaluations += 1
            if self.noisy or keys[row] not in self._places:
                self._store(designs, keys, answer)
                self.arrivals.append((designs[row], self.known[-1].copy()))
            else:
                self.failures.answered += 1

    def take_one(
        self, designs: Designs, scores: Floats | PluginError, ledger: Ledger, awaited: bool
    ) -> Floats:
        """Count and remember the call of one design (1, n), and give its row of `known`."""
        ledger.evaluations += 1
        self._store(designs, keys_of(designs), Answer(np.zeros(1, np.intp), scores))
        ledger.halted |= self.failures.overwhelming
        if not awaited:
            self.arrivals.append((designs[0], self.known[-1].copy()))
        return self.known[-1:]

    def _end_batches(self, error: PluginError, ledger: Ledger) -> None:
        if self._batch:
            self._batch, self.failures.batch_error = False, error
            ledger.note(f"A batch failed, so later calls had one design each. {error}")

    def _parts(self, waiting: Indices, budget: Budget) -> Iterator[Indices]:
        """Each part is counted as it is handed out, if there is still time for it."""
        step = max(len(waiting), 1) if self._batch else 1
        for first in range(0, len(waiting), step):
            if not budget.seconds_left:
                return
            rows = waiting[first : first + step]
            budget.ledger.evaluations += len(rows)
            yield rows

    def _store(self, designs: Designs, keys: Sequence[bytes], answer: Answer) -> None:
        rows, given, first = answer.rows, answer.scores, self._stored
        last = first + len(rows)
        if last > len(self._scores):
            self._scores = np.resize(self._scores, (2 * last, self._width))
        scores, width = self._scores[first:last], self._width
        named = [keys[row] for row in rows.tolist()]
        scores[:] = math.nan if isinstance(given, PluginError) else given[:, :width]
        self.failures.answered += len(rows)
        lost = 0
        if not all_true(numbers := are_numbers(scores)):
            failed = np.flatnonzero(~numbers.all(axis=1))
            reason: Any = given if isinstance(given, PluginError) else scores[failed[0]].copy()
            self.failures.add(lost := len(failed), designs[rows[failed[0]]], reason)
            scores[failed] = math.inf
        if not isinstance(given, PluginError) and given.shape[1] > width:
            self.constraints.add(named, np.where(scores[:, -1:] < np.inf, given[:, width:], np.nan))
        self._stored = last
        self._places.update(zip(named, range(first, last), strict=True))
        if self.journal is not None:
            self.journal.flush()
        if lost:
            self.failures.warn_if_total(lost)
