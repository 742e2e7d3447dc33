"""Studies compare fronts by hypervolume."""

import moocore
import numpy as np
import pytest

import metahub


def wells(x):
    return np.column_stack(((x**2).sum(axis=1), -((x - 1) ** 2).sum(axis=1)))


def test_an_ablation_measures_every_front_from_one_reference_point():
    space = metahub.Real([-2] * 3, [2] * 3)
    problem = metahub.function_problem(wells, space, objectives=2, maximise=[False, True])
    tables = {"extends": "iqpso", "problem": problem, "stop": {"evaluations": 200}}
    study = metahub.study(tables | {"ablate": ["selection"], "seeds": 2}, jobs=1)
    (group,) = study.summary["groups"]
    assert group["objective_name"] == "hypervolume"
    assert [one["recipe"]["selection"]["use"] for one in group["variants"]] == [
        "hypervolume",
        "none",
    ]
    points = np.concatenate([run["front"] for run in study.runs])
    margins = 0.1 * np.ptp(points, axis=0)
    reference = [points[:, 0].max() + margins[0], points[:, 1].min() - margins[1]]
    assert group["reference_point"] == pytest.approx(reference)
    volumes = [
        moocore.hypervolume(run["front"], ref=reference, maximise=[False, True])
        for run in study.runs
    ]
    assert [run["objective"] for run in study.runs] == pytest.approx(volumes)
    assert max(one["best"] for one in group["variants"]) == pytest.approx(max(volumes))
