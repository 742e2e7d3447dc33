"""Set covering and maximal covering in which a customer needs `cover` hubs within the radius."""

import abc
import functools
import math
from collections.abc import Sequence

import attrs
import numpy as np

from metahub import Bits, Designs, Explanation, Floats, Indices, LinearModel, Sets, Task
from metahub.modelling import Walk
from metahub_hubs.moves.context import Descent
from metahub_hubs.moves.exchange import Exchange
from metahub_hubs.network.distances import blocks
from metahub_hubs.objectives.backup.report import lacking_hubs, with_backup
from metahub_hubs.objectives.backup.walker import BackupWalker
from metahub_hubs.objectives.relaxation.bounds import Relaxations
from metahub_hubs.objectives.relaxation.problem import AssignmentProblem
from metahub_hubs.objectives.routed.coverage import Coverage, Layer, Views
from metahub_hubs.objectives.routed.explained import RouteCovering
from metahub_hubs.objectives.routed.max_covering import MostCovered
from metahub_hubs.reach.backup import SeveralHubs
from metahub_hubs.reach.lists import Lists
from metahub_hubs.reach.neighbours import side_by_side

# Up to here, evaluating every move takes less time than importing Numba.
_MOST_SITES_UNCOMPILED = 20
_CORE_SITES_A_HUB, _CHANCE_OF_ALL_SITES = (4, 10), 0.2


@attrs.frozen(kw_only=True, eq=False, slots=False)
class Backup(Coverage):
    """What both share. The compiled code sees a copy of each customer for each layer."""

    single: bool = False
    by_pairs: bool = False

    @abc.abstractmethod
    def _walker(self, descent: Descent) -> BackupWalker: ...

    @abc.abstractmethod
    def _relaxed(self, weights: Floats, scenario: int | None) -> AssignmentProblem: ...

    def _reach(self, views: Views) -> SeveralHubs:
        sets, longest = self.rule.within(views[0]), self.rule.longest
        return SeveralHubs(network=self.network, view=views[0], sets=sets, longest=longest)

    def reaches(self, layers: Sequence[Layer]) -> list[SeveralHubs]:
        return [layer.reach for layer in layers if isinstance(layer.reach, SeveralHubs)]

    def covered(self, designs: Designs, layers: Sequence[Layer]) -> Floats:
        return np.hstack([one.reach.within(designs) @ one.weights.T for one in layers])

    @property
    def _is_small(self) -> bool:
        return len(self.network.sites) <= _MOST_SITES_UNCOMPILED

    def improver(self, descent: Descent) -> Walk | None:
        if self._is_small:
            return None
        polish = [Exchange(self, descent), Exchange(self, descent, adding=True)]
        return Walk(self._walker(descent).walk, polish)

    def explain(self, design: Designs) -> Explanation:
        reaches = self.reaches([self.alone(at) for at in range(len(self.network.probabilities))])
        return with_backup(super().explain(design), self.network, design, reaches)

    def share_note(self, shares: Floats) -> str:
        return (
            f"{super().share_note(shares).removesuffix('.')} of as many hubs as 'cover' asks for."
        )

    @functools.cached_property
    def _relaxations(self) -> Relaxations:
        return Relaxations(self._relaxed)

    def fixed(self, weights: Floats, ceiling: float, task: Task) -> tuple[Indices, Floats] | None:
        return self._relaxations.fixed(weights, ceiling, task)

    def _reached(self, scenario: int | None) -> Sets:
        """Each site's customers."""
        parts = [reach.sets for reach in self.reaches(self.layers(scenario))]
        return side_by_side(parts, np.zeros_like(self.network.open)) if parts[1:] else parts[0]

    def _needs(self, scenario: int | None) -> Designs:
        return np.tile(self.network.cover, len(self.layers(scenario)))

    def _rows(self, scenario: int | None) -> Floats:
        """(rows of all layers, customers of all layers): the weights."""
        layers = self.layers(scenario)
        places = np.eye(len(layers))
        return np.vstack([np.kron(places[at], one.weights) for at, one in enumerate(layers)])

    def _assignment(
        self, scenario: int | None, weights: Floats, beyond: Floats, fixed: Floats
    ) -> AssignmentProblem:
        rules = self.rules
        return AssignmentProblem(
            lists=Lists.of_sets(self._reached(scenario).transposed()),
            weights=weights,
            beyond=beyond,
            needs=self._needs(scenario),
            fixed=fixed,
            required=self.network.open,
            barred=rules.barred(scenario),
            fewest=rules.fewest,
            most=rules.most,
        )


