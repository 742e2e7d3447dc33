"""What the report needs for a map with pan, zoom and hover: its data, scripts and styles."""

import base64
import hashlib
import json
from collections.abc import Callable, Sequence
from pathlib import Path
from typing import Any

import attrs
import numpy as np

from metahub._report.map import basemap
from metahub._report.map.scene import AREA_COLOURS, AT_RISK, EXISTING, HUB, IDLE, Scene
from metahub._types.arrays import Floats, Indices
from metahub._types.figures import shortened
from metahub._types.records import Problem

# The page counts in whole steps, of which the first view is this many wide.
_STEPS = 1_000_000
_STRIDE = 100
_MOST_IDLE_SITES = 5000
_MOST_CHANGES = 120_000
_MOST_NAME_BYTES = 1_000_000
_MOST_POINTS, _MOST_POINT_BYTES = 100, 6_000_000


@attrs.frozen(kw_only=True)
class MapPage:
    data: str
    script: str
    style: str
    caption: str
    has_points: bool

    @property
    def script_hash(self) -> str:
        """The page's security policy lets this one script run, and no other."""
        return f"sha256-{base64.b64encode(hashlib.sha256(self.script.encode()).digest()).decode()}"


@attrs.frozen(kw_only=True)
class FrontPoints:
    """The points of a front, counted from 0, of which the map first shows its `own`."""

    labels: Sequence[str]
    own: int
    scene: Callable[[int], Scene | None]


def map_page(scene: Scene, problem: Problem, front: FrontPoints | None = None) -> MapPage:
    def text(name: str) -> str:
        return (Path(__file__).parent / name).read_text("utf-8")

    scenarios, caption = _scenarios(scene, problem), scene.caption
    count = max(len(scene.layout.scenario_allocations), len(scene.layout.scenario_flagged))
    if count > 1 and len(scenarios) < count:
        caption += f" The switch has the first {len(scenarios)} of {count:,} scenarios."
    if len(_idle(scene)) > _MOST_IDLE_SITES:
        caption += f" Of the sites not chosen, it shows the first {_MOST_IDLE_SITES:,}."
    data = _places(scene) | {"scenarios": scenarios}
    if front is not None:
        points = _points(front, data, problem)
        data["front"] = {"own": front.own + 1, "points": points}
        if len(points) < len(front.labels):
            caption += f" It offers {len(points)} of the front's {len(front.labels):,} points."
    data |= _frame(scene) | {"miles": problem.unit == "mi"}
    library = text("leaflet/leaflet.js").partition("//# sourceMappingURL")[0]
    return MapPage(
        data=_json(data),
        script=library + text("map.js"),
        style=text("leaflet/leaflet.css") + text("map.css"),
        caption=caption,
        has_points=front is not None,
    )


def _json(data: Any) -> str:
    # Without a "<", no name can end the element that holds it.
    return json.dumps(data, ensure_ascii=False, separators=(",", ":")).replace("<", "\\u003c")


def _idle(scene: Scene) -> Indices:
    """The sites that were not chosen. Where sites are the nodes, those are drawn as nodes."""
    return np.flatnonzero(~scene.design & scene.apart)


def _steps(scene: Scene, points: Floats) -> Any:
    centre, width = scene.view.mean(axis=0), np.ptp(scene.view[:, 0])
    return np.rint((points - centre) / width * _STEPS).astype(int).ravel().tolist()


def _frame(scene: Scene) -> dict[str, Any]:
    """What is the same whatever the design."""
    centre, (width, height) = scene.view.mean(axis=0), np.ptp(scene.view, axis=0)

    def strides(shape: Floats) -> Any:
        """Each point from the one before, on a coarser grid, which takes a third of the digits."""
        grid = np.rint((shape - centre) / width * _STEPS / _STRIDE).astype(int)
        return np.diff(grid, axis=0, prepend=0).ravel().tolist()

    # A reader may pan and zoom out to half a view beyond the places.
    reach = centre + np.array([[-1.0], [1.0]]) * width
    earth = None
    if scene.layout.geographic:
        layers = basemap.base_map(reach, width / 1500)
        earth = {name: list(map(strides, shapes)) for name, shapes in layers.items()}
    return {
        "view": _steps(scene, scene.view),
        "reach": _steps(scene, reach),
        "aspect": width / height,
        "degrees": {"step": width / _STEPS, "centre": centre[1]},
        "earth": earth,
        "stride": _STRIDE,
        "words": {"node": scene.node_label, "risk": scene.risk_word, "anywhere": scene.risk_label},
        "colours": {
            "areas": AREA_COLOURS,
            **{"hub": HUB, "existing": EXISTING, "risk": AT_RISK, "idle": IDLE},
            **{"sea": basemap.SEA, "land": basemap.LAND},
            **{"coast": basemap.COAST, "border": basemap.BORDER},
        },
    }


