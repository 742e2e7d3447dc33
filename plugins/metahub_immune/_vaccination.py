"""Pass on what good designs have."""

import attrs
import numpy as np
from attrs.validators import ge, gt, le

import metahub
from metahub import Gene, Offspring, Population, Swarm, parameter

_NEAR = 0.07
_DISCRETE = Gene.BIT | Gene.INTEGER | Gene.CHOICE | Gene.ORDER


@attrs.define(kw_only=True, eq=False)
class Memory:
    """Bank the best distinct designs before each move, and put them in place of the worst."""

    size: int = parameter(10, "Designs in the bank; at most half the population is used.", ge(1))
    _bank: Population | None = attrs.field(init=False, default=None)

    @metahub.hookimpl
    def start_run(self) -> None:
        self._bank = None

    @metahub.hookimpl
    def remember(self, swarm: Swarm) -> None:
        # The last bank is part of this swarm, so it competes at the present fitness.
        order = swarm.current.fitness.argsort(kind="stable")
        designs = swarm.current.designs[order]
        keys = designs.view(f"V{designs[0].nbytes}").ravel().tolist()
        first = sorted(dict(zip(keys[::-1], range(len(keys))[::-1], strict=True)).values())
        self._bank = swarm.current.take(order[first[: min(self.size, len(swarm) // 2)]])

    @metahub.hookimpl
    def vaccinate(self, swarm: Swarm) -> Swarm:
        if self._bank is None:
            return swarm
        worst = swarm.current.fitness.argsort(kind="stable")[len(swarm) - len(self._bank) :]
        return swarm.replaced(worst, self._bank)


@attrs.frozen(kw_only=True)
class SharedGenes:
    """Give particles the genes that two good designs share, and keep those that pass the test.

    This is the vaccination of Jiao and Wang. Two reals count as shared where they differ by much
    less than the swarm does.
    """

    share: float = parameter(0.5, "Particles vaccinated, as a share of all.", gt(0), le(10))
    every: int = parameter(4, "Vaccinate in one iteration of this many.", ge(1))
    donors: float = parameter(0.7, "The fittest share of the swarm, which gives.", gt(0), le(1))

    @metahub.hookimpl
    def vaccinate(
        self, swarm: Swarm, task: metahub.SearchView, rng: np.random.Generator
    ) -> Offspring | Swarm:
        if task.iteration % self.every:
            return swarm
        bests, size = swarm.personal_best.positions, len(swarm)
        draws = rng.random((3, max(round(self.share * size), 1)))
        fittest = swarm.personal_best.fitness.argsort(kind="stable")
        first, second = bests[fittest[(draws[:2] * (self.donors * size)).astype(np.intp)]]
        patients = (draws[2] * size).astype(np.intp)
        own, shared = bests[patients], first == second
        genome = swarm.space.genome
        # An encoding's keys are not the space's genes.
        direct = bests.dtype == swarm.space.dtype and bests.shape[1] == len(genome)
        if bests.dtype.kind == "f":
            exact = genome.where(_DISCRETE) if direct else False
            near = abs(first - second) <= _NEAR * (bests.max(axis=0) - bests.min(axis=0))
            shared = np.where(exact, shared, near)
            first = np.where(exact, first, (first + second) / 2)
        treated = np.where(shared, first, own)
        for run in genome.orders if direct else ():
            # The other items keep the patient's order.
            rows, given = np.arange(len(own))[:, None], np.empty_like(shared[:, run])
            given[rows, first[:, run].astype(np.intp)] = shared[:, run]
            items = own[:, run].astype(np.intp)
            treated[:, run][~shared[:, run]] = items[~given[rows, items]]
        return Offspring(treated, patients)
