"""Read the files that a problem's keys name, whatever their layout, and note how each was read."""

import contextlib
from collections.abc import Iterator, Sequence
from pathlib import Path
from typing import Literal

import attrs
import numpy as np

import metahub
from metahub import Floats, InputError, Table
from metahub_hubs.data.beside import label_column, with_labels_first
from metahub_hubs.data.cells import without_margins
from metahub_hubs.data.classic import read_classic, starts_with_a_count
from metahub_hubs.data.columns import Columns
from metahub_hubs.data.ends import crosses_places, is_long
from metahub_hubs.data.labels import Labels
from metahub_hubs.data.long import read_long
from metahub_hubs.data.margins import without_row_numbers
from metahub_hubs.data.matrices import read_matrix
from metahub_hubs.data.nodes import Places, has_coordinates, read_places
from metahub_hubs.data.pairs import Pairs, Request
from metahub_hubs.data.roads import Roads, read_roads
from metahub_hubs.data.tsplib import read_tsplib

Source = Path | Floats


@contextlib.contextmanager
def blaming(key: str) -> Iterator[None]:
    """Put the recipe key before any fault in the data."""
    try:
        yield
    except InputError as error:
        raise error if error.key else InputError(f"'{key}': {error}", key) from None


def per_scenario(given: Source | Sequence[Source] | None) -> list[Source]:
    if isinstance(given, Path) or (isinstance(given, np.ndarray) and given.ndim != 3):
        return [given]
    return [] if given is None else list(given)


@attrs.define(kw_only=True, eq=False)
class Files:
    encoding: str | None
    decimal: Literal[".", ","] | None
    columns: Columns
    crs: str | None = None
    near: bool = False
    used_crs: bool = False
    notes: list[str] = attrs.field(factory=list)
    conversions: dict[str, list[str]] = attrs.field(factory=dict)

    def table(self, path: Path) -> Table:
        table = metahub.read_table(path, encoding=self.encoding, decimal=self.decimal)
        if changes := [part for part in table.form.split(", ") if " converted to " in part]:
            self.conversions[table.label] = changes
        return table

    def note(self, table: Table, labels: Labels, layout: str, noun: str = "nodes") -> None:
        self.notes.append(f"{table.label} ({table.form}): {len(labels):,} {noun}, {layout}.")

    def pairs(self, source: Source, request: Request) -> Pairs | Places:
        """A table of pairs, or the coordinates that stand for one of distances."""
        if not isinstance(source, Path):
            return _from_array(source, request)
        table = self.table(source)
        found = _layout_of(table, request)
        if isinstance(found, Places):
            self.note(table, found.labels, found.layout)
        else:
            noun = "nodes" if found.square else f"by {len(found.columns):,} places"
            self.note(table, found.rows, found.layout + _spread(found), noun)
        return found

    def roads(self, path: Path, request: Request) -> Roads:
        table = self.table(path)
        roads = read_roads(without_margins(table), request)
        self.note(table, roads.labels, roads.layout)
        return roads

    def places(self, path: Path, key: str, of_orders: bool = False) -> Places:
        of_sites = key != "nodes"
        table = self.table(path)
        found = read_tsplib(table)
        if isinstance(found, Pairs):
            points = found.beside_rows.points if found.beside_rows else None
            raise InputError(
                f"{table.label} has {'no' if points is None else 'more than'} coordinates in the "
                "plane or on the globe. Give it as 'distances'."
            )
        if found is None and starts_with_a_count(table):
            classic = read_classic(table)
            unplaced = Places(classic.labels, layout="AP layout")
            found = classic.distances if isinstance(classic.distances, Places) else unplaced
        elif found is None:
            body = without_margins(table, every_row=of_orders or key in ("open", "closed"))
            found = read_places(body, self.columns, of_sites, self.crs, of_orders)
            self.used_crs |= found.layout.endswith(f", in {self.crs}")
        self.note(table, found.labels, found.layout, "sites" if of_sites else "nodes")
        return found


