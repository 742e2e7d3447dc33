"""A bound that holds whatever the solver's tolerances did, after Neumaier and Shcherbina (2004).

Any prices for the rows give a bound: their sum over the rows' limits, plus the least that each
column can add at its reduced cost. Poor prices give a poor bound, but never a false one.
"""

import numpy as np

from metahub import Floats
from metahub_exact.highs.rows import Rows

# A column with no bound is taken to stay within this, which is several times the whole objective
# in the unit that HiGHS is given.
_FARTHEST = 2.0**24
_ROUNDING = 1e-15


def dual_bound(
    prices: Floats, lower: Floats, upper: Floats, rows: Rows, duals: Floats, farthest: float = 0.0
) -> tuple[float, Floats]:
    """The bound, and the least that it rises for each unit that a column leaves its cheap end."""
    sides = np.where(duals > 0, rows.floors, rows.limits)
    duals = np.where(priced := np.isfinite(sides), duals, 0)
    terms = duals.repeat(rows.counts) * rows.entries
    reduced = prices - np.bincount(rows.columns, terms, len(prices))
    error = _ROUNDING * (np.abs(prices) + np.bincount(rows.columns, np.abs(terms), len(prices)))
    ends = np.array((lower, upper))
    ends = np.where(np.isinf(ends), np.sign(ends) * max(_FARTHEST, farthest), ends)
    least = (reduced * ends - error * np.abs(ends)).min(axis=0)
    parts = np.append(duals[priced] * sides[priced], least)
    bound = parts.sum() - _ROUNDING * np.abs(parts).sum()
    return float(bound), np.sign(reduced) * np.maximum(np.abs(reduced) - error, 0)