@attrs.frozen(kw_only=True, eq=False, slots=False)
class CheapestBackup(Backup, RouteCovering):
    @functools.cached_property
    def density(self) -> float:
        """About as many hubs as reach each customer as often as it needs, and a third more."""
        reach = self.reaches(self.layers(None))[0]
        sites = reach.counts(np.ones_like(self.network.open))
        share = 1.3 * (self.share or 1) * np.mean(self.network.cover / sites.clip(min=1))
        return min(float(share), 0.5, self.rules.most / len(self.network.sites))

    def violation(self, designs: Designs, scenario: int | None) -> Floats:
        """A hub that does not yet complete a customer's cover is still a step toward it."""
        layers, too_far = self.layers(scenario), self._unlinked(scenario)
        short = self._shortfall(self.covered(designs, layers), scenario)
        lacking = sum(reach.lacking(designs).sum(axis=1) for reach in self.reaches(layers))
        violation = self.rules.violation(designs, scenario) + short
        violation += (short > 0) * lacking / self.network.cover.max()
        if too_far is not None:
            violation += [too_far[one][:, one].sum() / 2 for one in designs]
        return violation

    def linear_model(self, scenario: int | None) -> LinearModel:
        return attrs.evolve(super().linear_model(scenario), whole=True)

    def _is_hopeless(self, scenario: int | None) -> bool:
        """Whether too few are covered even with every site open."""
        every = self.covered(~self.rules.barred(scenario)[None], self.layers(scenario))
        return bool(self._shortfall(every, scenario).item())

    def improver(self, descent: Descent) -> Walk | None:
        return Walk(np.copy) if self._is_hopeless(descent.scenario) else super().improver(descent)

    def bound(self, weights: Floats, task: Task) -> float:
        """The links are left out. A share is left to the linear model."""
        if self._is_hopeless(task.problem.scenario):
            return math.inf
        if self._is_small or self.share is not None:
            return -math.inf
        return self._relaxations.bound(weights, task)

    def _relaxed(self, weights: Floats, scenario: int | None) -> AssignmentProblem:
        each = np.ones(len(self._needs(scenario)))
        return self._assignment(scenario, each, math.inf * each, weights @ self.rules.fixed_costs)

    def _walker(self, descent: Descent) -> BackupWalker:
        scenario, rows = descent.scenario, self._rows(descent.scenario)
        totals, whole = rows.sum(axis=1), self.share is None
        # The search sees one blend of the rows, so it is drawn afresh each time.
        drawn = descent.rng.exponential(size=len(totals)) / np.where(totals, totals, 1)
        return BackupWalker(
            descent=descent,
            reach=self._reached(scenario),
            sites=self._core(descent),
            needs=self._needs(scenario),
            amounts=rows,
            blend=np.ones(len(rows)) if whole else drawn,
            costs=descent.weights @ self.rules.fixed_costs,
            slack=totals - np.concatenate([self.needed(one) for one in self.layers(scenario)]),
            whole=whole,
            clashes=self._unlinked(scenario),
        )

    def _core(self, descent: Descent) -> Indices:
        """The few sites of each customer that the bound finds best, or at times all sites."""
        relaxation, rng = self._relaxations.latest(descent.task), descent.rng
        linked = self._unlinked(descent.scenario) is not None
        if relaxation is None or linked or rng.random() < _CHANCE_OF_ALL_SITES:
            return np.arange(len(self.network.sites))
        lists, needs = relaxation.problem.lists, self._needs(descent.scenario)
        reduced_costs = np.where(relaxation.chosen, 0, relaxation.flip_costs)
        owners = np.repeat(np.arange(len(needs)), np.diff(lists.starts))
        order = np.lexsort((reduced_costs[lists.members], owners))
        ranks = np.arange(len(order)) - lists.starts[owners]
        kept = order[ranks < needs[owners] * rng.integers(*_CORE_SITES_A_HUB)]
        return np.union1d(lists.members[kept], np.flatnonzero(self.network.open))

    @functools.cached_property
    def _too_far(self) -> dict[int | None, Bits | None]:
        return {}

    def _unlinked(self, scenario: int | None) -> Bits | None:
        """(sites, sites) true where a link is too long, or None where none is."""
        if self._linked and scenario not in self._too_far:
            size, layers = len(self.network.sites), self.layers(scenario)
            lengths = (
                self.link_lengths(part, layers, None) for part in blocks(np.arange(size), size)
            )
            too_far = np.vstack([part > self.rule.longest for part in lengths])
            self._too_far[scenario] = too_far if too_far.any() else None
        return self._too_far.get(scenario)

    def _lost(self, design: Designs, layer: Layer) -> list[str]:
        return lacking_hubs(self.reaches([layer])[0], design, self._place(layer.scenarios))


@attrs.frozen(kw_only=True, eq=False, slots=False)
class MostBackedUp(Backup, MostCovered):
    def linear_model(self, scenario: int | None) -> LinearModel:
        return attrs.evolve(super().linear_model(scenario), whole=True)

    def bound(self, weights: Floats, task: Task) -> float:
        everything = super().bound(weights, task)
        return (
            everything
            if self._is_small
            else max(everything, self._relaxations.bound(weights, task))
        )

    def _relaxed(self, weights: Floats, scenario: int | None) -> AssignmentProblem:
        """Each hub that a customer lacks loses an equal part of it, if it can be covered."""
        rules, needs = self.rules, self._needs(scenario)
        worth = weights[self._scenarios(scenario)] @ self._rows(scenario)
        allowed = ~rules.barred(scenario)
        worth *= np.concatenate(
            [one.within(allowed) for one in self.reaches(self.layers(scenario))]
        )
        each = worth * (needs <= rules.most) / needs
        problem = self._assignment(scenario, each, each, np.zeros(len(allowed)))
        spending = rules.spending(scenario)
        side = (spending.mean(axis=0), rules.ceiling) if len(spending) else None
        return attrs.evolve(problem, side=side, constant=-float(worth @ (needs <= rules.most)))

    def _walker(self, descent: Descent) -> BackupWalker:
        scenario, rules = descent.scenario, self.rules
        # Each site's highest cost, so that a design within the budget is so in every scenario.
        spending = rules.spending(scenario).max(axis=0, initial=0)
        return BackupWalker(
            descent=descent,
            reach=self._reached(scenario),
            sites=np.arange(len(spending)),
            needs=self._needs(scenario),
            amounts=(descent.weights[self._scenarios(scenario)] @ self._rows(scenario))[None],
            blend=np.ones(1),
            costs=np.ones(len(spending)) if rules.budget is None else spending,
            ceiling=rules.ceiling,
        )
