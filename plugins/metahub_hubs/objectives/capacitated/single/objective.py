"""Any site model in which a customer has one site, which may be full."""

import functools

import attrs
import numpy as np

from metahub import Designs, Explanation, Floats, Indices, LinearModel, Task
from metahub.modelling import LocalSearch, Move, Neighbourhood, Rows, Walk
from metahub_hubs.moves.context import Descent
from metahub_hubs.moves.sites import SiteMoves
from metahub_hubs.objectives.capacitated.single.bound import relaxed, too_dear
from metahub_hubs.objectives.capacitated.single.faults import assignment_faults
from metahub_hubs.objectives.capacitated.single.landscape import Landscape
from metahub_hubs.objectives.capacitated.single.loading import failures, served, shortage_costs
from metahub_hubs.objectives.capacitated.single.search import Search
from metahub_hubs.objectives.capacitated.single.space import Assignment
from metahub_hubs.objectives.capacitated.terms import Terms
from metahub_hubs.objectives.relaxation.bounds import Relaxations
from metahub_hubs.objectives.relaxation.problem import AssignmentProblem
from metahub_hubs.objectives.routed.base import Routed
from metahub_hubs.report.service import Service, Shares
from metahub_hubs.report.tables import explain_service

# HiGHS would not solve the relaxation of a model with more columns in a minute.
_MOST_COLUMNS = 300_000
# A proof among more pairs of a customer and a site waits for the bound to rule some out.
_MOST_PAIRS_AT_ONCE = 8000
_SHIFTS_TRIED = 256


