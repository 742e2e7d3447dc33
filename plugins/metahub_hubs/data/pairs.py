"""A value for each pair of places, as one file gave it."""

from collections.abc import Sequence

import attrs
import numpy as np

from metahub import Bits, Floats, InputError
from metahub_hubs.data.columns import Choice, Columns
from metahub_hubs.data.entries import Entries
from metahub_hubs.data.labels import Labels
from metahub_hubs.data.nodes import Places

MOST_PAIRS = 100_000_000
# Up to here a table is held in full even for a model that needs only near pairs.
_MOST_PAIRS_UNASKED = 6000**2
NEAR_HINT = (
    " Only facility-location and hub-max-covering of demand, with no capacity or backup, go beyond "
    'it: from roads, or from a long table with missing_pairs = "no-route".'
)
NO_ROUTE_HINT = "Write 'inf' where there is no route, or set missing_pairs = \"no-route\"."


@attrs.frozen(kw_only=True, eq=False)
class Request:
    """What a table of pairs is read for, and what the recipe says of it.

    Attributes:
        noun: "distance" or "flow".
        values: The columns of values in the long form.
        sided: The two axes may list different places.
        apart: They do, whatever their names.
        gaps: Pairs may be missing.
        near: The model can do without a table of all pairs.
    """

    noun: str
    columns: Columns
    layout: str | None = None
    values: Sequence[Choice] = ()
    scenarios: Sequence[str] = ()
    sided: bool = False
    apart: bool = False
    gaps: bool = False
    near: bool = False


@attrs.frozen(eq=False)
class Pairs:
    """A table of pairs. `values` has a matrix for each scenario, with NaN where it has nothing.

    A large table of few pairs has `entries` for each scenario instead.
    `beside_rows` and `beside_columns` hold what else the file says of those places.
    `site_rows` is whether its headings call the rows sites (true) or customers (false).
    """

    rows: Labels
    columns: Labels
    values: Sequence[Floats]
    layout: str
    scenarios: Sequence[str] | None = None
    long: bool = False
    site_rows: bool | None = None
    beside_rows: Places | None = None
    beside_columns: Places | None = None
    unit: str = ""
    entries: Sequence[Entries] = ()

    @classmethod
    def among(cls, labels: Labels, values: Floats, layout: str) -> "Pairs":
        return cls(labels, labels, [values], layout)

    @property
    def square(self) -> bool:
        """Whether both axes are the same places in the same order."""
        return self.rows is self.columns

    def as_entries(self) -> "Pairs":
        entries = self.entries or list(map(Entries.of_matrix, self.values))
        return attrs.evolve(self, values=(), entries=entries)

    @property
    def count(self) -> int:
        """The number of scenarios."""
        return len(self.entries or self.values)

    def transposed(self) -> "Pairs":
        return attrs.evolve(
            self,
            rows=self.columns,
            columns=self.rows,
            values=[one.T for one in self.values],
            entries=[one.transposed() for one in self.entries],
            beside_rows=self.beside_columns,
            beside_columns=self.beside_rows,
        )


def is_large(rows: int, columns: int, scenarios: int) -> bool:
    """Whether a model that needs only near pairs should do without a table of all."""
    return rows * columns > min(_MOST_PAIRS_UNASKED, MOST_PAIRS / scenarios)


def check_pairs(source: str, rows: int, columns: int, hint: str = "") -> None:
    if rows * columns > MOST_PAIRS:
        raise InputError(
            f"{source} spans {rows:,} by {columns:,} places, and the limit is {MOST_PAIRS:,} pairs."
            f"{hint}"
        )


def is_triangle(values: Floats) -> bool:
    """Whether one side of the diagonal is whole, and the other is blank."""
    given, below = ~np.isnan(values), np.tri(len(values), k=-1, dtype=bool)
    lower, upper = given[below], given.T[below]
    return bool(len(lower) and lower.all() == lower.any() != upper.all() == upper.any())


def has_both_ways(given: Bits) -> bool:
    """Whether some pair of two places is given in both directions, which no triangle does."""
    return bool(np.count_nonzero(given & given.T) > np.count_nonzero(given.diagonal()))


def mirrored(values: Floats, one_way: bool = False) -> Floats:
    """Fill each blank (NaN) that the diagonal explains, or unless `one_way` the mirror cell."""
    values = values.copy() if one_way else np.where(np.isnan(values), values.T, values)
    np.fill_diagonal(values, np.nan_to_num(values.diagonal(), posinf=np.inf))
    return values
