"""The radius of a covering with backup, where a customer may just have too few sites."""

import attrs
import numpy as np

from metahub import TOLERANCE, Designs, Task
from metahub_hubs.diagnosis.radius import design_of
from metahub_hubs.diagnosis.routes import RouteDiagnosis
from metahub_hubs.objectives.backup.objective import CheapestBackup
from metahub_hubs.report.words import named


@attrs.frozen(eq=False)
class BackupDiagnosis(RouteDiagnosis):
    objective: CheapestBackup

    def _probe(self, scenario: int | None, theta: float) -> Task:
        """Unless a rule forbids it, to open every site is the best that can be done."""
        probe = super()._probe(scenario, theta)
        probe.propose(~self.network.barred(scenario))
        return probe

    def _solved(self, probe: Task) -> Task:
        return probe if design_of(probe) is not None else super()._solved(probe)

    def _find(
        self, scenario: int | None, theta: float, start: Designs, prove: bool
    ) -> tuple[Designs | None, bool]:
        if self._too_few_sites(scenario, theta * (1 + TOLERANCE)):
            return None, True
        return super()._find(scenario, theta, start, prove)

    def _tightest(self, scenario: int | None, design: Designs) -> str:
        below = self._needs(scenario, design) * (1 - 2 * TOLERANCE)
        if cause := self._too_few_sites(scenario, below):
            return f"Within any less{self._place(scenario)}, {cause}."
        return super()._tightest(scenario, design)

    def _too_small(self, scenario: int | None, probe: Task | None = None) -> str:
        cause = self._too_few_sites(scenario, self.objective.rule.longest) if probe else ""
        return f"{self._place(scenario)}: {cause}" if cause else super()._too_small(scenario)

    def _no_radius(self, scenario: int | None, probe: Task) -> list[str]:
        needs, most = self.network.cover, self.network.max_hubs
        if cause := self._too_few_sites(scenario, self._any_radius()):
            return [f"No radius helps{self._place(scenario)}. At any radius, {cause}."]
        if most is not None and (needs.min() if self.objective.share else needs.max()) > most:
            return [f"No radius helps: 'cover' asks for more hubs than max_hubs = {most:,}."]
        return [f"No radius helps{super()._too_small(scenario)}."]

    def _too_few_sites(self, scenario: int | None, radius: float) -> str:
        """The customers that would be short of hubs with all sites open, if they are to blame."""
        objective, network = self.objective, self.network
        allowed, short = ~network.barred(scenario), np.zeros(len(network.customers), bool)
        for layer in objective.layers(scenario):
            within = layer.reach.lengths(allowed) <= radius
            if (layer.weights @ within < objective.needed(layer)).any():
                short |= ~within
        if not short.any():
            return ""
        needs = np.unique(network.cover[short])
        many = f"{needs[0]:,} sites" if len(needs) == 1 else "sites than 'cover' asks for"
        sites = (
            "no site" if needs.max() == 1 else f"fewer {'than ' if len(needs) == 1 else ''}{many}"
        )
        usable = "" if allowed.all() else " that may open"
        verb = "reaches" if needs.max() == 1 else "reach"
        return f"{sites}{usable} {verb} {named(network.customers, np.flatnonzero(short))}"
