"""The capacitated problems that have published values, and random ones of the same kinds."""

import functools
import gzip
import tempfile
from collections.abc import Callable, Iterator
from pathlib import Path
from typing import Any

import attrs
import numpy as np

from _location_cases import rows

_SCRATCH = tempfile.TemporaryDirectory()


@attrs.frozen(kw_only=True, eq=False)
class Facilities:
    """`serving` has the whole cost of each customer, in a row for each site."""

    serving: np.ndarray
    fixed: np.ndarray
    capacity: np.ndarray
    load: np.ndarray
    single: bool
    hubs: int | None = None

    def problem(self) -> dict[str, Any]:
        keys = {"costs": self.fixed} if self.hubs is None else {"hubs": self.hubs}
        return keys | {
            "use": "facility-location",
            "distances": self.serving,
            "distance_rows": "sites",
            "sites_apart": self.hubs is None,
            "capacity": self.capacity,
            "load": self.load,
            "allocation": "single" if self.single else "multiple",
        }


@attrs.frozen(eq=False)
class Medians:
    """A capacitated p-median. `nodes` has rows of x, y, capacity and load."""

    nodes: np.ndarray
    hubs: int
    floor: bool = False

    def facilities(self) -> Facilities:
        points, capacity, load = self.nodes[:, :2], *self.nodes[:, 2:].T
        lengths = _lengths(points, points)
        return Facilities(
            serving=np.floor(lengths) if self.floor else lengths,
            fixed=np.zeros(len(load)),
            capacity=capacity,
            load=load,
            single=True,
            hubs=self.hubs,
        )

    def problem(self) -> dict[str, Any]:
        if self.floor:
            return self.facilities().problem()
        file = Path(_SCRATCH.name) / "nodes.csv"
        np.savetxt(file, self.nodes, "%.12g", ",", header="x,y,capacity,load", comments="")
        keys = {"capacity": "capacity", "load": "load", "allocation": "single"}
        return {"use": "facility-location", "nodes": file, "hubs": self.hubs, **keys}


@attrs.frozen(kw_only=True)
class Case:
    """Within `seconds` a run must come `within` a share of `value`, and its gap under `gap`."""

    group: str
    name: str
    read: Callable[[], Facilities | Medians | dict[str, Any]]
    seconds: float
    value: float | None = None
    within: float = 0.0
    gap: float | None = None
    seeds: int = 1
    formulation: dict[str, Any] = attrs.field(factory=lambda: {"use": "expected"})

    @property
    def aim(self) -> float | None:
        """The published values are rounded, some to seven digits."""
        if self.value is None:
            return None
        return self.value + max(0.011, max(self.within, 3e-7 * (self.value < 3e6)) * self.value)

    def problem(self) -> dict[str, Any]:
        data = self.read()
        return data if isinstance(data, dict) else data.problem()


def _lengths(first: np.ndarray, second: np.ndarray) -> np.ndarray:
    return np.linalg.norm(first[:, None] - second, axis=2)


def _numbers(file: Path, capacity: str = "nan") -> np.ndarray:
    text = gzip.decompress(file.read_bytes()) if file.suffix == ".gz" else file.read_bytes()
    # Some copies are padded with zero bytes.
    return np.array(text.partition(b"\0")[0].decode().replace("capacity", capacity).split(), float)


def _values(folder: Path) -> Iterator[tuple[str, Path, dict[str, str], float]]:
    for row in rows(folder / "values.csv"):
        settings = dict(one.split("=") for one in row["parameters"].split())
        yield row["file"].partition(".")[0], folder / row["file"], settings, float(row["value"])


def _read_orlib(file: Path, capacity: str) -> Facilities:
    numbers = _numbers(file, capacity)
    sites, customers = numbers[:2].astype(int)
    capacities, fixed = numbers[2 : 2 + 2 * sites].reshape(-1, 2).T
    rest = numbers[2 + 2 * sites :].reshape(customers, -1).T
    return Facilities(
        serving=rest[1:], fixed=fixed, capacity=capacities, load=rest[0], single=False
    )


def _read_avella(file: Path, single: bool) -> Facilities:
    numbers = _numbers(file)
    sites, customers = numbers[:2].astype(int)
    load, capacity, fixed, rates = np.split(numbers[2:], np.cumsum([customers, sites, sites]))
    serving = rates.reshape(sites, -1) * load
    return Facilities(serving=serving, fixed=fixed, capacity=capacity, load=load, single=single)


