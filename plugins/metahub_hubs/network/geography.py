"""The customers, the sites and the distances between them, from whichever data gives them."""

from collections.abc import Callable, Sequence

import attrs
import numpy as np

from metahub import Floats, Indices, InputError
from metahub_hubs.data.cells import warn
from metahub_hubs.data.files import blaming
from metahub_hubs.data.joining import picked
from metahub_hubs.data.nodes import COLUMNS_HINT, Places
from metahub_hubs.data.pairs import NEAR_HINT, Pairs, check_pairs, is_large
from metahub_hubs.data.roads import Roads
from metahub_hubs.network.distances import EARTH_RADIUS, Matrix, Metric, Points
from metahub_hubs.network.gaps import Gaps
from metahub_hubs.network.keys import NetworkKeys
from metahub_hubs.network.orientation import Clue, evidence, has_site_rows
from metahub_hubs.network.sides import Side, same_names, warn_of_unlisted
from metahub_hubs.network.sparse.combined import Longer

_APART_HINT = " If the distances run between two lists of places, set sites_apart = true."


@attrs.frozen(eq=False)
class Geography:
    """The customers and the sites, with a metric between them (`access`) for each scenario.

    `sites` is `customers` where every node is a site. `links` gives the metrics among the sites if
    the same data has them, which may take time.
    """

    customers: Side
    sites: Side
    customer_at: Indices
    access: Sequence[Metric]
    links: Callable[[], Sequence[Metric] | None]
    scenarios: Sequence[str] | None = None
    unit: str = ""
    notes: Sequence[str] = ()

    def points(self) -> tuple[Floats | None, Floats | None, bool]:
        """Those of the customers and of the sites, and whether they are on the globe."""
        customers, sites = self.customers.points, self.sites.points
        kinds = [one.geographic for one in (self.customers.located, self.sites.located) if one]
        if len(set(kinds)) > 1:
            warn("The sites' coordinates are of another kind than the nodes', and are not used.")
            sites = None
        if sites is None and customers is not None and self.customer_at.min() >= 0:
            sites = customers[self.customer_at]
        return customers, sites, bool(kinds and kinds[0])


