"""`jobs`, the turns of a run's threads, and what stays in this process."""

import signal
import subprocess
import threading
import time
from concurrent.futures import ThreadPoolExecutor

import numpy as np
import pytest

import metahub
from metahub._solve.budget import Ledger
from metahub_exact.prove import provers
from metahub_exact.schedule import scheduler
from metahub_exact.schedule.crew import core_count, sharing_cores
from metahub_exact.schedule.search import Search
from metahub_hubs.objectives.nearest import objective as nearest
from metahub_hubs.objectives.nearest.distance import TotalDistance
from support import family
from support.running import task_of

REGRET = {"use": "minmax-regret", "relative": False}
FACILITY = "facility-location", "multiple", None


def median(size=36, count=3, seed=0):
    """A median with two hubs, and the scenario costs of every design."""
    rng = np.random.default_rng(seed)
    points, demand = rng.uniform(0, 100, (size, 2)), rng.integers(1, 50, (count, size))
    distances = np.linalg.norm(points[:, None] - points, axis=2)
    costs = distances[np.array(np.triu_indices(size, 1))].min(axis=0) @ demand.T
    return {"use": "facility-location", "distances": distances, "demand": demand, "hubs": 2}, costs


def solved(problem, formulation=REGRET, jobs=2, **stop):
    tables = {"problem": problem, "formulation": formulation, "solver": {"jobs": jobs}}
    return metahub.run({"extends": "auto", **tables, "stop": stop or {"seconds": 1e6}}, seed=1)


def least_regret(costs):
    return pytest.approx((costs - costs.min(axis=0)).max(axis=1).min())


@pytest.fixture
def still_clock(monkeypatch):
    monkeypatch.setattr(Ledger, "seconds", property(lambda ledger: 0.0))


@pytest.fixture
def searches_first(monkeypatch):
    monkeypatch.setattr(scheduler.Scheduler, "_prove_first", lambda self: None)


@pytest.mark.parametrize("jobs", [1, 2, 8])
@pytest.mark.usefixtures("searches_first")
def test_any_number_of_jobs_proves_the_optimum_and_keeps_to_its_cores(jobs, monkeypatch):
    monkeypatch.setattr(provers, "is_tiny", lambda task: True)
    threads, step = set(), Search.step

    def watched(search, task):
        threads.add(threading.get_ident())
        return step(search, task)

    monkeypatch.setattr(Search, "step", watched)
    problem, costs = median()
    result = solved(problem, jobs=jobs)
    assert (result.status, result.objective) == ("optimal", least_regret(costs))
    assert len(threads) <= jobs
    assert not [one for one in threading.enumerate() if one.name.startswith("metahub-search")]


@pytest.mark.slow
@pytest.mark.parametrize(("jobs", "most"), [(1, 1), (2, 2), (8, 4)])
@pytest.mark.usefixtures("searches_first")
def test_workers_prove_the_optimum_and_are_no_more_than_the_jobs(jobs, most, monkeypatch):
    started, popen = [], subprocess.Popen

    def counted(*arguments, **options):
        assert sum(one.poll() is None for one in started) < most
        started.append(popen(*arguments, **options))
        return started[-1]

    monkeypatch.setattr(provers.subprocess, "Popen", counted)
    case = family.drawn(("hub-median", "single", None), 3, 5)
    result = solved(case.table, jobs=jobs)
    assert result.status == "optimal"
    family.assert_is_best(result, case, REGRET)
    assert started
    assert all(one.poll() is not None for one in started)


