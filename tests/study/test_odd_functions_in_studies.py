"""Studies of functions that are noisy or crash, and of Python as other systems install it."""

import os
import random
import sys
import sysconfig

import numpy as np
import pytest

import metahub
from metahub._study.plan import sources
from support import studies

SEARCH = {"extends": "iqpso", "stop": {"evaluations": 60}, "seeds": 3}


def study(function, space=None, **tables):
    problem = metahub.function_problem(function, space or metahub.Real([0], [1]), batch=False)
    return metahub.study({**SEARCH, "problem": problem, **tables}, jobs=1)


@pytest.mark.parametrize(
    "source", [np.random.default_rng(0), np.random.RandomState(0), random.Random(0)]
)
def test_each_seed_has_noise_of_its_own_that_all_variants_share(made, source):
    runs = study(lambda x: source.random(), variants={"a": {}, "b": {"solver.population": 9}}).runs
    values = [run["objective"] for run in runs]
    assert len(set(values)) == 3
    assert values[:3] == values[3:]


def test_a_run_that_raises_late_keeps_its_best_design_and_ranks_last(made):
    class Faulty:
        @metahub.hookimpl
        def iteration_finished(self):
            raise ValueError("late")

    crowd = {"population": 32}  # The first swarm then holds the optimum.
    with pytest.warns(UserWarning, match="3 of 3 runs failed"):
        done = study(lambda x: x.sum(), metahub.Binary(2), observer=Faulty(), solver=crowd)
    assert [(run["status"], run["design"]) for run in done.runs] == [("error", [False] * 2)] * 3
    assert done.summary["groups"][0]["target"] is None


@pytest.mark.slow
def test_a_design_that_kills_its_worker_does_not_lose_the_run():
    done = study(lambda x: os._exit(139) if x.all() else -x.sum(), metahub.Binary(2), seeds=1)
    assert (done.runs[0]["objective"], done.runs[0]["error"]) == (-1, None)


@pytest.mark.skipif(sys.platform == "win32", reason="links need a privilege")
def test_a_standard_library_that_is_named_through_a_link_is_not_the_users(tmp_path, monkeypatch):
    (tmp_path / "opt").symlink_to(sysconfig.get_path("stdlib"))
    monkeypatch.setattr(sysconfig, "get_path", lambda name: str(tmp_path / "opt"))
    monkeypatch.setattr(sources, "_is_installed", sources._is_installed.__wrapped__)
    assert not any(map(sources.is_users, ["math", "random", "os.path"]))
    assert sources.is_users(studies.__name__)