@attrs.frozen(eq=False)
class Lists:
    """The tables under `nodes` and `sites`, and what other keys tell of the sites."""

    keys: NetworkKeys
    nodes: Places | None
    sites: Places | None
    site_clue: Callable[[], Clue]

    def from_coordinates(self, files: Sequence[Places]) -> Geography:
        """From a table of coordinates for each scenario, or with no `files` from `nodes`."""
        first = files[0] if files else self.nodes
        assert first is not None
        customers = Side.of(first)
        for places in files[1:]:
            customers.attach(places)
        sources = [Side(customers.labels, [table]) for table in reversed(customers.tables)]
        if files:
            with blaming("nodes"):
                customers.attach(self.nodes)
        with blaming("distances" if files else "nodes"):
            for source in sources:
                _check_coordinates(source.tables[0][0])
        sites, at = customers, np.arange(len(customers))
        with blaming("sites"):
            if self.sites is not None:
                sites, at = self._sites_among(customers, self.sites, len(sources))
        access, links = [], []
        for source in sources:
            places, points = source.tables[0][0], source.points
            assert points is not None
            own = self.sites.points if self.sites else None
            own = points if sites is customers else points[at] if own is None else own
            access.append(Points.between(own, points, radius_of(places, self.keys.unit)))
            links.append(attrs.evolve(access[-1], targets=access[-1].axes))
        unit = (self.keys.unit or "km") if first.geographic else ""
        for projected in [one for one in (first, self.sites) if one and one.projected][:1]:
            if self.keys.unit is None:
                warn(
                    f"{projected.labels.source} has projected coordinates, and its distances are "
                    """great circles in km. To confirm that, set unit = "km" or "mi"."""
                )
        return Geography(customers, sites, at, access, lambda: links, unit=unit)

    def _sites_among(self, customers: Side, listed: Places, sets: int) -> tuple[Side, Indices]:
        unknown = listed.fault and same_names(listed.labels, customers.labels).min() < 0
        if listed.points is None and not (self.keys.sites_apart or unknown):
            return customers.part(listed)
        _check_coordinates(listed)
        places, points = customers.located, customers.points
        assert places is not None
        assert points is not None
        if listed.geographic != places.geographic or sets > 1:
            raise InputError(
                f"{listed.labels.source} and {places.labels.source} need one set of coordinates "
                "each, and of one kind: lat and lon, or x and y."
            )
        at = same_names(listed.labels, customers.labels)
        same = np.isclose(points[at], np.asarray(listed.points), rtol=1e-9, atol=1e-6).all(axis=1)
        return Side.of(listed), np.where(same & (not self.keys.sites_apart), at, -1)

    def from_roads(self, roads: Roads, near: bool) -> Geography:
        """With `near`, the model can do without a table of all pairs."""
        if self.keys.sites_apart:
            raise InputError("one id is one place on roads, so remove 'sites_apart'.")
        customers, sites, targets, sources = self._within(Side(roads.labels), junctions=True)
        at = _shared(sources, targets, len(roads.labels))
        if near and is_large(len(sources), len(targets), len(roads.arcs)):
            graphs = map(roads.graphs, range(len(roads.arcs)))
            from metahub_hubs.network.sparse.paths import Paths

            access: list[Metric] = [Paths(*one, sources, targets).both_ways() for one in graphs]
            return Geography(
                customers, sites, at, access, lambda: None, roads.scenarios, roads.unit
            )
        check_pairs(roads.labels.source, len(sources) * len(roads.arcs), len(targets), NEAR_HINT)
        ends = targets if sites is customers else np.concatenate((targets, sources))
        paths = [roads.paths(number, sources, ends) for number in range(len(roads.arcs))]

        def metrics(columns: slice) -> list[Metric]:
            return [Matrix.both_ways(there[:, columns], back[:, columns]) for there, back in paths]

        access, links = metrics(slice(len(targets))), metrics(slice(-len(sources), None))
        return Geography(customers, sites, at, access, lambda: links, roads.scenarios, roads.unit)

    def _within(self, pool: Side, junctions: bool = False) -> tuple[Side, Side, Indices, Indices]:
        """The customers and sites among places that all have distances, and their indices."""
        with blaming("nodes"):
            if junctions or self.sites is not None:
                customers, targets = pool.narrowed(self.nodes, "")
            else:
                pool.attach(self.nodes)
                customers, targets = pool, np.arange(len(pool))
        if self.sites is None:
            return customers, customers, targets, targets
        with blaming("sites"):
            if customers is not pool and same_names(self.sites.labels, customers.labels).min() >= 0:
                sites, at = customers.part(self.sites)
                sources = targets[at]
            else:
                try:
                    sites, sources = pool.part(self.sites)
                except InputError as error:
                    raise InputError(f"{error}{'' if junctions else _APART_HINT}") from None
        if not junctions:
            used = np.concatenate((targets, sources))
            warn_of_unlisted(pool.labels, used, "'nodes' or 'sites'")
        return customers, sites, targets, sources

    def from_pairs(self, files: Sequence[Pairs]) -> Geography:
        if len({pairs.square for pairs in files}) > 1:
            raise InputError("some tables are among the nodes, and others between sites and nodes.")
        if any(pairs.entries for pairs in files):
            files = [pairs.as_entries() for pairs in files]
        names = files[0].scenarios if len(files) == 1 else None
        found = self._among(files) if files[0].square else self._between(files)
        return attrs.evolve(found, scenarios=names, unit=files[0].unit)

    def _among(self, files: Sequence[Pairs]) -> Geography:
        """From tables that each have the distances among one list of places."""
        first = files[0].rows
        pool = Side(first if self.sites is None else first.as_in_file())
        orders = [np.arange(len(pool)), *(pool.join(pairs.rows) for pairs in files[1:])]
        pool.attach(files[0].beside_rows)
        pool.attach(files[0].beside_columns)
        customers, sites, targets, sources = self._within(pool)
        at = _shared(sources, targets, len(pool))
        gaps = Gaps(self.keys, sites.labels, customers.labels, at)
        tables = [
            (pairs, number, order)
            for pairs, order in zip(files, orders, strict=True)
            for number in range(pairs.count)
        ]
        if files[0].entries:
            listed = [_listed(gaps, one, k, by[sources], by[targets]) for one, k, by in tables]
            return Geography(customers, sites, at, listed, lambda: None)
        access = []
        for pairs, number, order in tables:
            values, rows, columns = pairs.values[number], order[sources], order[targets]
            outward = gaps.filled(pairs, number, _cut(values, rows, columns))
            inward = outward.T
            if sites is not customers:
                inward = gaps.filled(pairs, number, _cut(values.T, rows, columns), quiet=True)
            access.append(Matrix.both_ways(outward, inward))

        def links() -> list[Metric] | None:
            parts = [_cut(one.values[k], at[sources], at[sources]) for one, k, at in tables]
            if self.keys.missing_pairs:
                parts = [np.where(np.isnan(part), np.inf, part) for part in parts]
            return None if np.isnan(parts).any() else [Matrix.of(part) for part in parts]

        return Geography(customers, sites, at, access, links)

    def _between(self, files: Sequence[Pairs]) -> Geography:
        """From tables that each have sites on one axis and customers on the other."""
        site_clue = Clue.of(self.sites.labels) if self.sites else self.site_clue()
        customer_clue = Clue.of(self.nodes.labels) if self.nodes else Clue()
        site_rows = has_site_rows(files[0], self.keys, site_clue, customer_clue)
        first = files[0] if site_rows else files[0].transposed()
        sites, customers = Side(first.rows), Side(first.columns)
        sites.attach(first.beside_rows)
        customers.attach(first.beside_columns)
        at = same_names(first.rows, first.columns)
        with blaming("sites"):
            sites, sources = sites.narrowed(self.sites, "sites")
        with blaming("nodes"):
            customers, targets = customers.narrowed(self.nodes, "nodes")
        at = _shared(at[sources], targets, len(first.columns))
        if self.keys.sites_apart:
            at[:] = -1
        gaps, access = Gaps(self.keys, sites.labels, customers.labels, at), list[Metric]()
        for pairs in files:
            turned = evidence(pairs, Clue.of(first.rows), Clue.of(first.columns))
            pairs = pairs if (site_rows if turned is None else turned) else pairs.transposed()
            rows = picked(first.rows, pairs.rows)[sources]
            columns = picked(first.columns, pairs.columns)[targets]
            access += [gaps.listed(pairs, one.cut(rows, columns)) for one in pairs.entries]
            for number, values in enumerate(pairs.values):
                legs = gaps.filled(pairs, number, _cut(values, rows, columns))
                access.append(Matrix(np.ascontiguousarray(legs)))

        def links() -> list[Metric] | None:
            every = np.arange(len(at))
            return [Matrix.of(one.lengths(every, at)) for one in access] if at.min() >= 0 else None

        axes = ("destinations", "origins") if first.long else ("columns", "rows")
        note = f"{first.rows.source}: the sites are its {axes[site_rows]}."
        return Geography(customers, sites, at, access, links, notes=[note])


