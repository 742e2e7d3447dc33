"""Tuning, mostly of a recipe that is plainly badly set."""

import sys
import tomllib

import pytest

import metahub
from metahub._study.execute import local
from metahub._study.plan.spec import Options
from metahub._study.tune.tuning_spec import read_tuning
from support.running import cli
from support.studies import summary, write

pytest.importorskip("optuna")
pytestmark = pytest.mark.usefixtures("undrawn")


def bowl(scale=1.0):
    return metahub.function_problem(
        lambda x: scale * (x**2).sum(axis=1), metahub.Real([-5] * 4, [5] * 4), batch=True
    )


def spec(scales=(1, 1), **tune):
    """Untuned, the whole budget goes on the first random population."""
    return {
        "solver": {"population": 150},
        "position": {"use": "qpso"},
        "stop": {"evaluations": 150},
        "seeds": 2,
        "instances": {f"bowl {at}": bowl(scale) for at, scale in enumerate(scales)},
        "tune": {"solver.population": {"low": 6, "high": 15}, "held_out_seeds": 8, **tune},
    }


def tuning(*arguments, **options):
    return metahub.tune(*arguments, **options).summary["tuning"]


def test_a_gain_is_tested_over_instances_and_seeds_that_no_trial_saw(made):
    held_out = [f"bowl {at}" for at in range(1, 7)]
    done = metahub.tune(spec([1] * 7, held_out=held_out, held_out_seeds=3), trials=2)
    found = done.summary["tuning"]
    assert found["tuned_on"] == {"instances": ["bowl 0"], "seeds": [1, 2]}
    assert {(run["instance"], run["seed"]) for run in done.runs} == {
        (name, seed) for name in held_out for seed in (3, 4, 5)
    }
    gain = found["held_out"]
    assert (gain["verdict"], gain["test"]["unit"], gain["test"]["p"]) == (
        "better",
        "instances",
        2 / 64,
    )


def test_the_unit_of_an_instance_changes_no_trial(made):
    def trials(scales):
        return tuning(spec(scales, held_out=[], held_out_seeds=1), trials=4)["trials"]

    assert trials([1, 1]) == trials([2.0**-20, 2.0**30])


def test_with_one_instance_it_says_that_only_seeds_were_held_out(made):
    gain = tuning(spec([1]), trials=1)["held_out"]
    assert (gain["instances"], gain["verdict"]) == ([], "better")
    assert "Only seeds were held out" in gain["statement"]


def test_where_no_trial_is_better_the_untuned_recipe_is_kept(made):
    found = tuning(spec(**{"solver.population": [150]}), trials=2)
    assert (found["best"], found["held_out"]["verdict"]) == ({}, "untuned kept")
    assert tomllib.loads(found["recipe"])["solver"]["population"] == 150


def test_an_interrupted_tuning_repeats_no_run_and_ends_as_one_that_ran_through(
    made, monkeypatch, tmp_path
):
    wanted = spec(held_out_seeds=2, **{"position.beta": {"low": 0.2, "high": 2.0, "log": True}})
    straight, count = tuning(wanted, trials=12), len(made)
    run_here = local.run_locally

    def interrupted(work, workers):
        if len(made) > count + 22:
            raise KeyboardInterrupt
        return run_here(work, workers)

    monkeypatch.setattr(local, "run_locally", interrupted)
    with pytest.raises(KeyboardInterrupt):
        metahub.tune(wanted, trials=12, out=tmp_path)
    monkeypatch.setattr(local, "run_locally", run_here)
    assert (tuning(wanted, trials=12, out=tmp_path), len(made)) == (straight, 2 * count)
    assert (
        tuning(wanted, trials=1, seed=2)["trials"][1]["settings"]
        != straight["trials"][1]["settings"]
    )
    extended = {"extends": tmp_path / "tuned.toml", "problem": bowl()}
    used = metahub.run(extended).recipe
    assert used["position"]["beta"] == straight["best"]["position.beta"]


