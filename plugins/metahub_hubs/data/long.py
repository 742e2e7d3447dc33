"""The long form: a row for each pair of places."""

import re
from collections.abc import Sequence

import attrs
import numpy as np

from metahub import Floats, Indices, InputError, Table
from metahub_hubs.data.cells import checked, guess, listed, unit_of, warn
from metahub_hubs.data.ends import TIME, Rows, renumbered, serial_columns
from metahub_hubs.data.entries import Entries
from metahub_hubs.data.labels import Labels, folded
from metahub_hubs.data.nodes import Places
from metahub_hubs.data.pairs import (
    NEAR_HINT,
    NO_ROUTE_HINT,
    Pairs,
    Request,
    check_pairs,
    has_both_ways,
    is_large,
    mirrored,
)
from metahub_hubs.data.records import Records, scenario_names

ROADS_HINT = "If the rows are roads, give the file as 'roads'."


@attrs.frozen(eq=False)
class Readings:
    """The values of a long table. Each scenario is some of its rows in one of its columns."""

    rows: Rows
    parts: Sequence[tuple[Indices, int]]
    scenarios: Sequence[str] | None
    layout: str
    unit: str

    @classmethod
    def of(cls, rows: Rows, request: Request) -> "Readings":
        records, body = rows.records, rows.records.body
        grouping = records.role("scenario")[:1]
        columns = _value_columns(records, [*rows.ends, *grouping], request)
        records.use(columns + grouping)
        titles = [records.title(at) for at in columns]
        layout = f"{rows.layout}, the {request.noun} in {', '.join(titles)}"
        unit = unit_of(body.part(slice(None), np.array(columns)), records.heads[columns[0]])
        if not grouping:
            names = scenario_names([records.heads[at] for at in columns])
            parts = [(np.arange(len(body.rows)), at) for at in columns]
            return cls(rows, parts, names, layout, unit)
        if len(columns) > 1:
            raise InputError(
                f"{body.label} has a column of scenarios, so it takes one column of values."
            )
        column, groups = grouping[0], records.scenario_rows(grouping[0])
        for row in np.flatnonzero(~body.filled[:, column])[:1].tolist():
            raise InputError(f"{body.place(row, column)}: is blank, and a scenario is needed.")
        parts = [(np.array(own), columns[0]) for own in groups.values()]
        return cls(rows, parts, list(groups), f"{layout}, by {records.title(column)}", unit)

    def place(self, row: int, column: int) -> str:
        body = self.rows.records.body
        return body.place(row, column, " to ".join(body.text(row, end) for end in self.rows.ends))

    def numbers(self, part: tuple[Indices, int], noun: str, blanks: bool) -> Floats:
        """The values of one scenario. If `blanks` are allowed, they and NULL are NaN."""
        rows, column = part
        cells = self.rows.records.body.part(rows, slice(column, column + 1))
        excused = ~cells.filled & blanks
        for row in np.flatnonzero(cells.filled & np.isnan(cells.numbers) & blanks).tolist():
            excused[row] = cells.text(row, 0).strip("<>").upper() == "NULL"
        return checked(
            cells, noun, lambda row, _: self.place(int(rows[row]), column), excused=excused
        )[:, 0]


def read_long(table: Table, request: Request) -> Pairs:
    rows = Rows.of(table, request)
    readings = Readings.of(rows, request)
    down, across, starts, stops = _axes(rows, request)
    if request.near and request.gaps and is_large(len(down), len(across), len(readings.parts)):
        entries = _entries(readings, (len(down), len(across)), starts, stops, down is across)
        matrices = []
    else:
        entries, matrices = [], _matrices(readings, request, down, across, starts, stops)
    beside = _beside(rows.records, request, [(down, starts), (across, stops)])
    return Pairs(
        down,
        across,
        matrices,
        f"long form with {readings.layout}",
        readings.scenarios,
        long=True,
        site_rows=_site_rows(rows),
        beside_rows=beside[0],
        beside_columns=beside[1],
        unit=readings.unit,
        entries=entries,
    )


