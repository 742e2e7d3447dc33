"""The objective and the search of a site model whose customers need not go to their nearest hub."""

from collections.abc import Mapping
from typing import TYPE_CHECKING, Any

from metahub_hubs.constraints.rules import SiteRules
from metahub_hubs.objectives.base import Objective
from metahub_hubs.objectives.problem import INTERCHANGE

if TYPE_CHECKING:
    from metahub_hubs.objectives.capacitated.terms import Terms

# Each design that the swarm makes is a transportation problem, so the walk does most of the work.
_SPLITTING: Mapping[str, Any] = {
    **INTERCHANGE,
    "solver": {"population": 4},
    "mutation": {"use": "none"},
}
# A design has a gene for each customer, and the annealing makes far better changes to them.
_ASSIGNING: Mapping[str, Any] = {
    **INTERCHANGE,
    "solver": {"population": 4},
    "mutation": {"use": "none"},
    "vaccination": {"use": "none"},
}


def allocating(rules: SiteRules, terms: "Terms", allocation: str) -> Objective:
    # Most runs need none of these modules, which are slow to import.
    if allocation == "single":
        from metahub_hubs.objectives.capacitated.single.objective import SingleSource

        return SingleSource(rules=rules, terms=terms)
    from metahub_hubs.objectives.capacitated.split.objective import SplitDemand

    return SplitDemand(rules=rules, terms=terms)


def allocating_search(allocation: str) -> Mapping[str, Any]:
    return _ASSIGNING if allocation == "single" else _SPLITTING
