"""The transportation problem as a linear programme, which HiGHS solves."""

from typing import Any

import numpy as np

from metahub import Floats, Indices, MetahubError
from metahub_hubs.objectives.capacitated.terms import Supply
from metahub_hubs.report.service import Shares

_OPTIONS = {
    "output_flag": False,
    "threads": 1,
    "presolve": "off",
    "primal_feasibility_tolerance": 1e-10,
    "dual_feasibility_tolerance": 1e-10,
    "small_matrix_value": 1e-12,
}
# HiGHS takes a cost much above this for infinite.
_WIDEST = 1e15


def solve_programme(supply: Supply, hubs: Indices, customers: Indices) -> Shares:
    """The cheapest shares of customers that have a load. If need be, it first serves most load."""
    import highspy

    hubs = hubs[supply.capacity[hubs] > 0]
    costs, shortage = supply.costs_of(hubs, customers), supply.shortage[customers]
    load, required = supply.load[customers], np.isinf(shortage)
    served, sites = np.nonzero(shortage[:, None] > costs.T)
    # The columns are the shares, and then what is left of each customer.
    owners, size = np.append(served, np.arange(len(load))), len(load)
    prices = np.append(costs[sites, served], np.where(required, 0.0, shortage))
    left = np.arange(len(served), len(prices), dtype=np.int32)
    highs = highspy.Highs()
    for name, value in _OPTIONS.items():
        highs.setOptionValue(name, value)
    floors = np.append(np.ones(size), np.full(len(hubs), -np.inf))
    highs.addRows(len(floors), floors, np.ones(len(floors)), 0, [], [], [])
    rows = np.append(np.column_stack((served, size + sites)), np.arange(size))
    used = load[served] / supply.capacity[hubs][sites]
    entries = np.append(np.column_stack((np.ones(len(used)), used)), np.ones(size))
    starts = np.append(2 * np.arange(len(used)), 2 * len(used) + np.arange(size))
    bounds = np.zeros(len(prices)), np.append(np.ones(len(served)), 1.0 - required)
    highs.addCols(len(prices), bounds[0], *bounds, len(rows), starts, rows, entries)
    if (values := _cheapest(highs, prices)) is None:
        highs.changeColsBounds(size, left, np.zeros(size), np.ones(size))
        lacking = np.append(np.zeros(len(served)), load * required / load.mean())
        if (values := _cheapest(highs, lacking)) is None:
            raise MetahubError(
                "HiGHS could not share the customers among the hubs. Bring the largest and the "
                "smallest 'load' and 'capacity' nearer to each other."
            )
        highs.addRow(-np.inf, lacking @ values, size, left, lacking[left])
        values = values if (cheaper := _cheapest(highs, prices)) is None else cheaper
    kept = np.flatnonzero(values[: len(served)] > 0)
    return Shares(hubs[sites[kept]], customers[owners[kept]], values[kept].clip(max=1))


def _cheapest(highs: Any, prices: Floats) -> Floats | None:
    """From the last basis. The unit is a low price, so that huge ones do not blur the rest."""
    unit = np.quantile(prices[prices > 0], 0.1, method="lower") if prices.any() else 1.0
    highs.changeColsCost(len(prices), np.arange(len(prices)), (prices / unit).clip(max=_WIDEST))
    for _ in range(2):
        highs.run()
        if (status := highs.getModelStatus().name) in ("kOptimal", "kInfeasible"):
            break
        highs.clearSolver()
        highs.setOptionValue("simplex_strategy", 4)
    return np.array(highs.getSolution().col_value) if status == "kOptimal" else None
