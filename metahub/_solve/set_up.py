"""Set-up work that grows with the scenarios and cannot look at the clock."""

import threading
from collections.abc import Callable
from typing import TypeVar

from metahub._solve.budget import Budget
from metahub._types.errors import OutOfTime

Built = TypeVar("Built")

FEW_SCENARIOS = 8
_POLL_SECONDS = 0.05


def built_in_time(build: Callable[[], Built], budget: Budget, scenarios: int) -> Built:
    """With many scenarios it is built on a thread, which is left behind if the time runs out."""
    if scenarios <= FEW_SCENARIOS:
        return build()
    from concurrent.futures import Future, wait

    future: Future[Built] = Future()

    def work() -> None:
        try:
            future.set_result(build())
        except BaseException as error:
            future.set_exception(error)

    if budget.seconds_left:
        threading.Thread(target=work, daemon=True).start()
    while budget.seconds_left and not future.done():
        wait([future], _POLL_SECONDS)
    if not future.done():
        raise OutOfTime
    return future.result()