def _entries(
    readings: Readings, shape: tuple[int, int], starts: Indices, stops: Indices, square: bool
) -> list[Entries]:
    """The distances of each scenario, where pairs may be missing."""
    triangle, found = False, []
    if square:
        rows = Entries.of(shape, starts, stops, np.zeros(len(starts)))
        triangle = bool(np.isnan(rows.at(stops, starts))[starts != stops].all())
    for part in readings.parts:
        numbers = readings.numbers(part, "distance", blanks=True)
        given, numbers = part[0][~np.isnan(numbers)], numbers[~np.isnan(numbers)]
        entries = Entries.of(shape, starts[given], stops[given], numbers)
        if len(entries.codes) < len(given):
            clashing = given[entries.at(starts[given], stops[given]) != numbers]
            _refuse_clashes(readings, clashing, part[1], "distance")
        found.append(entries.transposed().overwritten(entries) if triangle else entries)
    return found


def _refuse_clashes(readings: Readings, rows: Indices, column: int, noun: str) -> None:
    for row in rows[:1].tolist():
        raise InputError(
            f"{readings.place(row, column)}: another row gives this pair another {noun}."
        )


def _matrices(
    readings: Readings,
    request: Request,
    down: Labels,
    across: Labels,
    starts: Indices,
    stops: Indices,
) -> list[Floats]:
    table, noun = readings.rows.records.body, request.noun
    hint = NEAR_HINT if noun == "distance" else ""
    check_pairs(table.label, len(down) * len(readings.parts), len(across), hint)
    sparse = len(down) * len(across) > 200 * len(starts) + 20_000
    gaps = request.gaps or noun == "flow"
    if sparse and not gaps:
        raise InputError(
            f"{table.label} has {len(starts):,} rows for {max(len(down), len(across)):,} nodes, "
            f"and every pair needs a {noun}. {NO_ROUTE_HINT} {ROADS_HINT}"
        )
    matrices, listed_pairs = [], np.zeros((len(down), len(across)), bool)
    listed_pairs[starts, stops] = True
    directed = noun == "distance" and down is across and has_both_ways(listed_pairs)
    if directed and not gaps and (count := np.count_nonzero(listed_pairs > listed_pairs.T)):
        guess(
            f"{table.label}: {count:,} pair(s) have a row one way only, which also counts for the "
            'way back (or set missing_pairs = "no-route").'
        )
    for part in readings.parts:
        numbers, (among, column) = readings.numbers(part, noun, blanks=True), part
        given = among[~np.isnan(numbers)]
        cells, numbers = (starts[given], stops[given]), numbers[~np.isnan(numbers)]
        values = np.full((len(down), len(across)), np.nan)
        values[cells] = numbers
        _refuse_clashes(readings, given[values[cells] != numbers], column, noun)
        if noun == "flow" and (repeats := len(given) - np.count_nonzero(~np.isnan(values))):
            warn(f"{table.label}: {repeats:,} row(s) repeat an earlier one, and count only once.")
        if noun == "distance" and down is across:
            values = mirrored(values, one_way=directed and gaps)
        if not gaps:
            for row in among[np.isnan(values[starts[among], stops[among]])][:1].tolist():
                raise InputError(
                    f"{readings.place(row, column)}: is blank, and a {noun} is needed. "
                    f"{NO_ROUTE_HINT}"
                )
        matrices.append(values)
    return matrices


def _site_rows(rows: Rows) -> bool | None:
    for role, is_site in ("site", True), ("customer", False):
        found = [end in rows.records.role(role) for end in rows.ends]
        if found[0] != found[1]:
            return found[0] == is_site
    return None


def _axes(rows: Rows, request: Request) -> tuple[Labels, Labels, Indices, Indices]:
    """The places of the two ends, which are one list where the table is among the same places."""
    if not request.apart:
        labels, nodes = rows.places(rows.ends)
        if request.noun == "flow" or not _is_two_sided(nodes, len(labels), request.gaps):
            labels = renumbered(labels)
            return labels, labels, nodes[:, 0], nodes[:, 1]
    (down, starts), (across, stops) = (rows.places([end]) for end in rows.ends)
    return down, across, starts[:, 0], stops[:, 0]


