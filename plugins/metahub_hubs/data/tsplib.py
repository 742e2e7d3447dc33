"""TSPLIB files. Their distances are not rounded to whole numbers."""

import re

import attrs
import numpy as np

from metahub import Floats, InputError, Table
from metahub_hubs.data.cells import checked, is_text, row_texts
from metahub_hubs.data.labels import Labels
from metahub_hubs.data.nodes import Places
from metahub_hubs.data.pairs import Pairs, check_pairs, mirrored
from metahub_hubs.data.records import Records

_GEO_RADIUS = 6378.388
_SCIPY_METRICS = {"EUC": "euclidean", "MAN": "cityblock", "MAX": "chebyshev"}
_COMPUTED = ("EUC_2D", "CEIL_2D", "ATT", "GEO", "EUC_3D", "MAN_2D", "MAN_3D", "MAX_2D", "MAX_3D")


@attrs.frozen(eq=False)
class _File:
    """A TSPLIB file, with the row and the value of each of its keywords."""

    table: Table
    keywords: dict[str, tuple[int, str]]

    def section(self, name: str) -> Table:
        if name not in self.keywords:
            raise InputError(f"{self.table.label} has no {name}.")
        start = self.keywords[name][0] + 1
        later = [row for row, _ in self.keywords.values() if row >= start]
        return self.table.part(slice(start, min(later, default=None)), slice(None))

    def points(self, name: str, axes: int) -> Places:
        body = self.section(name).part(slice(None), slice(axes + 1))
        row, dimension = self.keywords.get("DIMENSION", (0, str(len(body.rows))))
        if dimension != str(len(body.rows)) or len(body.columns) <= axes:
            raise InputError(
                f"{self.table.place(row, 0)}: gives {dimension} nodes, and there are "
                f"{len(body.rows):,} rows, which each need a number and {axes} coordinates."
            )
        records = Records(["node", "x", "y", "z"][: axes + 1], body)
        labels = records.labels([0])
        points = records.values(range(1, axes + 1), "coordinate", labels, lowest=-1e15)
        return Places(labels, points)


def read_tsplib(table: Table) -> Places | Pairs | None:
    """The coordinates or distances of a TSPLIB file, or None if the table is no such file."""
    if "EDGE_WEIGHT_TYPE" not in _keywords(table.part(slice(30), slice(None))):
        return None
    file = _File(table, _keywords(table))
    row, kind = file.keywords["EDGE_WEIGHT_TYPE"]
    if (kind := kind.upper()) == "EXPLICIT":
        return _explicit(file)
    if kind not in _COMPUTED:
        raise InputError(
            f"{table.place(row, 0)}: is {kind}, and only {', '.join(_COMPUTED)} and EXPLICIT are "
            "read."
        )
    places = file.points("NODE_COORD_SECTION", 3 if kind.endswith("3D") else 2)
    points, layout = places.points, f"TSPLIB {kind} coordinates, with distances not rounded"
    assert points is not None
    if kind == "GEO":
        # Latitude and longitude as DDD.MM, in degrees and minutes.
        degrees = np.trunc(points) + (points - np.trunc(points)) * 5 / 3
        return Places(places.labels, degrees[:, ::-1], True, layout, radius=_GEO_RADIUS)
    if kind in ("EUC_2D", "CEIL_2D", "ATT"):
        return Places(places.labels, points / np.sqrt(10 if kind == "ATT" else 1), False, layout)
    from scipy.spatial.distance import cdist

    check_pairs(table.label, len(points), len(points))
    pairs = Pairs.among(places.labels, cdist(points, points, _SCIPY_METRICS[kind[:3]]), layout)
    return attrs.evolve(pairs, beside_rows=attrs.evolve(places, points=points[:, :2]))


def _keywords(table: Table) -> dict[str, tuple[int, str]]:
    start = table.part(slice(None), slice(8))
    lines = {
        row: " ".join(row_texts(start, row)).strip()
        for row in np.flatnonzero(is_text(start)[:, 0]).tolist()
    }
    return {
        found.group(1).upper(): (row, found.group(2))
        for row, line in lines.items()
        if (found := re.fullmatch(r"([A-Za-z_]+)\s*:?\s*(.*)", line))
    }


def _explicit(file: _File) -> Pairs:
    table, body = file.table, file.section("EDGE_WEIGHT_SECTION")
    row, dimension = file.keywords.get("DIMENSION", (0, ""))
    shape = file.keywords.get("EDGE_WEIGHT_FORMAT", (0, ""))[1].upper()
    triangle = re.fullmatch("(UPPER|LOWER)(_DIAG)?_(ROW|COL)", shape)
    if not re.fullmatch("[1-9][0-9]{0,8}", dimension) or not (triangle or shape == "FULL_MATRIX"):
        raise InputError(
            f"{table.label} needs a DIMENSION and an EDGE_WEIGHT_FORMAT, such as FULL_MATRIX."
        )
    size = int(dimension)
    check_pairs(table.label, size, size)
    numbers = checked(body, "distance", body.place, excused=~body.filled)[body.filled]
    given = np.ones((size, size), bool)
    if triangle:
        # One triangle by columns has the order of the other by rows.
        upper, gap = (triangle[1] == "UPPER") == (triangle[3] == "ROW"), int(not triangle[2])
        given = np.triu(given, gap) if upper else np.tril(given, -gap)
    if len(numbers) != given.sum():
        raise InputError(
            f"{table.place(row, 0)}: {size:,} nodes as {shape} have {given.sum():,} distances, "
            f"and there are {len(numbers):,}."
        )
    values: Floats = np.full((size, size), np.nan)
    values[given] = numbers
    pairs = Pairs.among(Labels.unnamed(table.label, size), mirrored(values), f"TSPLIB {shape}")
    if "DISPLAY_DATA_SECTION" not in file.keywords:
        return pairs
    return attrs.evolve(pairs, beside_rows=file.points("DISPLAY_DATA_SECTION", 2))
