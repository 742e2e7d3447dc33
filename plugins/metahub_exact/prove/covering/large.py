"""The first stage of a proof where the relaxation of a covering is too large for simplex."""

import time

import numpy as np

from metahub import Bits, Covering, Floats, Lagrangian
from metahub_exact._record import Record
from metahub_exact.highs.programme import Objective, Programme, dense_rows
from metahub_exact.prove.covering.greedy import completed, open_columns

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


def thinned(covering: Covering, usable: Bits, record: Record, searched: bool) -> Bits | None:
    """Raise a Lagrangian bound, and drop the columns that cannot be in a better design.

    It returns those left as soon as they are few enough, or None when the time is up.
    """
    if not (usable := covering.viable(usable)).any():
        return usable
    prices, constant = _plane(record.objective, record.design)
    constant += prices[usable].clip(max=0).sum()
    prices, relaxation = prices.clip(min=0), Lagrangian(covering, usable)
    pauses = _MOST_PAUSES * searched
    while record.seconds_left > 0 and not record.outgrown:
        converged = relaxation.error < _LAST_ERROR or relaxation.rounds >= _MOST_ROUNDS
        if not converged:
            relaxation.improve(prices)
            record.raise_bound(relaxation.bound + constant)
            if relaxation.error > _FIRST_ERROR and relaxation.rounds < _MOST_ROUNDS / 5:
                continue
        if not searched and (converged or record.design is None):
            found = completed(covering, relaxation.values > 0.5, prices)
            if found is not None:
                record.consider(found)
        left: Bits = usable & (relaxation.reduced <= record.room(relaxation.bound + constant))
        if _fits(covering, int(left.sum())):
            return left
        if converged:
            if (pauses := pauses - 1) < 0:
                raise ArithmeticError(_TOO_LARGE)
            time.sleep(_PAUSE_SECONDS)
    return None


def _plane(objective: Objective, design: Bits | None) -> tuple[Floats, float]:
    """Prices and a constant which no design's objective is below, and which are exact at one."""
    if not objective.helper_costs.any():
        return objective.bit_costs, 0.0
    helped = objective.helper_rows.any(axis=1)
    rows, limits = objective.bit_rows[helped], objective.limits[helped]
    bare = Objective(
        bit_costs=np.zeros(0),
        helper_costs=objective.helper_costs,
        bit_rows=np.zeros((0, 0)),
        helper_rows=objective.helper_rows[:0],
        limits=np.zeros(0),
    )
    programme = Programme(bare)
    room = limits if design is None else limits - rows @ design
    programme.add(dense_rows(objective.helper_rows[helped], room))
    if (duals := programme.relax().row_prices) is None:
        raise ArithmeticError("HiGHS could not price the scenarios")
    return objective.bit_costs - duals @ rows, float(duals @ limits)
