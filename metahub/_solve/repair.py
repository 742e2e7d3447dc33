"""A plain function as the repair stage."""

from collections.abc import Callable
from typing import Any

import attrs
import numpy as np

from metahub._solve.hooks import described
from metahub._solve.told import checked_genes, read_designs, there_and_back
from metahub._types.arrays import Designs
from metahub._types.errors import InputError, PluginError
from metahub._types.markers import hookimpl
from metahub._types.spaces import Space
from metahub._types.spaces.variables import rows_of


@attrs.frozen(eq=False)
class FunctionRepair:
    """The function gets designs as the problem's function does, and returns them in that form."""

    function: Callable[[Any], Any]
    space: Space
    batch: bool

    @classmethod
    def of(cls, function: Callable[[Any], Any], space: Space, batch: bool) -> "FunctionRepair":
        if not callable(function):
            raise InputError(f"'repair' must be a function, not {type(function).__name__}.")
        return cls(function, space, batch)

    @hookimpl
    def repair_designs(self, designs: Designs) -> Designs:
        if not len(designs):
            return designs
        given = self.space.to_variables(designs, batch=self.batch)
        mended = rows_of(self._mended(given)) if self.batch else list(map(self._mended, given))
        found = read_designs(mended, self.space, "What 'repair' returned")
        if len(found) != len(designs):
            raise InputError(f"'repair' returned {len(found)} designs for {len(designs)}.")
        return np.where(found == there_and_back(designs, self.space), designs, found)

    def repair_start(self, genes: Any) -> Designs:
        """A swarm takes its first designs as they are, so they are mended beforehand."""
        try:
            designs = checked_genes(genes, self.space)
        except (InputError, TypeError, ValueError) as error:
            raise InputError(f"'start': {error}") from None
        return self.repair_designs(designs)

    def _mended(self, given: Any) -> Any:
        try:
            mended = self.function(given)
        except Exception as error:
            raise PluginError(f"'repair' raised {described(error)}") from error
        if mended is None:
            raise InputError("'repair' returned None. Return the mended design.")
        return mended
