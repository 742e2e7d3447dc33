"""HiGHS's failures, its pool of threads, and the process that it runs in."""

import os
import subprocess
import sys
import types
from concurrent.futures import ThreadPoolExecutor

import highspy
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
    result = odd_ring()
    assert result.status == "feasible"
    assert "A proof was given up: HiGHS could not solve the linear relaxation." in result.notes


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
