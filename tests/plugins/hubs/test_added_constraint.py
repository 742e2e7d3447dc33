"""The constraint of docs/how-to/add-a-constraint.md, installed as an outside package."""

import importlib
import itertools
import json
import re
import shlex
import sys
import tomllib
import zlib

import numpy as np
import pytest

import metahub
from support import family
from support.installing import install
from support.running import ROOT, cli, task_of
from support.studies import runs

PAGE = (ROOT / "docs" / "how-to" / "add-a-constraint.md").read_text("utf-8")
FILES = dict(re.findall(r"<!-- file: (.*) -->\n```\w+\n((?s:.*?))```", PAGE))
EXPECTED, REGRET = {"use": "expected"}, {"use": "minmax-regret", "relative": False}


@pytest.fixture(scope="module", autouse=True)
def folder(tmp_path_factory):
    folder = tmp_path_factory.mktemp("spacing")
    for name, text in FILES.items():
        (folder / name).write_text(text)
    project = tomllib.loads(FILES["pyproject.toml"])["project"]
    ((name, target),) = project["entry-points"]["metahub.constraint"].items()
    points = {f"constraint:{name}": target.partition(":")[2]}
    install(folder / "site", project["name"], FILES["metahub_spacing.py"], points)
    with pytest.MonkeyPatch.context() as patch:
        patch.syspath_prepend(folder / "site")
        patch.setenv("PYTHONPATH", str(folder / "site"))
        patch.chdir(folder)
        yield folder
    sys.modules.pop("metahub_spacing", None)


class Spaced(family.Case):
    def gaps(self, hubs):
        mean = sum(p * self.matrix(s) for s, p in enumerate(self.probabilities))
        return [max(mean[k, m], mean[m, k]) for k, m in itertools.combinations(hubs, 2)]

    def allowed(self, hubs, scenarios):
        least = self.constraints[0]["least"]
        return super().allowed(hubs, scenarios) and all(gap >= least for gap in self.gaps(hubs))


def binding(kind, formulation):
    """A case whose optimum the constraint makes worse, and the optimum then."""
    for seed in itertools.count(zlib.crc32(str(kind).encode())):
        free = family.drawn(kind, seed, 4)
        before = free.objectives(formulation)
        gaps = Spaced(free.table).gaps(min(before, key=before.get)[0]) if before else []
        if gaps and min(gaps) < np.inf:
            spacing = {"use": "spacing", "least": float(min(gaps)) + 0.1}
            case = Spaced(free.table).changed(constraints=[spacing])
            after = case.objectives(formulation)
            if after and min(after.values()) > min(before.values()) + 1e-6:
                return case, min(after.values())
    raise AssertionError


@pytest.mark.parametrize("kind", [*family.KINDS, family.FACILITY], ids=family.label)
@pytest.mark.usefixtures("proofs_in_process")
def test_every_model_proves_and_finds_the_optimum_that_enumeration_gives(kind):
    case, optimum = binding(kind, EXPECTED)
    recipe = {"problem": case.table, "formulation": EXPECTED}
    result = metahub.run({"extends": "exact", **recipe})
    assert (result.status, case.sign * result.objective) == ("optimal", pytest.approx(optimum))
    task = task_of({"extends": "auto", **recipe})
    assert any(task.objective == pytest.approx(optimum) for _ in itertools.islice(task.search(), 9))


@pytest.mark.parametrize("kind", [family.KINDS[0], family.FACILITY], ids=family.label)
@pytest.mark.usefixtures("proofs_in_process")
def test_the_scenario_optima_of_a_regret_obey_it_too(kind):
    case, optimum = binding(kind, REGRET)
    result = metahub.run({"extends": "auto", "problem": case.table, "formulation": REGRET})
    assert (result.status, result.objective) == ("optimal", pytest.approx(optimum))


