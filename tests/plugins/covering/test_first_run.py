import json
import os
import signal
import subprocess

import pytest

import metahub
from support import oracle
from support.running import COMMAND, command


def as_arguments(settings):
    return [f"--set={key}={json.dumps(value)}" for key, value in settings.items()]


@pytest.fixture
def settings(tmp_path):
    problem = oracle.scattered(tmp_path, 70, alpha=0.2, theta=300)
    return {f"problem.{key}": value for key, value in problem.items()} | {
        "formulation.use": "expected",
        "stop.iterations": 2,
    }


def test_plain_python_takes_the_same_steps_as_the_compiled_kernels(settings):
    settings["local_search.effort"] = 0.05
    plain = os.environ | {"NUMBA_DISABLE_JIT": "1"}
    done = command("run", "memetic_iqpso", "--json", *as_arguments(settings), env=plain)
    assert (done.returncode, done.stderr) == (0, "")
    found, compiled = json.loads(done.stdout), metahub.run("memetic_iqpso", overrides=settings)
    assert (found["selected"], found["work"]) == (compiled.selected, compiled.work)
    assert found["work"]["local search moves"] > 0


@pytest.mark.slow
@pytest.mark.parametrize("recipe", ["memetic_iqpso", "auto"])
def test_ctrl_c_during_the_compile_ends_the_command_cleanly(tmp_path, settings, recipe):
    with subprocess.Popen(
        [*COMMAND, "run", recipe, *as_arguments(settings)],
        env=os.environ | {"NUMBA_CACHE_DIR": str(tmp_path / "empty")},
        stdout=subprocess.DEVNULL,
        stderr=subprocess.PIPE,
        text=True,
    ) as run:
        notice = run.stderr.readline()
        run.send_signal(signal.SIGINT)
        rest = run.stderr.read().splitlines()
    assert notice.startswith("Compiling")
    assert (run.returncode, [line[:12] for line in rest]) == (130, ["Interrupted."])
