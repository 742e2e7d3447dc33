"""The pairs of places within a limit, or beyond it: lists from a search, or bits from a scan."""

import math
from collections.abc import Callable

import numpy as np

from metahub import Bits, Covering, Indices, Sets
from metahub_hubs.network.distances import Metric, Points, View, blocks
from metahub_hubs.network.sparse.base import Sparse

# The largest key that each view allows.
Limits = dict[View, float]

# Below this many pairs, bits are small and a scan is quicker than importing the tree.
_FEWEST_PAIRS_FOR_LISTS = 4000**2
_BITS_AN_ENTRY = 32
_SAMPLE = 64
_ENTRIES_AT_ONCE = 1 << 20


def bytes_within(metric: Metric, limit: float) -> float:
    """About what the sets of targets within the limit will take."""
    return min(_density(metric, limit) * _BITS_AN_ENTRY, 1) * math.prod(metric.shape) / 8


def bytes_beyond(metric: Metric, limit: float) -> float:
    return math.prod(metric.shape) / 8 if may_exceed(metric, limit) else 0


def _density(metric: Metric, limit: float) -> float:
    """The share of pairs within the limit, from a sample. It is 1 where lists are no option."""
    sites, targets = metric.shape
    if not isinstance(metric, Points) or sites * targets < _FEWEST_PAIRS_FOR_LISTS:
        return 1.0
    sample = np.random.default_rng(0).integers(sites, size=_SAMPLE)
    within = sum(np.count_nonzero(metric.keys(part) <= limit) for part in blocks(sample, targets))
    return float(within / (_SAMPLE * targets))


def may_exceed(metric: Metric, limit: float) -> bool:
    """False if even the box around all the points is within the limit."""
    if not isinstance(metric, Points):
        return True
    extent = np.ptp(np.hstack((metric.axes, metric.targets)), axis=1)
    return bool(extent @ extent * (1 + 1e-12) > limit)


def pairs_by_limit(
    near: Limits, far: Limits, checkpoint: Callable[[], None]
) -> tuple[dict[View, Sets], dict[View, Sets | None]]:
    """For each site, the targets within each limit of `near`, and those beyond each of `far`,
    or None where no pair is. Views of one metric share a scan of its distances."""
    within = {
        view: _from_tree(view.metric, limit, checkpoint)
        for view, limit in near.items()
        if isinstance(view.metric, Points) and _density(view.metric, limit) * _BITS_AN_ENTRY < 1
    }
    for view, limit in near.items():
        if isinstance(view.metric, Sparse):
            within[view] = view.metric.within(limit, checkpoint)
    tests: list[tuple[View, float, np.ufunc]]
    tests = [(view, limit, np.less_equal) for view, limit in near.items() if view not in within]
    nears = len(tests)
    tests += [(view, key, np.greater) for view, key in far.items() if may_exceed(view.metric, key)]
    found = [
        np.zeros((view.metric.shape[0], -(-view.metric.shape[1] // 64)), np.uint64)
        for view, _, _ in tests
    ]
    for metric in dict.fromkeys(view.metric for view, _, _ in tests):
        for block in blocks(np.arange(metric.shape[0]), metric.shape[1]):
            keys = metric.keys(block)
            for (view, limit, test), words in zip(tests, found, strict=True):
                if view.metric is metric:
                    words[block] = Covering.pack(test(keys, limit))
            checkpoint()
    beyond: dict[View, Sets | None] = dict.fromkeys(far)
    for place, ((view, _, _), words) in enumerate(zip(tests, found, strict=True)):
        if place < nears:
            within[view] = Sets.from_words(words, view.metric.shape[1])
        elif words.any():
            beyond[view] = Sets.from_words(words, view.metric.shape[1])
    return within, beyond


def _from_tree(points: Points, limit: float, checkpoint: Callable[[], None]) -> Sets:
    from scipy.spatial import KDTree

    (sites, targets), reach = points.shape, math.sqrt(limit)
    tree, sizes, members = KDTree(points.targets.T), [np.zeros(1, np.intp)], []
    step = max(int(_ENTRIES_AT_ONCE / (_density(points, limit) * targets + 1)), 1)
    for first in range(0, sites, step):
        block = points.axes[:, first : first + step]
        pairs = KDTree(block.T).sparse_distance_matrix(
            tree, reach * (1 + 1e-9), output_type="ndarray"
        )
        # The tree rounds in its own way, so legs near the limit are decided by their keys.
        doubtful = np.flatnonzero(pairs["v"] >= reach * (1 - 1e-9))
        steps = block[:, pairs["i"][doubtful]] - points.targets[:, pairs["j"][doubtful]]
        if len(outside := doubtful[(steps * steps).sum(axis=0) > limit]):
            pairs = np.delete(pairs, outside)
        part = Sets.from_pairs(pairs["i"], pairs["j"], block.shape[1], targets)
        sizes.append(part.sizes)
        members.append(part.lists()[1])
        checkpoint()
    return Sets.from_lists(np.concatenate(sizes).cumsum(), np.concatenate(members), targets)


def side_by_side(parts: list[Sets], emptied: Bits) -> Sets:
    """Each set holds its members from all parts, numbered on from one part to the next."""
    count, width = len(emptied), sum(part.width for part in parts)
    if not any(part.is_packed for part in parts):
        from scipy.sparse import diags_array, hstack

        joined = diags_array(1.0 - emptied) @ hstack([part.matrix() for part in parts], "csr")
        joined.eliminate_zeros()
        joined.sort_indices()
        return Sets.from_lists(joined.indptr, joined.indices, width)
    words = np.zeros((count, -(-width // 64)), np.uint64)
    for block in blocks(np.flatnonzero(~emptied), width // 16 + 1):
        words[block] = Covering.pack(np.hstack([_bits(part, block) for part in parts]))
    return Sets.from_words(words, width)


def _bits(sets: Sets, chosen: Indices) -> Bits:
    return Covering.unpack(sets.take(chosen).words(), sets.width)
