"""Which sites must be hubs, and which may not: by name, by a column, or from a table of sites."""

import difflib
from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import Any

import attrs
import numpy as np

from metahub import Bits, Indices, InputError
from metahub_hubs.data.cells import column_texts, listed, warn
from metahub_hubs.data.files import Files, blaming
from metahub_hubs.data.labels import Labels, folded
from metahub_hubs.data.nodes import Places
from metahub_hubs.network.keys import NetworkKeys
from metahub_hubs.network.sides import Side

_YES, _NO = ("yes", "y", "true", "t", "1", "x"), ("no", "n", "false", "f", "0", "")
_FORM = (
    'must be a list of sites, a file, or a table such as { column = "status", is = "existing" }.'
)
# Coordinates that differ by less than this share of the map's width are one place, rounded.
_SAME_PLACE = 1e-3


def listed_sites(
    keys: NetworkKeys, files: Files, nodes: Places | None, sites: Places | None
) -> tuple[Places | None, dict[str, Labels]]:
    """The candidates, with any that only `open` lists, and the sites that each key names."""
    others = keys.distances, keys.roads, keys.file, keys.random_nodes
    found, by_points = {}, all(one is None for one in others)
    for key, given in ("open", keys.open), ("closed", keys.closed):
        if isinstance(given, list):
            found[key] = Labels("", list(map(str, given)), lambda _: "")
        elif isinstance(given, Path):
            with blaming(key):
                table = files.places(given, key)
                if key == "closed" and table.labels.named:
                    found[key] = table.labels
                    continue
                pool = sites or (nodes if by_points else None)
                found[key], united = _among(table, pool, nodes if by_points else None)
                if key == "open" and united:
                    added = listed(united.labels.names[len(pool.labels) if pool else 0 :], 4)
                    warn(f"{table.labels.source}: added to the candidate sites: {added}.")
                    sites = united
    return sites, found


def _among(
    table: Places, pool: Places | None, nodes: Places | None
) -> tuple[Labels, Places | None]:
    """The table's sites under the names they have in the pool, and the pool with the new ones.

    `nodes` is given where coordinates make the distances, so that they also tell sites apart.
    """
    labels, source = table.labels, table.labels.source
    if table.fault and nodes:
        raise InputError(table.fault)
    if pool and nodes and pool.points is not None and table.points is not None:
        at = _by_place(table, pool, nodes)
        if not labels.named:
            labels = attrs.evolve(labels, names=[f"{source} {name}" for name in labels.names])
    elif not labels.named:
        raise InputError(f"{source} has no column with the sites' names. Name it in 'columns'.")
    else:
        if pool is None or not pool.labels.named or (nodes and pool.points is not None):
            return labels, None
        at = _by_name(labels, pool.labels)
    known, new = pool.labels, np.flatnonzero(at < 0)
    taken = known.all_keys
    names = [f"{one} ({source})" if folded(one) in taken else one for one in labels.take(new).names]
    at[new] = len(known) + np.arange(len(new))
    united = Labels(
        known.source,
        [*known.names, *names],
        lambda one: known.place(one) if one < len(known) else labels.place(new[one - len(known)]),
        known.ids and [*known.ids, *names],
    )
    labels = Labels(source, united.take(at).names, labels.place)
    if not len(new):
        return labels, None
    rows = np.full((2, len(united)), -1)
    rows[0, : len(known)], rows[1, at] = np.arange(len(known)), np.arange(len(at))
    points = None
    if pool.points is not None and table.points is not None and pool.geographic == table.geographic:
        points = np.vstack((pool.points, table.points[new]))
    parts = [(pool, rows[0]), (table, rows[1])]
    return labels, attrs.evolve(pool, labels=united, points=points, records=None, parts=parts)


def _by_name(labels: Labels, pool: Labels) -> Indices:
    """Each site's index in the pool or -1, by their names, or by ids where no names meet."""
    for keys in labels.spellings:
        index = {key: at for own in reversed(pool.spellings) for at, key in enumerate(own)}
        if (found := np.array([index.get(key, -1) for key in keys], np.intp)).max() >= 0:
            break
    return found


