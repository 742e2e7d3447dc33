"""Tables with a row per place: their names and coordinates."""

import re
from collections.abc import Sequence

import attrs
import numpy as np

from metahub import Floats, Indices, InputError, Table
from metahub_hubs.data.cells import column_texts, guess, heading, row_texts, warn
from metahub_hubs.data.columns import PLACE_ROLES, SITE_PREFIX, Columns, is_heading
from metahub_hubs.data.geometry import in_degrees, wkt_points
from metahub_hubs.data.labels import Labels, folded
from metahub_hubs.data.records import Records

_NO_SYSTEM = "no coordinate system"
COLUMNS_HINT = 'Say which is which, as in columns = { name = "Ort", x = "E", y = "N" }.'
_LIST_HEADING = re.compile("(existing|open|closed)?(site|depot|facilit(y|ie)|store|warehouse)?s?")
_AXES = {
    "lon": ("longitude", -180.0, 360.0),
    "lat": ("latitude", -90.0, 90.0),
    "x": ("x", -1e15, 1e15),
    "y": ("y", -1e15, 1e15),
}


@attrs.frozen(eq=False)
class Places:
    """The places of a table, with (x, y) `points`, or (longitude, latitude) where `geographic`.

    `records` has the table's other columns, and `radius` is the globe's in km if the file sets it.
    `projected` points were given in such a system. `fault` says why a column of WKT gave none.
    Where two tables were united, `parts` has each with its row for each place, or -1.
    """

    labels: Labels
    points: Floats | None = None
    geographic: bool = False
    layout: str = ""
    records: Records | None = None
    radius: float | None = None
    projected: bool = False
    fault: str = ""
    parts: Sequence[tuple["Places", Indices]] = ()

    @property
    def may_be_degrees(self) -> bool:
        """Whether plain x and y, which the recipe does not confirm, could be on the globe."""
        records, points = self.records, self.points
        if records is None or points is None or self.geographic or "x" in records.roles:
            return False
        if not records.role("x") or _NO_SYSTEM in records.body.form:
            return False
        has_unit = heading(records.heads[records.role("x")[0]]).endswith(("m", "easting"))
        return not has_unit and bool((np.abs(points) <= (180, 90)).all() and (points % 1).any())


def has_coordinates(table: Table, columns: Columns) -> bool:
    if len(table.columns) > 100:
        return False
    records = Records.headed(table, columns.by_name_only())
    axes = [records.heads[at] for at in records.axis_columns()]
    # A matrix may have nodes named "x" and "y", but then its rows bear those names too.
    return len(axes) > 1 and axes[0] not in column_texts(table.part(slice(100), slice(1)), 0)[1:]


def read_places(
    table: Table,
    columns: Columns,
    of_sites: bool = False,
    crs: str | None = None,
    of_orders: bool = False,
) -> Places:
    """`crs` is the system of coordinates that have none. Orders may repeat their customers."""
    records = _records(table, columns, SITE_PREFIX if of_sites else "")
    records.offer()
    label_columns = records.label_columns()
    if of_orders and label_columns:
        label_columns = records.role("customer")[:1] or label_columns[:1]
        records = _first_orders(records, label_columns[0])
    for at in label_columns[:1]:
        if at not in records.role("name") + records.role("id") + records.role("customer"):
            guess(f"{table.label}: the names are in {records.title(at)} (or set 'columns').")
    places = located(records, records.labels(label_columns), crs)
    return attrs.evolve(places, layout=f"{records.naming(label_columns)}, {places.layout}")


def _first_orders(records: Records, customer: int) -> Records:
    telling = [customer, *records.axis_columns(), *records.shape_columns()]
    cells = (map(folded, column_texts(records.body, at)) for at in telling)
    firsts: dict[tuple[str, ...], int] = {}
    for row, place in enumerate(zip(*cells, strict=True)):
        firsts.setdefault(place, row)
    rows = np.array(list(firsts.values()), np.intp)
    return attrs.evolve(records, body=records.body.part(rows, slice(None)))