def _read_single_source(file: Path) -> Facilities:
    numbers = _numbers(file)
    if file.name.startswith("diaz"):
        customers, sites = numbers[:2].astype(int)
        cuts = np.cumsum([customers * sites, customers, sites, sites])
        serving, load, fixed, capacity, _ = np.split(numbers[2:], cuts)
        serving = serving.reshape(customers, -1).T
    else:
        sites, customers = numbers[:2].astype(int)
        cuts = np.cumsum([2 * sites, customers, customers * sites])
        pairs, load, serving, _ = np.split(numbers[2:], cuts)
        (capacity, fixed), serving = pairs.reshape(-1, 2).T, serving.reshape(sites, -1)
    return Facilities(serving=serving, fixed=fixed, capacity=capacity, load=load, single=True)


def _read_medians(file: Path, floor: bool) -> Medians:
    numbers = _numbers(file)
    return Medians(numbers[2:].reshape(-1, 4), int(numbers[1]), floor)


def _read_hubs(file: Path, settings: dict[str, str]) -> dict[str, Any]:
    keys: dict[str, Any] = {"costs": "file", "capacity": "file"}
    if "p" in settings:
        keys = {"hubs": int(settings["p"]), "capacity": "file"}
    elif "costs" in settings:
        costs, capacity = (_numbers(file.parent / settings[key]) for key in ("costs", "capacities"))
        keys = {"costs": costs, "capacity": capacity}
    return {"use": "hub-median", "allocation": "single", "file": file, **keys}


def split(data: Path) -> Iterator[Case]:
    for name, file, settings, value in _values(data / "orlib"):
        read = functools.partial(_read_orlib, file, capacity := settings.get("capacity", ""))
        if capacity:
            name, group = f"{name}-{capacity}", "OR-Library, capa to capc"
            yield Case(group=group, name=name, read=read, value=value, seconds=30, gap=0.01)
        else:
            yield Case(
                group="OR-Library, small", name=name, read=read, value=value, seconds=5, gap=0
            )
    for name, file, settings, value in _values(data / "avella"):
        if settings["demand"] == "split":
            read = functools.partial(_read_avella, file, single=False)
            yield Case(group="Avella", name=name, read=read, value=value, seconds=60, within=1e-3)


def single_source(data: Path) -> Iterator[Case]:
    for name, file, _, value in _values(data / "single_source"):
        group, read = name.partition("_")[0].title(), functools.partial(_read_single_source, file)
        seconds, within = (10, 0) if group == "Holmberg" else (30, 3e-3)
        yield Case(group=group, name=name, read=read, value=value, seconds=seconds, within=within)


def medians(data: Path) -> Iterator[Case]:
    for name, file, settings, value in _values(data / "p_median"):
        if name.startswith("cpmp"):
            group, seconds, within = "cpmp", 10, 0.0
        elif name.startswith("SJC"):
            group, seconds, within = "SJC", 30, 1e-3
        else:
            size = "1,000 nodes and more" if int(settings["n"]) >= 1000 else "318 and 724 nodes"
            group, seconds, within = f"p-medians, {size}", 60, 0.01
        read = functools.partial(_read_medians, file, settings["distance"] == "floor")
        yield Case(group=group, name=name, read=read, value=value, seconds=seconds, within=within)


def hubs(data: Path) -> Iterator[Case]:
    for name, file, settings, value in _values(data / "hubs"):
        small = "name" in settings
        number = f"-{settings['p']}" if "p" in settings else ""
        yield Case(
            group=f"AP, {'up to 50' if small else name[:3]} nodes",
            name=f"ap{settings.get('name', name).lower()}{number}",
            read=functools.partial(_read_hubs, file, settings),
            value=value,
            seconds=10 if small else 60,
            seeds=5,
        )