@pytest.mark.slow
@pytest.mark.parametrize("jobs", [1, 2, 8])
def test_searches_and_bounds_on_several_threads_enclose_each_optimum(jobs, monkeypatch):
    monkeypatch.setattr(TotalDistance, "model_kind", None)
    monkeypatch.setattr(scheduler, "enumerated", lambda task, seconds: False)
    monkeypatch.setattr(Ledger, "seconds", property(lambda ledger: ledger.evaluations))
    threads, step = set(), Search.step

    def watched(search, task):
        threads.add(threading.get_ident())
        return step(search, task)

    monkeypatch.setattr(Search, "step", watched)
    problem, costs = median()
    result = solved(problem, jobs=jobs, seconds=1500)
    assert result.objective == least_regret(costs)
    for row, optimum in zip(result.scenarios, costs.min(axis=0), strict=True):
        assert row["optimum_bound"] <= optimum * (1 + 1e-9)
        assert row["optimum"] == pytest.approx(optimum)
    assert (len(threads) > 1) == (jobs > 1)


def test_a_counted_run_is_the_same_on_any_number_of_jobs():
    runs = [solved(median()[0], jobs=jobs, iterations=2) for jobs in (1, 8)]
    first, second = ((one.design, one.history, one.evaluations, one.work) for one in runs)
    assert first == second


@pytest.mark.usefixtures("searches_first")
def test_an_error_on_another_thread_ends_the_run(monkeypatch):
    step = Search.step

    def failing(search, task):
        if threading.current_thread() is not threading.main_thread():
            raise metahub.PluginError("on a helper")
        return step(search, task)

    monkeypatch.setattr(Search, "step", failing)
    monkeypatch.setattr(TotalDistance, "model_kind", None)
    monkeypatch.setattr(scheduler, "enumerated", lambda task, seconds: False)
    with pytest.raises(metahub.PluginError, match="on a helper"):
        solved(median()[0])


def test_a_study_and_a_step_of_another_run_get_one_core(monkeypatch):
    task = task_of({"extends": "auto", "problem": median()[0], "solver": {"jobs": 8}})
    monkeypatch.delenv("METAHUB_SINGLE_CORE", raising=False)
    assert core_count(task) == core_count(task.scenario(0)) == core_count(task.subtask()) == 8
    with sharing_cores():
        assert core_count(task.subtask()) == 1
    monkeypatch.setenv("METAHUB_SINGLE_CORE", "1")
    assert core_count(task) == 1


def test_threads_take_turns_but_overlap_aside():
    task, inside = task_of({"extends": "auto", "problem": median()[0]}), []
    together = threading.Barrier(4, timeout=60)

    def work(_):
        with task.turn():
            with task.aside():
                together.wait()
            inside.append(1)
            time.sleep(0.001)
            alone = len(inside) == 1
            inside.pop()
        return alone

    with ThreadPoolExecutor(4) as pool:
        assert all(pool.map(work, range(4)))


def test_no_iteration_follows_a_bound_that_meets_the_best_design(monkeypatch):
    task, search = task_of({"extends": "auto", "problem": median(count=1)[0]}), Search()
    search.step(task)
    monkeypatch.setattr(Search, "raise_bound", lambda _, task: task.prove(task.objective))
    before = task.evaluations
    search.step(task)
    assert task.evaluations == before


@pytest.mark.parametrize("kind", [*family.KINDS[::4], family.KINDS[-1], FACILITY], ids=str)
@pytest.mark.usefixtures("still_clock")
@pytest.mark.filterwarnings("ignore:Some distances differ")
def test_a_small_case_starts_no_process_and_no_search(kind, monkeypatch):
    monkeypatch.setattr(provers, "_Worker", type("Unstartable", (), {}))
    case = family.drawn(kind, 1, 4)
    result = solved(case.table)
    family.assert_is_best(result, case, REGRET)
    assert (result.status, result.evaluations) in (("optimal", 0), ("infeasible", 0))


@pytest.mark.usefixtures("still_clock")
def test_a_dozen_scenarios_are_proven_with_no_process_and_no_kernels(monkeypatch):
    monkeypatch.setattr(provers, "_Worker", type("Unstartable", (), {}))
    monkeypatch.delattr(metahub, "load_kernels")
    problem, costs = median(size=31, count=12)
    result = solved(problem)
    assert (result.status, result.objective) == ("optimal", least_regret(costs))


