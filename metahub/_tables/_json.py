"""GeoJSON points, and the reply of OSRM's table service."""

import json
import math
import re
from typing import Any

from metahub._tables._grid import refuse_too_many, typed_table
from metahub._tables._table import Table
from metahub._types.errors import InputError, suggestion

_OPENING = re.compile(r'\s*(?:\{\s*["}]|\[\s*(?:[\[{\]]|(?:"[^"\n]*"|[-\d.]+)\s*[,\]]))')
_MATRIX_UNITS = {"durations": "seconds", "distances": "metres"}
_AXES = ("lon", "lat")
_RIVALS = {"lon", "lng", "long", "longitude", "lat", "latitude", "x", "y"}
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
            fault = f"{_cell(content['code'])}: {_cell(content['message'])}"
            raise InputError(f"{label} holds a router's error and no table ({fault:.200}).")
    raise InputError(
        f"{label} is JSON, but neither GeoJSON points nor an OSRM table reply with 'durations' "
        "or 'distances'. Save the data as CSV."
    )


def _whole(digits: str) -> float | str:
    """A long id keeps all its digits."""
    return float(digits) if len(digits) < 16 else digits


def _cell(value: Any) -> str | float:
    if isinstance(value, float):
        return value
    if isinstance(value, list | dict):
        return "[...]" if isinstance(value, list) else "{...}"
    # JSON can spell half a character, which could be neither printed nor saved.
    text = "" if value is None else str(value).replace("\0", "")
    return text.encode(errors="replace").decode()


def _member(value: Any, key: str) -> Any:
    return value.get(key) if isinstance(value, dict) else None


def _points(content: dict[str, Any], label: str, decimal: str | None) -> Table:
    features = [content] if content["type"] == "Feature" else content.get("features")
    if not isinstance(features, list) or not features:
        raise InputError(f"{label} has no features.")
    points = [_point(one, f"{label}, feature {at}") for at, one in enumerate(features, 1)]
    system = _member(_member(content.get("crs"), "properties"), "name")
    if isinstance(system, str) and not _in_degrees(system, points):
        raise InputError(
            f"{label} has coordinates in {_cell(system)!s:.80}, which are not degrees of "
            "longitude and latitude. Export it in WGS 84 (EPSG:4326)."
        )
    records = [_properties(feature) for feature in features]
    keys = list(dict.fromkeys(key for record in records for key in record))
    refuse_too_many(label, len(records) + 1, len(keys) + 2)
    # The geometry says where a point is, so no property may pass for a coordinate.
    header: Row = [f"property {key}" if key.casefold() in _RIVALS else _cell(key) for key in keys]
    rows = (
        [*(_cell(record.get(key)) for key in keys), *point]
        for record, point in zip(records, points, strict=True)
    )
    return typed_table(label, "GeoJSON points", [[*header, *_AXES], *rows], decimal, lean=True)


def _in_degrees(system: str, points: list[list[float]]) -> bool:
    """New geographic systems get codes every year, so the coordinates decide for most codes."""
    code = re.search(r"EPSG\b.*\b(\d{4,5})$", system)
    if code and any(int(code[1]) in codes for codes in _NOT_DEGREES):
        return False
    return all(abs(x) <= 360 and abs(y) <= 90 for x, y in points)


def _properties(feature: dict[str, Any]) -> dict[str, Any]:
    given = feature.get("properties")
    record = given if isinstance(given, dict) else {}
    if "id" in feature and not any(key.casefold() == "id" for key in record):
        return {**record, "id": feature["id"]}
    return record


def _point(feature: Any, place: str) -> list[float]:
    geometry = _member(feature, "geometry")
    kind, position = _member(geometry, "type"), _member(geometry, "coordinates")
    if kind == "MultiPoint" and isinstance(position, list) and len(position) == 1:
        kind, position = "Point", position[0]
    if kind != "Point":
        has = f"is a {kind:.30}" if isinstance(kind, str) and kind.isalpha() else "has no geometry"
        raise InputError(f"{place}: {has}, and only points are read. Export their centroids.")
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
        rows.append([f"{down}{at}", *(math.inf if one is None else _cell(one) for one in row)])
    form = f"OSRM table, {key} in {_MATRIX_UNITS[key]}"
    return typed_table(label, form, rows, ".", lean=True)


def _locations(reply: dict[str, Any], side: str) -> list[Any]:
    waypoints = reply.get(side)
    return [_member(one, "location") for one in waypoints] if isinstance(waypoints, list) else []
