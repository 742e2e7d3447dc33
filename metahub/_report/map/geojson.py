"""A design as GeoJSON, for a GIS."""

import json
import math
from collections.abc import Sequence
from typing import Any

from metahub._report.map.scene import hubs_of, node_names, shortest_links, unserved_of
from metahub._types.arrays import Bits, Floats
from metahub._types.records import Map

MOST_LINKS = 100_000

_Place = list[float]


def geojson(layout: Map, names: Sequence[str], design: Bits) -> str:
    apart, called = layout.customers is not None, node_names(layout, names)
    sites = _places(layout.points)
    nodes = sites if layout.customers is None else _places(layout.customers)
    features = []
    for site, name in enumerate(names if apart else ()):
        features.append(_point(sites[site], name=name, kind="hub" if design[site] else "site"))
    for node, hub in enumerate(hubs_of(layout).tolist()):
        is_hub = not apart and design[node]
        kind, own = ("hub", names[node]) if is_hub else ("node", None)
        facts = {"hub": names[hub] if hub >= 0 else own, "at_risk": bool(layout.flagged[node])}
        features.append(_point(nodes[node], name=called[node], kind=kind, **facts))
    unserved = None if layout.shares is None else unserved_of(layout)
    _add(features[-len(nodes) :], demand=layout.demand, unserved_share=unserved)
    _add(features[: len(sites)], already_open=layout.existing)
    links = layout.links
    if len(links) > MOST_LINKS:
        links = shortest_links(layout.points, links)
    for kind, pairs, starts, start_names in (
        ("link", links, sites, names),
        ("allocation", layout.allocations, nodes, called),
    ):
        for one, other in pairs.tolist():
            properties = {"kind": kind, "from": start_names[one], "to": names[other]}
            features.append(_feature(*_line(starts[one], sites[other]), properties))
    _add(features[len(features) - len(layout.allocations) :], share=layout.shares)
    return json.dumps({"type": "FeatureCollection", "features": features}, ensure_ascii=False)


def _add(features: list[dict[str, Any]], **columns: Floats | Bits | None) -> None:
    """A property for each column that the map has."""
    for name, values in columns.items():
        if values is not None:
            for feature, value in zip(features, values.tolist(), strict=True):
                feature["properties"][name] = value


def _places(points: Floats) -> list[_Place]:
    return [[lon - 360 * (lon > 180), lat] for lon, lat in points.tolist()]


def _feature(kind: str, coordinates: Any, properties: dict[str, Any]) -> dict[str, Any]:
    geometry = {"type": kind, "coordinates": coordinates}
    return {"type": "Feature", "geometry": geometry, "properties": properties}


def _point(place: _Place, **properties: Any) -> dict[str, Any]:
    return _feature("Point", place, properties)


def _line(start: _Place, end: _Place) -> tuple[str, Any]:
    """The shorter way round, cut in two where it crosses the antimeridian (RFC 7946, 3.1.9)."""
    if abs(end[0] - start[0]) <= 180:
        return "LineString", [start, end]
    edge = math.copysign(180, start[0])
    before, after = abs(edge - start[0]), abs(edge + end[0])
    latitude = start[1] + (end[1] - start[1]) * before / (before + after or 1)
    return "MultiLineString", [[start, [edge, latitude]], [[-edge, latitude], end]]
