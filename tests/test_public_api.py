"""What users have built on must keep working: see docs/explanation/architecture.md."""

import inspect
import json
import os
import shutil
from pathlib import Path

import attrs
import pytest
import typer.main

import metahub
import metahub.modelling
import metahub.testing
from metahub import hookspecs
from metahub._cli import app
from metahub._recipe.catalogue import all_plugins, describe, parameters
from metahub._recipe.layers import STUDY_KEYS, TOP_LEVEL_KEYS, shipped_folder
from metahub._recipe.stop import Stop
from support.running import cli
from support.studies import summary

HERE = Path(__file__).parent


def signature(function):
    found = inspect.signature(function)
    bare = [one.replace(annotation=one.empty) for one in found.parameters.values()]
    return found.replace(parameters=bare, return_annotation=found.empty)


def python_names():
    things = {f"metahub.{name}": getattr(metahub, name) for name in metahub.__all__}
    toolkit = set(metahub.modelling.__all__) - set(metahub.__all__)
    things |= {f"metahub.modelling.{n}": getattr(metahub.modelling, n) for n in toolkit}
    things |= {f"metahub.testing.{n}": getattr(metahub.testing, n) for n in metahub.testing.__all__}
    things |= {
        f"hook {n}": hook for n, hook in vars(hookspecs).items() if hasattr(hook, "metahub_spec")
    }
    for name, thing in things.items():
        yield f"{name}{signature(thing) if inspect.isfunction(thing) else ''}"
        if inspect.isclass(thing) and thing.__module__.startswith("metahub"):
            fields = attrs.fields_dict(thing) if attrs.has(thing) else {}
            own = [base for base in thing.__mro__ if base.__module__.startswith("metahub")]
            members = {*fields, *(member for base in own for member in vars(base))}
            for member in (one for one in members if one[0] != "_"):
                value = getattr(thing, member, None)
                is_method = inspect.isroutine(value) and callable(value)
                yield f"{name}.{member}{signature(value) if is_method else ''}"


def recipe_names():
    yield from (f"key {key}" for key in (*TOP_LEVEL_KEYS, *STUDY_KEYS))
    yield from (f"key stop.{key['name']}" for key in parameters(Stop))
    yield from (f"recipe {file.stem}" for file in shipped_folder().glob("*.toml"))
    for plugin in (describe(one) for one in all_plugins() if one.package[0] == "metahub"):
        yield (name := f"plugin {plugin['stage']} {plugin['name']}")
        for key in plugin["parameters"]:
            yield f"{name} {key['name']}: {key['type']}{', required' * key['required']}"


def command_names():
    for name, command in typer.main.get_command(app).commands.items():
        yield from (
            f"command {name} {one.opts[0]}{', required' * one.required}" for one in command.params
        )


def extends(line, earlier):
    """Whether a signature gained arguments that no call needs, or a key gained types."""
    if "(" in earlier and earlier.startswith(("metahub.", "hook ")):
        start = earlier.removesuffix(")")
        added = line.removeprefix(start).removesuffix(")").split(", ")
        optional = earlier.startswith("hook ") or all("=" in one or one in "*" for one in added)
        return line.startswith(start) and optional
    (key, _, types), (earlier_key, _, earlier_types) = line.partition(": "), earlier.partition(": ")
    # Earlier releases had no word for a key that takes a table.
    types, earlier_types = (one.replace("a table", "any value") for one in (types, earlier_types))
    options, earlier_options = (
        set(one.removesuffix(", required").split(" or ")) for one in (types, earlier_types)
    )
    stricter = line.endswith(", required") and not earlier.endswith(", required")
    return key == earlier_key and options >= earlier_options and not stricter


def test_the_public_api_is_pinned_and_has_lost_nothing():
    present = {*python_names(), *recipe_names(), *command_names()}
    pinned = set((HERE / "public_api.txt").read_text("utf-8").splitlines())
    if os.environ.get("METAHUB_PIN_API"):
        pinned |= present
        (HERE / "public_api.txt").write_text("\n".join(sorted(pinned)) + "\n", "utf-8")
    assert present - pinned == set(), "Run this test with METAHUB_PIN_API=1 to pin the new names."
    assert [old for old in pinned - present if not any(extends(new, old) for new in present)] == []


def test_the_package_shows_nothing_else_and_is_marked_as_typed():
    folder = Path(metahub.__file__).parent
    assert {one.name for one in folder.iterdir() if one.name[0] != "_"} == {
        "hookspecs.py",
        "modelling",
        "py.typed",
        "testing.py",
    }


def test_a_result_of_format_1_opens_whole():
    file = HERE / "stored" / "result_1.json"
    stored, opened = json.loads(file.read_text("utf-8")), metahub.Result.load(file).to_dict()
    assert {key: opened[key] for key in stored} == stored
    assert stored["selected"] == ["3", "8", "9"]


def test_a_result_with_a_design_and_scenario_names_opens_whole():
    file = HERE / "stored" / "result_1_names.json"
    stored, opened = json.loads(file.read_text("utf-8")), metahub.Result.load(file).to_dict()
    assert {key: opened[key] for key in stored} == stored
    assert (opened["selected"], opened["design"]) == (["2"], [False, True, False])
    assert [row["name"] for row in opened["scenarios"]] == ["dry", "wet"]


def test_a_result_with_named_variables_opens_whole():
    file = HERE / "stored" / "result_1_variables.json"
    stored, opened = json.loads(file.read_text("utf-8")), metahub.Result.load(file)
    assert stored.items() <= opened.to_dict().items()
    named = {"rate": 0.01, "layers": 2, "kernel": None, "features": [True, False]}
    assert opened.variables == named


def test_a_journal_of_format_1_resumes_with_no_call_repeated(tmp_path):
    """Its run was killed after 12 of these 25 designs. The first of them had raised."""
    stored = HERE / "stored" / "journal_1.jsonl"
    journal = Path(shutil.copy(stored, tmp_path))
    # The first swarm is the whole space, so that the test outlives any change to the search.
    designs, calls = [[x, y] for x in range(5) for y in range(5)], []

    def cost(design):
        calls.append(design.tolist())
        x, y = calls[-1]
        return (x - 1) ** 2 + 2 * (y - 3) ** 2 + 1 / (x + y), x + y - 3

    space, swarm = metahub.Integer([0, 0], [4, 4]), {"solver.population": 25}
    with pytest.warns(UserWarning, match="ZeroDivisionError"):
        result = metahub.optimise(cost, space, start=designs, journal=journal, overrides=swarm)
    assert (result.seed, result.design, result.objective) == (7, [0, 3], pytest.approx(4 / 3))
    assert calls == [*designs[12:], [0, 3]]  # The last call confirms the answer.
    assert journal.read_bytes().startswith(stored.read_bytes())


def test_a_study_of_format_1_opens_whole(tmp_path):
    stored = HERE / "stored" / "study_1"
    shutil.copy(stored / "study.sqlite", tmp_path)
    assert cli("study", tmp_path).exit_code == 0
    assert (tmp_path / "runs.csv").read_text() == (stored / "runs.csv").read_text()
    assert summary(tmp_path)["groups"][0]["optimum"] == summary(stored)["groups"][0]["optimum"]
