"""Loops that Numba compiles: where their code is kept, and who pays for the compiling."""

import contextlib
import functools
import hashlib
import importlib
import inspect
import os
import pickle
import signal
import stat
import sys
import tempfile
import threading
import time
from collections.abc import Callable, Iterable, Iterator
from pathlib import Path
from types import FrameType, ModuleType
from typing import Any, TypeVar, cast

import numpy as np

from metahub._solve.task import Task
from metahub._solve.view import engine_of
from metahub._types.errors import PluginError
from metahub._types.traits import traits_of

Function = TypeVar("Function", bound=Callable[..., Any])

_OPTIONS = {"nogil": True, "error_model": "numpy", "no_cfunc_wrapper": True}
_NOTICE = "Compiling the search for this machine. The time limit does not count this."
_loaded: dict[str, ModuleType] = {}
_announced = threading.Event()
_cache_setting = threading.Lock()


def kernel(signature: str | None = None, **options: Any) -> Callable[[Function], Function]:
    """Compile a function with Numba when its module is imported, and cache it where possible.

    With no `signature` it is a helper: compiled into the kernels that call it, and plain Python
    to any other caller. `options` go to `numba.njit`. Import the module with `load_kernels`.
    """

    def decorate(function: Function) -> Function:
        import numba
        from numba.extending import register_jitable

        settings = _OPTIONS | options
        if cast(Any, numba.config).DISABLE_JIT:
            # Compiled arithmetic wraps around and divides by zero in silence.
            return np.errstate(all="ignore")(function) if signature else function
        if signature is None:
            return cast(Function, register_jitable(**settings)(function))
        return cast(Function, _compiled(function, signature, settings))

    return decorate


def load_kernels(module_name: str, task: Task | None = None) -> ModuleType:
    """Import a module of kernels, which a component names in its trait `kernels`.

    If they must be compiled, it says so on standard error and takes the time off `task`'s clock.
    """
    if module_name not in _loaded:
        began = time.monotonic()
        with _held_interrupt() as deliver, _watching_compiler(deliver) as compiled:
            try:
                _loaded[module_name] = importlib.import_module(module_name)
            except Exception as error:
                raise PluginError(
                    f"The kernels '{module_name}' failed to load: {type(error).__name__}: {error}"
                ) from error
            finally:
                if task is not None and compiled.is_set():
                    engine_of(task).budget.ledger.started += time.monotonic() - began
    return _loaded[module_name]


def kernel_modules(classes: Iterable[type]) -> list[str]:
    """The modules that these classes of components name."""
    named = (traits_of(cls).kernels for cls in classes)
    groups = (one if isinstance(one, list | tuple) else [one] for one in named)
    return sorted({name for group in groups for name in group if isinstance(name, str)})


def _compiled(function: Any, signature: str, settings: dict[str, Any]) -> Any:
    import numba

    # Numba's cache watches only a kernel's own file, and would keep an old version of a helper.
    function.__qualname__ += f"_{_digest(Path(inspect.getfile(function)).parent)}"
    dispatcher = numba.njit(**settings)(function)
    _enable_cache(dispatcher)
    try:
        dispatcher.compile(signature)
    except (OSError, EOFError, pickle.UnpicklingError):
        if not dispatcher.signatures:
            # The cache is damaged. This empties it, so that the next run fills it again.
            with contextlib.suppress(OSError):
                dispatcher.recompile()
            return numba.njit(signature, **settings)(function)
    dispatcher.disable_compile()
    return dispatcher


@functools.cache
def _digest(folder: Path) -> str:
    digest = hashlib.sha256(repr(_OPTIONS).encode())
    for source in sorted(folder.glob("*.py")):
        with contextlib.suppress(OSError):
            digest.update(source.read_bytes())
    return digest.hexdigest()[:8]


def _enable_cache(dispatcher: Any) -> None:
    """Use one of Numba's own folders, or else a private one, or else none."""
    import numba

    config: Any = numba.config
    with _cache_setting:
        with contextlib.suppress(RuntimeError, OSError):
            dispatcher.enable_caching()
            return
        usual = config.CACHE_DIR
        try:
            with contextlib.suppress(RuntimeError, OSError):
                config.CACHE_DIR = str(_private_folder())
                dispatcher.enable_caching()
        finally:
            config.CACHE_DIR = usual


def _private_folder() -> Path:
    """A cache holds code that will be run, so nobody else may be able to write to it."""
    # Windows has no user numbers, and gives each user a temporary folder.
    user = os.getuid() if hasattr(os, "getuid") else None
    folder = Path(tempfile.gettempdir()) / f"metahub-kernels-{'user' if user is None else user}"
    folder.mkdir(mode=0o700, exist_ok=True)
    found = folder.lstat()
    shared = user is not None and (found.st_uid != user or found.st_mode & 0o077)
    if shared or not stat.S_ISDIR(found.st_mode):
        raise PermissionError(f"{folder} is not private.")
    return folder


@contextlib.contextmanager
def _watching_compiler(between_passes: Callable[[], None]) -> Iterator[threading.Event]:
    """Yield whether Numba's compiler has run, which it does not for code from the cache."""
    from numba.core import event

    compiled = threading.Event()

    def on_start(_: object, __: object) -> None:
        compiled.set()
        if not _announced.is_set():
            _announced.set()
            if sys.stderr is not None:
                # On a terminal, it takes the place of the progress line.
                print("\r" * sys.stderr.isatty() + _NOTICE, file=sys.stderr, flush=True)
        between_passes()

    methods = {"on_start": on_start, "on_end": lambda *_: None}
    with cast(Any, event).install_listener(
        "numba:run_pass", type("Watcher", (event.Listener,), methods)()
    ):
        yield compiled


@contextlib.contextmanager
def _held_interrupt() -> Iterator[Callable[[], None]]:
    """Hold a first Ctrl-C until the yielded function is called, or the block ends.

    Raised just anywhere, it would be lost in one of LLVM's callbacks or finalisers.
    """
    handler, main = signal.getsignal(signal.SIGINT), threading.main_thread()
    if threading.current_thread() is not main or not callable(handler):
        yield lambda: None
        return
    held: list[FrameType | None] = []

    def hold(_: int, frame: FrameType | None) -> None:
        held.append(frame)
        signal.signal(signal.SIGINT, handler)

    def deliver() -> None:
        if held and threading.current_thread() is main:
            handler(signal.SIGINT, held.pop())

    signal.signal(signal.SIGINT, hold)
    try:
        yield deliver
    finally:
        signal.signal(signal.SIGINT, handler)
        deliver()
