"""The row-weighting walk: cover an uncovered row, and close columns until the budget holds."""

from typing import Any

import numpy as np

from metahub import Covering, Floats
from metahub_covering._kernels.heap import settle
from metahub_covering._kernels.sets import NO_SETS, draw, helper, kernel_for
from metahub_covering._kernels.walk_state import Walk, new_walk

# What a flip costs apart from its lists, counted like the rest in updates of a score.
_WORK_A_FLIP = 40
_LEAST_TABU = 3


def advance(walk: Walk, uses: Floats, room: Floats, work: int) -> tuple[bool, int, int]:
    """Walk on until the open columns are a cover with `uses @ is_open <= room`, or `work` is done.

    Returns whether they are, the work done and the moves made.
    """
    counts = walk.counts[0]
    counts["work"] = counts["moves"] = 0
    found = _advance(walk, np.ascontiguousarray(uses), room - uses @ walk.is_open, work)
    return found, int(counts["work"]), int(counts["moves"])


@helper
def _add_to_scores(scores: Any, lists: Any, row: Any, change: Any) -> Any:
    for entry in range(row.first, row.last):
        scores[lists[entry]] += change
    return np.int64(row.last - row.first)


@helper
def _raise_weights(walk: Walk) -> None:
    counts = walk.counts[0]
    counts.step += 1
    for place in range(counts.uncovered):
        row = walk.rows[walk.uncovered[place]]
        row.weight += 1
        counts.work += _add_to_scores(walk.scores, walk.lists, row, np.int64(1))


@helper
def _open_rivals(lists: Any, is_open: Any, scores: Any, column: Any) -> tuple[int, int]:
    """One of a column's open rivals, and what closing them all would lose."""
    found, loss, left = -1, 0, column.open_rivals
    for entry in range(column.first_rival, column.last_rival):
        if is_open[lists[entry]]:
            found, loss, left = lists[entry], loss + scores[lists[entry]], left - 1
            if not left:
                break
    return found, loss


@helper
def _column_to_open(walk: Walk) -> Any:
    """For a random uncovered row, the best column that is not tabu, or now and then any."""
    counts = walk.counts[0]
    row = walk.rows[walk.uncovered[draw(walk.random, counts.uncovered)]]
    size, best = np.int64(row.last - row.first), -np.inf
    choice = walk.lists[row.first + draw(walk.random, size)]
    counts.work += size
    if draw(walk.random, counts.random_one_in):
        for entry in range(row.first, row.last):
            option = walk.lists[entry]
            column, score = walk.columns[option], walk.scores[option]
            if score * column.inverse_price >= best and column.tabu_until <= counts.step:
                if column.open_rivals:
                    score -= _open_rivals(walk.lists, walk.is_open, walk.scores, column)[1]
                    counts.work += (column.last_rival - column.first_rival) // 2
                worth = score * column.inverse_price
                older = column.flipped_at < walk.columns[choice].flipped_at
                if (worth > best) | ((worth == best) & older):
                    choice, best = option, worth
    return np.int64(choice)


@helper
def _column_to_close(walk: Walk, overspent: bool) -> Any:
    """A rival of the newest column, or the least useful one if a budget is overspent, or -1."""
    newest = walk.counts[0].newest
    if newest >= 0 and walk.columns[newest].open_rivals:
        return _open_rivals(walk.lists, walk.is_open, walk.scores, walk.columns[newest])[0]
    if overspent:
        return walk.heap[1].column if walk.heap[0].column else newest
    return -1


@helper
def _open(walk: Walk, opened: int) -> None:
    """Mark a column open. The newest stays out of the heap until another is opened."""
    counts, size = walk.counts[0], walk.heap[0]
    if counts.newest >= 0:
        size.column += 1
        key = walk.scores[counts.newest] * walk.columns[counts.newest].inverse_price
        settle(walk.heap, walk.columns, size.column, counts.newest, key)
    counts.newest = opened


