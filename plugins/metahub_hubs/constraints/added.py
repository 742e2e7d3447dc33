"""A constraint from the recipe's key `constraints`, behind checked calls."""

import contextlib
import functools
from collections.abc import Iterator
from typing import Any

import attrs
import numpy as np

from metahub import TOLERANCE, Bits, Floats, MetahubError, PluginError
from metahub.modelling import Constraint, Rows, Sites
from metahub_hubs.constraints.sites import SiteConstraint, flip_signs


@attrs.frozen(eq=False)
class AddedConstraint(SiteConstraint):
    """Its rows price the moves of a search, so that its author need not."""

    given: Constraint
    sites: Sites

    @property
    def name(self) -> str:
        return type(self.given).__name__

    @functools.cached_property
    def _placed(self) -> Constraint:
        return self.given.on(self.sites)

    @functools.cached_property
    def _stacked(self) -> dict[int | None, tuple[Any, Floats, Floats]]:
        return {}

    @contextlib.contextmanager
    def _calling(self, method: str) -> Iterator[Constraint]:
        try:
            yield self._placed
        except MetahubError:
            raise
        except Exception as error:
            cause = f"{type(error).__name__}: {error}"
            raise PluginError(f"The constraint {self.name} failed in {method}: {cause}") from error

    def violation(self, designs: Bits, scenario: int | None) -> Floats:
        with self._calling("violation") as constraint:
            found = np.asarray(constraint.violation(designs, scenario), float)
            if found.shape != (len(designs),) or not ((found >= 0) & (found < np.inf)).all():
                raise ValueError("It must give one finite number, 0 or more, for each design.")
        return found

    def rows(self, scenario: int | None) -> list[Rows]:
        if scenario not in self._stacked:
            with self._calling("rows") as constraint:
                matrix, *sides = Rows.stacked(constraint.rows(scenario), len(self.sites.names))
                if not np.isfinite(matrix.data).all() or np.isnan(sides).any():
                    raise ValueError("Its factors must be finite, and its limits numbers.")
            self._stacked[scenario] = matrix.tocoo(), sides[0], sides[1]
        return [Rows(*self._stacked[scenario])]

    def after_flips(self, design: Bits, scenario: int | None) -> Floats:
        """In rows that are broken, and a little more the further they are off."""
        self.rows(scenario)
        matrix, limits, floors = self._stacked[scenario]

        def broken(sums: Floats, rows: Any) -> Floats:
            off = np.maximum(sums - limits[rows], floors[rows] - sums).clip(min=0)
            return np.asarray((off > TOLERANCE * abs(sums)) * (1 + np.log1p(off)))

        sums = np.atleast_1d(matrix @ design.astype(float))
        now, moved = broken(sums, slice(None)), matrix.data * flip_signs(design)[matrix.col]
        changes = broken(sums[matrix.row] + moved, matrix.row) - now[matrix.row]
        after = now.sum() + np.bincount(matrix.col, changes, len(design) + 1)
        # A broken row counts 1 or more, so anything less is rounding.
        return np.where(after < 0.5, 0, after)

    def faults(self, design: Bits) -> list[str]:
        with self._calling("faults") as constraint:
            return [str(fault) for fault in constraint.faults(design)]

    def contradictions(self, required: Bits, allowed: Bits) -> list[str]:
        with self._calling("contradictions") as constraint:
            return [str(cause) for cause in constraint.contradictions(required, allowed)]
