"""Edge lists, and the shortest paths along them."""

from collections.abc import Sequence
from typing import Any

import attrs
import numpy as np

from metahub import Bits, Floats, Indices, InputError, Table
from metahub_hubs.data.cells import column_texts, warn
from metahub_hubs.data.ends import Rows
from metahub_hubs.data.labels import Labels
from metahub_hubs.data.long import Readings
from metahub_hubs.data.pairs import Request
from metahub_hubs.data.records import Records

# The (from, to) rows of the directed arcs, each pair once, and their lengths.
Arcs = tuple[Indices, Floats]

_PATHS_AT_ONCE = 1 << 22
_ONE_WAY = dict.fromkeys(("yes", "true", "1", "y"), True)
_ONE_WAY |= dict.fromkeys(("no", "false", "0", "n", ""), False)


@attrs.frozen(eq=False)
class Roads:
    """A road network, with its `arcs` in each scenario."""

    labels: Labels
    arcs: Sequence[Arcs]
    layout: str = ""
    scenarios: Sequence[str] | None = None
    unit: str = ""

    def graphs(self, scenario: int) -> tuple[Any, Any]:
        """The arcs as a `csr_array`, and turned around. It is one object if that is the same."""
        from scipy.sparse import csr_array

        (ends, lengths), size = self.arcs[scenario], len(self.labels)
        passable = np.isfinite(lengths)
        # A stored zero is a road of no length, so the matrix must not be built by arithmetic.
        graph = csr_array((lengths[passable], ends[passable].T.astype(np.int32)), (size, size))
        there, back = np.lexsort(ends.T), np.lexsort(ends.T[::-1])
        two_way = np.array_equal(ends[there], ends[back, ::-1])
        two_way &= np.array_equal(lengths[there], lengths[back])
        return graph, graph if two_way else graph.T.tocsr()

    def paths(self, scenario: int, sources: Indices, targets: Indices) -> tuple[Floats, Floats]:
        """The shortest paths from the sources (rows) to the targets, and those back."""
        forward, backward = self.graphs(scenario)
        outward = shortest_paths(forward, sources, targets)
        inward = outward if backward is forward else shortest_paths(backward, sources, targets)
        return outward, inward


def shortest_paths(graph: Any, sources: Indices, targets: Indices) -> Floats:
    from scipy.sparse.csgraph import dijkstra

    count = min(len(sources) * graph.shape[0] // _PATHS_AT_ONCE + 1, len(sources))
    parts = np.array_split(sources, count)
    return np.vstack([dijkstra(graph, indices=part)[:, targets] for part in parts])


def read_roads(table: Table, request: Request) -> Roads:
    rows = Rows.of(table, request)
    readings = Readings.of(rows, request)
    labels, ends = rows.places(rows.ends)
    layout, one_way = f"{len(ends):,} roads with {readings.layout}", np.zeros(len(ends), bool)
    for column in rows.records.role("oneway")[:1]:
        layout += f", one-way by {rows.records.title(column)}"
        one_way = _yes_or_no(rows.records, column)
    arcs = []
    for own, column in readings.parts:
        lengths = readings.numbers((own, column), "distance", blanks=False)
        arcs.append(_arcs(table.label, ends[own], lengths, one_way[own]))
    return Roads(labels, arcs, layout, readings.scenarios, readings.unit)


def _yes_or_no(records: Records, column: int) -> Bits:
    records.use([column])
    texts = [text.lower() for text in column_texts(records.body, column)]
    for row, text in enumerate(texts):
        if text not in _ONE_WAY:
            raise InputError(f"{records.body.place(row, column)}: '{text}' is not yes or no.")
    return np.array([_ONE_WAY[text] for text in texts])


def _arcs(label: str, ends: Indices, lengths: Floats, one_way: Bits) -> Arcs:
    """The arcs of some roads. A row is the way back too, unless that has a row of its own."""
    size = int(ends.max()) + 1
    codes = ends[:, 0] * size + ends[:, 1]
    if repeats := len(codes) - len(np.unique(codes)):
        warn(f"{label}: {repeats:,} row(s) repeat a road, and the shortest of each counts.")
    back = ~one_way & ~np.isin(ends[:, 1] * size + ends[:, 0], codes)
    ends, lengths = np.vstack((ends, ends[back, ::-1])), np.concatenate((lengths, lengths[back]))
    order = lengths.argsort(kind="stable")
    kept = order[np.unique((ends[:, 0] * size + ends[:, 1])[order], return_index=True)[1]]
    return ends[kept], lengths[kept]


def united(files: Sequence[Roads]) -> Roads:
    """One network from a file for each scenario, some of which may lack a place that is cut off."""
    if len(files) == 1:
        return files[0]
    index: dict[str, int] = {}
    origins, arcs = [], []
    for roads in files:
        for node, key in enumerate(roads.labels.keys):
            if key not in index:
                index[key] = len(index)
                origins.append((roads.labels, node))
        places = np.array([index[key] for key in roads.labels.keys])
        arcs += [(places[ends], lengths) for ends, lengths in roads.arcs]
    names = [labels.names[node] for labels, node in origins]
    labels = Labels(files[0].labels.source, names, lambda at: origins[at][0].place(origins[at][1]))
    return Roads(labels, arcs, unit=files[0].unit)
