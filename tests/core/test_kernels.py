import os
import signal
import subprocess
import sys
import tempfile
import time
from typing import ClassVar

import numba
import pytest
from numba.core import caching

import metahub
from metahub import Traits
from metahub._solve import kernels as _kernels
from metahub._solve.view import engine_of
from support.running import GIVEN, cli, task_of

SOURCE = """
import metahub
from metahub import Traits
from loops_helper import step

@metahub.kernel("i8(i8)")
def advance(number):
    return step(number)
"""
HELPER = "import metahub\n@metahub.kernel()\ndef step(number):\n    return number + {}\n"


@pytest.fixture
def module(tmp_path, monkeypatch):
    """The name of a module with one kernel, which has never been compiled."""
    (tmp_path / "loops.py").write_text(SOURCE)
    (tmp_path / "loops_helper.py").write_text(HELPER.format(1))
    monkeypatch.syspath_prepend(tmp_path)
    monkeypatch.setattr(numba.config, "CACHE_DIR", "")
    forget()
    yield "loops"
    forget()


def forget():
    """As in a new process."""
    for name in ("loops", "loops_helper"):
        sys.modules.pop(name, None)
        _kernels._loaded.pop(name, None)
    _kernels._announced.clear()
    _kernels._digest.cache_clear()


def compiles(module, capsys, answer=2):
    forget()
    assert metahub.load_kernels(module).advance(1) == answer
    return capsys.readouterr().err.count("Compiling")


def append(path, text):
    path.write_text(path.read_text() + text)


@pytest.fixture
def slow_import(tmp_path, module, monkeypatch):
    """The module takes an hour to import, by the clock that runs use."""
    real = time.monotonic
    monkeypatch.setattr(time, "skipped", 0, raising=False)
    monkeypatch.setattr(time, "monotonic", lambda: real() + time.skipped)
    append(tmp_path / "loops.py", "import time\ntime.skipped += 3600\n")


@pytest.fixture
def private_folder(tmp_path, module, monkeypatch):
    """Where the cache goes, now that none of Numba's folders can be made."""
    (tmp_path / "__pycache__").touch()
    monkeypatch.setenv("XDG_CACHE_HOME", str(tmp_path / "__pycache__"))
    monkeypatch.setattr(tempfile, "tempdir", str(tmp_path))
    return tmp_path / f"metahub-kernels-{os.getuid()}"


def test_compiling_is_announced_once_and_a_cached_kernel_not_at_all(module, capsys):
    assert [compiles(module, capsys), compiles(module, capsys)] == [1, 0]


def test_a_changed_helper_in_another_file_is_compiled_again(module, tmp_path, capsys):
    compiles(module, capsys)
    (tmp_path / "loops_helper.py").write_text(HELPER.format(10))
    assert compiles(module, capsys, answer=11)


def test_only_a_load_that_compiles_is_taken_off_the_clock(module, slow_import):
    task = task_of("iqpso_p_robust", **GIVEN)
    metahub.load_kernels(module, task)
    assert task.seconds < 3600
    forget()
    metahub.load_kernels(module, task)
    assert 3600 <= task.seconds < 7200


def test_the_kernels_of_a_recipe_are_loaded_before_its_clock_starts(module, tmp_path):
    class Compiled:
        kernels: ClassVar = module

        @metahub.hookimpl
        def start_run(self):
            pass

    append(tmp_path / "loops.py", "import time\nready_at = time.monotonic()\n")
    task = task_of("iqpso_p_robust", observer=[Compiled()], **GIVEN)
    assert sys.modules[module].ready_at <= engine_of(task).budget.ledger.started


def test_with_no_writable_folder_the_cache_is_private(module, private_folder, capsys):
    assert [compiles(module, capsys), compiles(module, capsys)] == [1, 0]
    assert private_folder.stat().st_mode & 0o777 == 0o700
    assert numba.config.CACHE_DIR == ""


@pytest.mark.parametrize("fault", ["open to all", "a link", "a file"])
def test_a_folder_that_is_not_private_means_no_cache(module, private_folder, capsys, fault):
    other = private_folder.with_name("other")
    other.mkdir(mode=0o700)
    if fault == "a link":
        private_folder.symlink_to(other)
    elif fault == "a file":
        private_folder.touch(mode=0o600)
    else:
        other.rename(private_folder).chmod(0o777)
    assert compiles(module, capsys)
    assert not list(private_folder.parent.rglob("*.nbi"))


def test_a_damaged_cache_is_replaced(module, tmp_path, capsys):
    compiles(module, capsys)
    next(tmp_path.rglob("*.nbi")).write_bytes(b"")
    assert [compiles(module, capsys) for _ in range(3)] == [1, 1, 0]


def test_a_full_disk_costs_only_the_cache(module, capsys, monkeypatch):
    def refuse(*_):
        raise OSError(28, "No space left on device")

    monkeypatch.setattr(caching.IndexDataCacheFile, "save", refuse)
    assert compiles(module, capsys)


def test_ctrl_c_in_a_finaliser_still_ends_the_compile(module, tmp_path):
    lossy = "import signal\nclass Lossy:\n    def __del__(self): signal.raise_signal(2)\nLossy()\n"
    append(tmp_path / "loops_helper.py", lossy)
    with pytest.raises(KeyboardInterrupt):
        metahub.load_kernels(module)
    assert not list(tmp_path.rglob("*.nbi"))
    assert signal.getsignal(signal.SIGINT) is signal.default_int_handler


def test_warm_up_compiles_every_plugin_and_names_a_broken_one(module, tmp_path, monkeypatch):
    monkeypatch.setattr("metahub_covering._repair.CoverRepair.traits", Traits(kernels=module))
    done = cli("warm-up")
    assert done.exit_code == 0
    assert {"loops is ready.", "metahub_covering._kernels is ready."} <= {*done.stdout.split("\n")}
    assert list(tmp_path.rglob("*.nbi"))
    monkeypatch.setattr("metahub_covering._repair.CoverRepair.traits", Traits(kernels="absent"))
    done = cli("warm-up")
    assert (done.exit_code, "metahub_covering._kernels is ready." in done.stdout) == (1, True)
    assert "The kernels 'absent' failed to load" in done.stderr


def test_auto_solves_a_tiny_problem_without_numba():
    code = "import sys, metahub; print(metahub.run('auto').status, 'numba' in sys.modules)"
    done = subprocess.run([sys.executable, "-c", code], capture_output=True, text=True, check=True)
    assert done.stdout == "optimal False\n"
