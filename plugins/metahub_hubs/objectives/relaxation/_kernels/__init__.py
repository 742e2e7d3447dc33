"""The compiled parts of the Lagrangian bound. Import this through `metahub.load_kernels`."""

from metahub_hubs.objectives.relaxation._kernels.knapsack import MOST_STATES, knapsack
from metahub_hubs.objectives.relaxation._kernels.offers import (
    count_servers,
    first_hubs,
    gather_offers,
    pack_offers,
    sum_offers,
    sum_shares,
)

__all__ = [
    "MOST_STATES",
    "count_servers",
    "first_hubs",
    "gather_offers",
    "knapsack",
    "pack_offers",
    "sum_offers",
    "sum_shares",
]