def _layout_of(table: Table, request: Request) -> Pairs | Places:
    layout, of_distances = request.layout, request.noun == "distance"
    if of_distances and (found := read_tsplib(table)):
        return found
    if table.form.startswith("OSRM"):
        return _by_position(read_matrix(table, attrs.evolve(request, layout="labelled")))
    height, width = table.filled.shape
    if not table.form.startswith("NumPy"):
        table = without_margins(table)
    elif layout is None and (height == width or width > 4 or request.sided):
        return read_matrix(table, attrs.evolve(request, layout="bare", sided=True))
    if layout is None and starts_with_a_count(table):
        classic = read_classic(table)
        if not of_distances and classic.flows is not None:
            return Pairs.among(classic.labels, classic.flows, "flows of the CAB or AP layout")
        assert not isinstance(classic.distances, Roads)  # Those start with three counts.
        return classic.distances
    if layout == "long" or (layout is None and is_long(table, request, by_header=True)):
        return read_long(table, request)
    may_list = layout is None and of_distances and not request.sided
    if may_list and has_coordinates(table, request.columns) and label_column(table) is None:
        return read_places(table, request.columns)
    if layout is None and (is_long(table, request) or crosses_places(table, request)):
        return read_long(table, request)
    return read_matrix(with_labels_first(without_row_numbers(table)), request)


def _by_position(pairs: Pairs) -> Pairs:
    """A router's table, marked so that other tables are joined to its places in their order."""
    rows, columns = (
        attrs.evolve(axis, named=False, in_order=True) for axis in (pairs.rows, pairs.columns)
    )
    return attrs.evolve(pairs, rows=rows, columns=rows if pairs.square else columns)


def _from_array(array: Floats, request: Request) -> Pairs:
    noun = request.noun
    if array.ndim != 2 or not array.size or (noun == "flow" and len(array) != array.shape[1]):
        shape = "square" if noun == "flow" else "a matrix"
        raise InputError(f"the array has shape {array.shape}, and must be {shape}.")
    bad = ~(array >= 0) | (np.isinf(array) & (noun != "distance"))
    if bad.any():
        row, column = np.argwhere(bad)[0]
        raise InputError(
            f"the array, row {row + 1}, column {column + 1}: {array[row, column]} is not a {noun}."
        )
    rows, columns = (Labels.unnamed("the array", count) for count in array.shape)
    if len(rows) == len(columns) and not request.apart:
        columns = rows
    return Pairs(rows, columns, [array], "array")


def _spread(found: Pairs) -> str:
    if found.square and len(found.rows) < 2:
        return ""
    if found.entries:
        values = np.concatenate([one.values[one.values < np.inf] for one in found.entries])
        span = f", from {values.min():.7g} to {values.max():.7g}" if len(values) else ""
        return f"; {len(values):,} pairs with a route{span}"
    low, high, unrouted, uneven = np.inf, -np.inf, 0, 0
    for values in found.values:
        # In strips, which stay in the processor's cache.
        for first in range(0, len(values), 32):
            strip = values[first : first + 32].copy()
            if found.square:
                np.fill_diagonal(strip[:, first:], np.nan)
                uneven += int(np.count_nonzero(strip > values.T[first : first + 32]))
            if (routeless := np.isinf(strip)).any():
                unrouted += int(routeless.sum())
                strip[routeless] = np.nan
            low = np.fmin.reduce(strip, axis=None, initial=low)
            high = np.fmax.reduce(strip, axis=None, initial=high)
    parts = [f"from {low:.7g} to {high:.7g}"] if low <= high else []
    if unrouted:
        parts.append(f"{unrouted:,} with no route")
    if found.square:
        parts.append(f"asymmetric in {uneven:,} pairs" if uneven else "symmetric")
    return f"; {', '.join(parts)}"
