"""What problems, references and formulations tell the core."""

from collections.abc import Callable, Mapping, Sequence
from itertools import compress
from typing import Any, Protocol

import attrs
import numpy as np

from metahub._types.arrays import Bits, Designs, Floats, Indices
from metahub._types.spaces import Binary, Gene, Space, as_space
from metahub._types.spaces.variables import variables_of


class _Solved(Protocol):
    @property
    def objective(self) -> float: ...

    @property
    def bound(self) -> float: ...


def _floats(values: Any) -> Floats:
    return np.array(values, dtype=np.float64)


@attrs.frozen(kw_only=True, eq=False)
class Problem:
    """The outline of a problem: its space and a probability for each scenario.

    Give `names`, one for each bit, or any `space` or dict of spaces. Its hooks get rows of genes,
    which `space.to_variables` reads. For bits, `subset_size` is set where every
    design has exactly that many on, and `density` is the share that a plausible design has on.
    `notes` say how the data was read, and `items` is what the bits stand for, such as "hubs".
    `warnings` say, a line each, what of the data was dropped, merged, zeroed, renumbered or left
    unused. `unit` is that of distances. Without `scenario_names`, scenarios are numbered from 1.
    An answer opens with the `question`: the model and its rules, in a few sentences.

    A `black_box` is costly and may fail. Every call of it counts as an evaluation, and no design
    is evaluated twice unless it is `noisy`. A design on which it raises, or gives NaN or inf,
    ranks last. Without `batch` it gets one design a call, so that a run can stop between any two.

    `offers` maps a type, such as `Covering` or `LinearModel`, to a function that makes one for a
    scenario, or for the whole problem with None. It suits offers that depend on the keys or data,
    and takes the place of the `offer_` hooks and of `withheld`, which names any that are off.
    Where there is no such model, as for its size, a sentence in `why_no_model` tells the user.
    In the task of one scenario alone, the core sets `scenario` to its index.

    With several `objectives`, a design's values are those of the first in every scenario, then
    those of the second, and so on. The formulation applies to each alone. `maximise` holds for
    all of them, unless `maximise_each` has a value for each.
    """

    names: Sequence[str] = ()
    space: Space = attrs.field(factory=lambda: Binary(()), converter=as_space)
    probabilities: Floats = attrs.field(default=(1.0,), converter=_floats)
    maximise: bool = False
    subset_size: int | None = None
    density: float = 0.5
    items: str = ""
    notes: Sequence[str] = ()
    black_box: bool = False
    noisy: bool = False
    batch: bool = True
    scenario_names: Sequence[str] = ()
    unit: str = ""
    warnings: Sequence[str] = ()
    withheld: Sequence[str] = ()
    scenario: int | None = None
    offers: Mapping[type, Callable[[int | None], Any]] = attrs.field(factory=dict)
    objectives: int = 1
    maximise_each: Sequence[bool] = ()
    question: str = ""
    why_no_model: str = ""

    def __attrs_post_init__(self) -> None:
        if self.objectives < 1 or len(self.maximise_each) not in (0, self.objectives):
            raise ValueError("objectives must be 1 or more, and maximise_each have that many.")
        if len(self.maximise_each):
            object.__setattr__(self, "maximise", bool(self.maximise_each[0]))
        if not len(self.names):
            object.__setattr__(self, "names", self.space.names)
        elif type(self.space) is Binary and self.space.size != len(self.names):
            object.__setattr__(self, "space", Binary(self.names))
        count = self.probabilities.size
        # The outline of a single scenario is made from the whole, and keeps its names.
        if count > 1 and len(self.scenario_names) not in (0, count):
            raise ValueError("scenario_names must have one name for each probability.")

    @property
    def size(self) -> int:
        return len(self.names)

    @property
    def choices(self) -> Sequence[str]:
        """What a design selects from: the names of its bits, or the `choices` of its space."""
        return self.names if self.space.genome.is_all(Gene.BIT) else self.space.choices

    def selected(self, design: Designs) -> list[str]:
        """The `choices` that one design selects."""
        return list(map(str, compress(self.choices, self.space.chosen(design[None])[0])))

    def variables(self, design: Designs) -> dict[str, Any] | None:
        """One design by name, if the space has names. A model's choices are in `selected` alone."""
        return None if self.choices and not self.black_box else variables_of(self.space, design)

    def scenario_name(self, index: int) -> str:
        named = len(self.scenario_names) == self.probabilities.size
        return str(self.scenario_names[index] if named else index + 1)

    @property
    def sign(self) -> float:
        """Turns the problem's own values into costs to minimise, and back."""
        return -1.0 if self.maximise else 1.0

    @property
    def signs(self) -> Floats:
        """The `sign` of each objective."""
        each = self.maximise_each if len(self.maximise_each) else [self.maximise] * self.objectives
        return np.where(each, -1.0, 1.0)

    @property
    def width(self) -> int:
        """How many values a design has: one for each objective in each scenario."""
        return self.objectives * self.probabilities.size


