import contextlib
import json
import math
import os
import pty
import select
import signal
import subprocess
import sys
import time

import psutil
import pytest
from hypothesis import given, settings

import metahub
from metahub._solve.budget import Ledger
from metahub_exact.schedule import scheduler as _scheduler
from support import oracle
from support.running import COMMAND, cli


@pytest.fixture
def hard(tmp_path):
    """Far from provable in seconds."""
    return oracle.scattered(tmp_path, 1500, alpha=0.05, theta=90)


def settings_of(problem):
    return [f"--set=problem.{key}={json.dumps(value)}" for key, value in problem.items()]


@pytest.mark.parametrize("formulation", oracle.FORMULATIONS, ids=oracle.label)
@pytest.mark.parametrize(
    ("small", "stop"),
    [(True, {}), (False, {}), (False, {"iterations": 2})],
    ids=["proofs first", "side by side", "in turn"],
)
@settings(max_examples=5)
@given(network=oracle.networks(most_nodes=10))
def test_auto_matches_enumeration(formulation, small, stop, network):
    tables = {"problem": network.table, "formulation": formulation, "stop": stop}
    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(_scheduler, "is_tiny", lambda task: False)
        patch.setattr(_scheduler, "is_small", lambda task: small)
        patch.setattr(_scheduler, "core_count", lambda task: 1)
        result = metahub.run("auto", overrides=tables)
    best = min(network.objectives(formulation).values(), default=None)
    assert result.status == ("infeasible" if best is None else "optimal")
    assert result.objective == pytest.approx(best, abs=1e-9 * network.costs.max())


@pytest.mark.slow
@pytest.mark.parametrize("coverage", ["expected", "every-scenario"])
@pytest.mark.parametrize(("alpha", "theta"), [(0.6, 520), (0.2, 260)])
def test_auto_and_exact_prove_the_same_in_worker_processes(tmp_path, coverage, alpha, theta):
    problem = oracle.scattered(tmp_path, 200, alpha=alpha, theta=theta, coverage=coverage)
    tables = {"problem": problem, "formulation": {"use": "minmax-regret"}, "stop.seconds": 1e6}
    auto, exact = (metahub.run(name, overrides=tables) for name in ("auto", "exact"))
    assert (auto.status, auto.gap) == (exact.status, exact.gap) == ("optimal", 0)
    assert auto.objective == pytest.approx(exact.objective)
    assert not [
        child for child in psutil.Process().children() if "_worker" in " ".join(child.cmdline())
    ]


@pytest.mark.slow
def test_an_early_stop_gives_the_range_of_the_regret_and_says_if_that_is_certain(hard, monkeypatch):
    # By this clock, the time is up after 48 evaluations on any machine.
    monkeypatch.setattr(Ledger, "seconds", property(lambda ledger: 250 * ledger.evaluations))
    monkeypatch.setattr(_scheduler, "is_small", lambda task: False)
    tables = {"problem": hard, "formulation.p": 9, "stop.seconds": 12e3}
    loose = metahub.run("auto", overrides=tables)
    assert loose.status == "feasible"
    assert loose.gap == pytest.approx(1 - loose.bound / loose.objective)
    for row in loose.scenarios:
        assert not row["optimum_proven"]
        assert (
            row["regret"]
            < row["regret_at_most"]
            == pytest.approx(row["cost"] / row["optimum_bound"] - 1)
        )
    assert loose.details["p_robust_certain"] is True


def test_a_solver_that_ignores_its_time_limit_is_stopped(tmp_path, hard, monkeypatch):
    (tmp_path / "highspy.py").write_text("import time\ntime.sleep(10**6)")
    monkeypatch.syspath_prepend(tmp_path)
    result = metahub.run("exact", overrides={"problem": hard, "stop.seconds": 1})
    assert (result.status, result.bound) == ("not-found", None)


def test_a_limit_that_ends_during_set_up_finds_nothing_and_claims_nothing(hard):
    result = metahub.run("auto", overrides={"problem": hard, "stop.seconds": 1e-6})
    assert (result.status, result.evaluations) == ("not-found", 0)


def is_running(process):
    with contextlib.suppress(psutil.NoSuchProcess):
        return process.is_running() and process.status() != psutil.STATUS_ZOMBIE
    return False


def is_proving(process):
    """Processor time shows that it is past its imports, however busy the machine is."""
    with contextlib.suppress(psutil.NoSuchProcess):
        return process.cpu_times().user > 1.5
    return False


@pytest.mark.parametrize("how", [signal.SIGINT, signal.SIGKILL])
@pytest.mark.slow
def test_no_process_outlives_the_run(hard, how):
    arguments = ["run", "auto", "--json", *settings_of(hard), "--set=formulation.use=expected"]
    arguments.append("--set=stop.seconds=1e6")
    # On a terminal, the progress line tells when there is a design.
    screen, terminal = pty.openpty()
    run = psutil.Popen([*COMMAND, *arguments], stdout=subprocess.PIPE, stderr=terminal)
    shown, workers = b"", []
    try:
        while b"best" not in shown or not any(map(is_proving, workers := run.children())):
            assert run.poll() is None
            if select.select([screen], [], [], 0.1)[0]:
                shown += os.read(screen, 1000)
        run.send_signal(how)
        printed, _ = run.communicate()
        # A worker that stays fails the test by its timeout.
        while any(map(is_running, workers)):
            time.sleep(0.05)
    finally:
        for process in filter(is_running, [run, *workers]):
            process.kill()
        os.close(screen)
        os.close(terminal)
    assert run.returncode == (130 if how == signal.SIGINT else -signal.SIGKILL)
    if how == signal.SIGINT:
        assert json.loads(printed)["objective"] < math.inf


def test_a_script_with_no_main_guard_runs_once(tmp_path):
    problem = oracle.scattered(tmp_path, 60, alpha=0.2, theta=300)
    overrides = {"problem": problem, "formulation.p": 1}
    script = f"import metahub\nprint(metahub.run('exact', overrides={overrides}).status)"
    (tmp_path / "script.py").write_text(script)
    done = subprocess.run([sys.executable, tmp_path / "script.py"], capture_output=True, text=True)
    assert (done.stdout, done.stderr) == ("optimal\n", "")


def test_a_formulation_with_no_linear_form_is_refused_by_exact_and_searched_by_auto():
    class Squared:
        @metahub.hookimpl
        def combine_scenarios(self, costs):
            return (costs**2).sum(axis=1), 0 * costs[:, 0]

    tables = {"formulation": Squared(), "stop": {"iterations": 20}}
    with pytest.raises(metahub.InputError, match="needs a linear form"):
        metahub.run("exact", overrides=tables)
    result = metahub.run("auto", overrides=tables)
    assert (result.status, result.objective) == ("feasible", 102**2 + 137**2 + 126**2)


@pytest.mark.slow
def test_a_network_whose_sets_would_not_fit_in_memory_is_refused(tmp_path):
    problem = oracle.scattered(tmp_path, 150_000, alpha=0.5, theta=300)
    done = cli("run", "auto", *settings_of(problem))
    assert done.exit_code == 2
    assert "150,000 nodes" in done.stderr
    assert "4 GB" in done.stderr