@helper
def _close(walk: Walk, closed: int) -> None:
    """Mark a column closed, which makes it tabu for a few steps."""
    counts, column, size = walk.counts[0], walk.columns[closed], walk.heap[0]
    column.tabu_until = counts.step + _LEAST_TABU + draw(walk.random, counts.tabu_spread)
    if closed == counts.newest:
        counts.newest = -1
    else:
        last = walk.heap[size.column]
        size.column -= 1
        if last.column != closed:
            settle(walk.heap, walk.columns, np.int64(column.place), last.column, last.key)
        column.place = 0


@helper
def _update_rows(walk: Walk, flipped: int, sign: int) -> None:
    """Bring the uncovered rows and the scores up to date after a column has flipped."""
    counts, column, score = walk.counts[0], walk.columns[flipped], walk.scores[flipped]
    for entry in range(column.first, column.last):
        row = walk.rows[walk.lists[entry]]
        others = row.times - (sign < 0)
        if others == 0:
            counts.work += _add_to_scores(walk.scores, walk.lists, row, -sign * row.weight)
            counts.uncovered -= sign
            # A covered row gives its place to the last in the list, and an uncovered one goes last.
            moved = walk.uncovered[counts.uncovered] if sign > 0 else walk.lists[entry]
            place = np.int64(row.place) if sign > 0 else counts.uncovered - 1
            walk.uncovered[place], walk.rows[moved].place = moved, place
        elif others == 1:
            owner = np.uint32(row.owner ^ (flipped if sign < 0 else 0))
            walk.scores[owner] -= sign * row.weight
            if not walk.columns[owner].is_pending:
                walk.columns[owner].is_pending, walk.pending[counts.pending] = True, owner
                counts.pending += 1
        row.times += sign
        row.owner ^= flipped
    # What it gains by opening is what it loses by closing.
    walk.scores[flipped] = score
    counts.work += 2 * (column.last - column.first)


@helper
def _update_heap(walk: Walk) -> None:
    counts = walk.counts[0]
    for index in range(counts.pending):
        owner = np.int64(walk.pending[index])
        column = walk.columns[owner]
        column.is_pending = False
        if column.place:
            key = walk.scores[owner] * column.inverse_price
            settle(walk.heap, walk.columns, np.int64(column.place), owner, key)
    counts.work += 8 * counts.pending
    counts.pending = 0


@helper
def _record_flip(walk: Walk, flipped: int, sign: int) -> None:
    counts, column = walk.counts[0], walk.columns[flipped]
    walk.is_open[flipped], column.flipped_at = sign > 0, counts.step
    for entry in range(column.first_rival, column.last_rival):
        walk.columns[walk.lists[entry]].open_rivals += sign
    counts.work += _WORK_A_FLIP + column.last_rival - column.first_rival
    counts.moves += 1


_NONE = np.zeros(0, np.intp)
_EMPTY = Covering(costs=np.zeros((1, 0)), covers=NO_SETS, covered_by=NO_SETS)
_EXAMPLE = new_walk(_EMPTY, np.zeros(0), np.zeros(0, bool), _NONE, np.zeros(0, np.uint64))


@kernel_for(_EXAMPLE, np.zeros((0, 0)), np.zeros(0), 0)
def _advance(walk: Walk, uses: Floats, room: Floats, work: int) -> bool:
    counts = walk.counts[0]
    while True:
        overspent = False
        for budget in range(len(room)):
            overspent |= room[budget] < 0
        column, sign = _column_to_close(walk, overspent), -1
        if column >= 0:
            _close(walk, column)
        elif not counts.uncovered or counts.work >= work:
            return not (counts.uncovered or overspent)
        else:
            _raise_weights(walk)
            column, sign = _column_to_open(walk), 1
            _open(walk, column)
        _record_flip(walk, column, sign)
        _update_rows(walk, column, sign)
        _update_heap(walk)
        for budget in range(len(room)):
            room[budget] -= sign * uses[budget, column]
