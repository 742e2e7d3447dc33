"""Plugin-based metaheuristics. The names in `__all__` are the public API."""

import importlib
from typing import TYPE_CHECKING, Any

from metahub._recipe.parameters import REQUIRED, parameter
from metahub._types.arrays import TOLERANCE, Bits, Designs, Floats, Indices, Positions
from metahub._types.errors import InputError, MetahubError, PluginError
from metahub._types.markers import hookimpl
from metahub._types.population import Offspring, Population, Swarm
from metahub._types.records import Explanation, Listing, Map, Optima, Problem
from metahub._types.spaces import Binary, Choice, Gene, Genome, Integer, Permutation, Real, Space
from metahub._types.traits import Traits
from metahub._version import __version__

if TYPE_CHECKING:
    from metahub._api.optimise import optimise
    from metahub._api.optimiser import Optimiser
    from metahub._api.run import run
    from metahub._api.studies import Study, ablate, study, tune
    from metahub._solve.function import function_problem
    from metahub._solve.kernels import kernel, load_kernels
    from metahub._solve.result import Interrupted, Result
    from metahub._solve.task import Task
    from metahub._solve.view import SearchView
    from metahub._tables import Table, read_table
    from metahub.modelling import Covering, Lagrangian, LinearForm, LinearModel, Sets
else:
    # Few programs need all of these, so each is imported when it is first used.
    _LATE = {
        "_api.optimise": ("optimise",),
        "_api.optimiser": ("Optimiser",),
        "_api.run": ("run",),
        "_api.studies": ("Study", "ablate", "study", "tune"),
        "_solve.function": ("function_problem",),
        "_solve.kernels": ("kernel", "load_kernels"),
        "_solve.result": ("Interrupted", "Result"),
        "_solve.task": ("Task",),
        "_solve.view": ("SearchView",),
        "_tables": ("Table", "read_table"),
        "modelling": ("Covering", "Lagrangian", "LinearForm", "LinearModel", "Sets"),
    }

    def __getattr__(name: str) -> Any:
        for module, names in _LATE.items():
            if name in names:
                globals()[name] = getattr(importlib.import_module(f"metahub.{module}"), name)
                return globals()[name]
        raise AttributeError(f"module 'metahub' has no attribute '{name}'")

    def __dir__() -> list[str]:
        return sorted({*globals(), *__all__})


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
