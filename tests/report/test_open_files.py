"""An output folder holds one whole answer, though Windows will not move a file that is open."""

import os
from pathlib import Path

import pytest

import metahub
from metahub._report import run_report
from support.running import cli
from support.studies import runs, study


def open_in_excel(monkeypatch, file):
    def guarded(action):
        def attempt(*paths, **options):
            if file in map(Path, paths):
                raise PermissionError(13, "The file is being used by another process")
            return action(*paths, **options)

        return attempt

    for name in "replace", "rename", "unlink":
        monkeypatch.setattr(os, name, guarded(getattr(os, name)))


def contents(folder):
    files = (file for file in folder.iterdir() if file.is_file())
    return {file.name: file.read_bytes() for file in files if file.name != "study.sqlite"}


@pytest.mark.slow
@pytest.mark.parametrize(("p", "status"), [(1, "optimal"), (0, "infeasible")])
def test_a_run_that_cannot_replace_or_remove_a_file_keeps_both_answers(
    tmp_path, monkeypatch, p, status
):
    metahub.run("exact", out=tmp_path)
    before = contents(tmp_path)
    open_in_excel(monkeypatch, tmp_path / "allocation.csv")
    done = cli("run", "exact", "--set", f"formulation.p={p}", "--out", tmp_path)
    assert (done.exit_code, contents(tmp_path)) == (2, before)
    assert "allocation.csv is open in another program" in done.stderr
    assert str(tmp_path / "new-1") in done.stderr
    assert metahub.Result.load(tmp_path / "new-1" / "result.json").status == status


@pytest.mark.slow
def test_a_study_that_cannot_replace_a_file_keeps_both_answers(tmp_path, monkeypatch):
    study(tmp_path, "seeds = 1")
    before = contents(out := tmp_path / "out")
    open_in_excel(monkeypatch, out / "table.tex")
    assert study(tmp_path, "seeds = 2").exit_code == 2
    assert (contents(out), len(runs(out / "new-1"))) == (before, 2)


def test_a_fault_in_a_figure_leaves_the_new_answer_and_nothing_of_the_old(tmp_path, monkeypatch):
    metahub.run("exact", out=tmp_path)
    monkeypatch.setattr(run_report, "svg", lambda _: 1 / 0)
    with pytest.raises(ZeroDivisionError):
        metahub.run("exact", seed=7, out=tmp_path)
    assert list(contents(tmp_path)) == ["result.json"]
    assert metahub.Result.load(tmp_path / "result.json").recipe["seed"] == 7
