"""Listings that are put together column by column."""

import math
from collections.abc import Sequence
from typing import TypeAlias

import numpy as np

from metahub import Floats, Indices, Listing
from metahub_hubs.network.network import Network

Cells: TypeAlias = Sequence[str | float | None]
# Each column's name in the file, with its heading for people, if they see it, and its cells.
Columns: TypeAlias = dict[str, tuple[str | None, Cells]]


def listing(name: str, title: str, columns: Columns) -> Listing:
    headings, cells = zip(*columns.values(), strict=True)
    rows = list(zip(*cells, strict=True))
    return Listing(name=name, title=title, columns=list(columns), headings=headings, rows=rows)


def names_of(names: Sequence[str], chosen: Indices) -> list[str]:
    return [names[at] for at in chosen.tolist()]


def names_or_blanks(names: Sequence[str], chosen: Indices) -> Cells:
    return [names[at] if at >= 0 else None for at in chosen.tolist()]


def figures(values: Floats) -> list[float | None]:
    """With a blank for what is not finite."""
    return [one if math.isfinite(one) else None for one in values.tolist()]


def rounded(cells: Cells, digits: int) -> Cells:
    """To the same decimals, at which the largest has so many digits."""
    values = np.array(cells, float)
    largest = np.abs(values[np.isfinite(values)]).max(initial=0) or 1.0
    return figures(values.round(max(digits - 1 - math.floor(math.log10(largest)), 0)))


def in_unit(heading: str, network: Network) -> str:
    return f"{heading} ({network.unit})" if network.unit else heading
