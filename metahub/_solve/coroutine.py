"""A call that can pause at any depth, and be resumed."""

import queue
import threading
from collections.abc import Callable


class _Closed(BaseException):
    """Unwinds a paused call. It is no Exception, since libraries catch those and go on."""


class Coroutine:
    """Runs a function on a thread of its own, but never at the same time as its caller.

    A generator can pause only in its own frame. A search also evaluates inside hooks, such as a
    local search or a reference, and inside the loops of other libraries.
    """

    def __init__(self, function: Callable[[], None]) -> None:
        self.ended = self._running = self._closed = False
        self._thread = threading.Thread(target=self._run, args=(function,), daemon=True)
        self._turn = threading.Semaphore(0)
        self._stops: queue.SimpleQueue[tuple[bool, Exception | None]] = queue.SimpleQueue()

    def resume(self) -> None:
        """Run until the function pauses or ends, and raise what it raises."""
        if not (self.ended or self._running):
            self._running = True
            if self._thread.ident is None:
                self._thread.start()
            else:
                self._turn.release()
        self.join()

    def join(self) -> None:
        """Finish a `resume` that Ctrl-C has cut short, if there is one."""
        if self._running:
            (self.ended, error), self._running = self._stops.get(), False
            if error is not None:
                raise error

    def pause(self) -> None:
        """For the function to call."""
        if not self._closed:
            self._stops.put((False, None))
            self._turn.acquire()
        if self._closed:
            raise _Closed

    def close(self) -> None:
        self._closed = True
        self._turn.release()

    def _run(self, function: Callable[[], None]) -> None:
        failure = None
        try:
            function()
        except Exception as error:
            failure = error
        except _Closed:
            pass
        finally:
            self._stops.put((True, failure))
