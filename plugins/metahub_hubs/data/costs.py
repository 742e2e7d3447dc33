"""Tables of hub costs, with a row per node or a row per scenario."""

from collections.abc import Sequence

import attrs
import numpy as np

from metahub import Floats, InputError, Table
from metahub_hubs.data.cells import column_texts, guess
from metahub_hubs.data.columns import PLACE_ROLES, Columns, is_heading
from metahub_hubs.data.labels import Labels, counting, folded
from metahub_hubs.data.records import Records, scenario_names
from metahub_hubs.data.shapes import crossed, numbers_rows


@attrs.frozen(eq=False)
class Costs:
    """The hub costs of a table. `values` has a row per node and a column per scenario."""

    labels: Labels
    values: Floats
    layout: str
    scenarios: Sequence[str] | None
    records: Records


def read_costs(
    table: Table, known: Labels, wanted: Sequence[str] | None, rows: str | None, roles: Columns
) -> Costs:
    keys = known.all_keys if known.named else known.all_keys | {"0"}
    if rows != "scenarios" and (long := _long_costs(table, wanted, roles, keys)):
        return long
    ways = {"nodes": table, "scenarios": table.transposed()}
    readings = {way: _records(grid, keys, len(known), roles) for way, grid in ways.items()}
    if rows is None:
        fits = {way: _fit(*reading, keys, len(known)) for way, reading in readings.items()}
        alike = np.array_equal(table.numbers, table.numbers.T)
        if fits["nodes"] == fits["scenarios"] and fits["nodes"][0] == 0 and not alike:
            raise InputError(
                f"{table.label} has as many scenarios as nodes, so its rows may be either. Set "
                'cost_rows = "nodes" or cost_rows = "scenarios".'
            )
        rows = max(fits, key=lambda way: fits[way])
    records, label_columns = readings[rows]
    records.offer()
    labels = records.labels(label_columns)
    columns = records.cost_columns(wanted) or _other_columns(records, label_columns)
    if label_columns and not labels.has_words and not is_heading(records.heads[label_columns[0]]):
        numbers = [(len(key), key) for key in labels.keys]
        if len(numbers) < 3 or numbers != sorted(numbers):
            place = records.body.place(0, label_columns[0])
            guess(f"{place}: the numbers from here on were taken for node ids.")
    if not columns:
        raise InputError(f"{table.label} has no column of costs. {records.listing}")
    layout = f"a row per {rows[:-1]}, {records.naming(label_columns)}, "
    return costs_in(records, labels, columns, layout)


def _long_costs(
    table: Table, wanted: Sequence[str] | None, roles: Columns, keys: set[str]
) -> Costs | None:
    """The costs of a table with a row for each site in each scenario, if it is one."""
    if not 3 <= len(table.columns) <= 20 or not np.isnan(table.numbers[0]).all():
        return None
    records = Records.of(table, True, roles, [*PLACE_ROLES, "scenario"])
    body = records.body
    cells = [list(map(folded, column_texts(body, at))) for at in range(len(records.heads))]
    sites = [at for at in records.label_columns() if at not in records.role("scenario")]
    sites = [at for at, own in enumerate(cells) if at in sites or keys.issuperset(own)]
    sites = [at for at in sites if not numbers_rows(records.heads[at], body.numbers[:, at])]
    costs = records.matching(".*cost.*")
    sites = [at for at in sites if at not in records.role("scenario") + costs]
    if not sites or any(len(set(cells[at])) == len(body.rows) for at in sites):
        return None
    site = max(sites, key=lambda at: (len(set(cells[at])), at in records.wordy))
    grids = crossed(body, (at for at in range(len(cells)) if at not in costs))
    groups = records.role("scenario") or [sum(pair) - site for pair in grids if site in pair]
    if not groups:
        return None
    group = groups[0]
    if not records.role("scenario"):
        guess(f"{table.label}: the scenarios are in {records.title(group)} (or set 'columns').")
    columns = records.cost_columns(wanted) or _other_columns(records, [*sites, group])
    if len(columns) != 1:
        raise InputError(
            f"{table.label} has a column of scenarios, so it takes one column of costs. Set "
            f"'cost_columns'. {records.listing}"
        )
    records.offer()
    records.use([group])
    seen: set[tuple[str, str]] = set()
    for row, pair in enumerate(zip(cells[group], cells[site], strict=True)):
        if pair in seen:
            raise InputError(f"{body.place(row, site)}: another row has this site and scenario.")
        seen.add(pair)
    scenarios = records.scenario_rows(group)
    rows = {name: {cells[site][row]: row for row in own} for name, own in scenarios.items()}
    # The sites come in the file's order, whatever that of the scenarios.
    firsts = {cells[site][row]: row for own in sorted(scenarios.values()) for row in own}
    for name, present in rows.items():
        for key in sorted(firsts.keys() - present.keys())[:1]:
            raise InputError(
                f"{table.label}: no row gives the cost of '{body.text(firsts[key], site)}' in "
                f"scenario '{name}'. Write 'inf' to bar a site."
            )
    own = attrs.evolve(records, body=body.part(np.array(list(firsts.values())), slice(None)))
    label_columns = [site, *(at for at in sites if at != site)]
    values = records.values(columns, "cost", Labels.unnamed(table.label, len(body.rows)))[:, 0]
    layout = f"costs in {records.title(columns[0])}, by {records.title(group)}"
    return Costs(
        own.labels(label_columns),
        values[np.array([[present[key] for present in rows.values()] for key in firsts])],
        f"{records.naming(label_columns)}, {layout}",
        list(rows),
        Records([], own.body),
    )


