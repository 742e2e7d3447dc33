"""Studies in real processes, which are killed, resumed and moved to other workers."""

import contextlib
import json
import pickle
import resource
import shutil
import signal
import subprocess
import time
from pathlib import Path

import attrs
import psutil
import pytest

import metahub
from metahub._recipe.recipe import load_recipe
from metahub._study import store
from metahub._study.execute import worker
from metahub._study.plan import entries, planning, sent_files, spec
from support.installing import install
from support.running import COMMAND, EXAMPLE_DATA, cli, command
from support.saving import save_xlsx
from support.studies import SMALL, runs, study, summary, write

# A newcomers plugin that adds nobody. At the run counts in `trap`, it sends a signal or raises.
# In the command's own process it also leaves out the figures, which take longer than the runs.
SABOTEUR = """
import sys

if "metahub._cli._study" in sys.modules:
    from metahub._report import study_report

    study_report._instance_figures = lambda *_: {}
    study_report.render = lambda *_, **__: ""

@attrs.frozen
class Saboteur:
    @metahub.hookimpl
    def start_run(self):
        folder = pathlib.Path(__file__).parent
        with (folder / "log").open("ab") as log:
            log.write(b".")
            log.flush()
            trap = folder / f"trap{log.tell()}"
        for trap in filter(pathlib.Path.exists, [trap, folder / "always"]):
            who, number = trap.read_text().split()
            if who == "raise":
                raise RuntimeError("sabotage")
            os.kill(os.getppid() if who == "parent" else os.getpid(), int(number))

    @metahub.hookimpl
    def spawn_newcomers(self, swarm):
        return swarm.current.positions[:0]
"""
STUDY = "seeds = 20\nnewcomers.use = 'saboteur'\nvariants = { a = {}, b = { position.beta = 2 } }"


class Bench:
    def __init__(self, folder):
        self.folder, self.site, self.out = folder, folder / "site", folder / "out"
        self.env = install(self.site, "saboteur", SABOTEUR, {"newcomers:saboteur": "Saboteur"})
        self.file = write(folder, STUDY)

    def run(self, *arguments, **options):
        return command("study", self.file, "--out", self.out, *arguments, env=self.env, **options)

    def trap(self, after, who, number=0):
        (self.site / f"trap{self.started + after}").write_text(f"{who} {int(number)}")

    @property
    def started(self):
        return (self.site / "log").stat().st_size if (self.site / "log").exists() else 0


@pytest.fixture
def bench(tmp_path):
    return Bench(tmp_path)


@pytest.fixture(scope="module")
def straight(tmp_path_factory):
    bench = Bench(tmp_path_factory.mktemp("straight"))
    done = bench.run("--jobs", 1)
    assert (done.returncode, bench.started) == (0, 40)
    return runs(bench.out), done.stdout


@pytest.mark.slow
def test_two_jobs_give_the_same_runs_though_a_worker_is_killed(bench, straight):
    bench.trap(9, "self", signal.SIGKILL)
    assert bench.run("--jobs", 2).returncode == 0
    assert (runs(bench.out), bench.started > 40) == (straight[0], True)


def heed_ctrl_c():
    """A suite that was started in the background would hand down an ignored SIGINT."""
    signal.signal(signal.SIGINT, signal.SIG_DFL)


@pytest.mark.slow
def test_a_study_killed_twice_and_interrupted_once_equals_one_that_ran_through(bench, straight):
    for how, code in (signal.SIGKILL, -9), (signal.SIGINT, 130), (signal.SIGKILL, -9):
        bench.trap(9, "parent", how)
        assert bench.run("--jobs", 1, preexec_fn=heed_ctrl_c).returncode == code
    before, done = bench.started, bench.run()
    assert (runs(bench.out), done.stdout) == straight
    assert bench.started - before < 30


@pytest.mark.slow
def test_a_full_disk_gets_a_message_and_costs_no_run(bench, straight):
    def small_disk():
        resource.setrlimit(resource.RLIMIT_FSIZE, (150_000, 150_000))

    done = bench.run("--jobs", 1, preexec_fn=small_disk)
    assert (done.returncode, "finished runs are kept" in done.stderr) == (2, True)
    assert "stored already" in bench.run().stderr
    assert runs(bench.out) == straight[0]


@pytest.mark.slow
def test_a_run_that_raises_is_recorded_and_tried_again_next_time(bench, straight):
    bench.trap(3, "raise")
    assert bench.run("--jobs", 1).returncode == 1
    (failed,) = [row for row in runs(bench.out) if row["status"] == "error"]
    assert (failed["seed"], "'saboteur' raised in start_run" in failed["error"]) == ("3", True)
    assert (bench.run().returncode, bench.started, runs(bench.out)) == (0, 41, straight[0])


@pytest.mark.slow
def test_a_run_that_always_kills_its_worker_is_recorded(bench):
    (bench.site / "always").write_text(f"self {signal.SIGKILL:d}")
    write(bench.folder, "seeds = 1\nvariants = { a = { newcomers.use = 'saboteur' }, b = {} }")
    assert bench.run("--jobs", 1).returncode == 1
    assert [row["status"] == "error" for row in runs(bench.out)] == [True, False]