def test_repair_and_local_search_obey_it_where_the_compiled_walk_cannot_see_it():
    points = np.random.default_rng(0).random((40, 2)) * 100
    distances = np.linalg.norm(points[:, None] - points, axis=2)
    problem = {"use": "facility-location", "distances": distances, "hubs": 3}
    problem["constraints"] = [{"use": "spacing", "least": 65}]
    costs = {hubs: distances[[*hubs]].min(0).sum() for hubs in itertools.combinations(range(40), 3)}
    spaced = [
        cost
        for hubs, cost in costs.items()
        if all(distances[pair] >= 65 for pair in itertools.combinations(hubs, 2))
    ]
    assert min(spaced) > min(costs.values())
    task = task_of({"extends": "auto", "problem": problem, "formulation": EXPECTED})
    search = task.search()
    assert not next(search).current.violation.any()
    assert any(task.objective == pytest.approx(min(spaced)) for _ in itertools.islice(search, 30))


@pytest.mark.usefixtures("proofs_in_process")
def test_the_commands_of_the_page_say_what_it_claims():
    printed = []
    for line in re.findall("^metahub (.*)", PAGE, re.MULTILINE):
        done = cli(*shlex.split(line, comments=True))
        assert done.exit_code == int(line.partition("# exits ")[2] or 0), done.stderr
        printed.append(" ".join(done.stdout.split()))
    assert all(word in printed[0] for word in ("Birch, Elm", "440", "ptimal"))
    assert "Ash and Cedar are less than 50 apart." in printed[1]
    assert re.findall("```text\n(No .*)", PAGE)[0] in printed[2]
    assert "The least distance" in cli("plugins", "spacing").stdout
    assert metahub.run("depots.toml", overrides={"problem.constraints": []}).objective == 160


@pytest.mark.usefixtures("proofs_in_process")
def test_the_recipe_of_a_result_runs_again_and_an_instance_does_as_well():
    recipe = json.loads(json.dumps(metahub.run("depots.toml").recipe))
    assert recipe["problem"]["constraints"] == [{"use": "spacing", "least": 50}]
    assert metahub.run(recipe).objective == 440
    spacing = importlib.import_module("metahub_spacing").Spacing(least=50)
    assert metahub.run(recipe, overrides={"problem.constraints": [spacing]}).objective == 440


@pytest.mark.slow
def test_a_study_varies_it(folder):
    (folder / "study.toml").write_text(
        'extends = "depots.toml"\nseeds = 1\n[variants]\nfar = {}\n'
        'near = { problem.constraints = [{ use = "spacing", least = 5 }] }\n'
    )
    done = cli("study", "study.toml", "--out", "out")
    assert done.exit_code == 0, done.stderr
    assert [float(row["objective"]) for row in runs(folder / "out")] == [440, 160]


@pytest.mark.usefixtures("proofs_in_process")
def test_with_no_design_the_cause_allows_for_it():
    notes = metahub.run("depots.toml", overrides={"problem.open": ["Ash", "Birch"]}).notes
    assert "The open sites Ash and Birch are less than 50 apart." in notes
    # Damson and Elm cannot both open, so one must serve the other, 40 away.
    problem = {"use": "hub-covering", "nodes": "towns.csv", "costs": 1, "limit": "access"}
    problem |= {"theta": 20, "constraints": [{"use": "spacing", "least": 50}]}
    result = metahub.run("depots.toml", overrides={"problem": problem})
    assert (result.status, result.details["smallest_theta"]) == ("infeasible", pytest.approx(40))
    assert "too small for the constraint Spacing" in " ".join(result.notes)


@pytest.mark.parametrize(
    ("constraints", "message"),
    [
        ([{"use": "spacing", "lest": 5}], "item 1 of 'constraints'.*Did you mean 'least'"),
        ([{"use": "spacng"}], "Did you mean 'spacing'"),
        ([{"least": 5}], "needs the key 'use', with one of: spacing"),
        ("spacing", r"\[problem\] 'constraints' must be a list of tables"),
    ],
)
def test_a_bad_table_is_named(constraints, message):
    with pytest.raises(metahub.InputError, match=message):
        metahub.run("depots.toml", overrides={"problem.constraints": constraints})


@pytest.mark.parametrize(("method", "found"), [("violation", -1), ("rows", [np.ones((1, 5))])])
def test_a_faulty_constraint_is_blamed(method, found, monkeypatch):
    spacing = importlib.import_module("metahub_spacing").Spacing
    monkeypatch.setattr(spacing, method, lambda *_: found)
    with pytest.raises(metahub.PluginError, match=f"The constraint Spacing failed in {method}"):
        metahub.run("depots.toml", overrides={"solver": {"use": "exact"}})
