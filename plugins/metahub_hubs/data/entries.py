"""A table of pairs that holds only those that its file lists."""

import attrs
import numpy as np

from metahub import Floats, Indices


@attrs.frozen(eq=False)
class Entries:
    """`codes` are the cells that have `values`, numbered row by row, in rising order."""

    shape: tuple[int, int]
    codes: Indices
    values: Floats

    @classmethod
    def of(
        cls, shape: tuple[int, int], rows: Indices, columns: Indices, values: Floats
    ) -> "Entries":
        """Of a cell that comes twice, the last counts."""
        codes, lasts = np.unique((rows * shape[1] + columns)[::-1], return_index=True)
        return cls(shape, codes, values[::-1][lasts])

    @classmethod
    def of_matrix(cls, values: Floats) -> "Entries":
        codes = np.flatnonzero(~np.isnan(values))
        return cls((values.shape[0], values.shape[1]), codes, values.ravel()[codes])

    @property
    def cells(self) -> tuple[Indices, Indices]:
        return np.divmod(self.codes, self.shape[1])

    def at(self, rows: Indices, columns: Indices, missing: float = np.nan) -> Floats:
        """A value for each pair of a row and a column."""
        codes = rows * self.shape[1] + columns
        if not len(self.codes):
            return np.full(codes.shape, missing)
        places = self.codes.searchsorted(codes).clip(max=len(self.codes) - 1)
        return np.where(self.codes[places] == codes, self.values[places], missing)

    def equals(self, other: "Entries") -> bool:
        return np.array_equal(self.codes, other.codes) and np.array_equal(self.values, other.values)

    def transposed(self) -> "Entries":
        rows, columns = self.cells
        return Entries.of((self.shape[1], self.shape[0]), columns, rows, self.values)

    def cut(self, rows: Indices, columns: Indices) -> "Entries":
        """Just these rows and columns, in this order. None may come twice."""
        down, across = map(places_of, (rows, columns), self.shape)
        down, across = (new[old] for new, old in zip((down, across), self.cells, strict=True))
        kept = (down >= 0) & (across >= 0)
        return Entries.of((len(rows), len(columns)), down[kept], across[kept], self.values[kept])

    def overwritten(self, other: "Entries") -> "Entries":
        cells = np.divmod(np.append(self.codes, other.codes), self.shape[1])
        return Entries.of(self.shape, *cells, np.append(self.values, other.values))


def places_of(chosen: Indices, size: int) -> Indices:
    """Where each of so many things is among the chosen, or -1."""
    places = np.full(size, -1)
    places[chosen] = np.arange(len(chosen))
    return places
