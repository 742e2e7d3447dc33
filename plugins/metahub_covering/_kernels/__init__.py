"""The compiled loops of repair and local search. Import this through `metahub.load_kernels`.

Each loop has a Python function that makes its arrays, since allocation is slow to compile.
"""

from metahub_covering._kernels.regions import essential_rows, grow_region
from metahub_covering._kernels.repair import cover, prune
from metahub_covering._kernels.sets import family
from metahub_covering._kernels.walk import advance
from metahub_covering._kernels.walk_state import new_walk

__all__ = ["advance", "cover", "essential_rows", "family", "grow_region", "new_walk", "prune"]
