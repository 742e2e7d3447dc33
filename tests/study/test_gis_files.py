"""A study's data may be several files under one name."""

from pathlib import Path

import pytest

from metahub._study.execute import local, worker
from support.gis import save_layer
from support.studies import runs, study

RECIPE = """
seeds = 1
problem = { use = "facility-location", nodes = "t.shp", demand = "w", hubs = 1, open = "open.csv" }
solver.use = "exact"
"""


@pytest.mark.slow
@pytest.mark.usefixtures("made", "undrawn")
def test_the_parts_of_a_shapefile_and_a_table_of_sites_are_sent_and_watched(tmp_path, monkeypatch):
    def elsewhere(work, workers):
        for job, seed in work:
            contents = [Path(file.path).read_bytes() for file in job.files]
            for file in job.files:
                Path(file.path).unlink()
            yield (job, seed), worker.run_one(job, seed, *contents)

    def objective(weights, opened):
        save_layer(
            tmp_path / "t.shp", ["POINT (0 0)", "POINT (300 400)"], None, name=["A", "B"], w=weights
        )
        (tmp_path / "open.csv").write_text(f"name\n{opened}\n")
        study(tmp_path, RECIPE, base="")
        return float(runs(tmp_path / "out")[0]["objective"])

    monkeypatch.setattr(local, "run_locally", elsewhere)
    assert objective([1, 2], "A") == 1000
    assert objective([1, 3], "A") == 1500
    assert objective([1, 3], "B") == 500