def test_the_command_starts_one_pool_and_writes_a_recipe_that_repeats_a_held_out_run(
    tmp_path, monkeypatch
):
    pools, start = [], local.worker_pool
    monkeypatch.setattr(local, "worker_pool", lambda jobs: pools.append(jobs) or start(jobs))
    table = "[tune]\nheld_out_seeds = 2\nposition.beta = { low = 1, high = 2 }\n"
    table += "encoding.density = [0.3]\nnewcomers.use = ['random', 'none']\n"
    crippled = "encoding.density = 1\nposition.beta = 0\nnewcomers.use = 'none'"
    file = write(tmp_path, f"seeds = 2\nformulation.use = 'expected'\n{crippled}\n{table}")
    out = tmp_path / "out"
    assert (cli("tune", file, "--out", out, "--trials", 3, "--jobs", 1).exit_code, pools) == (
        0,
        [1],
    )
    run = metahub.study(out).runs[-1]
    again = metahub.run(out / "tuned.toml", seed=run["seed"])
    assert (run["variant"], again.objective, again.iterations) == (
        "tuned",
        run["objective"],
        run["iterations"],
    )
    assert 1 < summary(out)["tuning"]["best"]["position.beta"] < 2


def test_a_third_of_each_class_is_held_out():
    names = [f"{kind}/{at}" for kind in "abc" for at in range(3)]
    wanted = {**spec(), "instances": dict.fromkeys(names, bowl())}
    read = read_tuning(wanted, Options(), 1, 1)
    assert [name[0] for name in read.tested_on.instances] == ["a", "b", "c"]
    assert sorted([*read.tested_on.instances, *read.tuned_on.instances]) == names


@pytest.mark.parametrize(
    ("text", "words"),
    [
        ("", "needs a [tune] table"),
        ("[tune]", "nothing to tune"),
        ("tune.position.bta = [1]", "(tune): [position] has no key 'bta'"),
        ("tune.position.beta = 1", "a list of choices, or a range"),
        ("tune.position.beta = []", "needs choices"),
        ("tune.position.beta = { low = 2, high = 1 }", "'low' below 'high'"),
        ("tune.position.beta = { low = 0, high = inf }", "finite"),
        ("tune.position.beta = { low = 0, high = 1, log = true }", "'low' above 0"),
        ("tune.position.beta = { low = -1, high = 1 }", "[position] 'beta'"),
        ("tune.solver.population = { low = 5.0, high = 9.5 }", "[solver] 'population'"),
        ("tune.position.use = ['qpso', 'gnetic']", "genetic"),
        ("tune.formulation.p = [0, 1]", "cannot tune 'formulation'"),
        ("tune.stop.evaluations = [9]", "cannot tune 'stop'"),
        ("tune.held_out = ['x']", "no instance"),
        ("tune.held_out = ['s']", "leaves no instance"),
        ("ablate = true\n[tune]", "cannot stand beside"),
    ],
)
def test_a_bad_tuning_gets_one_message_before_anything_is_written(tmp_path, text, words):
    done = cli("tune", write(tmp_path, text), "--out", tmp_path / "out")
    assert (done.exit_code, done.stderr.count("\n"), (tmp_path / "out").exists()) == (2, 1, False)
    assert words in done.stderr


def test_without_optuna_the_error_names_the_extra(monkeypatch):
    monkeypatch.setitem(sys.modules, "optuna", None)
    with pytest.raises(metahub.InputError, match=r"metahub\[tune\]"):
        metahub.tune(spec())


@pytest.mark.parametrize(
    "options",
    [
        {"jobs": 1, "scheduler": "unused"},
        {"overrides": {"position.bta": 1}},
        {"seconds": -1},
        {"seeds": 0},
    ],
)
def test_errors_in_python_name_no_flag(options):
    for call, source in (metahub.ablate, "iqpso_p_robust"), (metahub.tune, spec()):
        with pytest.raises(metahub.InputError) as raised:
            call(source, **options)
        assert "--" not in str(raised.value)
