"""The toolkit for authors of problems and solvers. The names in `__all__` are public."""

from metahub.modelling._bounds import WeightedBound
from metahub.modelling._covering import Covering
from metahub.modelling._lagrangian import Lagrangian
from metahub.modelling._linear import LinearForm, LinearModel
from metahub.modelling._sets import Sets

__all__ = [
    "Covering",
    "Lagrangian",
    "LinearForm",
    "LinearModel",
    "Sets",
    "WeightedBound",
]
