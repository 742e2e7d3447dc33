"""A design's map as a figure, for print and for slides."""

import math
import textwrap
from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.collections import PathCollection
from matplotlib.colors import to_rgba_array
from matplotlib.figure import Figure
from matplotlib.patches import PathPatch
from matplotlib.path import Path
from matplotlib.transforms import Bbox

from metahub._report.map.basemap import BORDER, COAST, LAND, SEA, base_map
from metahub._report.map.scene import AREA_COLOURS, AT_RISK, EXISTING, HUB, IDLE, Scene
from metahub._types.arrays import Floats, Indices
from metahub._types.figures import shortened

# More than this many shapes make a page large and slow, so they are drawn as an image.
_MOST_SHAPES = 2000
_MOST_NAMES = 100
_MOST_NAMES_AT_RISK = 30
_MOST_HUB_NAMES = 40
_MOST_HUBS_ALL_NAMED = 12
_OFFSETS = ((1, 1), (1, -1), (-1, 1), (-1, -1))
_LAYERS: dict[str, dict[str, Any]] = {
    "land": {"fc": LAND, "ec": COAST, "lw": 0.5},
    "lakes": {"fc": SEA, "ec": COAST, "lw": 0.4},
    "states": {"fc": "none", "ec": BORDER, "lw": 0.3},
    "borders": {"fc": "none", "ec": BORDER, "lw": 0.7},
}


def map_figure(scene: Scene) -> Figure:
    width, height = np.ptp(scene.view, axis=0)
    figure = Figure(figsize=(9, 9 * height / width + 0.55))
    axes = figure.subplots()
    axes.set(xlim=scene.view[:, 0], ylim=scene.view[:, 1], xticks=[], yticks=[], aspect="equal")
    axes.spines[:].set_visible(False)
    axes.set_facecolor(SEA if scene.layout.geographic else LAND)
    if scene.layout.geographic:
        for name, shapes in base_map(scene.view, width / 350).items():
            outline = Path.make_compound_path(*map(Path, shapes))
            axes.add_artist(PathPatch(outline, joinstyle="round", **_LAYERS[name]))
    axes.set_xlabel(textwrap.fill(scene.caption, 150), fontsize=7, color=IDLE, loc="right")
    if len(scene.nodes) > _MOST_SHAPES:
        # All that lies below the hubs is one opaque image, which is smaller than several layers.
        axes.set_rasterization_zorder(4.5)
    _draw_nodes(axes, scene)
    _draw_sites(axes, scene)
    figure.legend(loc="outside lower center", ncols=4, fontsize=8.5, columnspacing=1.2)
    _name_places(figure, axes, scene)
    return figure


def _dot_size(scene: Scene) -> float:
    return float(np.clip(70 / math.sqrt(len(scene.nodes) + 1), 1.5, 5.5))


def _diameters(scene: Scene) -> Floats:
    """In points. A node's area follows its demand, down to the least that can be seen."""
    size, demand = _dot_size(scene), scene.demand
    if demand is None or not demand.any():
        return np.full(len(scene.nodes), size)
    roots = np.sqrt(demand / demand.mean())
    return np.asarray((roots * min(1.6 * size, 24 / roots.max())).clip(min=size / 2))


def _draw_nodes(axes: Axes, scene: Scene) -> None:
    hubs, flagged, size = scene.hubs(), scene.layout.flagged[scene.shown], _dot_size(scene)
    many, diameters = len(hubs) > _MOST_SHAPES, _diameters(scene)
    parted, part_hubs, shares = scene.slices()
    whole = np.setdiff1d(np.flatnonzero(hubs >= 0), parted)
    spokes = {"lw": size / 7, "alpha": 0.2 if many else 0.45}
    _spokes(axes, scene, whole, hubs[whole], **spokes)
    served = part_hubs >= 0
    dashed = spokes | {"ls": (0, (3, 2)), "alpha": 0.9}
    _spokes(axes, scene, parted[served], part_hubs[served], **dashed)
    # The largest lie lowest, so that none is hidden.
    order = np.argsort(-diameters, kind="stable")
    order = order[~np.isin(order, parted)]
    dots: dict[str, Any] = {
        "zorder": 2.5,
        "ec": "white",
        "lw": 0.4 * (not many),
    }
    colours = _colours(scene, np.where(scene.is_hub & (hubs < 0), scene.shown, hubs)[order], IDLE)
    _dots(axes, scene.nodes[order], diameters[order], fc=colours, **dots)
    totals = np.cumsum(shares)
    ends = 90 - 360 * (totals - (totals - shares)[np.searchsorted(parted, parted)])
    wedges = [Path.wedge(end, end + 360 * share) for end, share in zip(ends, shares, strict=True)]
    colours = _colours(scene, part_hubs, AT_RISK)
    # A wedge has a radius of 1, where the usual dot has that diameter.
    _dots(axes, scene.nodes[parted], diameters[parted] / 2, fc=colours, **dots).set_paths(wedges)
    rings = dots | {"ec": AT_RISK, "fc": "none", "lw": size / 5, "zorder": 4}
    _dots(axes, scene.nodes[flagged], diameters[flagged] + 0.7 * size, **rings)
    legend: list[tuple[Any, str, dict[str, Any]]] = [
        ((~scene.is_hub).any(), scene.node_label, {"marker": "o", "color": AREA_COLOURS[0]}),
        (served.any(), "Serves a part", {"ls": "--", "color": AREA_COLOURS[0], "lw": 1}),
        ((~served).any(), "Unserved share", {"marker": Path.wedge(0, 90), "color": AT_RISK}),
        (flagged.any(), scene.risk_label, {"marker": "o", "color": AT_RISK, "mfc": "none"}),
    ]
    for present, label, look in legend:
        if present:
            axes.plot([], [], **{"ls": "", "label": label, **look})


