"""Studies of functions and instances. Those that start workers are few, and each shows much."""

import json
import os
import shutil
import subprocess
import sys
import threading
from pathlib import Path

import numpy as np
import pytest

import metahub
from metahub._study.execute import local, worker
from metahub._study.plan.contents import UnknowableError, content_digest
from support.studies import runs

SEARCH = {"extends": "iqpso", "stop": {"evaluations": 150}, "seeds": 2}

SCRIPT = """
import dataclasses, functools, json, attrs, numpy as np, metahub, model

model.SHIFT = 2.0

@dataclasses.dataclass
class Weights:
    values: object

WEIGHTS, LABELS = Weights(np.arange(1.0, 4.0)), {"a", "b", "c"}

@functools.cache
def scale():
    return len(LABELS)

class Plain:
    def __init__(self):
        self.runs = 0

    @metahub.hookimpl
    def start_run(self):
        self.runs += 1
        assert self.runs == 1

@attrs.frozen
class Still:
    count: int = 0

    @metahub.hookimpl
    def spawn_newcomers(self, swarm):
        return swarm.current.positions[: self.count]

f = lambda x: scale() * WEIGHTS.values @ model.squares(x)
spec = {
    "extends": "iqpso", "stop": {"evaluations": 150}, "seeds": 2, "observer": Plain(),
    "problem": metahub.function_problem(f, metahub.Real([0] * 3, [5] * 3), batch=False),
    "variants": {"usual": {}, "still": {"newcomers": Still()}},
}
print(json.dumps(metahub.study(spec, out="out", jobs=2).runs))
"""


def problem(function, space=None):
    return metahub.function_problem(function, space or metahub.Real([0, 0], [1, 1]), batch=False)


@pytest.mark.slow
def test_a_script_with_no_guard_runs_on_workers_and_another_process_reuses_its_runs(tmp_path):
    (tmp_path / "model.py").write_text("SHIFT = 0\ndef squares(x): return (x - SHIFT) ** 2")
    found = []
    for salt in "12":
        (tmp_path / "s.py").write_text("\n" * int(salt) + SCRIPT)
        env = os.environ | {"PYTHONHASHSEED": salt}
        found.append(
            json.loads(subprocess.check_output([sys.executable, "s.py"], cwd=tmp_path, env=env))
        )
    assert [run["error"] for run in found[0]] == [None] * 4
    for run in found[0]:
        assert run["objective"] == pytest.approx(
            np.dot([3, 6, 9], (np.array(run["design"]) - 2) ** 2)
        )
    assert found[0] == found[1]  # To the last digit of the seconds.


def defined(source):
    exec(f"import numpy as np\n{source}", names := {"__name__": "__main__"})
    return names["f"]


@pytest.mark.parametrize(
    "source",
    [
        "f = lambda x: x + {}",
        "f = lambda x, k={}: x + k",
        "f = (lambda k: lambda x: x + k)({})",
        "K = {}\nf = lambda x: [K for _ in x]",
        "A = np.zeros(5000); A[2500] = {}\nf = lambda x: A @ x",
        "def g(x): return g(x - {})\nf = lambda x: g(x)",
        "class C:\n  @property\n  def k(self): return {}\nf = lambda x: C().k",
        "import functools\nf = functools.partial(np.add, {})",
        "R = np.random.default_rng({})\nf = lambda x: R.random()",
        "import metahub\nf = metahub.function_problem(sum, metahub.Real([0], [{}]))",
    ],
)
def test_a_digest_changes_with_what_a_function_uses_and_only_then(source):
    one, again, other = (content_digest(defined(source.format(k))) for k in (1, 1, 2))
    assert one == again != other


@pytest.mark.parametrize(
    "source",
    [
        "f = lambda x: open('a').read()",
        "f = lambda x: np.loadtxt('a')",
        "from subprocess import run\nf = lambda x: run('a')",
        "def f(x): import some_loose_file",
    ],
)
def test_a_function_that_reaches_outside_has_no_digest(source):
    with pytest.raises(UnknowableError):
        content_digest(defined(source))


def test_ctrl_c_with_no_folder_keeps_the_finished_runs(monkeypatch):
    def interrupted(work, jobs):
        yield (first := next(work)), worker.run_one(*first)
        raise KeyboardInterrupt

    monkeypatch.setattr(local, "run_locally", interrupted)
    with pytest.raises(KeyboardInterrupt) as caught:
        metahub.study({**SEARCH, "problem": problem(sum)})
    assert [run["seed"] for run in caught.value.runs] == [1]


