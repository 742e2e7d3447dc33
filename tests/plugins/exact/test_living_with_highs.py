"""HiGHS's failures, its pool of threads, and the process that it runs in."""

import os
import subprocess
import sys
import types
from concurrent.futures import ThreadPoolExecutor

import highspy
import numpy as np
import pytest

import metahub
from metahub_exact.highs import programme as _highs
from metahub_exact.prove import provers as _provers
from metahub_exact.prove.covering import proof as _covering_proof
from support import oracle

STATUS = highspy.HighsModelStatus
EXPECTED = {"formulation": {"use": "expected"}}


def misreport(monkeypatch, status):
    """Let `status(highs, whole)` overrule what HiGHS says of a relaxation or a whole model."""

    class Unreliable(highspy.Highs):
        def getModelStatus(self):
            return status(self, bool(self.getLp().integrality_)) or super().getModelStatus()

    monkeypatch.setattr(_highs.highspy, "Highs", Unreliable)
    # HiGHS is to do the branching.
    monkeypatch.setattr(_covering_proof, "_FEW_OPEN", 0)


def odd_ring():
    """Eleven nodes that cover their neighbours. The relaxation gives 5.5, the optimum is 6."""
    distances = [[min((i - k) % 11, (k - i) % 11) for i in range(11)] for k in range(11)]
    problem = {"use": "hub-covering", "distances": distances, "alpha": 0, "theta": 1}
    problem["costs"] = [1.5] * 11
    return metahub.run({"extends": "exact", "problem": problem, **EXPECTED})


def test_infeasible_is_not_believed_after_a_relaxation_that_ended_unknown(monkeypatch):
    misreport(monkeypatch, lambda _, whole: STATUS.kInfeasible if whole else STATUS.kUnknown)
    monkeypatch.setattr("metahub_exact.prove.proof._MOST_NODES", 10)
    result = odd_ring()
    assert result.status == "feasible"
    assert "A proof was given up: HiGHS could not solve the linear relaxation." in result.notes


@pytest.mark.parametrize("lie", ["infeasible", "dearer"])
def test_a_relaxation_that_highs_gets_wrong_makes_no_false_claim(lie, monkeypatch):
    class Lying(highspy.Highs):
        def getModelStatus(self):
            return STATUS.kInfeasible if lie == "infeasible" else super().getModelStatus()

        def getObjectiveValue(self):
            return 10 * super().getObjectiveValue()

    monkeypatch.setattr(_highs.highspy, "Highs", Lying)
    # The proof starts from the two ends of this path, for 3.8. The middle alone costs 3.
    monkeypatch.setattr(_covering_proof, "completed", lambda _, design, prices: prices < 2)
    problem = {"use": "hub-covering", "limit": "access", "theta": 1, "costs": [1.9, 3, 1.9]}
    problem["distances"] = [[0, 1, 2], [1, 0, 1], [2, 1, 0]]
    result = metahub.run({"extends": "exact", "problem": problem, **EXPECTED})
    assert (result.status, result.objective) == ("optimal", 3)


def test_an_error_is_retried_with_other_settings(monkeypatch):
    def fails_with_presolve(highs, whole):
        return STATUS.kSolveError if whole and highs.getOptions().presolve != "off" else None

    misreport(monkeypatch, fails_with_presolve)
    result = odd_ring()
    assert (result.status, result.objective) == ("optimal", 6)


def test_an_error_under_every_setting_leaves_the_design_the_bound_and_a_note(monkeypatch):
    misreport(monkeypatch, lambda _, whole: STATUS.kSolveError if whole else None)
    result = odd_ring()
    assert (result.status, result.objective) == ("feasible", 6)
    assert 5.49 < result.bound < 6
    assert any("'Solve error'" in note for note in result.notes)


