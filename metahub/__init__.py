"""Plugin-based metaheuristics. The names in `__all__` are the public API."""

from typing import TYPE_CHECKING, Any

from metahub._api.optimise import optimise
from metahub._api.optimiser import Optimiser
from metahub._api.run import run
from metahub._api.studies import Study, ablate, study, tune
from metahub._recipe.parameters import REQUIRED, parameter
from metahub._solve.function import function_problem
from metahub._solve.kernels import kernel, load_kernels
from metahub._solve.result import Interrupted, Result
from metahub._solve.task import Task
from metahub._solve.view import SearchView
from metahub._tables import Table, read_table
from metahub._types.arrays import TOLERANCE, Bits, Designs, Floats, Indices, Positions
from metahub._types.errors import InputError, MetahubError, PluginError
from metahub._types.markers import hookimpl
from metahub._types.population import Offspring, Population, Swarm
from metahub._types.records import Explanation, Listing, Map, Optima, Problem
from metahub._types.spaces import Binary, Choice, Gene, Genome, Integer, Permutation, Real, Space
from metahub._types.traits import Traits
from metahub._version import __version__

if TYPE_CHECKING:
    from metahub.modelling import Covering, Lagrangian, LinearForm, LinearModel, Sets
else:

    def __getattr__(name: str) -> Any:
        """The names that belong to `metahub.modelling` are imported only if they are used."""
        if name not in __all__:
            raise AttributeError(f"module 'metahub' has no attribute '{name}'")
        from metahub import modelling

        return getattr(modelling, name)


__all__ = [
    "REQUIRED",
    "TOLERANCE",
    "Binary",
    "Bits",
    "Choice",
    "Covering",
    "Designs",
    "Explanation",
    "Floats",
    "Gene",
    "Genome",
    "Indices",
    "InputError",
    "Integer",
    "Interrupted",
    "Lagrangian",
    "LinearForm",
    "LinearModel",
    "Listing",
    "Map",
    "MetahubError",
    "Offspring",
    "Optima",
    "Optimiser",
    "Permutation",
    "PluginError",
    "Population",
    "Positions",
    "Problem",
    "Real",
    "Result",
    "SearchView",
    "Sets",
    "Space",
    "Study",
    "Swarm",
    "Table",
    "Task",
    "Traits",
    "__version__",
    "ablate",
    "function_problem",
    "hookimpl",
    "kernel",
    "load_kernels",
    "optimise",
    "parameter",
    "read_table",
    "run",
    "study",
    "tune",
]
