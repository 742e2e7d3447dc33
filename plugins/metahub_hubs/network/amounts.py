"""What is known of each site or customer: costs, demand, flows, and which sites are open."""

import difflib
from collections.abc import Sequence
from pathlib import Path

import numpy as np

from metahub import Bits, Floats, InputError
from metahub_hubs.data.cells import listed, warn, without_margins
from metahub_hubs.data.columns import chosen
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


def given_costs(keys: NetworkKeys, files: Files, sites: Side) -> Series[Floats]:
    """Those under the key `costs`."""
    if not isinstance(keys.costs, Path):
        values = np.asarray(keys.costs, float)
        if not (values >= 0).all():
            raise InputError("every cost must be a number, 0 or more.")
        return Series("costs", _per_place(values, len(sites), keys.cost_rows == "scenarios"))
    table = files.table(keys.costs)
    roles = files.columns.by_name_only()
    costs = read_costs(
        without_margins(table), sites.labels, keys.cost_columns, keys.cost_rows, roles
    )
    files.note(table, costs.labels, costs.layout)
    order = sites.join(costs.labels)
    sites.tables.append((Places(costs.labels, None, False, "", costs.records), order))
    return Series("costs", list(costs.values[order].T), costs.scenarios)


def listed_costs(keys: NetworkKeys, files: Files, sites: Side) -> Series[Floats] | None:
    """The cost columns of the first table of the sites that has any."""
    tables = [(one, one.records, rows) for one, rows in sites.tables if one.records]
    for places, records, rows in tables:
        wanted = keys.cost_columns
        if wanted and len(tables) > 1 and not chosen(wanted[0], records.heads, records.body):
            continue
        if columns := records.cost_columns(wanted):
            costs = costs_in(records, places.labels, columns)
            files.notes.append(f"{records.body.label}: {costs.layout}.")
            key = "nodes" if keys.sites is None else "sites"
            return Series(key, list(costs.values[rows].T), costs.scenarios)
    if tables and (keys.nodes or keys.sites):
        records = tables[0][1]
        for name in keys.cost_columns or ():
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


def demand_columns(keys: NetworkKeys) -> list[str]:
    if isinstance(keys.demand, str):
        return [keys.demand]
    return keys.demand if isinstance(keys.demand, list) else []


def read_demand(keys: NetworkKeys, files: Files, customers: Side) -> Series[Floats]:
    if not (names := demand_columns(keys)):
        values = np.asarray(keys.demand, float)
        if not ((values >= 0) & np.isfinite(values)).all():
            raise InputError("every demand must be a number, 0 or more.")
        return Series("demand", _per_place(values, len(customers)))
    tables = [(one.labels, one.records, rows) for one, rows in customers.tables if one.records]
    weights = []
    for name in names:
        for labels, records, rows in tables:
            if chosen(name, records.heads, records.body):
                weights.append(records.values([records.column(name)], "demand", labels)[rows, 0])
                files.notes.append(f"{records.body.label}: the demand in '{name}'.")
                break
        else:
            listing = f" {tables[0][1].listing}" if tables else ""
            raise InputError(
                f"no table has a column '{name}' with one value for each customer.{listing}"
            )
    return Series("demand", weights, scenario_names(names))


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
    """A site is known by the name that is shown, or else by its id."""
    mask = np.zeros(len(sites), bool)
    if not wanted:
        return mask
    spellings = [*sites.spellings[1:]] * sites.named + [list(map(folded, shown))]
    index = {key: at for keys in spellings for at, key in enumerate(keys)}
    for name in map(str, wanted):
        if folded(name) not in index:
            near = [one for one in shown if folded(one).startswith(f"{folded(name)} (")]
            near = near or difflib.get_close_matches(name, shown[:5000], n=1)
            hint = f" Did you mean {listed(near)}?" if near else ""
            raise InputError(f"'{name}' is not one of the candidate sites.{hint}")
        mask[index[folded(name)]] = True
    return mask