def _by_place(table: Places, pool: Places, nodes: Places) -> Indices:
    """Each site's index in the pool or -1. Two tables may well use one name for two places."""
    assert table.points is not None
    assert pool.points is not None
    if table.geographic != pool.geographic:
        raise InputError(
            f"{table.labels.source} and {pool.labels.source} need coordinates of one kind: lat "
            "and lon, or x and y."
        )
    if table.labels.named and pool.labels.named:
        at = _by_name(table.labels, pool.labels)
    else:
        at = np.array([np.abs(pool.points - one).max(axis=1).argmin() for one in table.points])
    width = np.ptp(pool.points if nodes.points is None else nodes.points, axis=0).max()
    near = np.abs(pool.points[at] - table.points).max(axis=1) <= _SAME_PLACE * width
    return np.where(near, at, -1)


def open_and_closed(
    keys: NetworkKeys, named: Mapping[str, Labels], sites: Side, shown: Sequence[str]
) -> tuple[Bits, Bits]:
    masks = []
    for key, given in ("open", keys.open), ("closed", keys.closed):
        with blaming(key):
            if key in named:
                masks.append(_named(named[key], sites.labels, shown))
            else:
                masks.append(np.zeros(len(sites), bool) if given is None else _marked(given, sites))
    if both := [shown[at] for at in np.flatnonzero(masks[0] & masks[1]).tolist()]:
        raise InputError(f"'closed': {listed(both)} cannot be both open and closed.", "closed")
    return masks[0], masks[1]


def _named(wanted: Labels, sites: Labels, shown: Sequence[str]) -> Bits:
    """Which sites are wanted. Each may be given by the name that is shown, or by its id."""
    mask = np.zeros(len(sites), bool)
    if not len(wanted):
        return mask
    ids = sites.ids if sites.named else None
    found = _by_name(wanted, attrs.evolve(sites, names=shown, ids=ids))
    for at in np.flatnonzero(found < 0)[:1].tolist():
        name = wanted.names[at]
        near = [one for one in shown if folded(one).startswith(f"{folded(name)} (")]
        near = near or difflib.get_close_matches(name, shown[:5000], n=1)
        hint = f" Did you mean {listed(near)}?" if near else ""
        place = f"{wanted.place(at)}: " if wanted.source else ""
        raise InputError(f"{place}'{name}' is not one of the candidate sites.{hint}")
    mask[found] = True
    return mask


def _marked(rule: Any, sites: Side) -> Bits:
    """The sites whose cell in a column has one of some values, or says yes."""
    if not isinstance(rule, Mapping) or not isinstance(rule.get("column"), str):
        raise InputError(_FORM)
    name, given = rule["column"], rule.get("is", True)
    values = given if isinstance(given, list) else [given]
    if rule.keys() - {"column", "is"} or not all(isinstance(v, str | int | float) for v in values):
        raise InputError(_FORM)
    wanted = {word for value in values for word in _spellings(value)}
    mask, seen = np.zeros(len(sites), bool), dict[str, None]()
    for labels, records, rows in sites.having(name, "site"):
        records.use([column := records.column(name)])
        cells = column_texts(records.body, column)
        for site, row in zip(np.flatnonzero(rows >= 0), rows[rows >= 0].tolist(), strict=True):
            if isinstance(given, bool) and folded(cells[row]) not in _YES + _NO:
                raise InputError(
                    f"{records.body.place(row, column, labels.names[row], name)}: '{cells[row]}' "
                    f'is neither yes nor no. Say which value counts, as in is = "{cells[row]}".'
                )
            mask[site], seen[cells[row]] = folded(cells[row]) in wanted, None
    if not (mask.any() or isinstance(given, bool)):
        raise InputError(
            f"no site has {listed(values)} in '{name}'. Its values are {listed(list(seen))}."
        )
    return mask


def _spellings(value: str | float) -> Sequence[str]:
    if isinstance(value, bool):
        return _YES if value else _NO
    return [folded(str(value))]
