"""What a distance table leaves open: pairs that it lacks, and a place's distance to itself."""

import attrs
import numpy as np

from metahub import Floats, Indices, InputError
from metahub_hubs.data.cells import warn
from metahub_hubs.data.labels import Labels
from metahub_hubs.data.long import ROADS_HINT
from metahub_hubs.data.pairs import NO_ROUTE_HINT, Pairs
from metahub_hubs.network.keys import NetworkKeys


@attrs.frozen(eq=False)
class Gaps:
    """Fills a table from sites to targets. `at` has the target at each site's place, or -1."""

    keys: NetworkKeys
    sites: Labels
    targets: Labels
    at: Indices

    def filled(self, pairs: Pairs, scenario: int, values: Floats, quiet: bool = False) -> Floats:
        """`values`, a row per site, with 0 from a place to itself and with no NaN."""
        homed = np.flatnonzero(self.at >= 0)
        own = values[homed, self.at[homed]]
        if own.any():
            if not quiet and (own > 0).any():
                self._doubt_own_distances(pairs, values, homed[own > 0])
            values = values.copy()
            values[homed, self.at[homed]] = 0
        missing = np.isnan(values)
        if not missing.any():
            return values
        source = pairs.rows.source
        if not self.keys.missing_pairs:
            row, column = divmod(int(missing.argmax()), missing.shape[1])
            start = self.sites.as_in_file().names[row]
            stop = self.targets.as_in_file().names[column]
            where = f" in scenario {pairs.scenarios[scenario]}" if pairs.scenarios else ""
            raise InputError(
                f"{source}: no row gives the distance from {start} to {stop}{where}. "
                f"{ROADS_HINT} {NO_ROUTE_HINT}"
            )
        return np.where(missing, np.inf, values)

    def _doubt_own_distances(self, pairs: Pairs, values: Floats, sites: Indices) -> None:
        own, source = values[sites, self.at[sites]], pairs.rows.source
        start = f"{source}: the distance from {self.sites.as_in_file().names[sites[0]]} to itself"
        # Tables among one list of places may hold a trip within a zone there, or a huge number.
        within_zones = (own <= np.fmin.reduce(values[sites], axis=1)).all()
        usual = pairs.square and (within_zones or own.min() >= np.nanmax(values))
        expects_sites = pairs.long or not pairs.square or self.keys.sites is not None
        if self.keys.sites_apart is None and expects_sites and not usual:
            raise InputError(
                f"{start} is {own[0]:.7g}. If sites and customers are different places with the "
                "same ids, set sites_apart = true. To take it as 0, set sites_apart = false."
            )
        hint = " If sites and customers are different places, set sites_apart = true."
        warn(f"{start} is not 0, and is taken as 0.{hint if self.keys.sites_apart is None else ''}")
