"""Local search that keeps the number of bits on."""

import attrs
import numpy as np
from attrs.validators import ge

import metahub
from metahub import Bits, Floats, Population, Task, parameter

_NEIGHBOURS_AT_ONCE = 64


@attrs.define(kw_only=True, eq=False)
class Swap:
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
            improved[row] = self._descend(designs[row], task, rng)
        return improved

    def _descend(self, design: Bits, task: Task, rng: np.random.Generator) -> Bits:
        standing, _ = _best(task.probe(design[None]))
        places, idle = list(rng.permutation(np.flatnonzero(design))), 0
        while idle < len(places) and task.seconds_left and _key(design) not in self._settled:
            dropped, others = (
                places.pop(0),
                rng.permutation(np.flatnonzero(~design))[: self.candidates],
            )
            rest, chosen = design.copy(), dropped
            rest[dropped] = False
            for first in range(0, len(others), _NEIGHBOURS_AT_ONCE):
                added = others[first : first + _NEIGHBOURS_AT_ONCE]
                neighbours = np.tile(rest, (len(added), 1))
                neighbours[np.arange(len(added)), added] = True
                reached, row = _best(task.probe(neighbours))
                if reached < standing:
                    standing, design, chosen = reached, neighbours[row], added[row]
                if not task.seconds_left:
                    break
            places.append(chosen)
            idle = idle + 1 if chosen == dropped else 1
        self._settled.add(_key(design))
        return design


def _key(design: Bits) -> bytes:
    return np.packbits(design).tobytes()


def _best(found: Population) -> tuple[tuple[float, float], int]:
    row = int(np.lexsort((found.objective, found.violation))[0])
    return (found.violation[row], found.objective[row]), row
