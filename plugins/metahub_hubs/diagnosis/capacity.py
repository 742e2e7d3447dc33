"""Why sites with a capacity have no design: how much is lacking, where, and in which scenario."""

import math
from collections.abc import Iterator

import attrs
import numpy as np

from metahub import TOLERANCE, Explanation, Floats, Task
from metahub_hubs.constraints.rules import SiteRules
from metahub_hubs.diagnosis.radius import design_of, is_refuted
from metahub_hubs.objectives.capacitated.single.objective import SingleSource
from metahub_hubs.objectives.capacitated.split.lacking import capacity_faults
from metahub_hubs.objectives.capacitated.split.layers import Layers
from metahub_hubs.objectives.capacitated.split.objective import SplitDemand
from metahub_hubs.objectives.capacitated.terms import Supply, Terms
from metahub_hubs.objectives.problem import DerivedProblem
from metahub_hubs.report.words import amount, in_scenarios, named

_MOST_NOTES = 6


@attrs.frozen(eq=False)
class CapacityDiagnosis:
    objective: SplitDemand | SingleSource
    task: Task

    def explain(self) -> Explanation | None:
        """None where the customers can be served, so that the cause is another."""
        terms, network = self.objective.terms, self.objective.network
        if not any(one.required.any() for one in terms.together):
            return None
        if notes := self._with_every_site() or list(self._too_large()):
            return Explanation(notes=_few(notes))
        if not (notes := list(self._with_largest_sites())):
            nearest = self._solved(_least_unserved(terms), self.objective.rules, 0.5)
            if (design := design_of(nearest)) is None or not self.objective.violation(
                design[None], None
            )[0]:
                return None
            hubs = named(network.sites, np.flatnonzero(self.objective.open_sites(design[None])[0]))
            proven = nearest.bound > 0 or (is_refuted(self.task) and self.task.optima is None)
            verdict = "There is no design" if proven else "No design was found"
            notes = [f"{verdict} that serves every customer. The hubs {hubs} come nearest."]
            notes += self.objective.explain(design).faults
        remedy, details = self._fewest_hubs()
        return Explanation(notes=[*_few(notes), *remedy], details=details)

    def _with_every_site(self) -> list[str]:
        network, terms, traits = self.objective.network, self.objective.terms, self.task.traits
        layers, cases = Layers(terms), list[int | None]([None])
        if traits.needs_optima and not traits.optima_given and terms.together is not terms.alone:
            cases += range(len(terms.alone))
        for scenario in cases:
            sites = "allowed sites" if (barred := network.barred(scenario)).any() else "sites"
            if faults := capacity_faults(network, layers, ~barred, scenario, sites):
                regret = ["Regret needs a design in each scenario alone."] * (scenario is not None)
                return ["Even with every site open, not all can be served.", *faults, *regret]
        return []

    def _too_large(self) -> Iterator[str]:
        """Under single allocation, the customers that fit into no site."""
        network, allowed = self.objective.network, ~self.objective.network.barred(None)
        for at, supply in enumerate(self.objective.terms.together if self.objective.space else ()):
            rooms = np.where(np.isfinite(supply.table[allowed]), supply.capacity[allowed, None], 0)
            place = in_scenarios(network, np.arange(len(network.probabilities)) == at)
            largest = rooms.max(axis=0)
            for customer in np.flatnonzero(supply.load > largest * (1 + TOLERANCE)).tolist():
                load, room = supply.load[customer], largest[customer]
                yield (
                    f"A capacity of {amount(load - room)} is lacking{place}: the load of "
                    f"{network.customers[customer]} is {amount(load)}, and the largest site within "
                    f'its reach holds {amount(room)}. With allocation = "multiple" it can be split.'
                )

    def _with_largest_sites(self) -> Iterator[str]:
        network, rules = self.objective.network, self.objective.rules
        further = max(rules.most - int(network.open.sum()), 0)
        for at, supply in enumerate(self.objective.terms.together):
            largest = np.sort(supply.capacity[rules.free(None)])[::-1][:further]
            load, held = supply.load.sum(), largest.sum() + supply.capacity[network.open].sum()
            if load > held * (1 + TOLERANCE):
                place = in_scenarios(network, np.arange(len(network.probabilities)) == at)
                yield (
                    f"With {self._key} = {rules.most:,} a capacity of at least "
                    f"{amount(load - held)} is lacking{place}: the load of the customers is "
                    f"{amount(load)}, and the hubs hold at most {amount(held)}."
                )

    @property
    def _key(self) -> str:
        return "hubs" if self.objective.rules.hubs else "max_hubs"

    def _fewest_hubs(self) -> tuple[list[str], dict[str, object]]:
        terms, rules = self.objective.terms, self.objective.rules
        if rules.most == len(rules.network.sites):
            probe = self.task if self.task.optima is None and not rules.hubs else None
        else:
            free = attrs.evolve(
                rules, network=attrs.evolve(rules.network, max_hubs=None), hubs=None
            )
            counted = _free_of_charge(terms, [one.shortage for one in terms.together])
            probe = self._solved(attrs.evolve(counted, fixed=np.ones(terms.fixed.shape)), free, 1.0)
            if probe.objective < math.inf and (fewest := round(probe.objective)) > rules.most:
                proven = probe.bound > fewest - 1 + 1e-6
                note = (
                    f"The smallest value of {self._key} with a design is {fewest:,}."
                    if proven
                    else f"There is a design with {self._key} = {fewest:,}, and smaller values "
                    "were not ruled out."
                )
                return [note], {"fewest_hubs": fewest, "fewest_hubs_proven": proven}
        if is_refuted(probe) and self.objective.space and not rules.added:
            note = (
                'No single allocation fits, with any number of hubs. Try allocation = "multiple".'
            )
            return [note], {}
        return [], {}

    def _solved(self, terms: Terms, rules: SiteRules, share: float) -> Task:
        """Every scenario counts, even one with no probability."""
        count = len(terms.together)
        network = attrs.evolve(rules.network, probabilities=np.full(count, 1 / count))
        variant = attrs.evolve(
            self.objective, rules=attrs.evolve(rules, network=network), terms=terms
        )
        probe = self.task.subtask(DerivedProblem(variant), {}, 0.0)
        probe.solve(share)
        return probe


def _least_unserved(terms: Terms) -> Terms:
    """Only unserved load costs anything. A customer with no load counts as a mean one."""

    def shortage(supply: Supply) -> Floats:
        return np.where(supply.load > 0, supply.load, supply.load.mean() or 1.0) * supply.required

    return _free_of_charge(terms, [shortage(one) for one in terms.together])


def _free_of_charge(terms: Terms, shortages: list[Floats]) -> Terms:
    each = [
        attrs.evolve(one, weights=np.zeros(len(shortage)), shortage=shortage)
        for one, shortage in zip(terms.together, shortages, strict=True)
    ]
    fixed = np.zeros(terms.fixed.shape)
    return Terms(model="facility-location", fixed=fixed, alone=each, together=each)


def _few(notes: list[str]) -> list[str]:
    if len(notes) <= _MOST_NOTES + 1:
        return notes
    return [*notes[:_MOST_NOTES], f"There are {len(notes) - _MOST_NOTES:,} more such faults."]
