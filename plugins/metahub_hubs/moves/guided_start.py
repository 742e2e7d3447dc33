"""Start some walks of a hub median from the hubs of its bound, and not from the swarm's."""

import numpy as np

from metahub import Bits, Floats
from metahub_hubs.moves.context import Descent

_SHARE_OF_WALKS = 0.2


def guided_start(descent: Descent, relaxed: Floats | None) -> Bits | None:
    """Hubs drawn by how far the relaxation opens each site, or None to keep the walk's own."""
    rules, rng = descent.rules, descent.rng
    if relaxed is None or descent.pinned or rng.random() >= _SHARE_OF_WALKS:
        return None
    count = min(max(int(relaxed.sum() + rng.random()), rules.fewest), rules.most)
    opened, sites = rules.network.open.copy(), np.flatnonzero(descent.free)
    order = np.argsort(-relaxed[sites] * rng.random(len(sites)) ** rng.uniform(0, 2), stable=True)
    opened[sites[order[: max(count - opened.sum(), 0)]]] = True
    return opened if opened.any() else None
