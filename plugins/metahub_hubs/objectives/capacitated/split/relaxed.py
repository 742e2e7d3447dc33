"""Split demand as the Lagrangian sees it."""

import numpy as np

from metahub import Floats
from metahub_hubs.constraints.rules import SiteRules
from metahub_hubs.objectives.capacitated.split.layers import Layers
from metahub_hubs.objectives.relaxation.problem import AssignmentProblem
from metahub_hubs.reach.lists import Lists


def pose(
    layers: Layers, rules: SiteRules, weights: Floats, scenario: int | None
) -> AssignmentProblem:
    """The sum of the scenario costs with these weights. Values are negated."""
    own, terms, shares = layers.distinct(scenario), layers.terms, layers.weigh(weights, scenario)
    supplies = [layers.supplies[at] for at in own]
    beyond = [
        np.multiply(share, one.shortage, out=one.shortage.copy(), where=~one.required)
        for share, one in zip(shares, supplies, strict=True)
    ]
    return AssignmentProblem(
        lists=_lists(layers, own),
        weights=(shares[:, None] * [one.weights for one in supplies]).ravel(),
        beyond=np.concatenate(beyond),
        fixed=weights @ terms.fixed,
        required=rules.network.open,
        barred=rules.barred(scenario),
        fewest=rules.fewest,
        most=rules.most,
        load=np.concatenate([one.load for one in supplies]),
        capacity=np.array([one.capacity for one in supplies]),
        side=_side(layers, rules, scenario),
        constant=0.0 if terms.totals is None else -float(weights @ terms.totals),
    )


def capacity_rows(layers: Layers, scenario: int | None) -> Floats:
    """(rows, sites): the hubs' entries sum to 1 or more where they hold the load of a layer."""
    supplies = [layers.supplies[at] for at in layers.distinct(scenario)]
    needs = [(one.capacity, one.load[one.required].sum()) for one in supplies]
    rows = [np.minimum(capacity / needed, 1.0) for capacity, needed in needs if needed > 0]
    return np.reshape(rows, (len(rows), len(supplies[0].capacity)))


def _side(layers: Layers, rules: SiteRules, scenario: int | None) -> tuple[Floats, float] | None:
    if len(spending := rules.spending(scenario)):
        return spending[spending.sum(axis=1).argmax()], rules.ceiling
    rows = capacity_rows(layers, scenario)
    return (-rows[rows.sum(axis=1).argmin()], -1.0) if len(rows) else None


def _lists(layers: Layers, own: list[int]) -> Lists:
    lists, size = layers.flows.lists, len(layers.supplies[0].load)
    cuts = [lists.starts[at * size :][: size + 1] for at in layers.flows.table_of[own]]
    return Lists(
        np.append(0, np.diff(cuts).cumsum()),
        np.concatenate([lists.members[one[0] : one[-1]] for one in cuts]),
        np.concatenate([lists.distances[one[0] : one[-1]] for one in cuts]),
    )
