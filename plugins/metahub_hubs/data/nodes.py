"""Tables with a row per place: their names and coordinates."""

import attrs
import numpy as np

from metahub import Floats, InputError, Table
from metahub_hubs.data.cells import column_texts, guess, heading, row_texts
from metahub_hubs.data.columns import PLACE_ROLES, SITE_PREFIX, Columns, is_heading
from metahub_hubs.data.labels import Labels
from metahub_hubs.data.records import Records

COLUMNS_HINT = 'Say which is which, as in columns = { name = "Ort", x = "E", y = "N" }.'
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
    """

    labels: Labels
    points: Floats | None = None
    geographic: bool = False
    layout: str = ""
    records: Records | None = None
    radius: float | None = None

    @property
    def may_be_degrees(self) -> bool:
        """Whether plain x and y, which the recipe does not confirm, could be on the globe."""
        records, points = self.records, self.points
        if records is None or points is None or self.geographic or "x" in records.roles:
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


def read_places(table: Table, columns: Columns, of_sites: bool = False) -> Places:
    records = _records(table, columns, SITE_PREFIX if of_sites else "")
    records.offer()
    label_columns = records.label_columns()
    for at in label_columns[:1]:
        if at not in records.role("name") + records.role("id"):
            guess(f"{table.label}: the names are in {records.title(at)} (or set 'columns').")
    places = located(records, records.labels(label_columns))
    return attrs.evolve(places, layout=f"{records.naming(label_columns)}, {places.layout}")


def _records(table: Table, columns: Columns, prefix: str) -> Records:
    first = row_texts(table, 0)
    bare = Records.of(table, False, columns, PLACE_ROLES, prefix)
    if not any(map(is_heading, first)):
        if bare.roles and not np.isnan(table.numbers[0]).all():
            return bare
        if prefix and len(first) == 1 and not columns.assigned(["name"], first, table, prefix):
            return attrs.evolve(bare, roles={"name": [0]})
    records = Records.headed(table, columns, prefix)
    over_numbers = np.isnan(table.numbers[0]).all() and not np.isnan(records.body.numbers).all()
    if not (records.roles or over_numbers or any(map(is_heading, filter(None, records.heads)))):
        raise InputError(
            f"{table.label}: its first row ({', '.join(records.heads[:8])}) is no header that is "
            f"known, such as name, lat, lon, cost. {COLUMNS_HINT} Where there is no header, give "
            "the columns' numbers."
        )
    return records


def located(records: Records, labels: Labels) -> Places:
    """The places with their coordinates, if the table has any."""
    kinds = [("lon", "lat"), ("x", "y")]
    for axes in sorted(kinds, key=records.roles.keys().isdisjoint):
        found = [records.role(axis) for axis in axes]
        if not any(found):
            continue
        points = []
        for axis, places in zip(axes, found, strict=True):
            noun, lowest, highest = _AXES[axis]
            if len(places) != 1:
                raise InputError(
                    f"{records.body.label} needs one column for {noun}, and has {len(places)}. "
                    f"{records.listing} Name it as '{axis}' in 'columns'."
                )
            noun = noun if len(noun) > 1 else "coordinate"
            points.append(records.values(places, noun, labels, lowest=lowest, highest=highest))
        nouns = " and ".join(_AXES[axis][0] for axis in axes)
        titles = " and ".join(records.title(places[0]) for places in found)
        return Places(labels, np.hstack(points), axes[0] == "lon", f"{nouns} in {titles}", records)
    return Places(labels, layout="no coordinates", records=records)
