"""The feasible designs that nothing seen beats in every objective, and what is proven of them."""

from collections.abc import Callable

import numpy as np

from metahub._types.arrays import Bits, Floats
from metahub._types.population import Population, stacked

# Designs wait until there are this many, or somebody looks, since one large sort is cheaper.
_MOST_WAITING = 2_000
# Values that agree in this many binary digits differ by rounding alone.
_DIGITS = 42


def _rounded(values: Floats) -> Floats:
    fraction, exponent = np.frexp(values)
    rounded: Floats = np.ldexp(np.rint(np.ldexp(fraction, _DIGITS)), exponent - _DIGITS)
    return rounded + 0.0


def balanced(objectives: Floats) -> int:
    """The row whose worst objective is best, with each on the scale that the rows span."""
    above = objectives / 2 - objectives.min(axis=0) / 2
    shares = above / np.maximum(above.max(axis=0), np.finfo(float).tiny)
    return int(np.lexsort((shares.sum(axis=1), shares.max(axis=1)))[0])


class Front:
    def __init__(self, empty: Population) -> None:
        self.complete = False
        # It is called whenever designs have been added.
        self.watcher: Callable[[], None] | None = None
        self._points = empty
        self._proven: Bits = np.zeros(0, bool)
        self._waiting: list[Population] = []
        self._count = 0

    @property
    def points(self) -> Population:
        """One design for each point, sorted by the first objective."""
        self.settle()
        return self._points

    @property
    def proven(self) -> Bits:
        self.settle()
        return self._proven

    def add(self, found: Population) -> None:
        if len(rows := np.flatnonzero(found.violation == 0)):
            self._waiting.append(found.take(rows))
            self._count += len(rows)
        if self._count > max(_MOST_WAITING, len(self._points)):
            self.settle()
        if self.watcher is not None:
            self.watcher()

    def settle(self) -> bool:
        """Take in the designs that wait, and say whether any joined the front."""
        if not self._waiting:
            return False
        import moocore

        old, pool = len(self._points), stacked([self._points, *self._waiting])
        self._waiting, self._count = [], 0
        values = _rounded(pool.objectives)
        # Of equal points moocore keeps the first, so an old one keeps its place and its proof.
        rows = np.flatnonzero(moocore.is_nondominated(values))
        rows = rows[np.lexsort(values[rows].T[::-1])]
        proven = np.append(self._proven, np.zeros(len(pool) - old, bool))[rows]
        gained = bool(rows.max() >= old)
        if proven.sum() < self._proven.sum():
            proven[:] = False  # A design has beaten a proven point, so no proof is sound.
        self._points, self._proven = pool.take(rows), proven
        self.complete &= not gained
        return gained

    def prove(self, proven: Bits, complete: bool) -> None:
        if np.shape(proven) != (len(self.points),):
            raise ValueError(f"proven must have a value for each of {len(self.points)} points")
        self._proven = self._proven | np.asarray(proven, bool) | complete
        self.complete |= complete

    def withdraw_proofs(self) -> None:
        self._proven, self.complete = np.zeros(len(self.points), bool), False

    def rescore(self, score: Callable[[Population], Population]) -> None:
        """Judge all designs again. Proofs stand only if no point has moved."""
        old, waiting = self._points, [score(one) for one in self._waiting]
        new = score(old)
        if new.violation.any() or not np.array_equal(new.objectives, old.objectives):
            self._points, self._proven = old.take(np.zeros(0, np.intp)), np.zeros(0, bool)
            self.complete, waiting = False, [new, *waiting]
        self._waiting, self._count = [], 0
        for one in waiting:
            self.add(one)
