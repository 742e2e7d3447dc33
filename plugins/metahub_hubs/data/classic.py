"""The layouts of the research data sets: CAB, AP, and OR-Library's p-median and warehouse files."""

from collections.abc import Callable

import attrs
import numpy as np

from metahub import Floats, InputError, Table
from metahub_hubs.data.cells import checked, is_text
from metahub_hubs.data.labels import Labels
from metahub_hubs.data.nodes import Places
from metahub_hubs.data.pairs import Pairs, check_pairs
from metahub_hubs.data.roads import Roads

_COUNTS = {"uflp": ["sites", "customers"], "pmed": ["nodes", "edges", "hubs"]}
_AP_TRAILER = ("hubs", "collection", "alpha", "distribution")


@attrs.frozen(eq=False)
class Classic:
    """What one such file holds. AP gives its `distances` as points, and p-median as roads.

    `capacities` reads them on demand, since a file may have a word in their place.
    """

    layout: str
    labels: Labels
    distances: Pairs | Places | Roads
    flows: Floats | None = None
    costs: Floats | None = None
    defaults: dict[str, float] = attrs.field(factory=dict)
    capacities: Callable[[], Floats] | None = None
    loads: Floats | None = None


def starts_with_a_count(table: Table) -> bool:
    counts = table.filled.sum(axis=1)
    first = table.numbers[0][table.filled[0]][0]
    triangle = (np.diff(counts) == 1).all()
    return bool(counts[0] == 1 < counts.max() and _is_count(first) and not triangle)


def _is_count(number: float) -> bool:
    return bool(1 <= number < 1e9 and number % 1 == 0)


def read_classic(table: Table, layout: str | None = None) -> Classic:
    """Read a classic file. With no `layout`, the count of numbers in its first row tells it."""
    layout = layout or {2: "uflp", 3: "pmed"}.get(int(table.filled[0].sum()))
    numbers = table.numbers[table.filled]
    opening = _COUNTS.get(layout or "", ["nodes"])
    if len(numbers) < len(opening) or not all(map(_is_count, numbers[: len(opening)])):
        raise InputError(f"{table.place(0, 0)}: must be the number of {', of '.join(opening)}.")
    if layout == "uflp":
        return _warehouses(table, numbers)
    checked(table, "number", table.place, excused=~is_text(table))
    return _medians(table, numbers) if layout == "pmed" else _hubs(table, numbers)


def _positions(table: Table) -> Floats:
    """How many cells come before each one. Line breaks mean nothing in these files."""
    return np.asarray(table.filled.cumsum().reshape(table.filled.shape) - 1.0)


def _hubs(table: Table, numbers: Floats) -> Classic:
    size, rest = int(numbers[0]), numbers[1:]
    pairs = size * size
    tails = (0, 1, 4, 4 + size, 4 + 2 * size)
    is_ap = len(rest) - 2 * size - pairs in tails and len(rest) != 2 * pairs
    if not is_ap and len(rest) not in (pairs, 2 * pairs):
        raise InputError(
            f"{table.place(0, 0)}: for {size:,} nodes the CAB layout has {2 * pairs:,} more "
            f"numbers and the AP layout {pairs + 2 * size + 4:,}, but there are {len(rest):,}."
        )
    labels, signed = Labels.unnamed(table.label, size), _positions(table) <= 2 * size * is_ap
    checked(table, "coordinate", table.place, excused=~(signed & table.filled), lowest=-1e15)
    checked(table, "flow" if is_ap else "distance", table.place, excused=signed | ~table.filled)
    if is_ap:
        points, flows, trailer, costs, limits = np.split(
            rest, np.cumsum([2 * size, pairs, 4, size])
        )
        places = Places(labels, points.reshape(-1, 2), layout="AP layout")
        defaults = dict(zip(_AP_TRAILER, trailer.tolist(), strict=False))
        fixed = costs if len(costs) else None
        capacities = limits.copy if len(limits) else None
        return Classic("ap", labels, places, flows.reshape(size, -1), fixed, defaults, capacities)
    *flows_given, distances = rest.reshape(-1, size, size)
    flowing = table.filled & (_positions(table) <= pairs * len(flows_given))
    checked(table, "flow", table.place, excused=~flowing)
    matrix = Pairs.among(labels, distances, "CAB layout")
    return Classic("cab", labels, matrix, flows_given[0] if flows_given else None)


def _medians(table: Table, numbers: Floats) -> Classic:
    size, count, hubs = map(int, numbers[:3])
    if len(numbers) != 3 + 3 * count:
        raise InputError(
            f"{table.place(0, 0)}: {count:,} edges in the pmed layout are {3 * count:,} more "
            f"numbers, but there are {len(numbers) - 3:,}."
        )
    check_pairs(table.label, size, size)
    positions = _positions(table)
    is_end = table.filled & (positions > 2) & (positions % 3 < 2)
    checked(table, "distance", table.place, excused=~table.filled)
    checked(table, "node", table.place, excused=~is_end, lowest=1, highest=size)
    edges = numbers[3:].reshape(-1, 3)
    ends = np.sort(edges[:, :2].astype(np.intp) - 1, axis=1)
    # Of a repeated edge the last counts.
    last = count - 1 - np.unique((ends[:, 0] * size + ends[:, 1])[::-1], return_index=True)[1]
    labels = Labels.unnamed(table.label, size)
    arcs = np.vstack((ends[last], ends[last, ::-1])), np.tile(edges[last, 2], 2)
    return Classic("pmed", labels, Roads(labels, [arcs]), defaults={"hubs": hubs})


def _warehouses(table: Table, numbers: Floats) -> Classic:
    """Read a warehouse file. Each figure is the whole cost of a customer, whatever its demand."""
    sites, customers = map(int, numbers[:2])
    if len(numbers) != (expected := 2 + 2 * sites + customers * (sites + 1)):
        raise InputError(
            f"{table.place(0, 0)}: for {sites:,} sites and {customers:,} customers the uflp "
            f"layout has {expected:,} entries, but there are {len(numbers):,}."
        )
    positions = _positions(table)
    capacities = (positions < 2 + 2 * sites) & (positions % 2 == 0)
    checked(table, "cost", table.place, excused=capacities | ~table.filled)
    by_customer = numbers[2 + 2 * sites :].reshape(customers, -1)
    rows, columns = (Labels.unnamed(table.label, count) for count in (sites, customers))
    distances = Pairs(rows, columns, [by_customer[:, 1:].T], "uflp layout", site_rows=True)
    limits, costs = numbers[2 : 2 + 2 * sites].reshape(sites, 2).T
    own = capacities & table.filled & (positions > 0)

    def read_capacities() -> Floats:
        for row, column in np.argwhere(own & is_text(table))[:1].tolist():
            raise InputError(
                f"{table.place(row, column)}: has '{table.text(row, column)}' in place of a "
                "capacity. Set 'capacity' to a number."
            )
        checked(table, "capacity", table.place, excused=~own)
        return np.array(limits)

    loads = by_customer[:, 0].copy()
    return Classic("uflp", columns, distances, costs=costs, capacities=read_capacities, loads=loads)
