"""The toolkit for authors of problems and solvers. The names in `__all__` are public."""

from metahub.modelling._bisection import bisect_radius
from metahub.modelling._bounds import WeightedBound
from metahub.modelling._constraint import Constraint, Sites
from metahub.modelling._covering import Covering
from metahub.modelling._descent import LocalSearch, Move, Neighbourhood, Walk
from metahub.modelling._lagrangian import Lagrangian
from metahub.modelling._linear import LinearForm, LinearModel
from metahub.modelling._rows import Rows
from metahub.modelling._sets import Sets
from metahub.modelling._weights import Rank, ScenarioWeights

__all__ = [
    "Constraint",
    "Covering",
    "Lagrangian",
    "LinearForm",
    "LinearModel",
    "LocalSearch",
    "Move",
    "Neighbourhood",
    "Rank",
    "Rows",
    "ScenarioWeights",
    "Sets",
    "Sites",
    "Walk",
    "WeightedBound",
    "bisect_radius",
]
