"""Which axis of a table between sites and customers has the sites."""

from collections.abc import Collection

import attrs

from metahub_hubs.data.cells import guess
from metahub_hubs.data.labels import Labels
from metahub_hubs.data.pairs import Pairs
from metahub_hubs.network.keys import NetworkKeys


@attrs.frozen
class Clue:
    """What is known of one side before the distances are read: some names, and a count."""

    keys: Collection[str] = ()
    count: int | None = None

    @classmethod
    def of(cls, labels: Labels) -> "Clue":
        return cls(labels.all_keys if labels.named else (), len(labels))

    def fit(self, axis: Labels) -> float:
        met = max(sum(key in self.keys for key in keys) for keys in axis.spellings) * axis.named
        return met / max(len(axis), self.count or 0) + (self.count == len(axis)) / 2


def has_site_rows(pairs: Pairs, keys: NetworkKeys, sites: Clue, customers: Clue) -> bool:
    if keys.distance_rows is not None:
        return keys.distance_rows == "sites"
    if pairs.site_rows is not None and {"site", "customer"} & set(keys.columns or ()):
        return pairs.site_rows
    for known in evidence(pairs, sites, customers), pairs.site_rows:
        if known is not None:
            return known
    height, width = len(pairs.rows), len(pairs.columns)
    site_rows = pairs.long if height == width else height < width
    axes = ("origins", "destinations") if pairs.long else ("rows", "columns")
    guess(
        f"{pairs.rows.source}: its {min(height, width):,} {axes[not site_rows]} were taken for "
        f"the candidate sites. To say which they are, set 'sites' or 'distance_rows'."
    )
    return site_rows


def evidence(pairs: Pairs, sites: Clue, customers: Clue) -> bool | None:
    """Whether the rows are the sites, if the clues fit better one way round."""
    as_is = sites.fit(pairs.rows) + customers.fit(pairs.columns)
    turned = sites.fit(pairs.columns) + customers.fit(pairs.rows)
    return None if as_is == turned else as_is > turned