def test_numbers_that_may_crash_highs_stay_out_of_this_process(monkeypatch):
    class Started(BaseException):
        pass

    def popen(*_, **__):
        raise Started

    monkeypatch.setattr(provers.subprocess, "Popen", popen)
    monkeypatch.setattr(provers._Thread, "start", lambda *_: pytest.fail("It ran here."))
    problem = median(size=8, count=1)[0]
    problem["demand"][0, 0] = 10**12
    with pytest.raises(Started):
        metahub.run({"extends": "exact", "problem": problem, "formulation": {"use": "expected"}})


@pytest.mark.parametrize("jobs", [1, 2])
def test_the_search_takes_over_from_a_first_try_that_gets_nowhere(jobs, monkeypatch):
    def stuck(job, channel):
        while True:
            channel.offers()
            time.sleep(0.001)

    monkeypatch.setattr("metahub_exact.prove.attempt.prove", stuck)
    monkeypatch.setattr(provers, "is_tiny", lambda task: True)
    monkeypatch.setattr(scheduler, "_HEAD_START_SECONDS", 0.0)
    monkeypatch.setattr(Ledger, "seconds", property(lambda ledger: ledger.evaluations))
    problem, costs = median(size=12, count=1)
    result = solved(problem, {"use": "expected"}, jobs, seconds=100)
    assert result.objective == pytest.approx(costs.min())


@pytest.mark.parametrize(
    ("solver", "owner", "slow"),
    [
        ("exact", TotalDistance, "linear_model"),
        ("auto", TotalDistance, "_relaxed"),
        ("auto", nearest.NearestSite, "lists"),
    ],
)
@pytest.mark.usefixtures("searches_first")
def test_the_limit_holds_while_many_scenarios_are_set_up(solver, owner, slow, monkeypatch):
    """The set-up takes until the run has returned, and the time is up once it has begun."""
    begun, returned, build = threading.Event(), threading.Event(), getattr(owner, slow)

    def endless(self, *arguments):
        if arguments[-1] is None:
            begun.set()
            waited.append(returned.wait(60))
        return build(self, *arguments)

    waited = []
    monkeypatch.setattr(owner, slow, endless)
    monkeypatch.setattr(Ledger, "seconds", property(lambda _: 1e3 if begun.is_set() else 0.0))
    recipe = {"extends": solver, "problem": median(count=9)[0], "stop": {"seconds": 5}}
    result = metahub.run(recipe | {"formulation": {"use": "expected"}})
    assert (begun.is_set(), waited) == (True, [])
    returned.set()
    assert result.status == ("feasible" if solver == "auto" else "not-found")


def test_a_swarm_that_is_slow_to_evaluate_stops_at_the_limit(monkeypatch):
    """By this clock, each design takes a second."""
    monkeypatch.setattr(Ledger, "seconds", property(lambda ledger: ledger.evaluations))
    recipe = {"extends": "iqpso_location", "problem": median(size=8, count=9)[0]}
    overrides = {"formulation": {"use": "expected"}, "stop": {"seconds": 3}}
    assert metahub.run(recipe, overrides=overrides).evaluations == 3


@pytest.mark.slow
@pytest.mark.usefixtures("still_clock")
def test_ctrl_c_ends_a_proof_in_this_process_and_keeps_its_design(monkeypatch):
    offer, sent = provers.Provers.offer, []

    def interrupting(self, task, design):
        offer(self, task, design)
        if self.busy_here and not sent:
            sent.append(True)
            signal.raise_signal(signal.SIGINT)

    monkeypatch.setattr(provers.Provers, "offer", interrupting)
    problem = {"use": "hub-median", "random_nodes": 25, "hubs": 5, "alpha": 0.75}
    with pytest.raises(metahub.Interrupted) as caught:
        solved(problem | {"allocation": "single"}, {"use": "expected"})
    assert (len(caught.value.result.selected), caught.value.result.evaluations) == (5, 0)