def _records(table: Table, columns: Columns, prefix: str) -> Records:
    first = row_texts(table, 0)
    bare = Records.of(table, False, columns, PLACE_ROLES, prefix)
    if (
        prefix
        and len(first) == 1
        and heading(first[0])
        and _LIST_HEADING.fullmatch(heading(first[0]))
    ):
        return attrs.evolve(Records.headed(table, columns, prefix), roles={"name": [0]})
    if not any(map(is_heading, first)):
        if bare.roles and not np.isnan(table.numbers[0]).all():
            return bare
        if prefix and len(first) == 1 and not columns.assigned(["name"], first, table, prefix):
            return attrs.evolve(bare, roles={"name": [0]})
    records = Records.headed(table, columns, prefix)
    over_numbers = np.isnan(table.numbers[0]).all() and not np.isnan(records.body.numbers).all()
    known = records.roles or over_numbers or (records.shape_columns() and not _has_shapes(table))
    if not (known or any(map(is_heading, filter(None, records.heads)))):
        raise InputError(
            f"{table.label}: its first row ({', '.join(records.heads[:8])}) is no header that is "
            f"known, such as name, lat, lon, cost. {COLUMNS_HINT} Where there is no header, give "
            "the columns' numbers."
        )
    return records


def _has_shapes(table: Table) -> bool:
    """Whether the first row has WKT, so that it is no header."""
    return bool(Records.bare(table.part(slice(1), slice(None))).shape_columns())


def located(records: Records, labels: Labels, crs: str | None = None) -> Places:
    """The places with their coordinates, if the table has any."""
    places = Places(labels, layout="no coordinates", records=records)
    if "geometry" not in records.roles:
        places = _by_axes(places, records)
    if places.points is None and (shapes := records.shape_columns()):
        try:
            points, system = wkt_points(records, shapes[0], labels)
            layout = f"WKT in {records.title(shapes[0])}"
            placed = _in_system(attrs.evolve(places, points=points, layout=layout), system or crs)
        except InputError as error:
            # It is an error only where the distances need coordinates.
            warn(f"{error} The column is not used.")
            return attrs.evolve(places, fault=str(error))
        records.use(shapes[:1])
        return placed
    if places.points is None or places.geographic:
        return attrs.evolve(places, projected=", projected in " in records.body.form)
    unknown = _NO_SYSTEM in records.body.form and "x" not in records.roles
    return _in_system(places, crs) if crs or unknown else places


def _in_system(places: Places, system: str | None) -> Places:
    """Put points on the globe. Shapes with no system are there if they can be degrees."""
    assert places.points is not None
    if system == "plane":
        return attrs.evolve(places, layout=f"{places.layout}, in plane")
    if system is not None:
        points, projected = in_degrees(places.points, system, places.labels.place)
        layout = f"{places.layout}, in {system}"
        return attrs.evolve(
            places, points=points, geographic=True, layout=layout, projected=projected
        )
    degrees = bool((np.abs(places.points) <= (180, 90)).all())
    reading = "longitude and latitude" if degrees else "points in a plane, in their own unit"
    guess(
        f"{places.labels.source} names no coordinate system, and its places are {reading} (or "
        "set 'crs')."
    )
    return attrs.evolve(places, geographic=degrees)


def _by_axes(places: Places, records: Records) -> Places:
    labels = places.labels
    kinds = [("lon", "lat"), ("x", "y")]
    for axes in sorted(kinds, key=records.roles.keys().isdisjoint):
        found = [records.role(axis) for axis in axes]
        if not any(found):
            continue
        points = []
        for axis, own in zip(axes, found, strict=True):
            noun, lowest, highest = _AXES[axis]
            if len(own) != 1:
                raise InputError(
                    f"{records.body.label} needs one column for {noun}, and has {len(own)}. "
                    f"{records.listing} Name it as '{axis}' in 'columns'."
                )
            noun = noun if len(noun) > 1 else "coordinate"
            points.append(records.values(own, noun, labels, lowest=lowest, highest=highest))
        nouns = " and ".join(_AXES[axis][0] for axis in axes)
        titles = " and ".join(records.title(own[0]) for own in found)
        return Places(labels, np.hstack(points), axes[0] == "lon", f"{nouns} in {titles}", records)
    return places
