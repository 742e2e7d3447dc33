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
    priced = (duals != 0) & np.isfinite(sides)
    rows, duals = rows.take(priced), duals[priced]
    terms = duals.repeat(rows.counts) * rows.entries
    reduced = prices - np.bincount(rows.columns, terms, len(prices))
    error = _ROUNDING * (np.abs(prices) + np.bincount(rows.columns, np.abs(terms), len(prices)))
    reach = max(_FARTHEST, farthest)
    lower = np.where(lower > -np.inf, lower, np.minimum(upper, 0) - reach)
    upper = np.where(upper < np.inf, upper, np.maximum(lower, 0) + reach)
    least = np.minimum(*(reduced * end - error * np.abs(end) for end in (lower, upper)))
    parts = np.concatenate((duals * sides[priced], least))
    bound = parts.sum() - _ROUNDING * np.abs(parts).sum()
    return float(bound), np.sign(reduced) * np.maximum(np.abs(reduced) - error, 0)
