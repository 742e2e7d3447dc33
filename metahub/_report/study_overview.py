"""The charts that show all instances of a study at once."""

import math
from collections.abc import Sequence

from matplotlib.colors import LinearSegmentedColormap
from matplotlib.figure import Figure
from matplotlib.ticker import MaxNLocator

from metahub._report.drawing import BLUE, GREY, RED
from metahub._report.study_figures import short
from metahub._study.analyse.tables import Content

_MOST_NAMED = 60


def cliques(ranks: Sequence[float], difference: float) -> list[tuple[int, int]]:
    """The first and last place of each longest stretch of sorted ranks within the difference."""
    found: list[tuple[int, int]] = []
    for first, rank in enumerate(ranks):
        last = sum(other - rank < difference for other in ranks) - 1
        if last > first and (not found or last > found[-1][1]):
            found.append((first, last))
    return found


def critical_difference_figure(scope: Content) -> Figure:
    """Demšar's diagram."""
    names = sorted(scope["mean_ranks"], key=scope["mean_ranks"].get)
    ranks, count = [scope["mean_ranks"][name] for name in names], len(names)
    difference, half = scope["critical_difference"], math.ceil(count / 2)
    bars = cliques(ranks, difference)
    top = 0.4 * len(bars) + 1
    figure = Figure(figsize=(9, 1.1 + 0.26 * (top + half)))
    axes = figure.subplots()
    for place, (name, rank) in enumerate(zip(names, ranks, strict=True)):
        left = place < half
        depth, edge = top + (place if left else count - 1 - place), 1 if left else count
        axes.plot([rank, rank, edge], [0, depth, depth], color=GREY, lw=1, clip_on=False)
        axes.annotate(
            f"{short(name, 30)} ({rank:.2f})",
            (edge, depth),
            (-5 if left else 5, 0),
            textcoords="offset points",
            ha="right" if left else "left",
            va="center",
        )
    axes.plot(ranks, [0] * count, "o", color="black", ms=4, clip_on=False)
    for level, (first, last) in enumerate(bars, start=1):
        ends = [ranks[first], ranks[last]]
        axes.plot(ends, [0.4 * level] * 2, color=BLUE, lw=4, solid_capstyle="round", clip_on=False)
    axes.set(xlim=(1, count), ylim=(top + half - 0.5, 0), yticks=[])
    axes.set_xlabel(f"Mean rank, best on the left. The critical difference is {difference:.2f}.")
    axes.xaxis.set(major_locator=MaxNLocator(integer=True), ticks_position="top")
    axes.xaxis.set_label_position("top")
    axes.spines[["left", "bottom"]].set_visible(False)
    axes.spines["top"].set_visible(True)
    return figure


def advantage_figure(scope: Content) -> Figure | None:
    compared, instances = scope["comparisons"], scope["instances"]
    if not compared:
        return None
    figure = Figure(figsize=(9, 1.9 + 0.24 * len(compared)))
    axes = figure.subplots()
    cells = axes.pcolormesh(
        [list(one["advantages"].values()) for one in compared],
        cmap=LinearSegmentedColormap.from_list("advantage", [RED, "#f4f6f8", BLUE]),
        vmin=-1,
        vmax=1,
        rasterized=len(instances) > _MOST_NAMED,
    )
    named = range(0, len(instances), math.ceil(len(instances) / _MOST_NAMED))
    labels = [short(instances[at], 22) for at in named]
    turned = sum(map(len, labels)) > 70
    axes.set_xticks([at + 0.5 for at in named], labels, rotation=90 * turned, fontsize=8)
    variants = [short(one["variant"], 30) for one in compared]
    axes.set_yticks([at + 0.5 for at in range(len(compared))], variants)
    axes.invert_yaxis()
    axes.set_title("Advantage over the baseline, on each instance")
    figure.colorbar(cells, aspect=12, pad=0.02).set_ticks(
        [-1, 0, 1], labels=["Worse", "0", "Better"]
    )
    return figure
