"""Recognise the long form, and find the two places of each of its rows."""

import re
from collections.abc import Sequence

import attrs
import numpy as np

from metahub import Indices, InputError, Table
from metahub_hubs.data.arcgis import packed_names
from metahub_hubs.data.cells import (
    column_texts,
    guess,
    heading,
    is_text,
    refuse_overflow,
    row_texts,
)
from metahub_hubs.data.columns import AXES, PAIR_ROLES, says
from metahub_hubs.data.labels import Labels, check_size, counting, folded
from metahub_hubs.data.pairs import Request
from metahub_hubs.data.records import Records
from metahub_hubs.data.shapes import crossed, numbers_rows

TIME = "(travel|drive|driving)?(time|duration|minutes|mins?|hours|seconds).*"
ENDS_HINT = 'Name its columns, as in columns = { from = "A", to = "B", distance = "C" }.'
_ROAD = "(link|edge|arc|road|street|way|segment|osm)(id|no|nr|name)?"
_WIDEST = 50
_SAMPLE = 2000
_ENDS = {"from", "to", "site", "customer"}


@attrs.frozen(eq=False)
class Rows:
    """A long table, and its columns of from and to. `names` has those that ArcGIS packs in one."""

    records: Records
    ends: Sequence[int]
    names: Sequence[tuple[str, str]] | None
    _read: dict[int, tuple[list[str], Indices]] = attrs.field(factory=dict, init=False)

    @classmethod
    def of(cls, table: Table, request: Request) -> "Rows":
        if len(table.columns) < 3:
            raise InputError(
                f"{table.label}: the long form needs the columns from, to and {request.noun}."
            )
        ends = _named_ends(table, request)
        headed = bool(ends and not _by_number(request)) or _has_header(table)
        records = Records.of(table, headed, request.columns, PAIR_ROLES)
        if not len(records.body.rows):
            raise InputError(f"{table.label} has a header, and has no rows.")
        refuse_overflow(records.heads, records.body)
        records.offer()
        records.use(ends := ends or _unnamed_ends(records, request))
        names = None if records.roles.keys() & _ENDS else packed_names(records, ends)
        return cls(records, ends, names)

    @property
    def layout(self) -> str:
        records = self.records
        if self.names:
            return f"both ends in {records.title(records.matching('name')[0])}"
        nouns = [
            next((role for role in ("site", "customer") if end in records.role(role)), usual)
            for end, usual in zip(self.ends, ("origin", "destination"), strict=True)
        ]
        start, stop = map(records.title, self.ends)
        return f"the {nouns[0]} in {start}, the {nouns[1]} in {stop}"

    def places(self, ends: Sequence[int]) -> tuple[Labels, Indices]:
        """The places in these columns, and each cell's place in a column for each of them."""
        body = self.records.body
        for row, end in np.argwhere(~body.filled[:, ends])[:1].tolist():
            raise InputError(f"{body.place(row, ends[end])}: is blank, and a node is needed.")
        numbers = body.numbers[:, ends]
        # Longer ids than these may differ only in digits that a float does not keep.
        if not self.names and (np.abs(numbers) < 1e15).all():
            nodes = np.unique(numbers.ravel(), return_inverse=True)[1]
        else:
            nodes = _numbered(list(map(self._texts, ends)))
        firsts = _firsts(nodes)
        check_size(body.label, len(firsts))
        cells = [(at // len(ends), ends[at % len(ends)]) for at in firsts.tolist()]
        names = [self._text(*cell) for cell in cells]
        labels = Labels(body.label, names, lambda node: body.place(*cells[node]))
        second = {end: self._other_name(end) for end in ends}
        if all(second.values()):
            self.records.use([columns[0] for columns in second.values()])
            labels = _with_ids(labels, [body.text(row, second[end][0]) for row, end in cells])
        return labels.verified(), nodes.reshape(-1, len(ends))

    def _text(self, row: int, end: int) -> str:
        if self.names:
            return self.names[row][self.ends.index(end)]
        return self.records.body.text(row, end)

    def _texts(self, end: int) -> tuple[list[str], Indices]:
        """The different texts of one end, and which of them each row has. There may be millions."""
        if end not in self._read:
            index, rows = dict[str, int](), range(len(self.records.body.rows))
            text = self._text if self.names else self.records.body.text
            codes = (index.setdefault(text(row, end), len(index)) for row in rows)
            own = np.fromiter(codes, np.intp, len(rows))
            self._read[end] = list(index), own
        return self._read[end]

    def _other_name(self, end: int) -> list[int]:
        """The column that names the same places as this one, as 'from_name' beside 'from_id'."""
        for role in ("from", "to", "site", "customer"):
            if end in (columns := self.records.role(role)):
                return [at for at in columns if at != end][:1]
        return []


def _with_ids(labels: Labels, others: list[str]) -> Labels:
    """The places with a second name each. Of the two, the one with words is shown."""
    if labels.has_words or not all(others) or all(folded(name).isdigit() for name in others):
        return attrs.evolve(labels, ids=others)
    named = attrs.evolve(labels, names=others, ids=labels.names)
    return named.told_apart([labels.names.__getitem__])


def renumbered(labels: Labels) -> Labels:
    """The places, marked as having no names of their own if they only count from 0 or 1."""
    for start in (1, 0):
        if labels.keys == counting(len(labels), start):
            ids = None if start else labels.names
            names = counting(len(labels))
            return Labels(labels.source, names, labels.place, ids, named=False, numbered=True)
    return labels


def _firsts(codes: Indices) -> Indices:
    """Where each of the numbers from 0 first comes."""
    firsts = np.full(codes.max() + 1, len(codes))
    np.minimum.at(firsts, codes, np.arange(len(codes)))
    return firsts


def _numbered(ends: Sequence[tuple[list[str], Indices]]) -> Indices:
    """The place of each cell, row by row, from each end's texts and which of them a row has."""
    index: dict[str, int] = {}
    cells = np.column_stack(
        [
            np.array([index.setdefault(folded(text), len(index)) for text in texts])[own]
            for texts, own in ends
        ]
    )
    keys, order = list(index), _firsts(cells.ravel()).argsort().tolist()
    # Rows in no order say nothing of the order of the nodes.
    if len(ends) > 1 and np.count_nonzero(np.diff(cells[:, 0])) >= len(order):
        order.sort(key=lambda at: re.sub(r"\d+", lambda digits: digits.group().zfill(20), keys[at]))
    return np.argsort(order).take(cells.ravel())


def _by_number(request: Request) -> bool:
    given = request.columns.given
    return any(isinstance(given[role][0], int) for role in _ENDS & given.keys())


def _telling_apart(body: Table, starts: list[int], stops: list[int]) -> list[int]:
    """Choose among several columns for each end: the names, unless two places share one."""
    if len(starts) == 1 or len(stops) == 1:
        return [starts[0], stops[0]]

    def worth(ends: tuple[int, int]) -> tuple[int, int, bool]:
        first, second = (set(column_texts(body, at)) for at in ends)
        words = bool(np.isnan(body.numbers[:1, ends]).all())
        return len(first) + len(second), len(first | second), words

    return list(max(zip(starts, stops, strict=False), key=worth))


def _named_ends(table: Table, request: Request) -> list[int]:
    """The columns of from and to, where the header or the recipe tells them."""
    if len(table.columns) > _WIDEST:
        return []
    header = Records.of(table, True, request.columns, PAIR_ROLES)
    sides = [("from", "to"), ("site", "customer"), ("customer", "to"), ("site", "to")]
    sides += [("from", "site"), ("from", "customer")]
    for roles in sorted(sides, key=lambda roles: -len(header.roles.keys() & roles)):
        first, second = map(header.role, roles)
        if first and second:
            return _telling_apart(header.body, first, second)
    return []


def _value_like(records: Records, request: Request) -> list[int]:
    """The columns that their headings or the recipe call distances, times or flows."""
    asked = records.find(*request.values)
    return records.role("distance") + records.role("flow") + records.matching(TIME) + asked


def serial_columns(records: Records) -> list[int]:
    """The columns that number or name the rows themselves, as a road's id does."""
    heads, numbers = records.heads, records.body.numbers
    if not any(heads):
        return []
    if len(heads) < 4:
        return [0] if not heads[0] and numbers_rows("", numbers[:, 0]) else []
    counts = [at for at in (0, 1) if numbers_rows(heads[at], numbers[:, at])]
    return counts + [at for at in records.matching(_ROAD) if at < 2]


def _free_columns(records: Records, request: Request) -> list[int]:
    """The columns that may be ends, since nothing gives them another role."""
    taken = _value_like(records, request) + serial_columns(records)
    taken += records.role("scenario") + records.role("oneway")
    taken += records.find(*request.columns.amounts)
    return [at for at in range(len(records.heads)) if at not in taken]


def _unnamed_ends(records: Records, request: Request) -> list[int]:
    """The columns of from and to, where their place or their cells leave no doubt."""
    body, values = records.body, _value_like(records, request)
    free = _free_columns(records, request)[:_WIDEST]
    before = [at for at in free if at < min(values, default=0)]
    if len(records.heads) == 3 and len(free) < 2:
        ends = [0, 1]
    elif len(free) == (2 if values else 3) and free[1] == free[0] + 1:
        ends = free[:2]
    elif len(before) == 2:
        ends = before
    elif min(values, default=0) == 2 and _are_ends(body, [0, 1]):
        ends = [0, 1]
    elif len(grids := crossed(body, free)) == 1:
        ends = grids[0]
    else:
        ends = free[:2] if len(free) > 1 and _are_ends(body, free) else []
    named = {at for role in _ENDS for at in records.roles.get(role, ())}
    if not ends or not named <= set(ends):
        raise InputError(
            f"{body.label}: it is not clear which columns hold the two ends of a row. "
            f"{records.listing} {ENDS_HINT}"
        )
    if ends[0] in records.role("to") or ends[1] in records.role("from"):
        ends.reverse()
    start, stop = map(records.title, ends)
    guess(f"{body.label}: its rows lead from {start} to {stop} (or set 'columns').")
    return ends


def _are_ends(body: Table, free: list[int]) -> bool:
    """Whether the first two of these columns hold places, and the first is no id of a row."""
    starts, stops, *third = (column_texts(body, at) for at in free[:3])
    wordy = np.atleast_1d(is_text(body)[:, free[:3]].all(axis=0))
    shared = not set(starts).isdisjoint(stops)
    if wordy[:2].all():
        return shared or not wordy[2:].any()

    def could_be_roads(one: list[str], other: list[str]) -> bool:
        pairs = {pair for pair in zip(one, other, strict=True) if pair[0] != pair[1]}
        return 4 * len(pairs) >= 3 * len(one)

    may_be_ids = len(set(starts)) == len(starts) and bool(third) and not wordy[2]
    rivalled = may_be_ids and could_be_roads(stops, third[0])
    return shared and could_be_roads(starts, stops) and not rivalled


def _has_two_ends_left(table: Table, request: Request) -> bool:
    """Whether just two columns of places stand beside those that are headed as values."""
    if len(table.columns) > _WIDEST or len(table.rows) < 2 or not np.isnan(table.numbers[0]).all():
        return False
    header = Records.of(table.part(slice(_SAMPLE), slice(None)), True, request.columns, PAIR_ROLES)
    body, values, rest = header.body, _value_like(header, request), _free_columns(header, request)
    if len(rest) != 2 or not values or np.isnan(body.numbers[0, values]).any():
        return False
    starts, stops = (len(set(column_texts(body, at))) for at in rest)
    gridded = starts * stops <= 2 * len(body.rows) + stops
    return bool(gridded or is_text(body)[0, rest].all())


def crosses_places(table: Table, request: Request) -> bool:
    """Whether two columns of what is no square matrix list pairs. Numbers alone are asked about."""
    height, width = table.filled.shape
    hollow = not np.nan_to_num(table.numbers[::-1, ::-1].diagonal()[: max(width - 2, 2)]).any()
    if not 3 <= width <= _WIDEST or (hollow and abs(height - width) < 3):
        return False
    header = Records.of(table, True, request.columns, PAIR_ROLES)
    if not _has_header(table):
        header = Records.bare(table)
    free = _free_columns(header, request)
    free = [at for at in free if not any(says(axis, header.heads[at]) for axis in AXES)]
    # Places that no other column tells apart may well be few pairs of many.
    texts = np.atleast_1d(is_text(header.body).all(axis=0))
    wordy = [at for at in free if texts[at]]
    if len(wordy) == 2 and crossed(header.body, wordy, sparse=True):
        return True
    for pair in crossed(header.body, free, request.gaps and not wordy and width < 7)[:1]:
        if set(wordy) - set(pair) and not _value_like(header, request):
            return False
        if wordy or _value_like(header, request):
            return True
        start, stop = map(header.title, pair)
        layout = "labelled" if any(header.heads) else "bare"
        raise InputError(
            f"{table.label}: {start} and {stop} may be the two ends of each row, or distances. "
            f'{ENDS_HINT} For a matrix, set layout = "{layout}".'
        )
    return False


def is_long(table: Table, request: Request, by_header: bool = False) -> bool:
    """Whether each row is a pair. With `by_header`, the header or the recipe must say so."""
    height, width = table.filled.shape
    if width < 3:
        return False
    if (ends := _named_ends(table, request)) or _has_two_ends_left(table, request):
        # A matrix may have nodes named "i" and "j", but then its rows bear those names too.
        firsts = column_texts(table.part(slice(60), slice(1)), 0)[1:]
        return _by_number(request) or table.text(0, ends[1] if ends else 1) not in firsts
    if by_header or (not table.filled[0, 0] and np.isnan(table.numbers[0]).all()):
        return False
    if says("scenario", table.text(0, 0)):
        return True
    if width > 4:
        # Of a matrix's two label columns, one tells the rows apart.
        ends_given = table.part(slice(1, _SAMPLE), slice(2))
        variety = max(len(set(column_texts(ends_given, at))) for at in (0, 1))
        named = is_text(ends_given).all() and width <= _WIDEST
        return bool(named and 0 < 2 * variety <= len(ends_given.rows))
    if height > width + 2:
        return _repeats_places(table.part(slice(1, _SAMPLE), slice(2)))
    body = table.part(slice(int(is_text(table)[0, -1]), None), slice(2))
    pairs = {frozenset(map(folded, row_texts(body, row))) for row in range(len(body.rows))}
    nodes = len(frozenset().union(*pairs))
    complete = sum(len(pair) == 2 for pair in pairs) == nodes * (nodes - 1) // 2
    zero_diagonal = height == width and not np.nan_to_num(table.numbers.diagonal()).any()
    if len(body.rows) > 1 and is_text(body).all() and heading(table.text(0, 1)):
        complete |= _repeats_places(body) and len(pairs) == len(body.rows) and width == 3
    return complete and nodes > 1 and bool(body.filled.all()) and not zero_diagonal


def _repeats_places(ends: Table) -> bool:
    """Whether two columns hold places that come again, unlike the labels of a narrow matrix."""
    first, second = (set(column_texts(ends, at)) for at in (0, 1))
    few = 2 * len(ends.rows) / 3
    return len(first) <= few or bool(
        is_text(ends)[:, 1].all() and (len(second) <= few or first & second)
    )


def _has_header(table: Table) -> bool:
    """Whether the first row has words for values, and starts with no place of a later row."""
    ends = table.part(slice(1, _SAMPLE), slice(2))
    later = {*column_texts(ends, 0), *column_texts(ends, 1)} - {""}
    wordless = ~np.isnan(table.numbers[0])
    if table.text(0, -1) == "0" and len(ends.rows) > 3 and table.text(0, 1) not in later:
        wordless[-1] = wordless[:-1].any()  # pandas heads a column of values that has no name so.
    return not wordless[2:].any() and bool(table.filled[0, 2]) and table.text(0, 0) not in later
