"""What users wrote or stored with versions 1.0.0 and 1.1.0 works unchanged."""

import importlib.util
import json
import os
import runpy
import shutil
import subprocess
import sys
import tomllib
from pathlib import Path

import pytest

import metahub
import metahub.testing
from metahub._study.plan.spec import Options, read_spec
from support.installing import install
from support.running import cli
from support.studies import summary

RELEASED = Path(__file__).parent / "released"
STORED = Path(__file__).parent / "stored"
STUDIES = ["ablation_immune", "constraint_handlers", "price_of_robustness", "printed_vs_working"]
# The published optimum of the worked example under each recipe's formulation.
OPTIMA = {"iqpso_cvar": 132, "iqpso_minmax_regret": 5}
OTHER_RECIPES = ["iqpso_as_printed", "iqpso_hub_median", "starter/recipe"]


def stems(folder, suffix):
    return sorted(path.stem for path in (RELEASED / folder).glob(f"*{suffix}"))


@pytest.mark.parametrize("name", stems("programs", ".py"))
def test_a_program_from_the_docs_meets_its_own_assertions(name):
    runpy.run_path(RELEASED / "programs" / f"{name}.py", run_name="__main__")


@pytest.mark.parametrize(
    "name", [name for name in stems("recipes", ".toml") if name not in STUDIES + OTHER_RECIPES]
)
def test_a_recipe_finds_the_published_optimum(name):
    quicker = {"stop.iterations": 5} if name == "memetic_iqpso" else {}
    result = metahub.run(RELEASED / "recipes" / f"{name}.toml", overrides=quicker)
    assert result.objective == pytest.approx(OPTIMA.get(name, 111.95))


@pytest.mark.parametrize("name", OTHER_RECIPES)
def test_a_recipe_with_no_published_optimum_runs(name):
    result = metahub.run(RELEASED / "recipes" / f"{name}.toml", overrides={"stop.iterations": 20})
    assert result.status in ("optimal", "feasible") or (
        (name, result.status) == ("iqpso_as_printed", "not-found")
    )


@pytest.mark.parametrize("name", STUDIES)
def test_a_study_file_is_read_with_its_variants(name):
    assert len(read_spec(RELEASED / "recipes" / f"{name}.toml", Options()).variants) > 1


@pytest.mark.parametrize(
    "file", sorted(RELEASED.glob("**/stages/*.py")), ids=lambda file: file.stem
)
def test_a_scaffolded_component_meets_the_contract(file, monkeypatch):
    monkeypatch.setattr(sys, "dont_write_bytecode", True)
    spec = importlib.util.spec_from_file_location(f"released_{file.stem}", file)
    module = importlib.util.module_from_spec(spec)
    monkeypatch.setitem(sys.modules, spec.name, module)
    spec.loader.exec_module(module)
    members = {"stage": file.stem, "component": module.Plugin()}
    contract = type("Scaffolded", (metahub.testing.Contract,), members)()
    contract.test_returns_the_right_shapes_and_dtypes()
    contract.test_leaves_its_inputs_unchanged()
    contract.test_offers_only_models_that_match_its_evaluation()


@pytest.mark.slow
def test_the_example_plugin_passes_its_own_tests(tmp_path):
    example = RELEASED / "example"
    groups = tomllib.loads((example / "pyproject.toml").read_text())["project"]["entry-points"]
    # Under the name of today's example, so that it hides that one if it is installed.
    env = install(tmp_path, "metahub-example", "", {})
    (tmp_path / "metahub_example.py").unlink()
    points = tmp_path / "metahub_example.dist-info" / "entry_points.txt"
    points.write_text(
        "".join(
            f"[{group}]\n" + "".join(f"{name} = {target}\n" for name, target in entries.items())
            for group, entries in groups.items()
        )
    )
    env["PYTHONPATH"] += f"{os.pathsep}{example / 'src'}"
    env["PYTEST_DISABLE_PLUGIN_AUTOLOAD"] = "1"
    options = ["-q", "-p", "no:cacheprovider", "--basetemp", tmp_path / "runs"]
    # The contract is the slow part, and the scaffolded components above go through it.
    options += ["-k", "not TestContract or offers_only_models"]
    command = [sys.executable, "-m", "pytest", *options]
    done = subprocess.run(command, cwd=example, env=env, capture_output=True, text=True)
    assert done.returncode == 0, done.stdout


@pytest.mark.parametrize(
    "name",
    [
        pytest.param(name, marks=[pytest.mark.slow] if name in ("peers_1", "studies_1") else [])
        for name in stems("1.1/programs", ".py")
    ],
)
def test_a_program_from_the_docs_of_1_1_runs(name, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    # A study's figures take longer than its runs, and have tests of their own.
    monkeypatch.setattr("metahub._report.study_report._instance_figures", lambda *_: {})
    runpy.run_path(RELEASED / "1.1" / "programs" / f"{name}.py", run_name="__main__")


@pytest.mark.parametrize(
    "name",
    [
        "hub_covering",
        "set_covering",
        *(
            pytest.param(name, marks=pytest.mark.slow)
            for name in ("hub_median", "hub_max_covering", "facility_location")
        ),
    ],
)
def test_a_recipe_of_1_1_proves_the_optimum_that_1_1_proved(name):
    stored = metahub.Result.load(STORED / "results_1.1" / f"{name}.json")
    result = metahub.run(RELEASED / "1.1" / "recipes" / f"{name}.toml")
    assert (result.status, result.objective) == ("optimal", pytest.approx(stored.objective))


@pytest.mark.parametrize("name", ["auto", "iqpso", "iqpso_covering"])
def test_a_search_of_1_1_finds_the_cheapest_cover(name):
    recipes = RELEASED / "1.1" / "recipes"
    problem = {"use": "set-covering", "file": recipes / "data" / "duties.txt"}
    tables = {"problem": problem, "formulation": {"use": "expected"}, "stop": {"iterations": 10}}
    assert metahub.run(recipes / f"{name}.toml", overrides=tables, seed=1).objective == 10


def holds(opened, stored):
    """Whether all that was stored is there. A later release may add keys."""
    if isinstance(stored, dict):
        return all(key in opened and holds(opened[key], stored[key]) for key in stored)
    if isinstance(stored, list):
        return len(opened) == len(stored) and all(map(holds, opened, stored))
    return opened == (pytest.approx(stored) if isinstance(stored, float) else stored)


@pytest.mark.parametrize("file", sorted(STORED.glob("results_1.1/*")), ids=lambda file: file.stem)
def test_a_result_of_1_1_opens_whole(file):
    assert holds(metahub.Result.load(file).to_dict(), json.loads(file.read_text("utf-8")))


@pytest.mark.parametrize("name", ["study_1.1", "tuning_1.1"])
def test_a_folder_of_1_1_opens_whole(name, tmp_path, monkeypatch):
    monkeypatch.setattr("metahub._report.study_report._instance_figures", lambda *_: {})
    stored, folder = STORED / name, shutil.copytree(STORED / name, tmp_path / name)
    (folder / "runs.csv").unlink()
    (folder / "summary.json").unlink()
    assert cli("study", folder).exit_code == 0
    assert (folder / "runs.csv").read_text("utf-8") == (stored / "runs.csv").read_text("utf-8")
    assert holds(summary(folder), summary(stored))


def test_a_recipe_that_1_1_tuned_runs_with_its_tuned_value():
    space, tuned = metahub.Binary(4), STORED / "tuning_1.1" / "tuned.toml"
    result = metahub.optimise(sum, space, recipe=tuned, target=0)
    assert (result.objective, result.recipe["solver"]["population"]) == (0, 28)
