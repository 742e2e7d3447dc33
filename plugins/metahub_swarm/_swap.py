"""Local search that keeps the number of bits on."""

import attrs
import numpy as np
from attrs.validators import ge

import metahub
from metahub import Bits, Floats, Task, parameter
from metahub.modelling import LocalSearch, Move


@attrs.define(kw_only=True, eq=False)
class Swap(Move):
    """Trade one chosen item for another until no trade helps. It suits any problem."""

    designs: int = parameter(1, "Designs improved in each iteration.", ge(1))
    candidates: int = parameter(256, "Most items tried in each place, drawn at random.", ge(1))
    _settled: set[bytes] = attrs.field(init=False, factory=set)

    @metahub.hookimpl
    def start_run(self) -> None:
        self._settled = set()

    @metahub.hookimpl
    def improve_designs(
        self, designs: Bits, fitness: Floats, task: Task, rng: np.random.Generator
    ) -> Bits:
        # The fittest are mostly a step from the last result, so others get a turn too.
        order = (
            fitness.argsort(kind="stable")
            if task.iteration % 2 == 0
            else rng.permutation(len(designs))
        )
        rows = [row for row in order if _key(designs[row]) not in self._settled]
        improved = designs.copy()
        for row in rows[: self.designs]:
            improved[row] = LocalSearch(task=task, rng=rng).descend(designs[row], [self])[1]
            self._settled.add(_key(improved[row]))
        return improved

    def places(self, design: Bits, search: LocalSearch) -> list[int]:
        chosen: list[int] = search.rng.permutation(np.flatnonzero(design)).tolist()
        return [] if _key(design) in self._settled else chosen

    def neighbours(self, design: Bits, place: int, search: LocalSearch) -> Bits:
        added = search.rng.permutation(np.flatnonzero(~design))[: self.candidates]
        designs = np.tile(design, (len(added), 1))
        designs[:, place], designs[np.arange(len(added)), added] = False, True
        return designs


def _key(design: Bits) -> bytes:
    return np.packbits(design).tobytes()
