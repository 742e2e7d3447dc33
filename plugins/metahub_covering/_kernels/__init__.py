"""The compiled loops of repair and local search. Import this through `metahub.load_kernels`.

Each loop has a Python function that makes its arrays, since allocation is slow to compile.
"""

from metahub_covering._kernels.regions import RegionGrower, essential_rows
from metahub_covering._kernels.repair import cover, prune
from metahub_covering._kernels.sets import family
from metahub_covering._kernels.slices import Slicer, transposed
from metahub_covering._kernels.walk import advance
from metahub_covering._kernels.walk_state import new_walk

__all__ = [
    "RegionGrower",
    "Slicer",
    "advance",
    "cover",
    "essential_rows",
    "family",
    "new_walk",
    "prune",
    "transposed",
]
