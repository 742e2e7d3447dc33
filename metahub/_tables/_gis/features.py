"""From features, which are attributes and a shape, to a table with a point in each row."""

import contextlib
import decimal as decimals
from collections.abc import Iterator, Sequence
from typing import Any

import attrs
import numpy as np

from metahub._tables._grid import refuse_too_many, typed_table
from metahub._tables._table import Table
from metahub._types.arrays import Floats
from metahub._types.errors import InputError

_RIVALS = {"lon", "lng", "long", "longitude", "lat", "latitude", "x", "y"}
_LONGEST_EXACT_ID = 10**15


@contextlib.contextmanager
def needing_gis(fact: str) -> Iterator[None]:
    """Turn a missing library into advice. `fact` says what the file is."""
    try:
        yield
    except ImportError:
        raise InputError(f"{fact}, which needs an extra: pip install 'metahub[gis]'.") from None


@attrs.frozen(eq=False)
class Points:
    """A point for each feature, the headings of its two columns, and how it was found."""

    values: Floats
    account: str = ""
    axes: tuple[str, str] = ("lon", "lat")


def feature_table(
    label: str,
    form: str,
    heads: Sequence[str],
    columns: Sequence[Sequence[Any]],
    points: Points | None,
    decimal: str | None,
) -> Table:
    if points is not None:
        # The geometry says where a point is, so no property may pass for a coordinate.
        heads = [f"property {head}" if head.casefold() in _RIVALS else head for head in heads]
        heads, columns = [*heads, *points.axes], [*columns, *points.values.T.tolist()]
        form += points.account
    if not (columns and len(columns[0])):
        raise InputError(f"{label} has no features.")
    refuse_too_many(label, len(columns[0]) + 1, len(heads))
    rows = [list(map(cell, row)) for row in (heads, *zip(*columns, strict=True))]
    return typed_table(label, form, rows, decimal, lean=True)


def cell(value: Any) -> str | float:
    if isinstance(value, float):
        return value if value == value else ""
    if isinstance(value, decimals.Decimal) or type(value) is int:
        return float(value) if abs(float(value)) < _LONGEST_EXACT_ID else str(value)
    if isinstance(value, list | dict | bytes):
        return "{...}" if isinstance(value, dict) else "[...]"
    # JSON can spell half a character, which could be neither printed nor saved.
    text = "" if value is None else str(value).replace("\0", "")
    return text.encode(errors="replace").decode()


def points_of(shapes: Any, system: Any, label: str) -> Points | None:
    """A point in each of Shapely's shapes, or None if they are all lines."""
    import shapely

    absent = shapely.is_missing(shapes) | shapely.is_empty(shapes)
    dimensions = shapely.get_dimensions(shapes)
    if not absent.all() and (dimensions[~absent] == 1).all():
        return None
    several = (dimensions == 0) & (shapely.get_num_geometries(shapes) > 1)
    faults = {
        "has no geometry or a broken one": absent,
        "is a line": dimensions == 1,
        "has several points": several,
    }
    for fault, found in faults.items():
        for at in np.flatnonzero(found)[:1].tolist():
            raise InputError(
                f"{label}, feature {at + 1}: {fault}, and a place is one point or area."
            )
    # Unlike a centroid, this cannot fall into a bay or a hole.
    values = shapely.get_coordinates(shapely.point_on_surface(shapes))
    account = ", a point inside each polygon" if (dimensions == 2).any() else ""
    return on_the_globe(Points(values, account), system, label)


def on_the_globe(points: Points, system: Any, label: str) -> Points:
    """The points in WGS 84, so that files in different systems meet, or else as x and y."""
    import pyproj

    try:
        crs = None if system is None else pyproj.CRS.from_user_input(system)
        # A GeoPackage has placeholders where its writer was given no system.
        if not crs or crs.is_engineering or crs.name.casefold().startswith("undefined"):
            return Points(points.values, f"{points.account}, no coordinate system", ("x", "y"))
        transformer = pyproj.Transformer.from_crs(crs, "EPSG:4326", always_xy=True)
    except pyproj.exceptions.ProjError:
        raise InputError(
            f"{label} has a coordinate system that is not known ({system!s:.80}). Export it in "
            "WGS 84 (EPSG:4326)."
        ) from None
    values = np.array(transformer.transform(*points.values.T.tolist())).T
    for at in np.flatnonzero(~(np.abs(values) <= (360, 90)).all(axis=1))[:1].tolist():
        x, y = points.values[at]
        raise InputError(
            f"{label}, feature {at + 1}: ({x:.10g}, {y:.10g}) is no place in the file's "
            f"coordinate system, {crs.name}."
        )
    return Points(
        values, f"{points.account}, {'projected ' if crs.is_projected else ''}in {crs.name}"
    )
