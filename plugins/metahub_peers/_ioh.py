"""The benchmark functions of IOHexperimenter."""

import math
import threading
from typing import Any, Literal

import attrs
import numpy as np
from attrs.validators import ge, lt

import metahub
from metahub import REQUIRED, Designs, Floats, InputError, parameter
from metahub_peers._extras import library
from metahub_peers._ioh_optima import best_value

# An ioh object counts its calls and cannot be pickled, so it is kept out of the component.
_LAST = threading.local()
_BEYOND_C_INT = 2**31
# A gap this small is the rounding in a function or in its optimum.
_ROUNDING = 1e-10
_CEC2022_HYBRIDS = (1006, 1007, 1008)


@attrs.frozen(kw_only=True)
class Ioh:
    """A function from one of the suites of the package ioh, as a black box."""

    suite: Literal["pbo", "bbob", "sbox", "cec2013", "cec2022"] = parameter(
        REQUIRED, "The suite: pbo is on bits, and the others are on real numbers."
    )
    function: int | str = parameter(REQUIRED, "Its number or name in the suite.")
    dimension: int = parameter(REQUIRED, "Number of variables.", ge(1), lt(_BEYOND_C_INT))
    instance: int = parameter(1, "Which shifted and scaled copy.", ge(1), lt(_BEYOND_C_INT))
    gap: bool = parameter(False, "Minimise the distance from the optimum's value instead.")

    @metahub.hookimpl
    def describe_problem(self) -> metahub.Problem:
        function, optimum = self._function_and_optimum()
        if self.gap and not math.isfinite(optimum):
            raise InputError(f"'gap': ioh knows no optimum of {function.meta_data.name}.", "gap")
        space = (
            metahub.Binary(self.dimension)
            if self.suite == "pbo"
            else metahub.Real(function.bounds.lb, function.bounds.ub)
        )
        maximise = _maximises(function) and not self.gap
        warnings = []
        if space.size != self.dimension:
            name = function.meta_data.name
            warnings.append(f"'dimension' is not used: that of {name} is always {space.size}.")
        return metahub.Problem(space=space, maximise=maximise, black_box=True, warnings=warnings)

    @metahub.hookimpl
    def evaluate_designs(self, designs: Designs) -> tuple[Floats, Floats]:
        function, optimum = self._function_and_optimum()
        # ioh reads lists faster than arrays, and whole numbers faster than truth values.
        rows = designs.view(np.uint8) if self.suite == "pbo" else designs
        values = np.array(function(rows.tolist()), float).reshape(len(designs), 1)
        if self.gap:
            values = optimum - values if _maximises(function) else values - optimum
            values[abs(values) < _ROUNDING] = 0
        return values, np.zeros(len(designs))

    def _function_and_optimum(self) -> tuple[Any, float]:
        if getattr(_LAST, "owner", None) is not self:
            ioh = library("ioh", "ioh")
            function = self._made(ioh)
            _LAST.function, _LAST.optimum = function, best_value(ioh, self.suite, function)
            _LAST.owner = self
        return _LAST.function, _LAST.optimum

    def _made(self, ioh: Any) -> Any:
        suite = getattr(ioh.ProblemClass, self.suite.upper())
        names = dict(suite.problems)
        if self.function not in (*names, *names.values()):
            known = ", ".join(f"{number} {name}" for number, name in names.items())
            raise InputError(
                f"'function': {self.suite} has no {self.function!r}. It has {known}.", "function"
            )
        if self.suite == "cec2022":
            # In other dimensions ioh may crash, or give every design the optimum's value.
            hybrid = any(self.function in (number, names[number]) for number in _CEC2022_HYBRIDS)
            if self.dimension not in ((10, 20) if hybrid else (2, 10, 20)):
                defined = "10 or 20" if hybrid else "2, 10 or 20"
                raise InputError(
                    f"'dimension': this function of cec2022 has {defined} variables, "
                    f"not {self.dimension}.",
                    "dimension",
                )
        try:
            return ioh.get_problem(self.function, self.instance, self.dimension, suite)
        except (ValueError, RuntimeError) as error:
            raise InputError(
                f"'dimension': ioh refuses {self.dimension} for this function: {error}", "dimension"
            ) from None


def _maximises(function: Any) -> bool:
    return bool(function.meta_data.optimization_type.name == "MAX")