def test_runs_of_a_function_that_reads_a_file_are_not_reused(tmp_path, made, undrawn):
    name = str(tmp_path / "level")
    spec = {**SEARCH, "seeds": 1, "problem": problem(lambda x: float(Path(name).read_text()))}
    for level in 1, 2:
        Path(name).write_text(str(level))
        with pytest.warns(UserWarning, match="'read_text'.*never reused"):
            assert metahub.study(spec, out=tmp_path / "out").runs[0]["objective"] == level


def test_what_cannot_be_pickled_is_refused_before_anything_is_written(tmp_path):
    lock = threading.Lock()
    spec = {**SEARCH, "instances": {"held": problem(lambda x: lock.locked())}}
    with pytest.raises(metahub.InputError, match=r"instance 'held'.*\[problem\].*lock"):
        metahub.study(spec, out=tmp_path / "out")
    assert not (tmp_path / "out").exists()


def test_each_run_has_its_own_closure_and_the_planner_calls_nothing(tmp_path, monkeypatch, made):
    monkeypatch.chdir(tmp_path)
    calls = []
    counting = problem(lambda x: calls.append(0) or len(calls), metahub.Binary(12))
    done = metahub.study({**SEARCH, "instances": {"<b>": counting}})
    assert max(run["objective"] for run in done.runs) == done.runs[0]["objective"]
    assert (calls, list(tmp_path.iterdir())) == ([], [])
    assert ("&lt;b&gt;" in done._repr_html_(), "<b>" in done._repr_html_()) == (True, False)
    assert "2 run(s) of 1 variant(s)" in repr(done)


class Signs(metahub.Space):
    dtype, size = np.int64, 4

    def sample(self, count, rng):
        return rng.choice([-1, 1], (count, 4))

    def nearest(self, points):
        return np.where(points < 0, -1, 1)


@pytest.mark.slow
def test_every_space_has_its_designs_in_the_runs_the_table_and_the_summary(tmp_path, made):
    spaces = [
        metahub.Binary(4),
        metahub.Real([0] * 4, [1] * 4),
        metahub.Integer([-3] * 4, [3] * 4),
        metahub.Permutation(4),
        Signs(),
    ]
    instances = {type(one).__name__: problem(lambda x: x @ [4, 3, -2, 1], one) for one in spaces}
    done = metahub.study({**SEARCH, "instances": instances}, seeds=[7], out=tmp_path)
    for run, row, group in zip(done.runs, runs(tmp_path), done.summary["groups"], strict=True):
        assert run["objective"] == pytest.approx(np.dot(run["design"], [4, 3, -2, 1]))
        if run["instance"] != "Binary":
            assert json.loads(row["design"]) == run["design"] == group["variants"][0]["best_design"]
    assert metahub.study(tmp_path) == done


def test_a_stored_study_of_functions_opens_whole(tmp_path):
    stored = Path(__file__).parents[1] / "stored" / "study_1_spaces"
    shutil.copy(stored / "study.sqlite", tmp_path)
    done = metahub.study(tmp_path, out=tmp_path)
    assert (tmp_path / "runs.csv").read_text() == (stored / "runs.csv").read_text()
    assert done.runs[0]["objective"] == pytest.approx(np.square(done.runs[0]["design"]).sum())


def test_runs_that_fail_are_reported_with_the_users_line(made):
    with pytest.warns(UserWarning, match=r"2 of 2 runs failed.*test_from_python.py, line \d+"):
        done = metahub.study({**SEARCH, "problem": problem(lambda x: 1 / 0)})
    assert [(run["status"], run["design"]) for run in done.runs] == [("error", None)] * 2


def test_a_second_call_makes_only_the_runs_that_are_new_or_changed(tmp_path, made, undrawn):
    weights = np.ones(2)
    spec = {**SEARCH, "problem": problem(lambda x: weights @ x)}
    for seeds, weight in ([1], 1), ([1, 2], 1), ([1], 3):
        weights[0] = weight
        metahub.study(spec, seeds=seeds, out=tmp_path)
    assert made == [1, 2, 1]


def test_a_class_whose_kernels_are_a_loose_file_has_no_digest():
    class Compiled:
        traits = metahub.Traits(kernels="__main__")

    with pytest.raises(UnknowableError, match="it uses '__main__'"):
        content_digest(Compiled())
