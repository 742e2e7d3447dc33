"""Any capacitated site model under multiple allocation."""

import functools
import math

import attrs
import numpy as np

import metahub
from metahub import TOLERANCE, Bits, Explanation, Floats, Indices, LinearModel, Task
from metahub.modelling import Neighbourhood, Walk
from metahub_hubs.moves.context import SPLIT_KERNELS, Descent
from metahub_hubs.objectives.base import Improvable
from metahub_hubs.objectives.capacitated.split.lacking import capacity_faults
from metahub_hubs.objectives.capacitated.split.layers import Layers
from metahub_hubs.objectives.capacitated.split.relaxed import capacity_rows, pose
from metahub_hubs.objectives.capacitated.split.walker import SplitWalker, alike_sites
from metahub_hubs.objectives.capacitated.terms import Terms
from metahub_hubs.objectives.relaxation.bounds import Relaxations
from metahub_hubs.objectives.relaxation.branching import Branching
from metahub_hubs.reach.lists import Numbers
from metahub_hubs.report.service import Service
from metahub_hubs.report.tables import explain_service

# HiGHS would not solve the relaxation of a model with more shares in a minute.
_MOST_SHARES = 400_000
# A proof with more waits until the bound can rule out most sites.
_FEW_SHARES = 20_000


@attrs.frozen(kw_only=True, eq=False, slots=False)
class SplitDemand(Improvable):
    """A design's cost in a scenario is that of its sites and of its transportation problem."""

    terms: Terms

    @property
    def maximise(self) -> bool:  # type: ignore[override]
        return self.terms.maximise

    @functools.cached_property
    def _layers(self) -> Layers:
        return Layers(self.terms)

    @functools.cached_property
    def density(self) -> float:
        """Enough for the load, with some to spare."""
        ratio = capacity_rows(self._layers, None).sum(axis=1).min(initial=np.inf)
        needed = min(1.4 / max(float(ratio), 1.6), self.rules.most / len(self.network.sites))
        return max(super().density, needed)

    @functools.cached_property
    def model_kind(self) -> type | None:
        return LinearModel if self._count_shares(None) <= _MOST_SHARES else None

    def too_large(self) -> str:
        return (
            f"{super().too_large()} Over all scenarios it has {self._count_shares(None):,} pairs "
            f"of a site and a customer in reach, and the limit is {_MOST_SHARES:,}."
        )

    def _count_shares(self, scenario: int | None) -> int:
        supplies = [self._layers.supplies[at] for at in self._layers.distinct(scenario)]
        return sum(int(np.isfinite(one.table).sum()) for one in supplies)

    def prepare(self, task: Task) -> None:
        if self._layers.compiled and not self._layers.programmes_left:
            metahub.load_kernels(SPLIT_KERNELS, task)

    def values(self, designs: Bits) -> Floats:
        costs, layers = designs @ self.terms.fixed.T, [*self._layers.of(None).values()]
        for row, design in enumerate(designs if self.terms.model != "set-covering" else ()):
            costs[row] += [x.transport + x.shortage for x in self._layers.outcomes(design, layers)]
        return self.terms.values(costs)

    def violation(self, designs: Bits, scenario: int | None) -> Floats:
        """Beside the rules, the customers that cannot be served, each of a mean load."""
        violation, supplies = super().violation(designs, scenario), self._layers.supplies
        strict = [at for at in self._layers.distinct(scenario) if supplies[at].required.any()]
        for row, design in enumerate(designs):
            for at, one in zip(strict, self._layers.outcomes(design, strict), strict=True):
                lacking = 1 + one.lacking / supplies[at].load.mean() if one.lacking else 0.0
                violation[row] += one.unreached + lacking
        return violation

    def linear_model(self, scenario: int | None) -> LinearModel:
        from scipy import sparse

        from metahub_hubs.objectives.capacitated.split.linear import ShareModel

        layers, terms, own = self._layers, self.terms, self._layers.distinct(scenario)
        model = ShareModel([layers.supplies[at] for at in own])
        places = layers.of(scenario)
        inside = np.equal.outer([places.get(at, -1) for at in range(len(terms.fixed))], own)
        fixed = sparse.csr_array(terms.fixed)
        fixed.resize((len(inside), model.costs.shape[1]))
        costs = fixed + sparse.csr_array(inside.astype(float)) @ model.costs
        costs = -costs if terms.maximise else costs
        found = self.constrained_model(scenario, costs, model.blocks, model.helpers, [model.links])
        return attrs.evolve(found, constants=terms.totals)

    @functools.cached_property
    def _relaxations(self) -> tuple[Relaxations, Relaxations]:
        """Those that bound, and those that guide a search for which no bound is asked."""
        posed = functools.partial(pose, self._layers, self.rules)
        return Relaxations(posed), Relaxations(posed)

    def bound(self, weights: Floats, task: Task) -> float:
        """That of the Lagrangian, and once it has settled, of the cases into which it is split."""
        if not self._layers.compiled:
            return -math.inf
        bounds, scenario, best = self._relaxations[0], task.problem.scenario, task.best
        bound, root = bounds.bound(weights, task), bounds.of(weights, task)
        if not root.settled or best is None or best.violation[0] or bound == math.inf:
            return bound
        if scenario not in self._trees or self._trees[scenario].root is not root:
            self._trees[scenario] = Branching(
                root, task, functools.partial(self._cost, weights, task)
            )
        return max(bound, self._trees[scenario].improve(float((weights * best.costs[0]).sum())))

    @functools.cached_property
    def _trees(self) -> dict[int | None, Branching]:
        return {}

    def _cost(self, weights: Floats, task: Task, design: Bits) -> float:
        """Of a design that the bound could not rule out, so it may well be the best so far."""
        if self.violation(design[None], task.problem.scenario)[0]:
            return math.inf
        task.propose(design)
        return float(weights @ self.values(design[None])[0]) * (-1 if self.maximise else 1)

    def fixed(self, weights: Floats, ceiling: float, task: Task) -> tuple[Indices, Floats] | None:
        bounds, scenario = self._relaxations[0], task.problem.scenario
        ripe = (relaxation := bounds.latest(task)) is not None and relaxation.ripe
        if not ripe and self._layers.compiled and self._count_shares(scenario) > _FEW_SHARES:
            return None
        sites, values = bounds.fixed(weights, ceiling, task)
        if not len(sites) or self.model_kind is None:
            return sites, values
        from metahub_hubs.objectives.capacitated.split.linear import sites_of_columns

        owners = sites_of_columns(
            [self._layers.supplies[at] for at in self._layers.distinct(scenario)]
        )
        shares = len(self.network.sites) + np.flatnonzero(np.isin(owners, sites[values == 0]))
        return np.append(sites, shares), np.append(values, np.zeros(len(shares)))

    def neighbourhood(self, scenario: int | None) -> Neighbourhood:
        found = super().neighbourhood(scenario)

        def repair(designs: Bits, rng: np.random.Generator) -> Bits:
            return np.array(
                [self._widened(one, scenario, rng) for one in found.repair(designs, rng)]
            )

        return attrs.evolve(found, repair=repair)

    def _widened(self, design: Bits, scenario: int | None, rng: np.random.Generator) -> Bits:
        """With random sites added until the load fits, since short designs are slow to value."""
        rows, rules = capacity_rows(self._layers, scenario), self.rules
        if (lacking := 1 - (rows @ design).min(initial=1)) <= TOLERANCE:
            return design
        sites = rng.permutation(np.flatnonzero(rules.free(scenario) & ~design))
        held = ((rows @ design)[:, None] + rows[:, sites].cumsum(axis=1)).min(axis=0)
        count = min(held.searchsorted(1 + min(3 * lacking, 0.3)) + 1, rules.most - design.sum())
        wider = design.copy()
        wider[sites[: max(count, 0)]] = True
        return design if rules.violation(wider[None], scenario)[0] else wider

    @functools.cached_property
    def _alike(self) -> Numbers:
        return alike_sites(self._layers.supplies[0].table)

    def improver(self, descent: Descent) -> Walk | None:
        if not self._layers.compiled:
            return None
        task, self._layers.programmes_left = descent.task, 0
        kept = self._relaxations[not task.traits.searches_and_proves]
        guide = kept.latest(task) or kept.of(self.network.weights(descent.scenario), task)
        guide.improve()
        walker = SplitWalker(descent=descent, layers=self._layers, guide=guide, alike=self._alike)
        return Walk(walker.walk, [walker])

    def service(self, design: Bits) -> Service:
        terms = self.terms
        shares, outcomes = zip(*self._layers.solve(design, self._layers.of_alone), strict=True)
        costs = {"fixed": terms.fixed @ design}
        if terms.model == "facility-location":
            costs["transport"] = np.array([one.transport for one in outcomes])
            costs["shortage"] = np.array([one.shortage for one in outcomes])
        service = Service.shared(self.network, design, shares, None if terms.maximise else costs)
        service = attrs.evolve(service, fading=terms.fading)
        lost = [np.flatnonzero(one.unserved(len(self.network.customers))) for one in shares]
        failed = any(one.unreached or one.lacking for one in outcomes)
        return (
            attrs.evolve(service, uncovered=lost) if failed or terms.theta is not None else service
        )

    def explain(self, design: Bits) -> Explanation:
        shared = explain_service(self.service(design))
        return attrs.evolve(shared, faults=capacity_faults(self.network, self._layers, design))
