"""Dijkstra's search, stopped once it has what is wanted. Import this by `metahub.load_kernels`.

SciPy's search fills a row for all junctions however early it stops, so a short search from each
of them would take quadratic time. `places` gives each junction's number among those sought, or -1.
"""

import numpy as np

from metahub import Floats, Indices, kernel

Numbers = np.typing.NDArray[np.int32]
# The arcs from junction k are `starts[k]` to `starts[k + 1]`, each with its head and its length.
Graph = tuple[Numbers, Numbers, Floats]
_GRAPH = "Tuple((i4[::1], i4[::1], f8[::1]))"
# Each junction's least length so far, the junctions that have one, and a heap's keys and items.
Scratch = tuple[Floats, Indices, Floats, Indices]
_SCRATCH = "Tuple((f8[::1], i8[::1], f8[::1], i8[::1]))"


@kernel("void(f8[::1], i8[::1], i8, f8, i8)", _nrt=False)
def _push(keys: Floats, items: Indices, at: int, key: float, item: int) -> None:
    """Into a binary heap, from its free place `at`. Numba's `heapq` is slower."""
    while at > 0 and keys[(at - 1) >> 1] > key:
        parent = (at - 1) >> 1
        keys[at], items[at], at = keys[parent], items[parent], parent
    keys[at], items[at] = key, item


@kernel("void(f8[::1], i8[::1], i8)", _nrt=False)
def _drop_first(keys: Floats, items: Indices, left: int) -> None:
    at = 0
    while 2 * at + 1 < left:
        child = 2 * at + 1
        child += keys[child + 1] < keys[child]
        keys[at], items[at], at = keys[child], items[child], child
    if at < left:
        _push(keys, items, at, keys[left], items[left])


@kernel(f"{_SCRATCH}({_GRAPH})")
def _scratch(graph: Graph) -> Scratch:
    size, arcs = len(graph[0]), len(graph[1]) + 1
    return np.full(size, np.inf), np.empty(size, np.int64), np.empty(arcs), np.empty(arcs, np.int64)


@kernel(f"UniTuple(i8, 2)({_GRAPH}, i8, i8[::1], f8, {_SCRATCH}, i8[::1], f8[::1])", _nrt=False)
def _search(
    graph: Graph,
    origin: int,
    places: Indices,
    limit: float,
    scratch: Scratch,
    found: Indices,
    lengths: Floats,
) -> tuple[int, int]:
    """Fill `found` with the nearest places within the limit.

    Gives how many there are, and how many junctions it took.
    """
    (starts, heads, arcs), (best, seen, keys, items) = graph, scratch
    best[origin], seen[0], keys[0], items[0] = 0.0, origin, 0.0, origin
    count, visited, waiting = 0, 1, 1
    while waiting and count < len(found):
        length, node, waiting = keys[0], items[0], waiting - 1
        _drop_first(keys, items, waiting)
        if length > best[node]:
            continue
        if places[node] >= 0:
            found[count], lengths[count] = places[node], length
            count += 1
        for arc in range(starts[node], starts[node + 1]):
            head, onward = heads[arc], length + arcs[arc]
            if onward < best[head] and onward <= limit:
                seen[visited] = head
                visited += best[head] == np.inf
                _push(keys, items, waiting, onward, head)
                best[head], waiting = onward, waiting + 1
    for at in range(visited):
        best[seen[at]] = np.inf
    return count, visited


@kernel(f"i8({_GRAPH}, i8[::1], i8[::1], i8, i8[:, ::1], f8[:, ::1])")
def nearest(
    graph: Graph, origins: Indices, places: Indices, work: int, found: Indices, lengths: Floats
) -> int:
    """Fill a row for each origin. Gives what is left of `work`, and stops if that is below 0."""
    scratch = _scratch(graph)
    for row, origin in enumerate(origins):
        work -= _search(graph, origin, places, np.inf, scratch, found[row], lengths[row])[1]
        if work < 0:
            break
    return work


@kernel(f"i8({_GRAPH}, i8[::1], i8[::1], f8, i8[::1], i8[::1])")
def within(
    graph: Graph, origins: Indices, places: Indices, limit: float, found: Indices, sizes: Indices
) -> int:
    """List the places near each origin, end to end. Gives how many origins there was room for."""
    scratch, lengths, end = _scratch(graph), np.empty(len(found)), 0
    for row, origin in enumerate(origins):
        sizes[row] = _search(graph, origin, places, limit, scratch, found[end:], lengths)[0]
        end += sizes[row]
        if end == len(found):
            return row
    return len(origins)


@kernel(f"f8[::1]({_GRAPH}, i8[::1], i8[::1], i8[::1])")
def between(graph: Graph, origins: Indices, firsts: Indices, ends: Indices) -> Floats:
    """The length from origin k to each of `ends[firsts[k] : firsts[k + 1]]`, which all differ."""
    size, paths = len(graph[0]) - 1, np.full(len(ends), np.inf)
    scratch, places = _scratch(graph), np.full(size, -1)
    found, lengths = np.empty(size, np.int64), np.empty(size)
    for row, origin in enumerate(origins):
        first, last = firsts[row], firsts[row + 1]
        for entry in range(first, last):
            places[ends[entry]] = entry
        count = _search(graph, origin, places, np.inf, scratch, found[: last - first], lengths)[0]
        for rank in range(count):
            paths[found[rank]] = lengths[rank]
        for entry in range(first, last):
            places[ends[entry]] = -1
    return paths


@kernel(f"void({_GRAPH}, i8[::1], i4[:, ::1], f8[:, ::1])")
def spread(graph: Graph, origins: Indices, found: Numbers, lengths: Floats) -> None:
    """Fill each junction's row with its nearest origins, by one search from all of them.

    An origin that is not among a junction's nearest is not among those of what lies behind it.
    """
    starts, heads, arcs = graph
    counts, most = np.zeros(len(found), np.int32), found.shape[1]

    def wants(node: int, origin: int) -> bool:
        if counts[node] == most:
            return False
        # An origin that comes again has mostly just come.
        rank = counts[node] - 1
        while rank >= 0 and found[node, rank] != origin:
            rank -= 1
        return bool(rank < 0)

    # An item is an origin in its upper half, and a junction in its lower.
    waiting = len(origins)
    keys, items = np.zeros(waiting), np.arange(waiting) << 32 | origins
    while waiting:
        length, origin, node, waiting = keys[0], items[0] >> 32, items[0] & 0xFFFFFFFF, waiting - 1
        _drop_first(keys, items, waiting)
        if not wants(node, origin):
            continue
        found[node, counts[node]], lengths[node, counts[node]] = origin, length
        counts[node] += 1
        while waiting + starts[node + 1] - starts[node] > len(keys):
            keys, items = np.concatenate((keys, keys)), np.concatenate((items, items))
        for arc in range(starts[node], starts[node + 1]):
            if wants(heads[arc], origin):
                _push(keys, items, waiting, length + arcs[arc], origin << 32 | heads[arc])
                waiting += 1
