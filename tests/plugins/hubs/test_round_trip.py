"""One network, written as other programs write it, is read as itself or is asked about."""

import itertools
import json
import re

import numpy as np
import pytest

from metahub import InputError
from support.saving import network_from

TOWNS = ["Alder", "Birch - East", "Cedar", "Dunmow", "Elmet", "Ford"]
DEPOTS = ["North depot", "Madrid", "Quay - 2"]
# The heading of each program's row numbers, and the first number. `write.table` leaves it out.
ROW_NUMBERS = {
    "none": None,
    "pandas": ("", 0),
    "pandas, saved twice": ("Unnamed: 0", 0),
    "R write.csv": ("", 1),
    "R, saved twice": ("X", 1),
    "R write.table": (None, 1),
    "QGIS": ("fid", 1),
    "ArcGIS": ("OID_", 1),
    "by hand": ("Lfd", 1),
}
USUAL = [
    ("from", "to", "km"),
    ("facility_id", "demand_id", "distance"),
    ("InputID", "TargetID", "Distance"),
    ("origin_id", "destination_id", "total_cost"),
]
UNUSUAL = [("Var1", "Var2", "value"), ("level_0", "level_1", "0"), ("Werk", "Kunde", "Strecke")]


class Sample:
    """Sites, towns and people, with the distance from each site to each town."""

    def __init__(self, seed, square, keyed_by):
        self.rng = rng = np.random.default_rng(seed)
        self.square, self.towns = square, TOWNS[: rng.integers(4, 7)]
        self.sites = self.towns if square else DEPOTS[: rng.integers(2, 4)]
        self.km = rng.uniform(2, 60, (len(self.sites), len(self.towns))).round(seed % 2 * 2)
        if square:
            np.fill_diagonal(self.km, 0)
        self.people = rng.integers(10, 900, len(self.towns))
        first = {"ids": 101, "counts": 1}.get(keyed_by)
        self.ids = {town: (first or 101) + at for at, town in enumerate(self.towns)}
        self.ids = {site: 51 + at for at, site in enumerate(self.sites)} | self.ids
        self.key = self.ids.get if first else str
        self.named = not first

    def pairs(self):
        for (row, site), (column, town) in itertools.product(*map(enumerate, self.lists)):
            yield site, town, self.km[row, column]

    @property
    def lists(self):
        return self.sites, self.towns

    def text(self, header, rows, numbers, shuffled):
        """Rows may be shuffled before they are numbered, or after."""
        rows = [list(row) for row in rows]
        order = self.rng.permutation(len(rows)) if shuffled else np.arange(len(rows))
        rows, quoted = [rows[at] for at in order], numbers.startswith("R")
        if ROW_NUMBERS[numbers]:
            head, first = ROW_NUMBERS[numbers]
            counts = order if self.rng.random() < 0.5 else range(len(rows))
            rows = [[str(first + at), *row] for at, row in zip(counts, rows, strict=True)]
            header = header if head is None else [head, *header]

        def cell(value):
            return f'"{value}"' if quoted and isinstance(value, str) else str(value)

        return "\n".join(",".join(map(cell, row)) for row in [map(str, header), *rows])

    def nodes(self, id_heading, *style):
        rows = zip(map(self.ids.get, self.towns), self.towns, self.people, strict=True)
        return self.text([id_heading, "name", "people"], rows, *style)

    def is_read(self, folder, files, must=False):
        """False if the reader asks and names a key. Any other network than this one fails."""
        try:
            network = network_from(folder, files, demand="people", direction="from-site")
        except InputError as error:
            if must or not re.search(r"columns|layout|distance_column|'id'|'sites'", str(error)):
                raise AssertionError(f"{error}\n{files}") from None
            return False
        names = {str(key): name for name, key in self.ids.items()}
        sites = [names.get(site, site) for site in network.sites]
        assert (sorted(sites), sorted(network.customers)) == tuple(map(sorted, self.lists)), files
        rows, columns = map(sites.index, self.sites), list(map(network.customers.index, self.towns))
        lengths = network.access.expected.lengths(np.array(list(rows)), np.array(columns))
        assert lengths.tolist() == self.km.tolist(), files
        assert network.demand[0, columns].tolist() == self.people.tolist(), files
        return True


def samples(numbers):
    kinds = itertools.product([True, False], ["names", "ids", "counts"], [False, True])
    for seed, (square, keyed_by, shuffled) in enumerate(
        kinds, 12 * list(ROW_NUMBERS).index(numbers)
    ):
        yield Sample(seed + seed // 12, square, keyed_by), (numbers, shuffled)


@pytest.mark.slow
@pytest.mark.parametrize("numbers", ROW_NUMBERS)
def test_long_tables(tmp_path, numbers):
    for sample, style in samples(numbers):
        rows = [(sample.key(site), sample.key(town), km) for site, town, km in sample.pairs()]
        for header in [
            *USUAL,
            *UNUSUAL,
            [head[:10] for head in USUAL[1]],
            [head[:10] for head in USUAL[3]],
        ]:
            id_heading = "id" if header in USUAL else sample.rng.choice(["zone_id", "Gebiet"])
            files = {"distances": sample.text(header, rows, *style)}
            files["nodes"] = sample.nodes(str(id_heading), *style)
            sample.is_read(tmp_path, files, must=header in USUAL)


@pytest.mark.parametrize("numbers", ROW_NUMBERS)
def test_matrices(tmp_path, numbers):
    for sample, style in samples(numbers):
        heads = list(map(sample.key, sample.towns if sample.square else sample.sites))
        values = sample.km if sample.square else sample.km.T
        rows = [(sample.key(town), *row) for town, row in zip(sample.towns, values, strict=True)]
        for corner in "ID", "zone_id", "Gebiet":
            files = {"distances": sample.text([corner, *heads], rows, *style)}
            files["nodes"] = sample.nodes("id", *style)
            sample.is_read(tmp_path, files, must=sample.named and numbers in ("none", "pandas"))


@pytest.mark.parametrize("letters", [None, 10], ids=["whole", "cut as in a shapefile"])
@pytest.mark.parametrize("numbers", ["none", "ArcGIS", "pandas"])
def test_arcgis_lines(tmp_path, numbers, letters):
    header = ["Name", "OriginID", "DestinationID", "DestinationRank", "Total_TravelTime"]
    header = [head[:letters] for head in [*header, "Shape_Length"]]
    header[3] = "Destinat_1" if letters else header[3]
    for sample, style in samples(numbers):
        ranks = sample.km.argsort().argsort().ravel() + 1
        rows = [
            (f"{a} - {b}", sample.sites.index(a) + 1, sample.towns.index(b) + 1, rank, km, km * 9.1)
            for (a, b, km), rank in zip(sample.pairs(), ranks, strict=True)
        ]
        files = {
            "distances": sample.text(header, rows, *style),
            "nodes": sample.nodes("id", *style),
        }
        sample.is_read(tmp_path, files, must=not letters)


@pytest.mark.parametrize("numbers", ROW_NUMBERS)
def test_osrm_replies(tmp_path, numbers):
    for sample, _ in samples(numbers):
        # The request was made from the rows, whatever their ids.
        ids = sample.rng.permutation(len(sample.towns)) + 1
        rows = zip(ids, sample.towns, sample.people, strict=True)
        files = {"distances": json.dumps({"code": "Ok", "durations": sample.km.tolist()})}
        files["nodes"] = sample.text(["id", "name", "people"], rows, numbers, False)
        files["sites"] = "\n".join(["name", *sample.sites])
        assert sample.is_read(tmp_path, files, must=True)
