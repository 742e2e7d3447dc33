"""The local search as the walks of the location models see it."""

import functools
from types import ModuleType

import attrs

import metahub
from metahub import Bits, Floats
from metahub.modelling import LocalSearch
from metahub_hubs.constraints.rules import SiteRules

KERNELS = "metahub_hubs.moves._kernels"
BACKUP_KERNELS = "metahub_hubs.objectives.backup._kernels"
BOUND_KERNELS = "metahub_hubs.objectives.relaxation._kernels"
PACKING_KERNELS = "metahub_hubs.moves._kernels.hub_packing"
SINGLE_KERNELS = "metahub_hubs.objectives.capacitated.single._kernels"
SPLIT_KERNELS = "metahub_hubs.objectives.capacitated.split._kernels"
NOBODY = -1


@attrs.frozen(kw_only=True, eq=False, slots=False)
class Descent(LocalSearch):
    """One iteration's search with the rules on sites. If `pinned`, no hub may move."""

    rules: SiteRules
    pinned: bool = False

    @property
    def scenario(self) -> int | None:
        """None for the whole problem."""
        return self.task.problem.scenario

    @property
    def kernels(self) -> ModuleType:
        return metahub.load_kernels(KERNELS, self.task)

    @functools.cached_property
    def free(self) -> Bits:
        """The sites that may open and close."""
        return self.rules.free(self.scenario) & (not self.pinned)

    @functools.cached_property
    def weights(self) -> Floats:
        """How much each scenario of the network matters for now."""
        scenario = self.scenario
        return super().weights if scenario is None else self.rules.network.weights(scenario)
