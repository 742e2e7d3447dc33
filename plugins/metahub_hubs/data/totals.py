"""An amount for each place from a table of its own, such as demand summed from orders."""

import difflib
from collections.abc import Sequence

import attrs
import numpy as np

from metahub import Floats, Indices, InputError, Table
from metahub_hubs.data.cells import column_texts, guess, listed, refuse_overflow, row_texts, warn
from metahub_hubs.data.columns import Columns, is_heading, says
from metahub_hubs.data.labels import Labels, folded
from metahub_hubs.data.records import Records, scenario_names

_QUANTITY = "(total|order(ed)?)?(quantity|qty|units|amount|volume|weight|pallets|demand)|orders|kg"
_SERIAL = "(order|invoice|line|shipment|delivery|row)(id|no|nr|num|number)?|unnamed0"
_NO_AMOUNT = f"{_SERIAL}|.*(id|no|nr|number|code|date)|zip.*|sku|year|month|week|day"


@attrs.frozen(eq=False)
class Totals:
    """`values` has an array for each scenario, in the order of the places."""

    values: Sequence[Floats]
    scenarios: Sequence[str] | None
    layout: str


def read_totals(table: Table, key: str, places: Labels, columns: Columns) -> Totals:
    """Demand and load are summed over a customer's rows. A site has one row for its capacity."""
    places, noun = places.as_in_file(), "site" if key == "capacity" else "customer"
    first = row_texts(table, 0)
    has_data = not np.isnan(table.numbers[0]).all() or folded(first[0]) in places.all_keys
    roles = [noun, key, "scenario", "name", "id"]
    records = Records.of(table, not has_data, columns.by_name_only(), roles)
    if not len(records.body.rows):
        raise InputError(f"{table.label} has a header, and has no rows.")
    refuse_overflow(records.heads, records.body)
    rows = Labels.unnamed(table.label, len(records.body.rows))
    if len(first) == 1 and not (records.wordy or records.role(noun) or is_heading(first[0])):
        if len(rows) != len(places):
            raise InputError(
                f"{table.label} has {len(rows):,} numbers for {len(places):,} {noun}s."
            )
        return Totals(list(records.values([0], key, rows).T), None, f"the {key} in order")
    grouping = records.role("scenario")[:1]
    named = records.roles.get(key) or records.matching(f"{key}.*") or records.matching(_QUANTITY)
    column, owners = _owners(records, noun, places, named + grouping)
    amounts = _amount_columns(records, key, named, [column, *grouping])
    records.offer()
    records.use([column, *grouping, *records.axis_columns()])
    rows = attrs.evolve(rows, names=column_texts(records.body, column), named=True)
    values = records.values(amounts, key, rows) if amounts else np.ones((len(rows), 1))
    layout = f"the {key} in {', '.join(map(records.title, amounts)) or 'the count of rows'}"
    layout += f", by {' and '.join(map(records.title, [column, *grouping]))}"
    names, groups = scenario_names([records.heads[at] for at in amounts]), [np.arange(len(rows))]
    if grouping:
        if len(amounts) > 1:
            raise InputError(
                f"{table.label} has a column of scenarios, so it takes one column of values."
            )
        for row in np.flatnonzero(~records.body.filled[:, grouping[0]])[:1].tolist():
            place = records.body.place(row, grouping[0])
            raise InputError(f"{place}: is blank, and a scenario is needed.")
        found = records.scenario_rows(grouping[0])
        names, groups = list(found), [np.array(own) for own in found.values()]
    if key == "capacity":
        for group in groups:
            _check_one_each(records.body.part(group, slice(None)), column, owners[group], places)
    elif idle := [places.names[at] for at in np.setdiff1d(np.arange(len(places)), owners)]:
        warn(f"{table.label} has no row for {listed(idle, 4)}, whose {key} is taken as 0.")
    sums = [np.bincount(owners[own], one[own], len(places)) for own in groups for one in values.T]
    return Totals([np.asarray(one, float) for one in sums], names, layout)


def _owners(records: Records, noun: str, places: Labels, taken: list[int]) -> tuple[int, Indices]:
    """The column that says whose each row is, and each row's place."""
    body, spellings = (
        records.body,
        [{key: at for at, key in enumerate(keys)} for keys in places.spellings],
    )

    def owners(column: int) -> Indices:
        cells = list(map(folded, column_texts(body, column)))
        readings = (np.array([index.get(cell, -1) for cell in cells]) for index in spellings)
        return max(readings, key=lambda found: np.count_nonzero(found >= 0))

    taken = taken + records.matching(_SERIAL) + records.axis_columns()
    free = records.roles.get(noun) or [at for at in range(len(records.heads)) if at not in taken]
    found = {at: owners(at) for at in free if any(records.heads) or at < max(len(free) - 1, 1)}
    fitting = [at for at, own in found.items() if 2 * np.count_nonzero(own >= 0) >= len(own)]
    headed = [at for at in found if says(noun, records.heads[at])]
    tiers = (
        [at for at in fitting if at in headed],
        [at for at in fitting if at in records.wordy],
        headed,
        [at for at in fitting if at in records.role("name") + records.role("id")],
        fitting,
        list(found) if len(found) == 1 and len(records.heads) < 3 else [],
    )
    rivals = next(filter(None, tiers), [])
    if not rivals or any((found[at] != found[rivals[0]]).any() for at in rivals):
        raise InputError(
            f"{body.label}: it is not clear which column has the {noun}s of {places.source}. "
            f'{records.listing} Name it, as in columns = {{ {noun} = "A" }}.'
        )
    column = rivals[0]
    for row in np.flatnonzero(found[column] < 0)[:1].tolist():
        text = body.text(row, column)
        near = difflib.get_close_matches(text, places.names[:5000], n=1)
        hint = f" Did you mean '{near[0]}'?" if near else ""
        fault = (
            f"'{text}' is not in {places.source}." if text else f"is blank, and a {noun} is needed."
        )
        raise InputError(f"{body.place(row, column)}: {fault}{hint}")
    records.use(rivals)
    return column, found[column]


def _amount_columns(records: Records, key: str, named: list[int], taken: list[int]) -> list[int]:
    """The column of the amounts, or one for each scenario, or none where the rows are counted."""
    label = records.body.label
    if key in records.roles:
        return named
    taken = taken + records.matching(_NO_AMOUNT) + records.axis_columns()
    numeric = np.flatnonzero(~np.isnan(records.body.numbers).all(axis=0)).tolist()
    columns = named or [at for at in numeric if at not in taken]
    if len(columns) > 1 and (records.series(columns) or records.matching(f"{key}.+") == columns):
        guess(
            f"{label}: {', '.join(map(records.title, columns))} are scenarios (or set 'columns')."
        )
        return records.in_number_order(columns)
    if len(columns) > 1 or (not columns and key == "capacity"):
        raise InputError(
            f"{label}: it is not clear which column has the {key}. {records.listing} Name it, as "
            f'in columns = {{ {key} = "A" }}.'
        )
    if not named:
        found = f"is in {records.title(columns[0])}" if columns else "is 1 for each row"
        guess(f"{label}: the {key} {found} (or set 'columns').")
    return columns


def _check_one_each(body: Table, column: int, owners: Indices, sites: Labels) -> None:
    counts = np.bincount(owners, minlength=len(sites))
    for row in np.flatnonzero(counts[owners] > 1)[-1:].tolist():
        raise InputError(f"{body.place(row, column)}: another row gives this site's capacity.")
    for site in np.flatnonzero(counts == 0)[:1].tolist():
        raise InputError(f"{body.label}: no row gives the capacity of '{sites.names[site]}'.")
