import csv
import html
import json
import re
import subprocess
import tomllib
from xml.etree import ElementTree

import numpy as np
import pytest

import metahub
from metahub import _files
from metahub_hubs.network.distances import Matrix, View
from metahub_hubs.report.map import _laid_out
from support import oracle
from support.browser import Page, rendered
from support.running import COMMAND, cli
from support.saving import save_text

NAMES = ["<script>alert(1)</script>", "=1+1", "[bold]", "$x$", "北京", "@a & b"]


@pytest.fixture(scope="module")
def awkward(tmp_path_factory):
    """Six far-apart nodes with awkward names, each of which must be a hub."""
    folder = tmp_path_factory.mktemp("awkward")
    rows = [[name, 40 + at % 2 * 3, 10 + 3 * at, 1] for at, name in enumerate(NAMES)]
    save_text(folder / "n.csv", [["name", "lat", "lon", "cost"], *rows])
    problem = "use = 'hub-covering', nodes = 'n.csv', alpha = 0, theta = 10"
    (folder / "r.toml").write_text(f"extends = 'auto'\nproblem = {{ {problem} }}")
    return cli("run", folder / "r.toml", "--out", folder / "out"), folder / "out"


def rows_of(file):
    return list(csv.DictReader(file.read_text("utf-8-sig").splitlines()))


def test_names_stay_text_in_the_terminal_the_figures_and_the_tables(awkward):
    done, out = awkward
    assert ", ".join(NAMES) in done.stdout
    drawn = [text.text for text in ElementTree.parse(out / "map.svg").iterfind(".//{*}text")]
    assert set(NAMES) <= set(drawn)
    guarded = [f"'{name}" if name[0] in "=@" else name for name in NAMES]
    assert [row["hub"] for row in rows_of(out / "hubs.csv")] == guarded
    assert metahub.Result.load(out / "result.json").selected == NAMES


@pytest.mark.slow
def test_a_browser_shows_the_names_as_typed_and_fetches_nothing(awkward, tmp_path):
    page = rendered(awkward[1] / "report.html", tmp_path)
    assert (page.tags.count("script"), page.links, page.tags.count("svg")) == (2, [], 3)
    assert set(NAMES) <= set(page.within("td")) & set(page.within("text"))


def test_geojson_has_longitude_first(awkward):
    features = json.loads((awkward[1] / "network.geojson").read_text("utf-8"))["features"]
    assert features[1]["geometry"] == {"type": "Point", "coordinates": [13, 43]}
    assert features[1]["properties"]["name"] == "=1+1"
    assert len(features) == 6 + 15


def test_the_example_report_and_then_no_trace_of_it_after_an_infeasible_run(tmp_path):
    (tmp_path / "mine.csv").write_text("kept")
    metahub.run("iqpso_p_robust", out=tmp_path)
    page = Page((tmp_path / "report.html").read_text("utf-8"))
    assert "hubs 3, 8, 9, with expected cost 111.95" in page.within("h1")[0]
    assert "Laid out from the distances" in page.within("figcaption")[0]
    assert 'use = "qpso"' in page.within("pre")[0]
    assert rows_of(tmp_path / "allocation.csv")[1] == {
        "node": "2",
        "hub": "3",
        "expected_distance": "316.4",
    }
    assert not (tmp_path / "network.geojson").exists()
    assert cli("run", "exact", "--set", "formulation.p=0", "--out", tmp_path).exit_code == 3
    assert {file.name for file in tmp_path.iterdir()} == {"mine.csv", "report.html", "result.json"}
    assert "0.037879" in (tmp_path / "report.html").read_text("utf-8")


def test_an_input_is_not_overwritten_by_an_output_of_its_name(tmp_path):
    (tmp_path / "hubs.csv").write_text(content := "name,x,y,cost\nA,0,0,1")
    problem = {"use": "hub-covering", "nodes": tmp_path / "hubs.csv", "alpha": 1, "theta": 1}
    with pytest.warns(UserWarning, match="hubs_result.csv"):
        metahub.run("auto", overrides={"problem": problem}, out=tmp_path)
    assert (tmp_path / "hubs.csv").read_text() == content


def test_an_unwritable_folder_is_found_before_the_solve(tmp_path, monkeypatch):
    (tmp_path / "file").touch()
    monkeypatch.setattr(metahub.Task, "solve", lambda task: pytest.fail("solved"))
    done = cli("run", "exact", "--out", tmp_path / "file" / "out")
    assert (done.exit_code, "cannot be written" in done.stderr) == (2, True)


@pytest.mark.slow
@pytest.mark.parametrize("arguments", [["run", "exact"], ["study", "exact", "--seeds", "1"]])
def test_the_files_are_written_though_nobody_reads_the_terminal(tmp_path, arguments):
    command = [*COMMAND, *arguments, "--out", tmp_path]
    with subprocess.Popen(command, stdout=subprocess.PIPE, stderr=subprocess.DEVNULL) as process:
        process.stdout.close()
    assert "111.95" in (tmp_path / "report.html").read_text("utf-8")


def test_a_write_that_fails_leaves_the_old_file_whole(tmp_path, monkeypatch):
    def full(_):
        raise OSError(28, "No space left on device")

    (tmp_path / "a").write_text("old")
    monkeypatch.setattr(_files.os, "fsync", full)
    with pytest.raises(metahub.InputError, match="No space"):
        _files.replace_all(tmp_path, {"a": "new"})
    assert [file.read_text() for file in tmp_path.iterdir()] == ["old"]


def test_a_layout_from_planar_distances_has_those_distances():
    def distances(points):
        return np.linalg.norm(points[:, None] - points, axis=2)

    given = distances(np.random.default_rng(1).random((400, 2)))
    assert np.allclose(distances(_laid_out(View(Matrix(given)), 400)), given)


def test_a_large_report_stays_under_three_megabytes(tmp_path):
    problem = oracle.scattered(tmp_path, 6000, alpha=0.1, theta=300)
    tables = {"problem": problem, "formulation.use": "expected", "stop.iterations": 0}
    assert metahub.run("memetic_iqpso", overrides=tables, out=tmp_path).status == "feasible"
    assert (tmp_path / "report.html").stat().st_size < 3e6


@pytest.mark.slow
def test_the_report_shows_the_search_that_ran_as_toml(tmp_path):
    save_text(tmp_path / "n.csv", [["Ort", "x", "y"], *([f"n{at}", at, 0] for at in range(5))])
    problem = {"use": "facility-location", "nodes": tmp_path / "n.csv", "hubs": 2}
    problem["columns"] = {"name": "Ort"}
    result = metahub.run({"extends": "auto", "problem": problem}, out=tmp_path / "out")
    page = (tmp_path / "out" / "report.html").read_text("utf-8")
    shown = tomllib.loads(html.unescape(re.search("<pre>(.*?)</pre>", page, re.DOTALL)[1]))
    assert (shown["encoding"]["use"], shown) == ("k-subset", result.recipe)
