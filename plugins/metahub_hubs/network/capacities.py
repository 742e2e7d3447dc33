"""What each site can serve, and what each customer asks of the sites: its load and its cover."""

import numpy as np

from metahub import Floats, Indices, InputError
from metahub_hubs.data.cells import warn
from metahub_hubs.data.files import Files, blaming
from metahub_hubs.network.amounts import read_amounts
from metahub_hubs.network.keys import NetworkKeys
from metahub_hubs.network.scenarios import Series
from metahub_hubs.network.sides import Side
from metahub_hubs.network.sources import Source


def read_capacity(keys: NetworkKeys, files: Files, source: Source) -> Series[Floats] | None:
    if keys.capacity is None:
        return None
    with blaming("capacity"):
        if not (isinstance(keys.capacity, str) and keys.capacity == "file"):
            return read_amounts("capacity", keys.capacity, files, source.geography.sites)
        if source.capacities is None:
            raise InputError(
                "\"file\" needs a 'file' in the uflp or AP layout that has capacities."
            )
        return Series("capacity", [source.capacities()])


def read_load(keys: NetworkKeys, files: Files, source: Source) -> Series[Floats] | None:
    """The loads, or None where they are the demand."""
    if keys.capacity is None:
        if keys.load is not None:
            warn("'load' is not used, since there is no 'capacity'.")
        return None
    with blaming("load"):
        if keys.load is not None:
            return read_amounts("load", keys.load, files, source.geography.customers)
    return None if source.loads is None else Series("load", [source.loads])


def read_cover(keys: NetworkKeys, files: Files, customers: Side) -> Indices:
    """How many hubs each customer needs."""
    with blaming("cover"):
        given = 1 if keys.cover is None else keys.cover
        counts, *others = read_amounts("cover", given, files, customers).items
        if others:
            raise InputError("must be the same in every scenario.")
        for at in np.flatnonzero((counts < 1) | (counts % 1 > 0))[:1].tolist():
            whose = (
                f" for '{customers.labels.names[at]}'"
                if np.ndim(given) or isinstance(given, str)
                else ""
            )
            raise InputError(f"is {counts[at]:g}{whose}, and must be a whole number, 1 or more.")
    return counts.astype(np.intp)
