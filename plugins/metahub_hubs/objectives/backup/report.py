"""How much backup a design gives, and who lacks it."""

import math
from collections.abc import Sequence

import attrs
import numpy as np

from metahub import Bits, Explanation, Listing
from metahub_hubs.network.network import Network
from metahub_hubs.reach.backup import SeveralHubs
from metahub_hubs.report.words import amount

_MOST_CUSTOMERS_NAMED = 1000


def with_backup(
    found: Explanation, network: Network, design: Bits, reaches: Sequence[SeveralHubs]
) -> Explanation:
    """Add each customer's hubs at their fewest over the `reaches`, one for each scenario."""
    distinct = dict.fromkeys(reaches)
    counts = np.min([reach.counts(design) for reach in distinct], axis=0)
    lengths = np.max([reach.lengths(design) for reach in distinct], axis=0).tolist()
    word, unit = _word(network), f" ({network.unit})" if network.unit else ""
    cells = network.cover.tolist(), counts.tolist(), [x if x < math.inf else None for x in lengths]
    listing = Listing(
        name="backup",
        title=f"Each {word}'s backup{', in its worst scenario' if len(distinct) > 1 else ''}",
        columns=["node", "hubs_needed", "hubs_in_reach", "last_needed_distance"],
        headings=[word.title(), "Hubs needed", "Hubs in reach", f"Last hub needed is at{unit}"],
        rows=list(zip(network.customers, *cells, strict=True)),
    )
    notes = list(found.notes)
    if (spare := int(counts.min()) - 1) > 0:
        hubs = "one hub fails" if spare == 1 else f"{spare:,} hubs fail"
        notes.append(f"If any {hubs}, every {word} still has one within the radius.")
    details = {**found.details, "fewest_hubs_in_reach": int(counts.min())}
    return attrs.evolve(found, listings=[*found.listings, listing], notes=notes, details=details)


def lacking_hubs(reach: SeveralHubs, design: Bits, place: str) -> list[str]:
    """A fault for each customer that is short of hubs, the one that is farthest off first."""
    network, counts, lengths = reach.network, reach.counts(design), reach.lengths(design)
    lost, faults = np.flatnonzero(counts < network.cover), []
    for at in lost[np.argsort(-lengths[lost], stable=True)[:_MOST_CUSTOMERS_NAMED]].tolist():
        has = f"has {counts[at]} of the {network.cover[at]} hubs that it needs"
        has = has if network.cover[at] > 1 else "has no hub"
        radius = amount(lengths[at], network.unit)
        cause = f"that takes a radius of {radius}" if lengths[at] < math.inf else "no radius helps"
        who = f"{_word(network).title()} {network.customers[at]}"
        faults.append(f"{who} {has} within the radius{place}: {cause}.")
    if more := len(lost) - len(faults):
        faults.append(f"{more:,} more are short of hubs{place}.")
    return faults


def _word(network: Network) -> str:
    return "node" if network.same_places else "customer"