def _is_two_sided(nodes: Indices, count: int, gaps: bool) -> bool:
    """Whether the rows run between two lists of places, and not among one."""
    starts, stops = (np.bincount(end, minlength=count) > 0 for end in nodes.T)
    shared, sizes = int((starts & stops).sum()), (int(starts.sum()), int(stops.sum()))
    if shared == count:
        return False
    apart = nodes[nodes[:, 0] != nodes[:, 1]]
    if _are_so_many(apart.min(axis=1) * count + apart.max(axis=1), count * (count - 1) // 2):
        return False
    # A cutoff keeps a place's row to itself, so a place that lacks one is on one side only.
    if gaps and 0 < shared == len(nodes) - len(apart) and shared in sizes:
        return True
    full = _are_so_many(apart[:, 0] * count + apart[:, 1], sizes[0] * sizes[1] - shared)
    return full or 2 * shared < max(sizes)


def _are_so_many(codes: Indices, count: int) -> bool:
    """Whether there are just so many different ones. The first test spares a long sort."""
    return len(codes) >= count and len(np.unique(codes)) == count


def _value_columns(records: Records, taken: list[int], request: Request) -> list[int]:
    body, noun = records.body, request.noun
    idle = [] if noun in records.roles or request.values else serial_columns(records)
    others = [at for at in range(len(records.heads)) if at not in taken + idle]
    if not others:
        raise InputError(f"{body.label} has no column for the {noun}. {records.listing}")
    if noun in records.roles:
        return records.roles[noun]
    others = [at for at in others if not np.isnan(body.numbers[:, at]).all()] or others
    if len(others) == 1 and len(request.values) < 2:
        return others
    if request.values:
        return [records.column(choice) for choice in request.values]
    if not any(records.heads):
        # As in the hub location data sets: i, j, flow, distance.
        which, key = ("last", "distance_column") if noun == "distance" else ("third", "columns")
        guess(
            f"{body.label} has no header, so its {which} column was taken for the {noun}. "
            f"To take another, set '{key}'."
        )
        return [others[-1] if noun == "distance" else others[0]]
    tiers = [records.role(noun)]
    tiers += [records.matching(usual) for usual in ("total.*", TIME) if noun == "distance"]
    rivals = next(filter(None, ([at for at in tier if at in others] for tier in tiers)), others)
    if len(request.scenarios) > 1:
        names = list(map(folded, request.scenarios))
        found = [[at for at in rivals if name in _words(records.heads[at])] for name in names]
        if all(len(places) == 1 for places in found):
            return [places[0] for places in found]
    if len(rivals) > 1:
        key = "'distance_column'" if noun == "distance" else "columns = { flow = ... }"
        raise InputError(
            f"{body.label}: the {noun} may be in any of "
            f"{listed([records.heads[at] for at in rivals])}. Set {key} to one of them, or to a "
            "list with one for each scenario."
        )
    return rivals


def _words(head: str) -> list[str]:
    return [folded(head), *map(folded, re.split(r"[\W_]+", head))]


def _beside(
    records: Records, request: Request, ends: list[tuple[Labels, Indices]]
) -> list[Places | None]:
    """For each end, the columns that other keys ask for and that have one value for each place."""
    body, wanted = records.body, records.find(*request.columns.amounts)
    found: list[Places | None] = []
    for labels, nodes in ends if wanted else ():
        firsts = np.unique(nodes, return_index=True)[1]
        columns = [
            at
            for at in wanted
            if len(firsts) == len(labels)
            and np.array_equal(body.numbers[firsts, at][nodes], body.numbers[:, at], equal_nan=True)
        ]
        heads = [records.heads[at] for at in columns]
        part = Records(heads, body.part(firsts, np.array(columns, np.intp)), records.columns)
        found.append(Places(labels, records=part) if columns else None)
    return found or [None, None]
