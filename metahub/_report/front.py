"""The front of one run, as a chart and as a table."""

import itertools
import math
from collections.abc import Iterator, Mapping, Sequence
from typing import Any

import numpy as np
from matplotlib.figure import Figure
from matplotlib.ticker import MaxNLocator

from metahub._report.drawing import BLUE, RED
from metahub._solve.front_wording import objective_names, own_point
from metahub._solve.result import Result
from metahub._solve.task import Task
from metahub._solve.view import engine_of
from metahub._types.figures import amount, shortened
from metahub._types.spaces.choice import readable

# The chart has a panel for each pair of the first so many objectives.
_MOST_OBJECTIVES = 4
# More points than this are drawn as a picture, which keeps the page small.
_MOST_SHAPES = 1_000


def front_figure(result: Result, task: Task) -> Figure:
    """With three objectives, each panel shows the third by colour."""
    points = np.array([point["objectives"] for point in result.front or []])
    senses = ["lower" if sign > 0 else "higher" for sign in engine_of(task).objective_signs]
    names = [shortened(name[0].upper() + name[1:], 40) for name in objective_names(task)]
    pairs = list(itertools.combinations(range(min(len(names), _MOST_OBJECTIVES)), 2))
    rows, own = math.ceil(len(pairs) / 3), points[own_point(result)]
    figure = Figure(figsize=(5.8, 3.2 * rows))
    look: dict[str, Any] = {"s": np.clip(3000 / len(points), 4, 30), "lw": 0}
    look["rasterized"] = len(points) > _MOST_SHAPES
    for place, (across, up) in enumerate(pairs, start=1):
        axes = figure.add_subplot(rows, min(len(pairs), 3), place)
        x, y = points[:, across], points[:, up]
        if len(names) == 3:
            third = 3 - across - up
            dots = axes.scatter(x, y, c=points[:, third], cmap="viridis", **look)
            figure.colorbar(
                dots, location="top", label=names[third], ticks=MaxNLocator(3), format=_tick
            )
        else:
            axes.scatter(x, y, color=BLUE, **look)
        label = "The balanced design" if place == 1 else None
        axes.plot(own[across], own[up], "o", ms=11, mfc="none", mec=RED, mew=2, label=label)
        for axis, index in (axes.xaxis, across), (axes.yaxis, up):
            axis.set_label_text(f"{names[index]} ({senses[index]} is better)")
            axis.set_major_locator(MaxNLocator(6 if len(pairs) == 1 else 3))
            axis.set_major_formatter(_tick)
    figure.legend(loc="outside lower left")
    return figure


def _tick(value: float, _: object) -> str:
    return amount(value)


def front_rows(result: Result, task: Task) -> Iterator[Sequence[Any]]:
    """A header, and then each point with its objectives and its design."""
    names = objective_names(task)
    for number, point in enumerate(result.front or [], start=1):
        cells = [("point", number), *zip(names, point["objectives"], strict=True)]
        apart = ("design", "objectives", "selected", "variables")
        cells += [(key, value) for key, value in point.items() if key not in apart]
        if "selected" in point:
            cells.append(("selected", "; ".join(point["selected"])))
        elif "variables" in point:
            cells += _flat(readable(point["variables"]))
        else:
            cells += [(f"gene {at}", gene) for at, gene in enumerate(point["design"], start=1)]
        header, row = zip(*cells, strict=True)
        yield from [header, row] if number == 1 else [row]


def _flat(variables: Mapping[str, Any]) -> Iterator[tuple[str, Any]]:
    for name, value in variables.items():
        yield name, "; ".join(map(str, value)) if isinstance(value, list) else value
