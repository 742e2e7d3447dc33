"""All that a walk knows, as arrays of records. A walk can stop and go on at any step."""

from typing import Any, NamedTuple

import numpy as np

from metahub import Bits, Covering, Floats, Indices
from metahub_covering._kernels.heap import ENTRY
from metahub_covering._kernels.sets import Numbers, Words

# `first` and `last` mark a list in `Walk.lists`: a column's rows, or a row's columns.
_LIST = [("first", np.uint32), ("last", np.uint32)]
_COLUMN = [
    *_LIST,
    ("first_rival", np.uint32),
    ("last_rival", np.uint32),
    ("inverse_price", np.float64),
    ("flipped_at", np.int64),
    ("tabu_until", np.int64),
    ("open_rivals", np.int32),
    ("place", np.int32),
    ("is_pending", np.bool_),
]
_ROW = [
    *_LIST,
    ("weight", np.int64),
    ("times", np.int32),
    # The XOR of its open columns: where there is one, that column.
    ("owner", np.uint32),
    # Where it stands in the list of uncovered rows.
    ("place", np.uint32),
]
_COUNTS = [
    *((name, np.int64) for name in ("step", "uncovered", "pending", "newest", "work", "moves")),
    ("tabu_spread", np.int64),
    ("random_one_in", np.int64),
]
# A column stays tabu for up to this many further steps, and one move in this many is random.
# The first suits equal prices, where all progress is over plateaus. The second suits the rest.
_EVEN_PRICES, _UNEVEN_PRICES = (2, 100_000), (12, 50)


class Walk(NamedTuple):
    columns: Any
    rows: Any
    lists: Numbers
    is_open: Bits
    # For each column, the weight of the uncovered rows that it would cover, or if it is open, of
    # those that it alone covers.
    scores: Indices
    uncovered: Numbers
    # The open columns but the newest, by score over price.
    heap: Any
    # Columns whose score has changed in this flip, and whose place in the heap is yet to follow.
    pending: Numbers
    # One record.
    counts: Any
    random: Words


def _records(count: int, fields: Any) -> Any:
    return np.zeros(count, np.dtype(fields, align=True))


def new_walk(
    covering: Covering, prices: Floats, design: Bits, weights: Indices, random: Words
) -> Walk:
    """A walk that stands at `design`, which has no conflict. Each row must have a column."""
    hubs, counts = np.flatnonzero(design), _records(1, _COUNTS)
    columns, rows = _records(len(prices), _COLUMN), _records(len(weights), _ROW)
    lists = _link(covering, columns, rows)
    starts, covered = covering.by_column.take(hubs).lists()
    rows["weight"], rows["times"] = weights, np.bincount(covered, minlength=len(rows))
    np.bitwise_xor.at(rows["owner"], covered, hubs.astype(np.uint32).repeat(np.diff(starts)))
    missed, alone = np.flatnonzero(rows["times"] == 0), rows[rows["times"] == 1]
    scores = covering.by_row.totals(missed, weights[missed].astype(float))
    scores += np.bincount(alone["owner"], alone["weight"], len(columns))
    uncovered, pending = np.zeros(len(rows), np.uint32), np.zeros(len(columns), np.uint32)
    uncovered[: len(missed)], rows["place"][missed] = missed, np.arange(len(missed))
    columns["inverse_price"], counts["uncovered"], counts["newest"] = 1 / prices, len(missed), -1
    if covering.rivals.entries:
        columns["open_rivals"] = covering.rivals.totals(hubs)
    even = (prices == prices[:1]).all()
    counts["tabu_spread"], counts["random_one_in"] = _EVEN_PRICES if even else _UNEVEN_PRICES
    heap = _heap(columns, hubs, scores[hubs] * columns["inverse_price"][hubs])
    # As record arrays they have attributes, also where nothing is compiled.
    columns, rows, heap, counts = (one.view(np.recarray) for one in (columns, rows, heap, counts))
    whole_scores = scores.astype(np.intp)
    return Walk(
        columns, rows, lists, design.copy(), whole_scores, uncovered, heap, pending, counts, random
    )


def _link(covering: Covering, columns: Any, rows: Any) -> Numbers:
    """Put all lists end to end, and tell each record where its own are."""
    parts, offset = [], 0
    for sets, records, suffix in (
        (covering.by_column, columns, ""),
        (covering.by_row, rows, ""),
        (covering.rivals, columns, "_rival"),
    ):
        starts, members = sets.lists()
        records[f"first{suffix}"], records[f"last{suffix}"] = (
            offset + starts[:-1],
            offset + starts[1:],
        )
        parts.append(members)
        offset += len(members)
    return np.concatenate(parts).view(np.uint32)


def _heap(columns: Any, hubs: Indices, keys: Floats) -> Any:
    heap, order = _records(len(columns) + 1, ENTRY), keys.argsort(kind="stable")
    heap["column"][: len(hubs) + 1] = np.append(len(hubs), hubs[order])
    heap["key"][1 : len(hubs) + 1] = keys[order]
    columns["place"][hubs[order]] = np.arange(1, len(hubs) + 1)
    return heap