def _places(scene: Scene) -> dict[str, Any]:
    sites = np.concatenate((np.flatnonzero(scene.design), _idle(scene)[:_MOST_IDLE_SITES]))
    longest, names = 80, [*scene.node_names, *(scene.site_names[site] for site in sites.tolist())]
    while len(_json([shortened(name, longest) for name in names]).encode()) > _MOST_NAME_BYTES:
        if (longest := longest * 3 // 4) < 8:
            break
    names = [shortened(name, longest) for name in names]
    return {
        "nodes": {
            "xy": _steps(scene, scene.nodes),
            "names": names[: len(scene.nodes)],
            "hubs": scene.hubs().tolist(),
            "slices": _slices(scene, None),
            "demand": None if scene.demand is None else list(map(_rounded, scene.demand.tolist())),
            "hidden": np.flatnonzero(scene.is_hub).tolist(),
            "sites": scene.shown[scene.is_hub].tolist(),
            "flagged": np.flatnonzero(scene.layout.flagged[scene.shown]).tolist(),
        },
        "sites": {
            "ids": sites.tolist(),
            "xy": _steps(scene, scene.sites[sites]),
            "names": names[len(scene.nodes) :],
            "states": (scene.design[sites].astype(int) + scene.existing[sites]).tolist(),
            "colours": scene.colours[sites].tolist(),
        },
        "links": _steps(scene, scene.lines(scene.sites[scene.links]).reshape(-1, 2)),
    }


def _rounded(value: float) -> float:
    """To the digits that a reader needs, and as a whole number where that is shorter."""
    value = round(value) if 1e4 <= value < 1e15 else float(f"{value:.4g}")
    return int(value) if value % 1 == 0 and value < 1e15 else value


def _slices(scene: Scene, scenario: int | None) -> list[float]:
    """A flat list of node, hub and share."""
    nodes, hubs, shares = (part.tolist() for part in scene.slices(scenario))
    return [one for row in zip(nodes, hubs, map(_rounded, shares), strict=True) for one in row]


def _points(front: FrontPoints, first: dict[str, Any], problem: Problem) -> list[dict[str, Any]]:
    """How each point differs from the first view, for an even spread of as many as have room."""
    count = min(max(_MOST_POINT_BYTES // len(_json(first)), 2), _MOST_POINTS)
    spread = np.linspace(0, len(front.labels) - 1, count).round().astype(int)
    points = []
    for index in np.union1d(spread, [front.own]).tolist():
        changes: dict[str, Any] = {}
        if index != front.own:
            if (scene := front.scene(index)) is None:
                continue
            changes = _places(scene) | {"scenarios": _scenarios(scene, problem)}
            for kind in "nodes", "sites":
                own = changes[kind].items()
                changes[kind] = {key: one for key, one in own if one != first[kind][key]}
        points.append({"number": index + 1, "label": front.labels[index], "changes": changes})
    return points


def _scenarios(scene: Scene, problem: Problem) -> list[dict[str, Any]]:
    """How each scenario differs from the first view, for as many as the page has room for."""
    layout, room = scene.layout, _MOST_CHANGES
    allocations, flags = layout.scenario_allocations, layout.scenario_flagged
    usual, count = scene.hubs(), max(len(allocations), len(flags))
    scenarios = []
    for index in range(count if count > 1 else 0):
        hubs, slices = scene.hubs(index), _slices(scene, index)
        moved = np.flatnonzero(hubs != usual)
        flagged = np.flatnonzero((flags[index] if len(flags) else layout.flagged)[scene.shown])
        if (room := room - 2 * len(moved) - len(flagged) - len(slices)) < 0:
            break
        scenarios.append(
            {
                "name": shortened(problem.scenario_name(index), 40),
                "moved": moved.tolist(),
                "to": hubs[moved].tolist(),
                "flagged": flagged.tolist(),
                "slices": slices,
            }
        )
    return scenarios
