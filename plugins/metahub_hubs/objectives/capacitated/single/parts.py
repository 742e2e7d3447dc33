"""Solve a few neighbouring sites and their customers exactly, while the rest stays."""

import math
from concurrent.futures import ThreadPoolExecutor

import numpy as np

from metahub import Bits, Floats, Indices
from metahub.modelling import Rows
from metahub_hubs.objectives.capacitated.single.landscape import Landscape
from metahub_hubs.objectives.relaxation.ascent import Relaxation

_ARCS_A_CUSTOMER = 6
# Nodes, not seconds, limit a solve where the seed must fix the result.
_OPTIONS = {"output_flag": False, "threads": 1, "mip_max_nodes": 200, "mip_rel_gap": 1e-7,
            "mip_feasibility_tolerance": 1e-9, "mip_allow_restart": False}  # fmt: skip


def choose_arcs(
    land: Landscape, guide: Relaxation, sites: Indices, size: int, rng: np.random.Generator
) -> tuple[Indices, Indices]:
    """The sites and customers of a part's arcs, for about `size` customers around a random one.

    Each keeps its present site. The other arcs are those that raise the Lagrangian bound least.
    """
    (near, costs), count = land.near, len(land.fixed)
    held, inside = np.bincount(sites, minlength=count + 1), np.zeros(count + 1, bool)
    held[-1], inside[sites[rng.integers(len(sites))]] = 0, True
    closeness = 1 / (1 + np.arange(near.shape[1]))
    while held[inside].sum() < size and held[~inside].any():
        listed = near[inside[sites]]
        votes = np.bincount(listed.ravel(), np.tile(closeness, len(listed)), count + 1) + 1e-9
        inside[(votes * rng.uniform(0.5, 1, count + 1) * (held > 0) * ~inside).argmax()] = True
    customers = np.flatnonzero(inside[sites])
    near, costs = near[customers], costs[customers]
    opening = np.append(np.where(guide.chosen, 0.0, guide.flip_costs), np.inf)
    opening[held > 0] = np.where(inside, 0.0, np.inf)[held > 0]
    prices = guide.prices.reshape(-1, len(sites)).sum(axis=0)[customers, None]
    rises = (costs - prices).clip(min=0) + opening[near] + 1e-3 * costs
    rises[(costs >= land.barrier) | (near == sites[customers, None])] = np.inf
    kept = np.argsort(rises, axis=None, stable=True)[: _ARCS_A_CUSTOMER * len(customers)]
    kept = kept[rises.flat[kept] < np.inf]
    others = customers[kept // near.shape[1]]
    return np.append(sites[customers], near.flat[kept]), np.append(customers, others)


def solve_part(
    land: Landscape, opened: Bits, sites: Indices, arcs: tuple[Indices, Indices], seconds: float
) -> tuple[Bits, Indices, bool]:
    """The best open sites and assignment found on these arcs, and whether none there is better."""
    from scipy import sparse

    from metahub_hubs.objectives.capacitated.single.linear import ArcModel

    (hubs, customers), count = arcs, len(arcs[0])
    model = ArcModel(land.supplies, land.terms.fixed, hubs, customers)
    columns, opening = np.arange(count), count + np.arange(len(opened))
    owners = np.unique(customers, return_inverse=True)[1]
    blocks = [
        Rows(sparse.csr_array((np.ones(count), (owners, columns))), 1, 1),
        Rows.of((columns, 1), (opening[hubs], -1), limits=0),
        *model.blocks,
        *(rows.moved_to(opening) for rows in land.rules.rows(land.scenario)),
    ]
    outside = ~np.isin(np.arange(len(opened)), hubs)
    lower: Floats = np.hstack([np.zeros(count), opened & outside, model.helpers[:, 0]])
    upper: Floats = np.hstack([~model.unusable, opened | ~outside, model.helpers[:, 1]])
    costs = (land.weights @ model.costs) * (lower < upper)
    start = np.append(sites[customers] == hubs, opened).astype(float)
    # HiGHS sizes its pool once for each thread that calls it, and this thread may be the user's.
    with ThreadPoolExecutor(1) as thread:
        values, closed = thread.submit(
            _solved, costs, blocks, lower, upper, start, seconds
        ).result()
    taken, sites = values[:count] > 0.5, sites.copy()
    sites[customers[taken]] = hubs[taken]
    return values[opening] > 0.5, sites, closed


def _solved(
    costs: Floats, blocks: list[Rows], lower: Floats, upper: Floats, start: Floats, seconds: float
) -> tuple[Floats, bool]:
    """The columns of `start` are whole numbers."""
    import highspy

    highs, whole = highspy.Highs(), np.arange(len(start), dtype=np.int32)
    for name, value in {**_OPTIONS, "time_limit": min(seconds, 1e9)}.items():
        highs.setOptionValue(name, value)
    matrix, limits, floors = Rows.stacked(blocks, len(costs))
    usual = np.median(costs[costs > 0]) if costs.any() else 1.0
    unit = 2.0 ** math.floor(math.log2(usual / 64))
    highs.addCols(len(costs), (costs / unit).clip(max=1e15), lower, upper, 0, [], [], [])
    highs.addRows(
        len(limits), floors, limits, matrix.nnz, matrix.indptr, matrix.indices, matrix.data
    )
    highs.changeColsIntegrality(len(whole), whole, np.ones(len(whole), np.uint8))
    highs.setSolution(len(whole), whole, start)
    highs.run()
    found = highs.getInfo().primal_solution_status == highspy.kSolutionStatusFeasible
    values = np.array(highs.getSolution().col_value) if found else start
    return values, highs.getModelStatus().name == "kOptimal"
