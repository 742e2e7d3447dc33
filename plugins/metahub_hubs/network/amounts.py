"""What is known of each site or customer: costs, demand, flows, and which sites are open."""

from pathlib import Path

import numpy as np

from metahub import Floats, Indices, InputError
from metahub_hubs.data.cells import warn, without_margins
from metahub_hubs.data.costs import costs_in, read_costs
from metahub_hubs.data.files import Files
from metahub_hubs.data.joining import picked
from metahub_hubs.data.nodes import Places
from metahub_hubs.data.pairs import Pairs, check_pairs, is_triangle, mirrored
from metahub_hubs.data.records import scenario_names
from metahub_hubs.network.keys import NetworkKeys
from metahub_hubs.network.scenarios import Series
from metahub_hubs.network.sides import Side

Amounts = Path | float | str | list[str] | Floats


def given_costs(keys: NetworkKeys, files: Files, sites: Side) -> Series[Floats]:
    """The costs under the key `costs`: a table, an array or one number."""
    if not isinstance(keys.costs, Path):
        values = np.asarray(keys.costs, float)
        if not (values >= 0).all():
            raise InputError("every cost must be a number, 0 or more.")
        return Series("costs", _per_place(values, len(sites), keys.cost_rows == "scenarios"))
    table, roles = files.table(keys.costs), files.columns.by_name_only()
    body = without_margins(table)
    costs = read_costs(body, sites.labels, keys.cost_columns, keys.cost_rows, roles)
    files.note(table, costs.labels, costs.layout)
    order = sites.join(costs.labels)
    sites.tables.append((Places(costs.labels, records=costs.records), order))
    return Series("costs", list(costs.values[order].T), costs.scenarios)


def listed_costs(keys: NetworkKeys, files: Files, sites: Side) -> Series[Floats] | None:
    """The cost columns of the first table of the sites that has any."""
    tables, wanted = sites.records, keys.cost_columns
    for labels, records, rows in tables:
        # The costs of sites that `open` adds say nothing of the candidates'.
        if labels.source != sites.labels.source and (rows < 0).any():
            continue
        if wanted and len(tables) > 1 and not records.find(wanted[0]):
            continue
        if columns := records.cost_columns(wanted):
            costs = costs_in(records, labels, columns)
            files.notes.append(f"{records.body.label}: {costs.layout}.")
            key = "nodes" if keys.sites is None else "sites"
            values = costs.values[rows]
            if len(added := np.flatnonzero(rows < 0)):
                values[added] = _costs_of_added([records.heads[at] for at in columns], sites, added)
            return Series(key, list(values.T), costs.scenarios)
    if tables and (keys.nodes or keys.sites):
        records = tables[0][1]
        for name in wanted or ():
            records.column(name)
        raise InputError(
            f"{records.body.label} has no column that starts with 'cost'. Set 'cost_columns' or "
            f"'costs'. {records.listing}"
        )
    return None


def _costs_of_added(heads: list[str], sites: Side, added: Indices) -> Floats | float:
    """The costs of the sites that `open` adds. They exist already, so by default they are free."""
    for labels, records, rows in sites.records:
        if rows[added].min() >= 0 and (records.find(*heads) or records.matching(".*cost.*")):
            columns = [records.column(head) for head in heads]
            return records.values(columns, "cost", labels)[rows[added]]
    warn(f"The sites that 'open' adds have no column '{heads[0]}', so they cost nothing.")
    return 0.0


def _per_place(values: Floats, count: int, by_scenario: bool = False) -> list[Floats]:
    """One number, or an array with a row or a column for each place, as a row per scenario."""
    if values.ndim == 0:
        return [np.full(count, values)]
    rows = np.atleast_2d(values if by_scenario or len(values) != count else values.T)
    if rows.shape[1:] != (count,) or not rows.size:
        raise InputError(f"has shape {values.shape}, and there are {count:,} nodes.")
    return list(rows)


def asked_columns(keys: NetworkKeys) -> list[str]:
    """The columns that the keys name."""
    given = [keys.demand, keys.capacity, keys.load, keys.cover, keys.cost_columns]
    given += [one.get("column") for one in (keys.open, keys.closed) if isinstance(one, dict)]
    return [str(name) for one in given for name in _column_names(one)]


def _column_names(given: object) -> list[str]:
    if isinstance(given, str | Path):
        return [given.name if isinstance(given, Path) else given]
    return given if isinstance(given, list) else []


def read_amounts(key: str, given: Amounts, files: Files, side: Side) -> Series[Floats]:
    """An amount for each place: a number, an array, a table, or a column for each scenario."""
    if not (names := _column_names(given)):
        values = np.asarray(given, float)
        for wrong in values[~((values >= 0) & (np.isfinite(values) | (key == "capacity")))][:1]:
            raise InputError(f"every {key} must be a number, 0 or more, and one is {wrong:g}.")
        return Series(key, _per_place(values, len(side)))
    # A column goes before a file that happens to bear its name.
    if isinstance(given, Path) and not any(one.find(given.name) for _, one, _ in side.records):
        table = files.table(given)
        from metahub_hubs.data.totals import read_totals

        totals = read_totals(
            without_margins(table, every_row=True), key, side.labels, files.columns
        )
        files.notes.append(f"{table.label} ({table.form}): {totals.layout}.")
        return Series(key, totals.values, totals.scenarios)
    amounts = [_column(name, key, files, side) for name in names]
    return Series(key, amounts, scenario_names(names))


def _column(name: str, key: str, files: Files, side: Side) -> Floats:
    values = np.full(len(side), np.nan)
    for labels, records, rows in side.having(name, "site" if key == "capacity" else "customer"):
        values[rows >= 0] = records.values([records.column(name)], key, labels)[rows[rows >= 0], 0]
        files.notes.append(f"{records.body.label}: the {key} in '{name}'.")
    for at in np.flatnonzero(np.isnan(values))[:1].tolist():
        raise InputError(f"{side.labels.place(at)}: this site's table has no column '{name}'.")
    return values


def flows_among(pairs: Pairs, customers: Side, confirmed: bool) -> list[Floats]:
    """A matrix for each scenario of the table. A pair that it lacks has no flow.

    Unless the recipe has `confirmed` that, a triangle stands for both directions.
    """
    size, source = len(customers), pairs.rows.source
    check_pairs(source, size * len(pairs.values), size)
    whole = pairs.square and len(pairs.rows) >= size
    if whole:
        rows = columns = customers.join(pairs.rows).argsort()
    else:
        rows, columns = (picked(axis, customers.labels) for axis in (pairs.rows, pairs.columns))
    matrices = []
    for values in pairs.values:
        if whole and not confirmed and is_triangle(values):
            warn(
                f"{source} has the flows of one direction, and the same were taken for the other. "
                'To take those as 0, set missing_flows = "zero".'
            )
            values = mirrored(values)
        flows = np.full((size, size), np.nan)
        flows[np.ix_(rows, columns)] = values
        absent = np.isnan(flows)
        if not confirmed and (count := absent.sum() - absent.trace()):
            warn(f"{source}: {count:,} pair(s) have no flow given, which is taken as 0.")
        matrices.append(np.where(absent, 0.0, flows))
    return matrices
