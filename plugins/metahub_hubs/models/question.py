"""The rules of a location problem in words, for the question with which an answer opens."""

import attrs
import numpy as np

from metahub import Floats, Indices
from metahub.modelling import Constraint
from metahub_hubs.constraints.rules import SiteRules
from metahub_hubs.report.words import amount, named, node_word

_MOST_NAMED = 5


def rules_in_words(rules: SiteRules) -> list[str]:
    """What all models may have: rules on sites, capacities and backup."""
    network, found = rules.network, []
    if rules.hubs or network.max_hubs:
        count = rules.hubs or network.max_hubs
        found.append(
            f"{'exactly' if rules.hubs else 'at most'} {count:,} hub{'' if count == 1 else 's'}"
        )
    if rules.budget is not None:
        found.append(f"a budget of {amount(rules.budget)}")
    for state, sites in ("already open", network.open), ("ruled out", network.barred(None)):
        if (count := int(sites.sum())) > _MOST_NAMED:
            found.append(f"{count:,} sites {state}")
        elif count:
            found.append(f"{named(network.sites, np.flatnonzero(sites))} {state}")
    if network.capacity is not None:
        found.append(_capacities(network.capacity))
    if (network.cover > 1).any():
        found.append(f"{_span(network.cover)} hubs in reach of each {node_word(network)}")
    return found + [_added(one.given) for one in rules.added]


def _span(values: Floats | Indices) -> str:
    low, high = amount(values.min()), amount(values.max())
    return low if low == high else f"{low} to {high}"


def _capacities(capacity: Floats) -> str:
    limited = np.isfinite(capacity)
    if not limited.any():
        return "no limit on capacity"
    where = "at each site" if limited.all() else "where it is limited"
    text = f"a capacity of {_span(capacity[limited])} {where}"
    return text + (", which differs by scenario" if (capacity != capacity[0]).any() else "")


def _added(constraint: Constraint) -> str:
    """As in "the constraint Spacing (least = 50)"."""
    kind: type = type(constraint)
    names = [field.name for field in attrs.fields(kind)] if attrs.has(kind) else []
    keys = {name: getattr(constraint, name, None) for name in names if name[0] != "_"}
    shown = [f"{key} = {one}" for key, one in keys.items() if isinstance(one, str | int | float)]
    return f"the constraint {type(constraint).__name__}" + (
        f" ({', '.join(shown)})" if shown else ""
    )
