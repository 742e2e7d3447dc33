"""Places that are given as WKT, and coordinates in a system that the recipe or the WKT names."""

import re
from collections.abc import Callable

import numpy as np

from metahub import Floats, InputError
from metahub_hubs.data.cells import column_texts
from metahub_hubs.data.labels import Labels
from metahub_hubs.data.records import Records

_INSTALL = "needs an extra: pip install 'metahub[gis]'."
_NUMBER = r"[-+]?(?:\d+(?:\.\d*)?|\.\d+)(?:e[-+]?\d+)?"
# A lone point needs no library. PostGIS puts the system before the shape.
_POINT = re.compile(
    rf"(?:MULTI)?POINT ?(?:ZM?|M)?[ (]+({_NUMBER}) +({_NUMBER})(?: +{_NUMBER}){{0,2}} *\)[ )]*",
    re.IGNORECASE,
)
_SYSTEM = re.compile(r"(?:SRID=(\d+); *)?(.*)", re.IGNORECASE)


def wkt_points(records: Records, column: int, labels: Labels) -> tuple[Floats, str | None]:
    """A point for each cell of the column, and their coordinate system if the cells name one."""

    def place(row: int) -> str:
        name = labels.names[row] if labels.named else ""
        return records.body.place(row, column, name, records.heads[column])

    points, codes = [], []
    for row, text in enumerate(column_texts(records.body, column)):
        parts = _SYSTEM.match(text)
        assert parts is not None
        codes.append(parts[1])
        if parts[1] != codes[0]:
            raise InputError(f"{place(row)}: its SRID is not that of the first row.")
        found = _POINT.fullmatch(parts[2])
        point = tuple(map(float, found.groups())) if found else _inside(parts[2], place(row))
        if not max(map(abs, point)) <= 1e15:
            raise InputError(f"{place(row)}: its coordinates are out of range.")
        points.append(point)
    return np.array(points), None if codes[0] in (None, "0") else f"EPSG:{codes[0]}"


def _inside(text: str, place: str) -> tuple[float, ...]:
    if "POLYGON" in text[:12].upper():
        try:
            import shapely
        except ImportError:
            raise InputError(f"{place}: is a polygon, which {_INSTALL}") from None
        if shape := shapely.from_wkt(text, on_invalid="ignore"):
            return tuple(shape.point_on_surface().coords[0][:2])
    fault = f"'{text:.40}' is no point or polygon" if text else "is blank"
    raise InputError(f"{place}: {fault}, and one such as POINT (4.9 52.4) is needed.")


def in_degrees(points: Floats, system: str, place: Callable[[int], str]) -> tuple[Floats, bool]:
    """The longitudes and latitudes in WGS 84, and whether the system is a projected one."""
    degrees, projected = points, False
    if system.upper() != "EPSG:4326":
        try:
            import pyproj
        except ImportError:
            raise InputError(f"{place(0)}: to read coordinates in {system} {_INSTALL}") from None
        try:
            projected = pyproj.CRS(system).is_projected
            transformer = pyproj.Transformer.from_crs(system, "EPSG:4326", always_xy=True)
        except pyproj.exceptions.ProjError:
            raise InputError(
                f"'{system:.80}' is no known coordinate system, such as \"EPSG:27700\"."
            ) from None
        degrees = np.array(transformer.transform(*points.T.tolist())).T
    for row in np.flatnonzero(~(np.abs(degrees) <= (360, 90)).all(axis=1))[:1].tolist():
        x, y = points[row]
        raise InputError(f"{place(row)}: ({x:.10g}, {y:.10g}) is no place in {system:.80}.")
    return degrees, projected
