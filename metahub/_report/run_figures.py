"""The charts of one run."""

import math
from typing import Any

import numpy as np
from matplotlib.figure import Figure
from matplotlib.ticker import PercentFormatter

from metahub._recipe.search import has_swarm
from metahub._report.drawing import BLUE, GREY, RED
from metahub._solve.result import Result
from metahub._solve.task import Task
from metahub._solve.view import engine_of
from metahub._types.figures import amount, shortened

# Narrow, so that the text can still be read on a phone.
_SIZE = (5.8, 2.6)


def scenario_figure(result: Result, maximise: bool) -> Figure:
    costs, optima, regrets = (
        np.array([row[key] for row in result.scenarios], float)
        for key in ("cost", "optimum", "regret")
    )
    places, compared = np.arange(1, len(costs) + 1), not np.isnan(regrets).all()
    figure = Figure(figsize=_SIZE)
    panels = figure.subplots(1, 1 + compared, squeeze=False)[0]
    panels[0].set_title("Value" if maximise else "Cost")
    panels[0].bar(places - 0.2 * compared, costs, 0.4, color=BLUE, label="This design")
    if compared:
        panels[0].bar(places + 0.2, optima, 0.4, color=GREY, label="Best for that scenario alone")
        bars = panels[1].bar(places, regrets, 0.5, color=RED)
        if len(costs) <= 4:
            panels[1].bar_label(bars, [f"{regret:.2%}" for regret in regrets], padding=2)
        panels[1].axhline(0, color="black", lw=0.8)
        panels[1].set_title("Regret")
        panels[1].margins(y=0.2)
        if not np.nan_to_num(regrets).any():
            panels[1].set_ylim(0, 0.05)
        panels[1].yaxis.set_major_formatter(PercentFormatter(1))
        figure.legend(loc="outside lower left", ncols=2)
    panels[0].yaxis.set_major_formatter(lambda value, _: amount(value))
    names = [shortened(row["name"], 22) for row in result.scenarios]
    step = math.ceil(len(names) / 10)
    crowded = max(map(len, names)) * len(names[::step]) > 28 * (2 - compared)
    slant: dict[str, Any] = {"rotation": 35, "ha": "right"} if crowded else {}
    for axes in panels:
        axes.set(xlabel="Scenario", xlim=(0.3, len(costs) + 0.7))
        axes.set_xticks(places[::step], names[::step], **slant)
    return figure


def convergence_figure(result: Result, task: Task) -> Figure:
    """The objective at each change of the best design: by evaluations if a swarm ran."""
    evaluations, seconds, costs, _ = zip(*engine_of(task).incumbent.history, strict=True)
    objectives = [task.objective_sign * cost for cost in costs]
    by_evaluations = has_swarm(engine_of(task).stages)
    steps = [*evaluations, result.evaluations] if by_evaluations else [*seconds, result.seconds]
    figure = Figure(figsize=_SIZE)
    axes = figure.subplots()
    axes.step(
        steps,
        [*objectives, objectives[-1]],
        where="post",
        color=BLUE,
        marker="o",
        ms=4,
        markevery=slice(-1),
        label="Best feasible design",
    )
    if result.bound is not None:
        axes.axhline(result.bound, color=GREY, ls="--", label="Proven bound", zorder=1)
    name = "Objective" if task.objectives == 1 else "First objective"
    axes.set(xlabel="Evaluations" if by_evaluations else "Seconds", ylabel=name)
    for axis in axes.xaxis, axes.yaxis:
        axis.set_major_formatter(lambda value, _: amount(value))
    axes.set_xlim(0, 1.03 * steps[-1] or 1)
    figure.legend(loc="outside lower left", ncols=2)
    return figure
