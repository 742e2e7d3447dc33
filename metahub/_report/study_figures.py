"""The charts of a study. A variant has the same colour and line in each."""

import re
from collections.abc import Iterator, Sequence
from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.patches import Patch
from matplotlib.ticker import LogLocator, NullLocator, PercentFormatter

from metahub._report.drawing import BLUE, COLOURS, GREY, RED
from metahub._study.analyse.samples import Sample, Samples
from metahub._study.analyse.tables import Content, curve_name, design_line, effect_name
from metahub._types.arrays import TOLERANCE
from metahub._types.figures import shortened

# The default labels of a logarithmic axis are formulas, which the figures' style does not parse.
_PLAIN = "{x:,g}"
_MOST_DECADES = 12


def _look(index: int, label: str) -> dict[str, Any]:
    turn, colour = divmod(index, len(COLOURS))
    return {"color": COLOURS[colour], "ls": ("-", "--", ":", "-.")[turn % 4], "label": label}


def _looks(samples: Samples) -> Iterator[tuple[Sample, dict[str, Any]]]:
    return ((one, _look(index, one.cell.treatment)) for index, one in enumerate(samples.cells))


def short(name: str, most: int = 44) -> str:
    """A name to fit a chart. Long ones come from grids, so their keys go before their values."""
    if len(name) > most:
        name = re.sub(r"\w+\.\w+=", "", name)
    return shortened(name, most)


def _chart(samples: Samples, title: str, label: str, log: bool = False) -> tuple[Figure, Axes]:
    figure = Figure(figsize=(9, max(3.4, 0.24 * len(samples.cells))))
    axes = figure.subplots()
    axes.set(title=title, xlabel=samples.unit.capitalize(), ylabel=label)
    if log:
        axes.set_xscale("log")
        axes.xaxis.set(major_formatter=_PLAIN, minor_locator=NullLocator())
        steps = (1,) if samples.grid[-1] > 1000 * samples.grid[0] else (1, 2, 5)
        axes.xaxis.set_major_locator(LogLocator(subs=steps))
    axes.set_xlim(samples.grid[0] if log else 0, samples.grid[-1])
    return figure, axes


def _legend(figure: Figure, axes: Axes) -> Figure:
    # Passed by hand, since Matplotlib would skip a name that starts with an underscore.
    names = [short(str(line.get_label())) for line in axes.lines]
    figure.legend(axes.lines, names, loc="outside right upper", fontsize=9)
    return figure


def _bands(axes: Axes, samples: Samples, name: str, floor: float = 0.0) -> None:
    for sample, look in _looks(samples):
        low, median, high = np.ma.masked_invalid(getattr(sample, name)) - floor
        axes.fill_between(samples.grid, low, high, color=look["color"], alpha=0.1, lw=0)
        axes.plot(samples.grid, median, **look)


def convergence_figure(samples: Samples) -> Figure | None:
    """The gap to the best, on axes that give the first steps and the last digits equal room."""
    curves = np.array([sample.convergence for sample in samples.cells])
    if samples.target is None or not np.isfinite(curves[:, 1]).any():
        return None
    found = min(float(curves.min()), *(float(one.costs.min()) for one in samples.cells))
    best = found if samples.optimum is None else min(found, samples.optimum)
    gaps = curves[np.isfinite(curves)] - best
    gaps = gaps[gaps > abs(best) * TOLERANCE]
    if (curves[:, 1][np.isfinite(curves[:, 1])] - best <= abs(best) * TOLERANCE).all():
        return _feasibility_figure(samples)
    name = "best found" if samples.optimum is None else "optimum"
    title = f"Convergence of {samples.group.objective_name}: median and quartiles"
    label = f"Gap to the {name}, {samples.group.sign * best + 0.0:.6g}"
    figure, axes = _chart(samples, title, label, log=True)
    _bands(axes, samples, "convergence", best)
    if samples.target > best:
        axes.axhline(samples.target - best, color=GREY, ls=":", label="Target")
    top, least = gaps.max(), max(gaps.min(), gaps.max() / 10**_MOST_DECADES)
    if top > 30 * least:
        # Linear below the least gap, so that a gap of 0 has a place.
        linear = 10 ** np.floor(np.log10(least))
        axes.set_yscale("symlog", linthresh=linear, linscale=0.5)
        axes.yaxis.set_major_formatter(_PLAIN)
        axes.set_ylim(-0.2 * linear, 1.3 * top)
    else:
        axes.set_ylim(-0.04 * top, 1.05 * top)
    axes.set_xlim(left=0.9 * samples.grid[np.isfinite(curves[:, 1]).any(axis=0).argmax()])
    return _legend(figure, axes)


def _feasibility_figure(samples: Samples) -> Figure:
    """When runs find a feasible design, for a group whose first such design is also the best."""
    title = "Convergence: most runs' first feasible design is the best"
    figure, axes = _chart(samples, title, "Runs with a feasible design", log=True)
    for sample, look in _looks(samples):
        axes.plot(samples.grid, sample.feasible, **look)
    axes.set_ylim(-0.02, 1.02)
    axes.set_xlim(left=0.8 * samples.grid[0])
    axes.yaxis.set_major_formatter(PercentFormatter(1))
    return _legend(figure, axes)