def _other_columns(records: Records, label_columns: list[int]) -> list[int]:
    taken, numeric = label_columns + records.axis_columns(), ~np.isnan(records.body.numbers)
    taken += records.find(*records.columns.amounts)
    remarks = [
        at for at, head in enumerate(records.heads) if head.isalpha() and not numeric[:, at].any()
    ]
    columns = sorted(set(range(len(records.heads))) - {*taken, *remarks})
    if len(columns) > 1 and any(records.heads) and not records.series(columns):
        records.warn_of_guess(columns)
    return records.in_number_order(columns)


def costs_in(records: Records, labels: Labels, columns: Sequence[int], prefix: str = "") -> Costs:
    heads = [f"'{records.heads[at]}'" for at in columns if records.heads[at]]
    layout = f"costs in {', '.join(heads)}" if heads else f"{len(columns)} set(s) of costs"
    names = scenario_names([records.heads[at] for at in columns])
    return Costs(labels, records.values(columns, "cost", labels), prefix + layout, names, records)


def _records(table: Table, keys: set[str], count: int, roles: Columns) -> tuple[Records, list[int]]:
    """The table read with a row per node, and its label columns."""
    height, width = table.filled.shape
    first, corner = table.numbers[0], table.text(0, 0)
    if table.form.startswith("NumPy"):
        return Records.bare(table), []
    if np.isnan(first).all():
        headed = True
    elif np.isnan(first[0]):
        texts = [table.text(0, at) for at in range(min(width, 2))]
        is_node = any(folded(text) in keys for text in texts if not text[:1].isdigit())
        headed = not is_node and (height > count or is_heading(corner))
    else:
        headed = height == count + 1 and first[0] in (0, 1) and (np.diff(first) == 1).all()
    records = Records.headed(table, roles) if headed and height > 1 else Records.bare(table)
    columns = records.label_columns()
    if width > 1 and 0 not in columns and not set(columns) - set(records.wordy):
        spare = sorted(set(range(width)) - {*columns, *records.matching(".*cost.*")})
        candidates = [at for at in spare if at == 0 or (records.heads[at] and not columns)]
        columns += [at for at in candidates if _holds_ids(records, at, keys)][:1]
    return records, columns


def _holds_ids(records: Records, column: int, keys: set[str]) -> bool:
    """Whether a column lists the nodes. A few ids may be wrong, so that they get their error."""
    cells = set(map(folded, column_texts(records.body, column)))
    count = len(records.body.rows)
    if count < 3:
        return cells <= keys and len(cells) == count and column == 0 and bool(records.heads[0])
    return cells == set(counting(count)) or len(cells & keys) >= count - max(count // 10, 1)


def _fit(records: Records, columns: list[int], keys: set[str], count: int) -> tuple[int, int, bool]:
    """How well a reading suits the nodes: by their count, their names, and its header."""
    names = column_texts(records.body, columns[0]) if columns else []
    met = sum(folded(name) in keys for name in names)
    return -abs(len(records.body.rows) - count), met, bool(records.matching("cost.*|scenario.+"))
