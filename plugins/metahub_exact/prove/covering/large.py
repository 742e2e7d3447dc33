"""The first stage of a proof where the relaxation of a covering is too large for simplex."""

import time

import numpy as np

from metahub import Bits
from metahub.modelling import Covering, Lagrangian
from metahub_exact.prove.covering.greedy import completed, open_columns
from metahub_exact.prove.job import Candidate
from metahub_exact.prove.state import ProofState

# The rest of a proof holds the rows and the conflicts of each column as bits.
_MOST_BITS = 2e9
# Simplex is slow where a cover opens many of many columns.
_MANY_OPEN, _MANY_COLUMNS = 60, 2000
_FIRST_ERROR, _LAST_ERROR, _MOST_ROUNDS = 3e-3, 2e-4, 150
# How long it waits for a search's better design, which may yet thin the columns.
_PAUSE_SECONDS, _MOST_PAUSES = 0.05, 100
_TOO_LARGE = "the covering is too large for HiGHS, so its bound is Lagrangian"


def _fits(covering: Covering, columns: int) -> bool:
    return columns * (len(covering.by_row) + columns) <= _MOST_BITS


def is_large(covering: Covering) -> bool:
    columns = len(covering.by_column)
    return (columns > _MANY_COLUMNS and open_columns(covering) > _MANY_OPEN) or not _fits(
        covering, columns
    )


def lagrangian_core(
    covering: Covering, usable: Bits, state: ProofState, searched: bool
) -> Bits | None:
    """Raise a Lagrangian bound, and drop the columns that cannot be in a better design.

    It returns those left as soon as they are few enough, or None to start again on a finer scale.
    """
    if not (usable := covering.viable(usable)).any():
        return usable
    start = np.zeros(len(usable)) if state.design is None else state.design
    weights, constant = state.scaled.region.form.plane(covering.costs @ start)
    prices = weights @ covering.costs
    constant += prices[usable].clip(max=0).sum()
    prices, relaxation = prices.clip(min=0), Lagrangian(covering, usable)
    pauses = _MOST_PAUSES * searched
    while not state.needs_rescaling:
        if state.seconds_left <= 0:
            raise TimeoutError
        converged = relaxation.error < _LAST_ERROR or relaxation.rounds >= _MOST_ROUNDS
        if not converged:
            relaxation.improve(prices)
            state.raise_bound(relaxation.bound + constant)
            if relaxation.error > _FIRST_ERROR and relaxation.rounds < _MOST_ROUNDS / 5:
                continue
        if not searched and (converged or state.design is None):
            found = completed(covering, relaxation.values > 0.5, prices)
            if found is not None:
                state.submit(Candidate(found))
        gap = state.ceiling - relaxation.bound - constant + 10 * state.tolerance
        left: Bits = usable & (relaxation.reduced <= gap)
        if _fits(covering, int(left.sum())):
            return left
        if converged:
            if (pauses := pauses - 1) < 0:
                raise ArithmeticError(_TOO_LARGE)
            time.sleep(_PAUSE_SECONDS)
    return None