def target_figure(samples: Samples) -> Figure | None:
    if not any(np.isfinite(sample.efforts).any() for sample in samples.cells):
        return None
    title = f"{samples.unit.capitalize()} to the target"
    figure, axes = _chart(samples, title, "Runs that have reached it")
    for sample, look in _looks(samples):
        hits = np.sort(sample.efforts[np.isfinite(sample.efforts)])
        shares = np.arange(len(hits) + 1) / len(sample.efforts)
        axes.step([0, *hits, samples.grid[-1]], [*shares, shares[-1]], where="post", **look)
    axes.set_ylim(-0.02, 1.02)
    axes.yaxis.set_major_formatter(PercentFormatter(1))
    return _legend(figure, axes)


def diversity_figure(samples: Samples) -> Figure | None:
    if not any(np.isfinite(sample.diversity).any() for sample in samples.cells):
        return None
    label = "Bits in which two particles differ" if samples.bits else "Distance of two particles"
    figure, axes = _chart(samples, "Diversity: median and quartiles", label)
    _bands(axes, samples, "diversity")
    axes.set_ylim(bottom=0)
    return _legend(figure, axes)


def effect_figure(group: Content) -> Figure | None:
    compared, effects = group["comparisons"], group["effects"]
    if not compared:
        return None
    baseline = compared[0]["against"]
    names = [
        short(one["variant"] + ("" if one["against"] == baseline else f" against {one['against']}"))
        for one in compared
    ]
    heights = [len(names) + 2, *([len(effects) + 2] if effects else [])]
    figure = Figure(figsize=(9, 0.26 * sum(heights) + 0.9 * len(heights)))
    parts = figure.subfigures(len(heights), 1, height_ratios=heights, squeeze=False)[:, 0]
    panels = parts[0].subplots(1, 2, sharey=True)
    for axes, measure in zip(panels, ("objective", "speed"), strict=True):
        _bars(axes, names, [one[measure] for one in compared], "effect")
        axes.set_title(f"Effect on {measure}, against {short(baseline, 14)}")
        axes.set(xlim=(-1.05, 1.05), xticks=[-1, -0.5, 0, 0.5, 1])
    if effects:
        axes = parts[1].subplots()
        _bars(axes, [short(effect_name(one)) for one in effects], effects, "ranks_gained")
        axes.set_title("Effect of each stage, in ranks gained")
    keys = {"Better": BLUE, "Worse": RED, "No measurable difference": GREY}
    patches = [Patch(color=colour, label=name) for name, colour in keys.items()]
    parts[-1].legend(handles=patches, loc="outside lower center", ncols=3)
    return figure


def _bars(axes: Axes, names: Sequence[str], tests: Sequence[Content], key: str) -> None:
    colours = [
        (BLUE if test["effect"] > 0 else RED) if test["significant"] else GREY for test in tests
    ]
    axes.barh(range(len(names)), [test[key] for test in tests], color=colours)
    axes.set_yticks(range(len(names)), names)
    axes.set_ylim(len(names) - 0.4, -0.6)
    axes.axvline(0, color="black", lw=0.8)


def sweep_figure(parameter: str, curves: Sequence[Content]) -> Figure:
    """The curves of one instance and objective."""
    figure = Figure(figsize=(9, 3.8))
    axes = figure.subplots()
    values = [step["value"] for step in curves[0]["steps"]]
    numeric = all(type(value) in (int, float) for value in values)
    places = np.array(values if numeric else range(len(values)), float)
    order = places.argsort()
    for index, curve in enumerate(curves):
        look = _look(index, curve_name(curve))
        rows = [[step["median"], *step["quartiles"]] for step in curve["steps"]]
        median, low, high = np.array(rows, float)[order].T
        axes.fill_between(places[order], low, high, color=look["color"], alpha=0.12, lw=0)
        axes.plot(places[order], median, marker="o", **look)
    steps = [curves[0]["steps"][at] for at in order]
    lacking = [at for at, step in zip(order, steps, strict=True) if step["median"] is None]
    if len(curves) == 1:
        _name_designs(axes, places[order].tolist(), steps)
        if lacking:
            edge = axes.get_xaxis_transform()
            axes.plot(
                places[lacking],
                [0.96] * len(lacking),
                "x",
                color=RED,
                transform=edge,
                label="No design",
            )
    if not numeric:
        axes.set_xticks(places, list(map(str, values)))
    axes.margins(0.06, 0.3)
    axes.set(xlabel=parameter, ylabel=curves[0]["objective_name"], title=curves[0]["instance"])
    return _legend(figure, axes)


def _name_designs(axes: Axes, places: Sequence[float], steps: Sequence[Content]) -> None:
    """Name a design where it first appears."""
    last = None
    for place, step in zip(places, steps, strict=True):
        if step["median"] is not None and step["best_design"] != last:
            last = step["best_design"]
            axes.annotate(
                design_line(last, 6),
                (place, step["median"]),
                (5, 6),
                textcoords="offset points",
                fontsize=8,
                in_layout=False,
            )
