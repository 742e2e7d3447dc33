import threading

import pytest

from metahub._study.execute import local, worker


def _run_here(patch):
    seeds = []

    def run_here(work, workers):
        for job, seed in work:
            seeds.append(seed)
            yield (job, seed), worker.run_one(job, seed)

    patch.setattr(local, "run_locally", run_here)
    patch.setattr(worker, "_LAST", threading.local())
    return seeds


@pytest.fixture
def made(monkeypatch):
    """Run in this process, and list the seeds of the runs that were made."""
    return _run_here(monkeypatch)


@pytest.fixture(scope="module")
def made_in_module():
    with pytest.MonkeyPatch.context() as patch:
        yield _run_here(patch)


@pytest.fixture
def undrawn(monkeypatch):
    """For tests of what is stored. The figures take longer than a small study's runs."""
    monkeypatch.setattr("metahub._report.study_report._instance_figures", lambda *_: {})
