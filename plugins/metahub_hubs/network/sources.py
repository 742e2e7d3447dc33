"""Read the data that gives the distances: tables, roads, coordinates, a classic file or a seed."""

from collections.abc import Callable, Mapping, Sequence
from pathlib import Path

import attrs
import numpy as np

from metahub import Floats, InputError
from metahub_hubs.data.cells import column_texts, row_texts
from metahub_hubs.data.classic import read_classic
from metahub_hubs.data.files import Files, blaming, per_scenario
from metahub_hubs.data.labels import Labels, folded
from metahub_hubs.data.nodes import Places
from metahub_hubs.data.pairs import Pairs, Request
from metahub_hubs.data.roads import Roads, united
from metahub_hubs.network.distances import Points, View, check_fits
from metahub_hubs.network.generator import random_amounts, random_flows, random_places
from metahub_hubs.network.geography import Geography, Lists, radius_of
from metahub_hubs.network.keys import NetworkKeys
from metahub_hubs.network.orientation import Clue
from metahub_hubs.network.status import listed_sites

CLASSIC_LAYOUTS = ("cab", "ap", "pmed", "uflp")
_SOURCES = ("file", "distances", "roads", "random_nodes")
_AP_UNIT = 1000.0


@attrs.frozen(eq=False)
class Source:
    """A geography, and what else came with it. Each list has an item for each scenario.

    `named` has the sites that `open` and `closed` list.
    """

    key: str
    geography: Geography
    flows: Sequence[Floats] = ()
    costs: Sequence[Floats] = ()
    layout: str = ""
    defaults: dict[str, float] = attrs.field(factory=dict)
    capacities: Callable[[], Floats] | None = None
    loads: Floats | None = None
    named: Mapping[str, Labels] = attrs.field(factory=dict)


def request_for(keys: NetworkKeys, files: Files, noun: str) -> Request:
    layout = None if keys.layout in CLASSIC_LAYOUTS else keys.layout
    request = Request(
        noun=noun, columns=files.columns, layout=layout, scenarios=keys.scenarios or ()
    )
    if noun == "flow":
        return attrs.evolve(request, sided=True, gaps=keys.missing_flows is not None)
    column = keys.distance_column
    return attrs.evolve(
        request,
        values=() if column is None else column if isinstance(column, list) else [column],
        sided=bool(keys.sites or keys.sites_apart or keys.distance_rows),
        apart=bool(keys.sites_apart),
        gaps=keys.missing_pairs is not None,
        near=files.near,
    )


def read_source(keys: NetworkKeys, files: Files, with_flows: bool) -> Source:
    given = [key for key in _SOURCES if getattr(keys, key) is not None]
    if keys.random_nodes is not None and (keys.nodes is not None or keys.distances is not None):
        raise InputError("'random_nodes' stands in for 'nodes' and 'distances'.", "random_nodes")
    if len(given) > 1:
        raise InputError(f"needs just one of '{given[0]}' and '{given[1]}'.", "use")
    request = request_for(keys, files, "distance")
    with blaming("distances"):
        tables = [files.pairs(source, request) for source in per_scenario(keys.distances)]
    with blaming("nodes"):
        of_orders = keys.nodes in [one for one in (keys.demand, keys.load) if isinstance(one, Path)]
        nodes = None if keys.nodes is None else files.places(keys.nodes, "nodes", of_orders)
    with blaming("sites"):
        sites = None if keys.sites is None else files.places(keys.sites, "sites")
    sites, named = listed_sites(keys, files, nodes, sites)
    lists = Lists(keys, nodes, sites, lambda: _site_clue(keys, files, named))
    return attrs.evolve(_source(lists, files, tables, with_flows), named=named)


def _source(
    lists: Lists, files: Files, tables: Sequence[Pairs | Places], with_flows: bool
) -> Source:
    keys = lists.keys
    if keys.file is not None:
        with blaming("file"):
            return _classic(keys.file, lists, files)
    if keys.random_nodes is not None:
        return _generated(keys.random_nodes, lists, files, with_flows)
    if keys.roads:
        paths = keys.roads if isinstance(keys.roads, list) else [keys.roads]
        with blaming("roads"):
            roads = united(
                [files.roads(path, request_for(keys, files, "distance")) for path in paths]
            )
            return Source("roads", lists.from_roads(roads, files.near))
    if not tables and lists.nodes is None:
        raise InputError("needs the key 'distances' or the key 'nodes', or 'roads'.", "use")
    with blaming("distances"):
        if all(isinstance(table, Places) for table in tables):
            found = lists.from_coordinates([one for one in tables if isinstance(one, Places)])
        else:
            found = lists.from_pairs([_as_pairs(table, keys.unit) for table in tables])
    return Source("distances", found)


def _as_pairs(table: Pairs | Places, unit: str | None, scale: float = 1.0) -> Pairs:
    if isinstance(table, Pairs):
        return table
    assert table.points is not None
    metric = Points.between(table.points, table.points, radius_of(table, unit))
    pairs = Pairs.among(table.labels, View(metric).in_full() / scale, table.layout)
    return attrs.evolve(pairs, beside_rows=table)


def _site_clue(keys: NetworkKeys, files: Files, named: Mapping[str, Labels]) -> Clue:
    """What the sites' costs and the lists `open` and `closed` tell of the sites."""
    names, count = [name for labels in named.values() for name in labels.names], None
    if isinstance(keys.costs, Path):
        with blaming("costs"):
            table = files.table(keys.costs)
        names += row_texts(table, 0) + column_texts(table, 0)
    elif isinstance(keys.costs, np.ndarray) and keys.costs.ndim == 1:
        count = len(keys.costs)
    return Clue(set(map(folded, names)), count)


def _classic(path: Path, lists: Lists, files: Files) -> Source:
    table, layout = files.table(path), lists.keys.layout
    classic = read_classic(table, layout)
    lone = classic.layout == "cab" and classic.flows is None
    if lone or layout not in (None, classic.layout):
        held = "one matrix alone" if lone else f"the {classic.layout.upper()} layout"
        raise InputError(f"{table.label} holds {held}, not the {(layout or 'cab').upper()} layout.")
    files.note(table, classic.labels, f"{classic.layout.upper()} layout")
    if isinstance(classic.distances, Roads):
        found = lists.from_roads(classic.distances, files.near)
    else:
        found = lists.from_pairs([_as_pairs(classic.distances, None, _AP_UNIT)])
    if len(found.customers) != len(classic.labels) or (classic.costs is not None and lists.sites):
        raise InputError(f"{table.label} lists its own places. To bar some sites, set 'closed'.")
    flows = [] if classic.flows is None else [classic.flows]
    if classic.layout == "cab":
        flows = [one / (one.sum() or 1) for one in flows]
    costs = [] if classic.costs is None else [classic.costs]
    return Source(
        "file",
        found,
        flows,
        costs,
        classic.layout,
        classic.defaults,
        classic.capacities,
        classic.loads,
    )


def _generated(size: int, lists: Lists, files: Files, with_flows: bool) -> Source:
    keys = lists.keys
    with blaming("random_nodes"):
        places, rng = random_places(size, keys.random_seed)
    files.notes.append(f"A random network of {size:,} nodes, from seed {keys.random_seed}.")
    found = lists.from_coordinates([places])
    count, flows = len(keys.probabilities or keys.distance_factors or keys.scenarios or [1]), []
    if with_flows:
        check_fits(size, size)
        flows = random_flows(size, count, rng)
    return Source("random_nodes", found, flows, list(random_amounts(len(found.sites), count, rng)))