def sample(data: Path) -> Iterator[Case]:
    """The middle file of each set that is small enough for the textbook model, to within 0.1%."""
    groups: dict[str, list[Case]] = {}
    for case in *split(data), *single_source(data), *medians(data):
        if not case.group.startswith("p-medians"):
            groups.setdefault(case.group, []).append(case)
    for cases in groups.values():
        case = cases[len(cases) // 2]
        name = f"sample-{case.name}"
        yield attrs.evolve(case, group="Sample", name=name, seconds=60, within=1e-3, gap=None)


def random_facilities(
    sites: int, customers: int, ratio: float, seed: int, single: bool = False
) -> Facilities:
    """After Cornuejols, Sridharan and Thizy. All capacity is `ratio` times all demand."""
    rng = np.random.default_rng(seed)
    load, capacity = rng.integers(5, 36, customers) * 1.0, rng.uniform(10, 160, sites)
    fixed = rng.uniform(0, 90, sites) + rng.uniform(100, 110, sites) * np.sqrt(capacity)
    return Facilities(
        serving=np.round(10 * load * _lengths(rng.random((sites, 2)), rng.random((customers, 2)))),
        fixed=np.round(fixed),
        capacity=np.round(capacity * ratio * load.sum() / capacity.sum()),
        load=load,
        single=single,
    )


def random_medians(nodes: int, hubs: int, use: float, seed: int) -> Medians:
    """Clustered points, whose loads take the share `use` of the open sites' capacity."""
    rng = np.random.default_rng(seed)
    towns = 1000 * rng.random((8, 2))
    points = rng.normal(towns[rng.integers(8, size=nodes)], rng.choice([40, 200], (nodes, 1)))
    load = rng.integers(1, 21, nodes)
    capacity = np.full(nodes, np.ceil(load.sum() / hubs / use))
    return Medians(np.c_[points, capacity, load], hubs)


def random_hubs(nodes: int, ratio: float, seed: int) -> dict[str, Any]:
    """Skewed flows with the factors of AP. A hub has room for about `ratio` of all flow."""
    rng = np.random.default_rng(seed)
    points, sizes = 50 * rng.random((nodes, 2)), rng.lognormal(0, 0.8, nodes)
    flows = np.outer(sizes, sizes) * rng.uniform(0.5, 1.5, (nodes, nodes))
    return {
        "use": "hub-median",
        "allocation": "single",
        "distances": _lengths(points, points),
        "flows": 4000 * flows / flows.sum(),
        "costs": rng.uniform(20_000, 40_000, nodes),
        "capacity": 4000 * ratio * rng.uniform(0.4, 1.6, nodes),
        "collection": 3.0,
        "alpha": 0.75,
        "distribution": 2.0,
    }


def random_scenarios(ratio: float, seed: int) -> dict[str, Any]:
    """50 sites and 500 customers. Demand varies by customer and by region in 10 scenarios."""
    rng = np.random.default_rng(seed)
    sites, customers = rng.random((50, 2)), rng.random((500, 2))
    trend = 1 + rng.uniform(-0.4, 0.4, (10, 2)) @ (customers - 0.5).T
    demand = rng.uniform(5, 35, 500) * rng.uniform(0.5, 1.5, (10, 500)) * trend
    capacity = rng.uniform(10, 160, 50)
    return {
        "use": "facility-location",
        "distances": 10 * _lengths(sites, customers),
        "distance_rows": "sites",
        "demand": demand,
        "costs": rng.uniform(0, 90, 50) + rng.uniform(100, 110, 50) * np.sqrt(capacity),
        "capacity": capacity * ratio * demand.sum(axis=1).mean() / capacity.sum(),
    }


def robust(_: Path) -> Iterator[Case]:
    for seed, ratio in (101, 2), (102, 3), (103, 5):
        yield Case(
            group="p-robust, 10 scenarios",
            name=f"robust-{ratio}",
            read=functools.partial(random_scenarios, ratio, seed),
            formulation={"use": "p-robust", "p": 0.05},
            seconds=60,
        )


def generated(_: Path) -> Iterator[Case]:
    """For tuning. No value is known, so a run takes all its time unless it finds a proof."""
    single = functools.partial(random_facilities, single=True)
    for kind, make, settings in (
        ("split", random_facilities, [(50, 200, 1.5), (100, 1000, 10), (300, 300, 5)]),
        ("single", single, [(30, 90, 1.5), (30, 200, 2), (80, 400, 4)]),
        ("medians", random_medians, [(100, 10, 0.92), (400, 35, 0.85), (2000, 300, 0.9)]),
        ("hubs", random_hubs, [(50, 0.25), (100, 0.5), (200, 0.2)]),
        ("scenarios", random_scenarios, [(2,), (4,)]),
    ):
        for one in settings:
            name = "-".join(map(str, ("random", kind, *one)))
            read = functools.partial(make, *one, seed=1)
            yield Case(group=f"Random, {kind}", name=name, read=read, seconds=10)


PARTS = {
    part.__name__.replace("_", "-"): part
    for part in (split, single_source, medians, hubs, sample, robust, generated)
}