@attrs.frozen(kw_only=True, eq=False, slots=False)
class SingleSource(Routed):
    """Where shortage is allowed, a site serves as much of its customers as it can in a scenario."""

    terms: Terms
    single: bool = True

    @property
    def maximise(self) -> bool:  # type: ignore[override]
        return self.terms.maximise

    @functools.cached_property
    def space(self) -> Assignment:
        return Assignment(self.network, self.rules.fewest, self.rules.most, self.density)

    @functools.cached_property
    def density(self) -> float:
        """Enough for the load, with some to spare."""
        held = min(
            np.minimum(one.capacity / (one.load.sum() or 1), 1).sum() for one in self.terms.together
        )
        needed = min(1.2 / max(float(held), 1.5), self.rules.most / len(self.network.sites))
        return max(super().density, needed)

    @functools.cached_property
    def model_kind(self) -> type | None:
        return LinearModel if self._count_columns() <= _MOST_COLUMNS else None

    def too_large(self) -> str:
        return (
            f"{super().too_large()} It has {self._count_columns():,} columns, and the limit is "
            f"{_MOST_COLUMNS:,}."
        )

    def _count_columns(self) -> int:
        rationed = [one for one in self.terms.together if not one.required.any()]
        limited = (one for one in rationed if np.isfinite(one.capacity).any())
        return self.width + sum(int(np.isfinite(one.table).sum()) for one in limited)

    def _sites(self, designs: Designs) -> Indices:
        return designs[..., : self.space.customers]

    def values(self, designs: Designs) -> Floats:
        costs = self.open_sites(designs) @ self.terms.fixed.T
        for at, supply in enumerate(self.terms.alone if self.terms.model != "set-covering" else ()):
            shares, paid = served(supply, self._sites(designs))
            costs[:, at] += paid.sum(axis=1) + shortage_costs(supply, shares)
        return self.terms.values(costs)

    def violation(self, designs: Designs, scenario: int | None) -> Floats:
        """Beside the rules, the customers with no route, and the overload in mean loads."""
        violation = super().violation(designs, scenario)
        for supply in self.terms.supplies(scenario).values():
            if supply.required.any():
                stranded, overloads = failures(supply, self._sites(designs))
                excess = overloads.sum(axis=1) / (supply.load.mean() or 1)
                violation += stranded.sum(axis=1) + excess + (excess > 0)
        return violation

    def linear_model(self, scenario: int | None) -> LinearModel:
        from metahub_hubs.objectives.capacitated.single.linear import ArcModel

        terms, size = self.terms, len(self.network.sites)
        customers, sites = np.divmod(np.arange(self.space.customers * size), size)
        model = ArcModel(terms.supplies(scenario), terms.fixed, sites, customers)
        blocks = [*model.blocks, Rows(model.unusable[None], limits=0)]
        costs = -model.costs if terms.maximise else model.costs
        found = self.constrained_model(scenario, costs, blocks, model.helpers)
        return attrs.evolve(found, constants=terms.totals)

    @functools.cached_property
    def _landscapes(self) -> dict[int | None, Landscape]:
        return {}

    def _landscape(self, weights: Floats, scenario: int | None) -> Landscape:
        last = self._landscapes.get(scenario)
        if last is None or not np.array_equal(last.weights, weights):
            last = self._landscapes[scenario] = Landscape(self.rules, self.terms, scenario, weights)
        return last

    def _pose(self, weights: Floats, scenario: int | None) -> AssignmentProblem:
        return relaxed(self._landscape(weights, scenario))

    @functools.cached_property
    def _relaxations(self) -> tuple[Relaxations, Relaxations]:
        """Those that bound, and those that guide a search for which no bound is asked."""
        return Relaxations(self._pose), Relaxations(self._pose)

    def bound(self, weights: Floats, task: Task) -> float:
        return self._relaxations[0].bound(weights, task)

    def fixed(self, weights: Floats, ceiling: float, task: Task) -> tuple[Indices, Floats] | None:
        """The sites that the bound settles, and the pairs that would take it above the ceiling."""
        if self.model_kind is None:
            return None
        bounds, scenario = self._relaxations[0], task.problem.scenario
        sites, levels = bounds.fixed(weights, ceiling, task)
        dear = np.zeros((self.space.customers, len(self.network.sites)), bool)
        if (relaxation := bounds.latest(task)) is not None and ceiling < np.inf:
            dear = too_dear(self._landscape(weights, scenario), bounds.of(weights, task), ceiling)
        dear[:, sites[levels == 0]] = True
        if np.count_nonzero(~dear) > _MOST_PAIRS_AT_ONCE and not (relaxation and relaxation.ripe):
            return None
        columns = np.append(self.site_columns[sites], np.flatnonzero(dear))
        return columns, np.append(levels, np.zeros(len(columns) - len(sites)))

    def neighbourhood(self, scenario: int | None) -> Neighbourhood:
        moves = SiteMoves(self.rules, scenario, self.space)
        return attrs.evolve(moves.neighbourhood(self.improver, descents=1), moves=[moves])

    def improver(self, descent: Descent) -> Walk:
        task, scenario, (bounds, guides) = descent.task, descent.scenario, self._relaxations
        if (guide := bounds.latest(task)) is None:
            guide = guides.of(self.network.weights(scenario), task)
            guide.improve()
        if (search := task.shared.get((Search, task))) is None:
            search = task.shared[Search, task] = Search(self.space, self._landscape)
        return Walk(functools.partial(search.advance, descent, guide), [_Shift(self.space)])

    def service(self, design: Designs) -> Service:
        terms, sites, opened = self.terms, self._sites(design), self.space.chosen(design)
        parts = [served(supply, sites[None]) for supply in terms.alone]
        costs = {"fixed": terms.fixed @ opened}
        if terms.model == "facility-location":
            pairs = zip(terms.alone, parts, strict=True)
            costs["transport"] = np.array([paid.sum() for _, paid in parts])
            costs["shortage"] = np.concatenate([shortage_costs(one, got[0]) for one, got in pairs])
        shares = [Shares(sites, np.arange(len(sites)), own[0]) for own, _ in parts]
        service = Service.shared(self.network, opened, shares, None if terms.maximise else costs)
        service = attrs.evolve(service, fading=terms.fading, single=True)
        lost = [np.flatnonzero(one.unserved(len(sites))) for one in shares]
        failed = any(one.required[own].any() for one, own in zip(terms.alone, lost, strict=True))
        return attrs.evolve(service, uncovered=lost if failed or terms.theta is not None else ())

    def explain(self, design: Designs) -> Explanation:
        faults = assignment_faults(self.network, self.terms, self._sites(design))
        return attrs.evolve(explain_service(self.service(design)), faults=faults)


@attrs.frozen(eq=False)
class _Shift(Move):
    """Give one customer another open site. It is evaluated in full, under any formulation."""

    space: Assignment

    def neighbours(self, design: Designs, place: int, search: LocalSearch) -> Designs:
        hubs = np.flatnonzero(self.space.chosen(design))
        count = len(hubs) * self.space.customers
        drawn = search.rng.choice(count, min(count, _SHIFTS_TRIED), replace=False)
        shifted = np.tile(design, (len(drawn), 1))
        shifted[np.arange(len(drawn)), drawn // len(hubs)] = hubs[drawn % len(hubs)]
        return shifted
