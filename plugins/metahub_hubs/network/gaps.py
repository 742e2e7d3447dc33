"""What a distance table leaves open: pairs that it lacks, and a place's distance to itself."""

import attrs
import numpy as np

from metahub import Floats, Indices, InputError
from metahub_hubs.data.cells import warn
from metahub_hubs.data.entries import Entries
from metahub_hubs.data.labels import Labels
from metahub_hubs.data.long import ROADS_HINT
from metahub_hubs.data.pairs import NO_ROUTE_HINT, Pairs
from metahub_hubs.network.keys import NetworkKeys
from metahub_hubs.network.sparse.listed import Listed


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
                nearest = np.fmin.reduce(values[homed], axis=1)
                self._doubt_own_distances(pairs, own, nearest, np.nanmax(values))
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

    def listed(self, pairs: Pairs, entries: Entries, quiet: bool = False) -> Listed:
        """The same for a table that holds only some pairs."""
        homed = np.flatnonzero(self.at >= 0)
        own = entries.at(homed, self.at[homed])
        if not quiet and (own > 0).any():
            nearest = np.full(len(self.at), np.inf)
            np.minimum.at(nearest, entries.cells[0], entries.values)
            self._doubt_own_distances(pairs, own, nearest[homed], entries.values.max())
        if own.any():
            zeros = Entries.of(entries.shape, homed, self.at[homed], np.zeros(len(homed)))
            entries = entries.overwritten(zeros)
        return Listed.of(entries)

    def _doubt_own_distances(self, pairs: Pairs, own: Floats, nearest: Floats, most: float) -> None:
        """Each site at a target has its `own` distance, and that of its `nearest` target."""
        sites, source = np.flatnonzero(self.at >= 0)[own > 0], pairs.rows.source
        own, nearest = own[own > 0], nearest[own > 0]
        start = f"{source}: the distance from {self.sites.as_in_file().names[sites[0]]} to itself"
        # Tables among one list of places may hold a trip within a zone there, or a huge number.
        usual = pairs.square and ((own <= nearest).all() or own.min() >= most)
        expects_sites = pairs.long or not pairs.square or self.keys.sites is not None
        if self.keys.sites_apart is None and expects_sites and not usual:
            raise InputError(
                f"{start} is {own[0]:.7g}. If sites and customers are different places with the "
                "same ids, set sites_apart = true. To take it as 0, set sites_apart = false."
            )
        hint = " If sites and customers are different places, set sites_apart = true."
        warn(f"{start} is not 0, and is taken as 0.{hint if self.keys.sites_apart is None else ''}")
