"""What is known of each site or customer: costs, demand, flows, and which sites are open."""

import difflib
from collections.abc import Sequence
from pathlib import Path

import numpy as np

from metahub import Bits, Floats, InputError
from metahub_hubs.data.cells import listed, warn, without_margins
from metahub_hubs.data.costs import costs_in, read_costs
from metahub_hubs.data.files import Files
from metahub_hubs.data.joining import picked
from metahub_hubs.data.labels import Labels, folded
from metahub_hubs.data.nodes import Places
from metahub_hubs.data.pairs import Pairs, check_pairs, is_triangle, mirrored
from metahub_hubs.data.records import scenario_names
from metahub_hubs.network.keys import NetworkKeys
from metahub_hubs.network.scenarios import Series
from metahub_hubs.network.sides import Side

Amounts = float | str | list[str] | Floats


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
        if wanted and len(tables) > 1 and not records.find(wanted[0]):
            continue
        if columns := records.cost_columns(wanted):
            costs = costs_in(records, labels, columns)
            files.notes.append(f"{records.body.label}: {costs.layout}.")
            key = "nodes" if keys.sites is None else "sites"
            return Series(key, list(costs.values[rows].T), costs.scenarios)
    if tables and (keys.nodes or keys.sites):
        records = tables[0][1]
        for name in wanted or ():
            records.column(name)
        raise InputError(
            f"{records.body.label} has no column that starts with 'cost'. Set 'cost_columns' or "
            f"'costs'. {records.listing}"
        )
    return None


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
    given = keys.demand, keys.capacity, keys.load, keys.cover, keys.cost_columns
    return [name for one in given for name in _column_names(one)]


def _column_names(given: object) -> list[str]:
    if isinstance(given, str):
        return [given]
    return given if isinstance(given, list) else []


def read_amounts(key: str, given: Amounts, files: Files, side: Side) -> Series[Floats]:
    """An amount for each place: one number, an array, a column, or a column for each scenario."""
    if not (names := _column_names(given)):
        values = np.asarray(given, float)
        if not ((values >= 0) & (np.isfinite(values) | (key == "capacity"))).all():
            raise InputError(f"every {key} must be a number, 0 or more.")
        return Series(key, _per_place(values, len(side)))
    tables, amounts = side.records, []
    for name in names:
        for labels, records, rows in tables:
            if records.find(name):
                amounts.append(records.values([records.column(name)], key, labels)[rows, 0])
                files.notes.append(f"{records.body.label}: the {key} in '{name}'.")
                break
        else:
            listing = f" {tables[0][1].listing}" if tables else ""
            place = "site" if key == "capacity" else "customer"
            raise InputError(
                f"no table has a column '{name}' with one value for each {place}.{listing}"
            )
    return Series(key, amounts, scenario_names(names))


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


def named_sites(wanted: Sequence[str | int] | None, sites: Labels, shown: Sequence[str]) -> Bits:
    """Which sites are wanted. Each may be given by the name that is shown, or by its id."""
    mask = np.zeros(len(sites), bool)
    if not wanted:
        return mask
    spellings = [*(sites.spellings[1:] if sites.named else []), list(map(folded, shown))]
    index = {key: at for keys in spellings for at, key in enumerate(keys)}
    for name in map(str, wanted):
        if folded(name) not in index:
            near = [one for one in shown if folded(one).startswith(f"{folded(name)} (")]
            near = near or difflib.get_close_matches(name, shown[:5000], n=1)
            hint = f" Did you mean {listed(near)}?" if near else ""
            raise InputError(f"'{name}' is not one of the candidate sites.{hint}")
        mask[index[folded(name)]] = True
    return mask