def _dots(axes: Axes, points: Floats, diameters: Floats, **look: Any) -> PathCollection:
    return axes.scatter(points[:, 0], points[:, 1], diameters**2, **look)


def _colours(scene: Scene, hubs: Indices, without: str) -> Floats:
    palette = to_rgba_array([*AREA_COLOURS, without])
    return np.asarray(palette[np.where(hubs < 0, -1, scene.colours[hubs])])


def _spokes(axes: Axes, scene: Scene, nodes: Indices, hubs: Indices, **look: Any) -> None:
    ends = np.stack((scene.nodes[nodes], scene.sites[hubs]), axis=1)
    for index, colour in enumerate(AREA_COLOURS):
        _lines(axes, scene.lines(ends[scene.colours[hubs] == index]), color=colour, **look)


def _draw_sites(axes: Axes, scene: Scene) -> None:
    hubs = int(scene.design.sum())
    size = float(np.clip(50 / math.sqrt(hubs + 1), 3, 9))
    links = scene.lines(scene.sites[scene.links])
    _lines(axes, links, label="Hub link", color=HUB, lw=size / 7, alpha=0.55, zorder=3)
    if scene.apart:
        idle = scene.sites[~scene.design]
        small = min(size - 2, 80 / math.sqrt(len(idle) + 1))
        _marks(
            axes,
            idle,
            "s",
            "Site not chosen",
            mfc="white",
            mec=IDLE,
            ms=max(small, 1.5),
            zorder=1.5,
        )
    new, old = scene.sites[scene.design & ~scene.existing], scene.sites[scene.existing]
    label = "New hub" if len(old) else "Hub"
    _marks(axes, new, "s", label, color=HUB, mec="white", mew=size / 9, ms=size, zorder=5)
    _marks(axes, old, "D", "Already open", mfc=EXISTING, mec=HUB, mew=2, ms=size - 2, zorder=5)


def _marks(axes: Axes, points: Floats, marker: str, label: str, **look: Any) -> None:
    if len(points):
        look = {"rasterized": len(points) > _MOST_SHAPES, **look}
        axes.plot(*points.T, ls="", marker=marker, label=label, **look)


def _lines(axes: Axes, ends: Floats, **look: Any) -> None:
    if len(ends):
        breaks = np.full((len(ends), 1, 2), np.nan)
        axes.plot(*np.hstack((ends, breaks)).reshape(-1, 2).T, **look)


def _name_places(figure: Figure, axes: Axes, scene: Scene) -> None:
    """Hubs first, then the nodes at risk and the others, each the largest first, as room allows."""
    figure.draw_without_rendering()
    figure.set_layout_engine("none")
    hubs, flagged = np.flatnonzero(scene.design), scene.layout.flagged[scene.shown]
    diameters = _diameters(scene)
    order = np.lexsort((-diameters, ~flagged))
    if len(order) > _MOST_NAMES:
        order = order[: min(flagged.sum(), _MOST_NAMES_AT_RISK)]
    centres = axes.transData.transform(scene.sites[hubs])
    taken = [Bbox.from_bounds(x - 5, y - 5, 10, 10) for x, y in centres]
    few = len(hubs) <= _MOST_HUBS_ALL_NAMED
    plate = {"fc": "white", "ec": "none", "alpha": 0.75, "pad": 1}
    bold = {"fontweight": "bold", "color": HUB, "bbox": plate, "fontsize": 10 if few else 7.5}
    for hub in hubs.tolist() if len(hubs) <= _MOST_HUB_NAMES else []:
        _name(axes, scene.site_names[hub], scene.sites[hub], taken, 5, few, bold)
    for node in order[~scene.is_hub[order]].tolist():
        look = {"fontsize": 7.5, "color": "#555555"}
        if flagged[node]:
            look |= {"color": AT_RISK, "bbox": plate}
        gap = 1 + 0.35 * diameters[node] + 1.5 * flagged[node]
        _name(axes, scene.node_names[node], scene.nodes[node], taken, gap, False, look)


def _name(
    axes: Axes, name: str, point: Floats, taken: list[Bbox], gap: float, must: bool, look: Any
) -> None:
    for across, up in _OFFSETS:
        label = axes.annotate(
            shortened(name, 40),
            tuple(point),
            (across * gap, up * gap),
            textcoords="offset points",
            ha="left" if across > 0 else "right",
            va="bottom" if up > 0 else "top",
            zorder=6,
            **look,
        )
        box = label.get_window_extent()
        inside = axes.bbox.x0 <= box.x0 and box.x1 <= axes.bbox.x1
        if (inside and not box.count_overlaps(taken)) or (must and (across, up) == _OFFSETS[-1]):
            taken.append(box)
            return
        label.remove()
