"""GeoJSON features, and the reply of OSRM's table service."""

import json
import math
import re
from typing import Any

import numpy as np

from metahub._tables._gis.features import (
    Points,
    cell,
    feature_table,
    needing_gis,
    on_the_globe,
    points_of,
)
from metahub._tables._grid import refuse_too_many, typed_table
from metahub._tables._table import Table
from metahub._types.errors import InputError, suggestion

_OPENING = re.compile(r'\s*(?:\{\s*["}]|\[\s*(?:[\[{\]]|(?:"[^"\n]*"|[-\d.]+)\s*[,\]]))')
_MATRIX_UNITS = {"durations": "seconds", "distances": "metres"}
_EXTENDED = ("Polygon", "MultiPolygon", "LineString", "MultiLineString")
# EPSG's blocks of projected systems, and the geographic ones that count in grads.
_IN_GRADS = (4807, 4810, 4811, 4816, 4819, 4821, 4901, 4902)
_NOT_DEGREES = (range(2000, 3819), range(20100, 33000), (3857,), _IN_GRADS)

Row = list[str | float]


def json_table(text: str, label: str, part: str | None, decimal: str | None) -> Table | None:
    """The table in a JSON text, or None if the text is no JSON."""
    if not _OPENING.match(text):
        return None
    try:
        content = json.loads(text, parse_int=_whole)
    except RecursionError:
        raise InputError(f"{label} is JSON that is nested too deeply to be a table.") from None
    except json.JSONDecodeError as error:
        if not re.match(r"\s*\[?\s*\{", text):
            return None  # A heading may stand in brackets.
        raise InputError(
            f"{label}, row {error.lineno}, column {error.colno}: is not valid JSON ({error.msg})."
        ) from None
    if isinstance(content, dict):
        if content.get("type") in ("FeatureCollection", "Feature"):
            if part is not None:
                raise InputError(f"{label} is GeoJSON, so it has no sheet '{part}'.")
            return _points(content, label, decimal)
        if content.keys() & _MATRIX_UNITS:
            return _router_matrix(content, label, part)
        if "code" in content and "message" in content:
            fault = f"{cell(content['code'])}: {cell(content['message'])}"
            raise InputError(f"{label} holds a router's error and no table ({fault:.200}).")
    raise InputError(
        f"{label} is JSON, but neither GeoJSON points nor an OSRM table reply with 'durations' "
        "or 'distances'. Save the data as CSV."
    )


def _whole(digits: str) -> float | str:
    """A long id keeps all its digits."""
    return float(digits) if len(digits) < 16 else digits


def _member(value: Any, key: str) -> Any:
    return value.get(key) if isinstance(value, dict) else None


def _points(content: dict[str, Any], label: str, decimal: str | None) -> Table:
    features = [content] if content["type"] == "Feature" else content.get("features")
    if not isinstance(features, list) or not features:
        raise InputError(f"{label} has no features.")
    system = _member(_member(content.get("crs"), "properties"), "name")
    system = system if isinstance(system, str) else None
    shapes = [_member(feature, "geometry") for feature in features]
    records = [_properties(feature) for feature in features]
    keys = list(dict.fromkeys(key for record in records for key in record))
    refuse_too_many(label, len(records) + 1, len(keys) + 2)
    columns = [[record.get(key) for record in records] for key in keys]
    if any(_member(shape, "type") in _EXTENDED for shape in shapes):
        with needing_gis(f"{label} is GeoJSON with polygons or lines"):
            import shapely

            texts = [json.dumps(shape) for shape in shapes]
            parsed = shapely.from_geojson(texts, on_invalid="ignore")
            points = points_of(parsed, system or "OGC:CRS84", label)
        return feature_table(label, "GeoJSON", keys, columns, points, decimal)
    pairs = [_point(shape, f"{label}, feature {at}") for at, shape in enumerate(shapes, 1)]
    points = Points(np.array(pairs))
    if system and not _in_degrees(system, pairs):
        with needing_gis(f"{label} has coordinates in {cell(system)!s:.80}"):
            points = on_the_globe(points, system, label)
    return feature_table(label, "GeoJSON points", keys, columns, points, decimal)


def _in_degrees(system: str, points: list[list[float]]) -> bool:
    """New geographic systems get codes every year, so the coordinates decide for most codes."""
    code = re.search(r"EPSG\b.*\b(\d{4,5})$", system)
    if code and any(int(code[1]) in codes for codes in _NOT_DEGREES):
        return False
    return all(abs(x) <= 360 and abs(y) <= 90 for x, y in points)


def _properties(feature: Any) -> dict[str, Any]:
    given = _member(feature, "properties")
    record = given if isinstance(given, dict) else {}
    if _member(feature, "id") is not None and not any(key.casefold() == "id" for key in record):
        return {**record, "id": feature["id"]}
    return record


def _point(geometry: Any, place: str) -> list[float]:
    kind, position = _member(geometry, "type"), _member(geometry, "coordinates")
    if kind == "MultiPoint" and isinstance(position, list) and len(position) == 1:
        kind, position = "Point", position[0]
    if kind != "Point":
        has = f"is a {kind:.30}" if isinstance(kind, str) and kind.isalpha() else "has no geometry"
        raise InputError(f"{place}: {has}, and a place is one point or area.")
    pair = position[:2] if isinstance(position, list) else []
    if len(pair) < 2 or not all(isinstance(one, float) for one in pair):
        raise InputError(f"{place}: its coordinates are not a longitude and a latitude.")
    return pair


def _router_matrix(reply: dict[str, Any], label: str, part: str | None) -> Table:
    offered = [key for key in _MATRIX_UNITS if key in reply]
    key = offered[0] if part is None else part.strip().casefold()
    if key not in offered:
        raise InputError(f"{label} has no '{part}'. {suggestion(key, offered)}")
    label, matrix = f"{label}#{key}", reply[key]
    if not (isinstance(matrix, list) and matrix and all(isinstance(row, list) for row in matrix)):
        raise InputError(f"{label} is not a list of rows.")
    height, width = len(matrix), len(matrix[0])
    for at, row in enumerate(matrix, 1):
        if len(row) != width or not row:
            raise InputError(f"{label}: source {at} has {len(row)} values, and needs {width or 1}.")
    # A waypoint's own name is that of the nearest street, which is often blank or repeated.
    same = height == width and _locations(reply, "sources") == _locations(reply, "destinations")
    down, across = ("", "") if same else ("source ", "destination ")
    rows: list[Row] = [["id", *(f"{across}{at + 1}" for at in range(width))]]
    for at, row in enumerate(matrix, 1):
        rows.append([f"{down}{at}", *(math.inf if one is None else cell(one) for one in row)])
    form = f"OSRM table, {key} in {_MATRIX_UNITS[key]}"
    return typed_table(label, form, rows, ".", lean=True)


def _locations(reply: dict[str, Any], side: str) -> list[Any]:
    waypoints = reply.get(side)
    return [_member(one, "location") for one in waypoints] if isinstance(waypoints, list) else []
