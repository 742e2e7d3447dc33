import os
import threading
import time
from concurrent.futures import ProcessPoolExecutor, ThreadPoolExecutor
from multiprocessing import get_context

import numpy as np
import pytest

import metahub
from metahub import InputError, Real

BOX = Real([-5] * 3, [5] * 3)


def sphere(x):
    return float(((x - 1) ** 2).sum())


def test_the_search_goes_on_while_one_call_is_slow():
    calls, values, released, lock = [], [], threading.Event(), threading.Lock()

    def function(x):
        with lock:
            calls.append(x)
            number = len(calls)
        if number == 10:
            assert released.wait(30)
        if number == 280:
            released.set()
        values.append(sphere(x))
        return sphere(x)

    with ThreadPoolExecutor(3) as pool:
        result = metahub.optimise(function, BOX, evaluations=300, seed=1, executor=pool)
    assert result.evaluations == len(calls) == 300
    assert len(np.unique(calls, axis=0)) == 299
    assert min(values[:270]) < 1e-4
    assert result.objective == min(values)


def test_the_time_limit_does_not_wait_for_a_call_that_hangs():
    released, first = threading.Event(), iter([True])

    def function(x):
        return released.wait(30) if next(first, False) else sphere(x)

    with ThreadPoolExecutor(2) as pool:
        result = metahub.optimise(function, BOX, seconds=0.3, executor=pool)
        released.set()
    assert any("still out when the run ended" in note for note in result.notes)


def test_failures_and_a_journal_work_through_an_executor(tmp_path):
    calls = []

    def function(x):
        calls.append(x)
        return sphere(x) if x[0] < 2 else 1 / 0

    for budget in 60, 100:
        with ThreadPoolExecutor(4) as pool, pytest.warns(UserWarning, match="ZeroDivisionError"):
            result = metahub.optimise(
                function, BOX, evaluations=budget, seed=1, executor=pool, journal=tmp_path / "book"
            )
        assert result.evaluations == len(calls) == budget
    assert result.details["failures"]["count"] == sum(x[0] >= 2 for x in calls)


def test_an_executor_that_is_shut_down_loses_no_result():
    pool = ThreadPoolExecutor(2)
    with pytest.raises(metahub.PluginError, match=r"executor.*shutdown") as caught:
        metahub.optimise(sphere, BOX, executor=pool, callback=lambda _: pool.shutdown())
    assert caught.value.result.objective == sphere(np.array(caught.value.result.design))


def test_what_is_no_executor_is_refused():
    with pytest.raises(InputError, match="get_executor"):
        metahub.optimise(sphere, BOX, executor=4)


@pytest.mark.slow
def test_a_process_pool_takes_a_lambda_and_names_what_it_cannot_take():
    with ProcessPoolExecutor(2, get_context("spawn")) as pool:
        result = metahub.optimise(lambda x: x @ x, BOX, evaluations=200, seed=1, executor=pool)
        assert result.objective < 1e-3
        lock = threading.Lock()
        with pytest.raises(InputError, match="cannot be sent"):
            metahub.optimise(lambda x: lock.locked(), BOX, executor=pool)
        with pytest.raises(metahub.PluginError, match=r"executor.*BrokenProcessPool"):
            metahub.optimise(lambda x: os._exit(1), BOX, executor=pool)


@pytest.mark.slow
def test_a_dask_cluster_finishes_the_run_after_a_worker_is_killed(tmp_path):
    distributed = pytest.importorskip("distributed")

    def function(x):
        with (tmp_path / "calls").open("a") as calls:
            calls.write(f"{os.getpid()}\n")
        if len((tmp_path / "calls").read_text().split()) >= 30:
            try:
                (tmp_path / "killed").touch(exist_ok=False)
                os._exit(1)
            except FileExistsError:
                time.sleep(0.005)
        return float(x @ x)

    settings = {"host": "127.0.0.1", "dashboard_address": "127.0.0.1:0"}
    with (
        distributed.LocalCluster(n_workers=2, threads_per_worker=1, **settings) as cluster,
        distributed.Client(cluster) as client,
    ):
        pool = client.get_executor()
        result = metahub.optimise(function, BOX, evaluations=150, seed=1, executor=pool)
    assert (tmp_path / "killed").exists()
    assert len(set((tmp_path / "calls").read_text().split())) >= 2
    assert (result.evaluations, result.objective < 1e-2) == (150, True)
    assert "failures" not in result.details