@attrs.frozen(kw_only=True, eq=False)
class Optima:
    """The scenario optima as costs: each lies between its `bounds` and its `values`.

    A value is inf while no design is known, and a bound is inf once it is proven that none
    exists. `attained` is false where no design is known to have the value, as with typed ones.
    """

    values: Floats = attrs.field(converter=_floats)
    bounds: Floats = attrs.field(converter=_floats)
    attained: bool = True

    @classmethod
    def of(cls, scenarios: Sequence[_Solved]) -> "Optima":
        """What the tasks of the single scenarios have found and proven so far."""
        return cls(
            values=[task.objective for task in scenarios], bounds=[task.bound for task in scenarios]
        )

    @property
    def proven(self) -> Bits:
        return self.bounds >= self.values

    @property
    def known(self) -> bool:
        return bool(np.isfinite(self.values).all())


@attrs.frozen(kw_only=True, eq=False)
class Listing:
    """A table for the report. `--out` also writes it as `<name>.csv`.

    The file has the `columns`. People see the `headings` in their place, if there are any.
    A column whose heading is None, or whose cells all are, is in the file alone.
    """

    name: str
    title: str
    columns: Sequence[str]
    rows: Sequence[Sequence[str | float | None]]
    headings: Sequence[str | None] = ()


@attrs.frozen(kw_only=True, eq=False)
class Explanation:
    """A design, or the lack of one, in a plugin's own terms.

    `details` goes into the result. `lines` describe the design, `notes` qualify the answer, and
    `faults` name each broken constraint. A `summary` is a table whose first rows are shown in
    place of `lines`. With several objectives, `front` gives further figures by name, each with a
    value for every point of `task.front`. They join the result's points and the table of them.

    `totals` are sentences on the design as a whole, shown under the headline. A problem may split
    its (S,) scenario values into named `costs`, which sum to them. A formulation may give the (S,)
    `weights` that the scenarios have in this design's objective, by default the probabilities.
    The weighted parts become `details["costs"]`.
    """

    details: Mapping[str, Any] = attrs.field(factory=dict)
    lines: Sequence[str] = ()
    notes: Sequence[str] = ()
    faults: Sequence[str] = ()
    listings: Sequence[Listing] = ()
    summary: Listing | None = None
    front: Mapping[str, Sequence[float | None]] = attrs.field(factory=dict)
    totals: Sequence[str] = ()
    costs: Mapping[str, Floats] = attrs.field(factory=dict)
    weights: Floats | None = None


@attrs.frozen(kw_only=True, eq=False)
class Map:
    """A design in the plane: an (x, y) point for each bit, or (lon, lat) where `geographic`.

    `links` and `allocations` are pairs of bit indices: hub to hub, and node to hub. `flagged`
    marks the nodes at risk. `caption` says where the points come from.

    Where `customers` gives points apart from the sites, those are the nodes: `flagged` and the
    first index of an allocation count customers. `existing` marks the sites that were already
    open. `scenario_allocations` and `scenario_flagged` have an entry for each scenario, or none.

    `demand` sizes the nodes. Where a node may be split among hubs, `shares` has a value for each
    of the `allocations`, and `scenario_shares` likewise. What the shares of a flagged node lack of
    1 is drawn as unserved.
    """

    points: Floats
    links: Indices
    allocations: Indices
    flagged: Bits
    geographic: bool = False
    caption: str = ""
    customers: Floats | None = None
    customer_names: Sequence[str] = ()
    existing: Bits | None = None
    scenario_allocations: Sequence[Indices] = ()
    scenario_flagged: Sequence[Bits] = ()
    demand: Floats | None = None
    shares: Floats | None = None
    scenario_shares: Sequence[Floats] = ()
