"""The threads of a run take turns, so that tasks and plugins need no locks of their own."""

import collections
import contextlib
import threading
from collections.abc import Iterator


class Turns:
    """A lock that is handed on in the order of asking. With a plain one, a busy thread keeps it."""

    def __init__(self) -> None:
        self._changed = threading.Condition()
        # The first of these threads has the turn.
        self._queue: collections.deque[int] = collections.deque()

    @contextlib.contextmanager
    def held(self) -> Iterator[None]:
        if self._is_mine():
            yield
            return
        try:
            self._take()
            yield
        finally:
            self._give()

    @contextlib.contextmanager
    def released(self) -> Iterator[None]:
        if not self._is_mine():
            yield
            return
        try:
            self._give()
            yield
        finally:
            try:
                self._take()
            except KeyboardInterrupt:
                # The code that cleans up needs the turn too.
                self._take()
                raise

    def _is_mine(self) -> bool:
        with self._changed:
            return bool(self._queue) and self._queue[0] == threading.get_ident()

    def _take(self) -> None:
        with self._changed:
            if threading.get_ident() not in self._queue:
                self._queue.append(threading.get_ident())
            self._changed.wait_for(self._is_mine)

    def _give(self) -> None:
        with self._changed, contextlib.suppress(ValueError):
            self._queue.remove(threading.get_ident())
            self._changed.notify_all()
