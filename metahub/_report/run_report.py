"""What `run --out` writes."""

import re
from pathlib import Path
from typing import Any

import attrs

from metahub._files import csv_text
from metahub._recipe.recipe import Recipe
from metahub._report.drawing import style, svg
from metahub._report.folder import REPORT, publish, written_before
from metahub._report.front import front_figure, front_rows
from metahub._report.map.geojson import MOST_LINKS, geojson
from metahub._report.map.page import FrontPoints, MapPage, map_page
from metahub._report.map.scene import Scene, scene_of
from metahub._report.map.static import map_figure
from metahub._report.pages import render
from metahub._report.run_figures import convergence_figure, scenario_figure
from metahub._solve.front_wording import front_table, objectives_text, own_point, own_point_text
from metahub._solve.result import Result
from metahub._solve.task import Task
from metahub._solve.verdict import Outcome, map_of
from metahub._solve.wording import (
    effort,
    headline,
    listing_table,
    question,
    scenario_table,
)
from metahub._types.arrays import Designs
from metahub._types.records import Listing
from metahub._types.spaces.choice import label

_MOST_ROWS = 500


def write_outputs(outcome: Outcome, recipe: Recipe, folder: Path) -> None:
    files = {"result.json": outcome.result.to_json() + "\n"}
    try:
        files = _all_files(outcome, recipe, files)
    finally:
        # A fault in a figure must not cost the answer.
        inputs = {file.resolve() for file in recipe.data_files}
        publish(folder, files, written_before(folder, beside="result.json"), inputs)


def _all_files(outcome: Outcome, recipe: Recipe, answer: dict[str, str]) -> dict[str, str]:
    result, task, design = outcome.result, outcome.task, outcome.design
    listings = {_file_name(one): one for one in outcome.explanation.listings}
    if result.design is not None and not task.problem.choices:
        values = result.variables or dict(zip(task.problem.names, result.design, strict=True))
        rows = [
            (name, one if type(one) in (int, float) else label(one)) for name, one in values.items()
        ]
        columns, headings = ["gene", "value"], ["Variable", "Value"]
        genes = Listing(
            name="design", title="The design", columns=columns, rows=rows, headings=headings
        )
        listings.setdefault("design.csv", genes)
    files = answer | {name: csv_text([one.columns, *one.rows]) for name, one in listings.items()}
    page = None
    with style():
        if result.front:
            files["front.csv"] = csv_text(front_rows(result, task))
            files["front.svg"] = svg(front_figure(result, task))
        if design is not None:
            page = _add_map(task, design, files, _front_points(result, task))
            files["scenarios.svg"] = svg(scenario_figure(result, task.problem.maximise))
            files["convergence.svg"] = svg(convergence_figure(result, task))
    summary = outcome.explanation.summary
    # The summary stands for the listing of its name, so that no table is shown twice.
    others = {
        file: one for file, one in listings.items() if not summary or one.name != summary.name
    }
    files[REPORT] = render(
        "run.html",
        files=files,
        result=result,
        question=question(task, recipe),
        totals=outcome.explanation.totals,
        headline=headline(result, task),
        effort=effort(result),
        map=page,
        front=front_table(result, task, outcome.explanation.front),
        own_point=own_point_text(result, task) if result.front else "",
        summary=summary and _shown(summary, _file_name(summary), files),
        scenarios=scenario_table(result.scenarios, result.details, task.problem.maximise),
        listings=[
            _shown(one, file, files)
            for file, one in others.items()
            if not one.headings or any(one.headings)
        ],
        lines=outcome.explanation.lines,
        data=task.problem.notes,
    )
    return files


def _file_name(listing: Listing) -> str:
    return re.sub(r"[^-\w]", "_", listing.name) + ".csv"


def _shown(listing: Listing, file: str, files: dict[str, str]) -> dict[str, Any]:
    """A listing as the page shows it."""
    plain = [name.replace("_", " ").capitalize() for name in listing.columns]
    table = listing_table(attrs.evolve(listing, headings=listing.headings or plain), _MOST_ROWS)
    file = file if file in files else ""
    return {"title": listing.title, "table": table, "count": len(listing.rows), "file": file}


def _scene(task: Task, design: Designs) -> Scene | None:
    if (layout := map_of(task, design)) is None:
        return None
    names = list(map(str, task.problem.choices or task.problem.names))
    if task.problem.choices:
        design = task.space.chosen(design[None])[0]
    return scene_of(layout, names, design)


def _front_points(result: Result, task: Task) -> FrontPoints | None:
    if len(front := result.front or []) < 2:
        return None
    values = (objectives_text(point["objectives"], task) for point in front)
    return FrontPoints(
        labels=[f"{number}: {text}" for number, text in enumerate(values, 1)],
        own=own_point(result),
        scene=lambda at: _scene(task, task.front.designs[at]),
    )


def _add_map(
    task: Task, design: Designs, files: dict[str, str], front: FrontPoints | None
) -> MapPage | None:
    if (scene := _scene(task, design)) is None:
        return None
    layout = scene.layout
    files["map.svg"] = svg(map_figure(scene))
    if layout.geographic:
        files["network.geojson"] = geojson(layout, scene.site_names, scene.design)
        if len(layout.links) > MOST_LINKS:
            caption = f"{scene.caption} network.geojson also has only the short hub links."
            scene = attrs.evolve(scene, caption=caption)
    return map_page(scene, task.problem, front)