def _listed(gaps: Gaps, pairs: Pairs, scenario: int, rows: Indices, columns: Indices) -> Metric:
    """From the entries of a table among one list of places."""
    entries = pairs.entries[scenario]
    outward = gaps.listed(pairs, entries.cut(rows, columns))
    inward = gaps.listed(pairs, entries.transposed().cut(rows, columns), quiet=True)
    return outward if outward.entries.equals(inward.entries) else Longer([outward, inward])


def _shared(sources: Indices, targets: Indices, size: int) -> Indices:
    """Where each source is among the targets, or -1. A source of -1 is nowhere."""
    position = np.full(size + 1, -1)
    position[targets] = np.arange(len(targets))
    return position[sources]


def _cut(values: Floats, rows: Indices, columns: Indices) -> Floats:
    whole = all(map(np.array_equal, (rows, columns), map(np.arange, values.shape)))
    return values if whole else values[np.ix_(rows, columns)]


def radius_of(places: Places, unit: str | None) -> float | None:
    if not places.geographic:
        return None
    radius = EARTH_RADIUS[unit or "km"]
    return radius if places.radius is None else places.radius * radius / EARTH_RADIUS["km"]


def _check_coordinates(places: Places) -> None:
    source = places.labels.source
    if places.fault:
        raise InputError(places.fault)
    if places.points is None:
        listing = f" {places.records.listing} {COLUMNS_HINT}" if places.records else ""
        raise InputError(f"{source} needs the columns x and y, or lat and lon.{listing}")
    if places.may_be_degrees:
        assert places.records is not None
        x, y = (places.records.heads[places.records.role(axis)[0]] for axis in "xy")
        warn(
            f"{source}: '{x}' and '{y}' look like degrees, and were taken as points in a plane. "
            f'Set columns = {{ lon = "{x}", lat = "{y}" }} for degrees, or {{ x = "{x}", '
            f'y = "{y}" }} for a plane.'
        )
