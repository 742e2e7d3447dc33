"""What `--out` writes of a front."""

import csv
import json

import pytest

import metahub
from metahub._recipe.recipe import load_recipe
from metahub._report.run_report import write_outputs
from metahub._solve.run import execute, new_task


@pytest.mark.slow
@pytest.mark.parametrize("count", [2, 3])
def test_the_front_is_plotted_and_listed(tmp_path, count):
    problem = metahub.function_problem(
        lambda v: [v["=size"], v["=size"] ** 2, 0][:count],
        {"=size": metahub.Integer(1, 3)},
        batch=False,
        objectives=count,
        maximise=[False, True, False][:count],
    )
    recipe = load_recipe("iqpso", 1, {"problem": problem, "stop.evaluations": 20})
    write_outputs(execute(new_task(recipe), recipe), recipe, tmp_path)
    header, *rows = csv.reader((tmp_path / "front.csv").read_text("utf-8-sig").splitlines())
    assert header[-1] == "'=size"
    assert [[float(row[at]) for at in (1, 2, -1)] for row in rows] == [
        [1, 1, 1],
        [2, 4, 2],
        [3, 9, 3],
    ]
    assert "higher is better" in (tmp_path / "report.html").read_text("utf-8")
    assert len(json.loads((tmp_path / "result.json").read_text("utf-8"))["front"]) == 3
