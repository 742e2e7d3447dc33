"""The compiled loops of repair and local search. Import this through `_compiled.kernels`."""

from metahub_covering._kernels.mending import mend, prune
from metahub_covering._kernels.pricing import price_rows
from metahub_covering._kernels.walk import search

__all__ = ["mend", "price_rows", "prune", "search"]
