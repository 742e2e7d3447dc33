"""Lists of the pairs that matter."""

import numpy as np

from metahub import Floats, Indices


def pairs_with_weight(weights: Floats, symmetric: bool) -> tuple[Indices, Indices, Floats]:
    """The origins, destinations and (Q, pairs) weights from (Q, customers, customers).

    Where the two directions of a pair fare alike, one stands for both.
    """
    if symmetric:
        weights = np.triu(weights) + np.triu(weights.transpose(0, 2, 1), 1)
    origins, destinations = np.nonzero(weights.any(axis=0))
    return origins.copy(), destinations.copy(), weights[:, origins, destinations]
