"""Turn any design into a cover with no conflict and no spare column."""

from typing import ClassVar

import attrs
import numpy as np

import metahub
from metahub import Bits, Task, Traits
from metahub.modelling import Covering
from metahub_covering._presolved import KERNELS, PresolvedCovering, random_state


@attrs.frozen(kw_only=True)
class CoverRepair:
    """Drop conflicting hubs, cover what is uncovered at the best price, and drop redundant hubs.

    It is greedy, so where conflicts or a limit on the count are tight a design may stay infeasible.
    """

    traits: ClassVar = Traits(kernels=KERNELS)

    @metahub.hookimpl
    def prepare(self, task: Task) -> None:
        task.require(Covering)

    @metahub.hookimpl
    def repair_designs(self, designs: Bits, task: Task, rng: np.random.Generator) -> Bits:
        if not len(designs) or not task.seconds_left:
            return designs
        presolved, state = PresolvedCovering.of(task), random_state(rng)
        covering, prices = presolved.covering, presolved.prices_at_best(task, rng)
        repaired, pruned = designs.copy(), designs.copy()
        for index, design in enumerate(designs):
            if not task.seconds_left:
                break
            wished = rng.permutation(np.flatnonzero(design))
            hubs = presolved.repaired(wished, prices, state)
            dearest_first = hubs[np.argsort(-prices[hubs], kind="stable")]
            repaired[index] = pruned[index] = False
            repaired[index, hubs] = True
            pruned[index, presolved.compiled.prune(covering.by_column, dearest_first)] = True
        # Under some formulations a spare hub evens out the scenarios, and is worth keeping.
        objective, violation = task.score(np.vstack((repaired, pruned)) @ covering.costs.T)
        (before, after), (excess_before, excess_after) = (
            np.split(x, 2) for x in (objective, violation)
        )
        keep = (excess_before < excess_after) | ((excess_before == excess_after) & (before < after))
        if covering.most_open is not None:
            keep &= repaired.sum(axis=1) <= covering.most_open
        pruned[keep] = repaired[keep]
        task.count_work("repair flips", int(np.count_nonzero(pruned != designs)))
        return pruned
