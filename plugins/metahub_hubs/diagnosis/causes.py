"""What a covering with no design shows of the reason."""

import numpy as np

from metahub import Covering
from metahub_hubs.network.network import Network
from metahub_hubs.reach.legs import Conditions, Radius
from metahub_hubs.report.words import named

_ROWS_TRIED = 200


def plain_cause(
    network: Network, radius: Radius, conditions: Conditions, covering: Covering
) -> str | None:
    """The customers or open sites that are to blame, where a few of them are."""
    customers, required = network.customers, np.flatnonzero(network.open)
    served_rows = len(customers) * len(conditions.access)
    bare = np.flatnonzero(~covering.covered_by[:served_rows].any(axis=1))
    if len(bare):
        site = "site that may be a hub" if conditions.barred else "site"
        return f"no {site} reaches {named(customers, np.unique(bare % len(customers)))}"
    if len(clashes := radius.overlong(conditions.links, network.open)):
        near, far = (network.sites[site] for site in clashes[0])
        more = f" (as are {len(clashes) - 1:,} more pairs)" if len(clashes) > 1 else ""
        return f"the open sites {near} and {far} are too far apart to be linked{more}"
    if (pair := _irreconcilable_rows(covering)) is None:
        return None
    one, other = (customers[row % len(customers)] for row in pair)
    if max(pair) < served_rows:
        return f"every hub that reaches {one} is too far from all that reach {other}"
    customer, site = min(pair) % len(customers), required[max(pair) - served_rows]
    return (
        f"every hub that reaches {customers[customer]} is too far from the open site "
        f"{network.sites[site]}"
    )


def _irreconcilable_rows(covering: Covering) -> tuple[int, int] | None:
    """Two rows that no design can cover together."""
    choices = np.bitwise_count(covering.covered_by).sum(axis=1)
    for row in choices.argsort(kind="stable")[:_ROWS_TRIED].tolist():
        coverers = Covering.unpack(covering.covered_by[row], len(covering.covers))
        rivals = np.bitwise_and.reduce(covering.conflicts[coverers], axis=0)
        if rivals.any() and (hopeless := ~(covering.covered_by & ~rivals).any(axis=1)).any():
            return row, int(hopeless.argmax())
    return None
