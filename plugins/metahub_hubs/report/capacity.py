"""How full each hub is."""

import functools

import attrs
import numpy as np

from metahub import TOLERANCE, Floats
from metahub_hubs.network.network import Network
from metahub_hubs.report.columns import Columns, figures, names_of, names_or_blanks
from metahub_hubs.report.service import Service
from metahub_hubs.report.words import named


@attrs.frozen(eq=False, slots=False)
class CapacityUse:
    """`loads` and `capacity` are (S, hubs)."""

    network: Network
    names: list[str]
    loads: Floats
    capacity: Floats

    @classmethod
    def of(cls, service: Service) -> "CapacityUse | None":
        network, hubs = service.network, np.flatnonzero(service.design)
        if network.capacity is None:
            return None
        loads = [
            np.bincount(part.sites, load[part.customers] * part.shares, len(network.sites))[hubs]
            for part, load in zip(service.allocated, network.load, strict=True)
        ]
        names = names_of(network.sites, hubs)
        return cls(network, names, np.array(loads, float), network.capacity[:, hubs])

    @functools.cached_property
    def shares(self) -> Floats:
        """NaN where a hub has no limit, or has neither capacity nor load."""
        with np.errstate(divide="ignore", invalid="ignore"):
            return np.where(np.isinf(self.capacity), np.nan, self.loads / self.capacity)

    def by_hub(self) -> dict[str, list[float | None]]:
        return dict(zip(self.names, map(figures, self.shares.T), strict=True))

    def columns(self) -> Columns:
        """Each hub in the scenario in which it is fullest."""
        network, several = self.network, len(self.loads) > 1
        peaks = np.lexsort(
            (self.loads, np.nan_to_num(self.shares, nan=-1, posinf=1e9).round(9)), axis=0
        )[-1]
        peak = peaks, np.arange(len(self.names))
        is_demand = network.has_demand and np.array_equal(network.load, network.demand)
        load = "Peak load" if several else None if is_demand else "Load"
        columns: Columns = {
            "load": (load, self.loads[peak].tolist()),
            "capacity": ("Capacity", figures(self.capacity[peak])),
            "capacity_use": ("Peak use" if several else "Use", figures(self.shares[peak])),
        }
        if several:
            steady = np.isclose(self.shares, self.shares[0], equal_nan=True).all(axis=0)
            names = names_or_blanks(network.scenario_names, np.where(steady, -1, peaks))
            columns["peak_scenario"] = ("Peak in", names)
        return columns

    def sentences(self) -> list[str]:
        limited, chances = np.isfinite(self.capacity), self.network.probabilities
        used, room = (
            chances @ np.where(limited, one, 0).sum(1) for one in (self.loads, self.capacity)
        )
        if not room:
            return []
        mean, ever = (" on average", " in some scenario") if len(chances) > 1 else ("", "")
        which = "The hubs" if limited.all() else "The hubs that have a limit"
        text = f"{which} use {used / room:.1%} of their capacity{mean}."
        over = (self.shares > 1 + 1000 * TOLERANCE).any(axis=0)
        full = (self.shares > 1 - 1000 * TOLERANCE).any(axis=0) & ~over
        for state, hubs in ("Overloaded", over), ("Full", full):
            if hubs.any():
                text += f" {state}{ever}: {named(self.names, np.flatnonzero(hubs), 5)}."
        return [text]