@pytest.mark.parametrize("order", ["ours theirs", "theirs ours theirs"])
def test_a_users_own_model_keeps_its_choice_of_threads(order):
    def theirs():
        highs = highspy.Highs()
        highs.setOptionValue("output_flag", False)
        highs.setOptionValue("threads", 3)
        highs.minimize(highs.addBinary())
        return highs.getModelStatus() == STATUS.kOptimal

    steps = {"theirs": theirs, "ours": lambda: odd_ring().status == "optimal"}
    # A new thread stands for a new program: HiGHS has no pool for it yet.
    with ThreadPoolExecutor(1) as program:
        assert all(program.submit(steps[step]).result() for step in order.split())


@pytest.mark.parametrize(("code", "words"), [(-11, "crashed (Segm"), (-9, "lack of memory")])
def test_a_provers_death_is_given_its_true_cause(code, words):
    assert words in _provers._cause_of_death(code)


def test_no_thread_of_the_worker_waits_on_standard_input():
    """On Windows that would stall the import of SciPy."""
    script = (
        "import os, metahub_exact.prove.worker as w; pipes = w._Pipes(); "
        "os._exit(0 if os.read(0, 1) == b'' and pipes._input.read(1) == b'x' else 1)"
    )
    assert subprocess.run([sys.executable, "-c", script], input=b"x").returncode == 0


@pytest.mark.slow
def test_a_workers_start_does_not_come_out_of_a_scenarios_share(monkeypatch):
    """Each of 40 scenarios has under 2 s, and the worker takes longer than that to start."""
    start, popen = (
        "import runpy, time; time.sleep(3); runpy.run_module({!r}, None, '__main__')",
        subprocess.Popen,
    )

    def slowly(command, **options):
        return popen([command[0], "-c", start.format(command[-2]), command[-1]], **options)

    monkeypatch.setattr(_provers.subprocess, "Popen", slowly)
    monkeypatch.setattr(_provers, "is_small_linear", lambda task: False)
    demand = np.random.default_rng(0).integers(1, 50, (40, 8))
    distances = abs(np.arange(8) - np.arange(8)[:, None])
    covered = demand @ (distances <= 1)
    problem = {"use": "hub-max-covering", "distances": distances, "demand": demand}
    recipe = {"extends": "exact", "problem": problem | {"hubs": 1, "theta": 1}}
    result = metahub.run(
        recipe | {"formulation": {"use": "minmax-regret"}, "stop": {"seconds": 90}}
    )
    regret = (covered.max(axis=1, keepdims=True) - covered).max(axis=0).min()
    assert (result.status, result.objective) == ("optimal", regret)


def test_on_windows_the_worker_starts_in_a_group_of_its_own_with_no_window(tmp_path, monkeypatch):
    flags = []

    def popen(*arguments, creationflags, **options):
        assert "start_new_session" not in options
        flags.append(creationflags)
        return subprocess.Popen(*arguments, **options)

    windows = {"CREATE_NEW_PROCESS_GROUP": 0x200, "CREATE_NO_WINDOW": 0x8000000}
    imitation = types.SimpleNamespace(Popen=popen, PIPE=subprocess.PIPE, **windows)
    monkeypatch.setattr(_provers, "subprocess", imitation)
    monkeypatch.setattr(_provers, "sys", types.SimpleNamespace(**vars(sys) | {"platform": "win32"}))
    problem = oracle.scattered(tmp_path, 50, alpha=0.2, theta=300)
    assert metahub.run({"extends": "exact", "problem": problem, **EXPECTED}).status == "optimal"
    assert flags == [0x8000200]


@pytest.mark.parametrize("platform", ["win32", "linux"])
def test_the_worker_ends_with_its_parent(platform):
    script = f"import sys, metahub_exact.prove.worker as w; sys.platform = {platform!r}; w.main()"
    # The parent that it is told of is not the one that it has, as if that one had died.
    command = [sys.executable, "-c", script, str(os.getpid() + 1)]
    with subprocess.Popen(command, stdin=subprocess.PIPE) as worker:
        if platform == "win32":
            worker.stdin.close()
        assert worker.wait() == 0
