"""Where designs live, and how one design is made from others."""

from metahub._types.spaces.binary import Binary
from metahub._types.spaces.boxes import Integer, Real
from metahub._types.spaces.choice import Choice
from metahub._types.spaces.genome import Gene, Genome
from metahub._types.spaces.mixture import as_space
from metahub._types.spaces.permutation import Permutation
from metahub._types.spaces.space import Space

__all__ = [
    "Binary",
    "Choice",
    "Gene",
    "Genome",
    "Integer",
    "Permutation",
    "Real",
    "Space",
    "as_space",
]