@pytest.mark.slow
def test_a_new_plugin_version_reuses_no_run(bench):
    bench.run("--seeds", 1)
    install(bench.site, "saboteur", SABOTEUR, {"newcomers:saboteur": "Saboteur"}, version="1.1")
    bench.run("--seeds", 1)
    assert bench.started == 4


def test_more_seeds_extend_a_study_and_a_changed_recipe_or_file_does_not(tmp_path, made, undrawn):
    shutil.copy(EXAMPLE_DATA / "costs.csv", tmp_path)
    base = SMALL + "problem.costs = 'costs.csv'\n"
    study(tmp_path, "seeds = 2", base=base)
    assert "2 of 3 runs are stored" in study(tmp_path, "seeds = 3", base=base).stderr
    assert "stored" not in study(tmp_path, "seeds = 3\nposition.beta = 2", base=base).stderr
    costs = (tmp_path / "costs.csv").read_text()
    (tmp_path / "costs.csv").write_text(costs.replace("3,28,", "3,29,"))
    assert "stored" not in study(tmp_path, "seeds = 3", base=base).stderr
    assert summary(tmp_path / "out")["groups"][0]["optimum"] == pytest.approx(111.95 + 0.7)


def test_a_folder_in_use_or_of_a_later_format_is_refused(tmp_path):
    with store.opened(tmp_path / "out") as stored:
        done = command("study", write(tmp_path, ""), "--out", tmp_path / "out")
        stored._connection.execute("PRAGMA user_version = 99")
    assert (done.returncode, "in use" in done.stderr) == (2, True)
    assert "Upgrade metahub" in cli("study", tmp_path / "out").stderr


@pytest.mark.slow
def test_dask_workers_give_the_same_runs_though_one_is_killed(bench, straight):
    pytest.importorskip("distributed")
    with cluster(bench, ["--no-nanny"] * 2) as address:
        bench.trap(9, "self", signal.SIGKILL)
        assert bench.run("--scheduler", address).returncode == 0
    assert (runs(bench.out), bench.started > 40) == (straight[0], True)


@pytest.mark.slow
def test_on_dask_only_the_run_that_kills_its_worker_is_recorded_as_failed(bench):
    pytest.importorskip("distributed")
    (bench.site / "always").write_text(f"self {signal.SIGKILL:d}")
    bench.env["DASK_DISTRIBUTED__SCHEDULER__ALLOWED_FAILURES"] = "0"
    write(bench.folder, "seeds = 1\nvariants = { a = { newcomers.use = 'saboteur' }, b = {} }")
    with cluster(bench, ["--nanny"]) as address:
        assert bench.run("--scheduler", address).returncode == 1
    assert [row["status"] == "error" for row in runs(bench.out)] == [True, False]


def test_a_worker_needs_none_of_the_clients_files(tmp_path):
    book = save_xlsx(tmp_path / "b.xlsx", {"notes": [["a"]], "costs": [[7]] * 15})
    wanted = spec.read_spec(
        write(tmp_path, "problem.costs = 'b.xlsx#costs'"), spec.Options(seeds=1)
    )
    with store.opened(tmp_path / "out") as stored:
        (job,) = planning.make_plan(wanted, entries.checked_groups(wanted), stored, print)[
            1
        ].values()
    contents = [Path(file.path).read_bytes() for file in job.files]
    assert b"pathlib" not in pickle.dumps(job)
    book.unlink()
    assert worker.run_one(job, 1, *contents)["objective"] == pytest.approx(3 * 7)


def test_files_in_a_tuple_reach_a_worker_as_those_in_a_list_do(tmp_path):
    @attrs.frozen
    class Reader:
        files: tuple[Path, ...]

        @metahub.hookimpl
        def start_run(self): ...

    (file := tmp_path / "mine.csv").touch()
    assert file in load_recipe("exact", overrides={"observer": Reader((file,))}).data_files
    sent = sent_files.paths_as_text({"files": (file,)})
    assert sent_files.paths_restored(sent, {str(file): Path("there")}) == {
        "files": (Path("there"),)
    }


@contextlib.contextmanager
def cluster(bench, workers):
    """A scheduler on loopback, and a worker for each option in `workers`."""
    file = bench.folder / "scheduler.json"
    common = ["--host", "127.0.0.1", "--no-dashboard", "--scheduler-file", file]
    common += ["--dashboard-address", "127.0.0.1:0"]
    roles = [["scheduler", "--port", "0"], *(["worker", "--nthreads", "1", one] for one in workers)]
    processes = [
        psutil.Popen(
            [COMMAND[0], "-m", "dask", *role, *common],
            env=bench.env,
            stderr=subprocess.DEVNULL,
        )
        for role in roles
    ]
    try:
        while not file.exists() or not file.read_text().endswith("}"):
            assert processes[0].poll() is None
            time.sleep(0.1)
        yield json.loads(file.read_text())["address"]
    finally:
        for process in processes:
            process.suspend()  # Or a nanny could start another worker.
            for one in *process.children(recursive=True), process:
                with contextlib.suppress(psutil.NoSuchProcess):
                    one.kill()
            process.wait()
