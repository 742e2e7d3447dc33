"""Bring the scenarios that several keys give into one order, under one set of names."""

from collections.abc import Mapping, Sequence
from typing import Any, Generic, TypeVar

import attrs
import numpy as np

from metahub import Floats, InputError
from metahub_hubs.data.cells import listed, warn
from metahub_hubs.data.labels import counting, folded

T = TypeVar("T")


@attrs.frozen(eq=False)
class Series(Generic[T]):
    """What one key gives: an item for each scenario, or a single one that serves for all."""

    key: str
    items: Sequence[T]
    names: Sequence[str] | None = None


@attrs.frozen(eq=False)
class Scenarios:
    names: Sequence[str]
    probabilities: Floats
    _orders: Mapping[str, Sequence[int]]

    @classmethod
    def of(
        cls,
        given: Sequence[Series[Any]],
        names: Sequence[str] | None,
        probabilities: Sequence[float] | None,
    ) -> "Scenarios":
        counts = {one.key: len(one.items) for one in given if len(one.items) > 1}
        for key, value in ("scenarios", names), ("probabilities", probabilities):
            if value is not None:
                counts[key] = len(value)
        first, count = next(iter(counts.items()), ("", 1))
        for key, other in counts.items():
            if other != count:
                raise InputError(
                    f"'{key}' gives {other} scenarios, and '{first}' gives {count}.", key
                )
        if names is not None and len(set(map(folded, names)) - {""}) != max(count, 1):
            raise InputError("'scenarios' needs a different name for each scenario.", "scenarios")
        named = {one.key: one.names for one in given if one.names and len(one.items) == count}
        worded = [own for own in named.values() if list(own) != counting(count)]
        chosen = names or (worded[0] if worded else counting(count))
        orders = {key: _order(key, own, chosen, names is not None) for key, own in named.items()}
        return cls(list(chosen), _chances(probabilities, count), orders)

    def ordered(self, series: Series[T]) -> Sequence[T]:
        order = self._orders.get(series.key)
        return series.items if order is None else [series.items[at] for at in order]

    def stacked(self, series: Series[Floats]) -> Floats:
        """A row for each scenario. A single item is not copied."""
        items = self.ordered(series)
        shape = len(self.names), *items[0].shape
        return np.broadcast_to(items[0], shape) if len(items) == 1 else np.array(items)


def _order(key: str, own: Sequence[str], chosen: Sequence[str], renamed: bool) -> list[int]:
    ours, theirs = list(map(folded, own)), list(map(folded, chosen))
    if set(ours) == set(theirs):
        return [ours.index(name) for name in theirs]
    clash = any(name in theirs and theirs[at] != name for at, name in enumerate(ours))
    if clash or not (renamed or ours == counting(len(ours))):
        warn(f"The scenarios {listed(own)} of '{key}' were taken, in order, for {listed(chosen)}.")
    return list(range(len(own)))


def _chances(given: Sequence[float] | None, count: int) -> Floats:
    if given is None:
        return np.full(count, 1 / count)
    if min(given, default=0) < 0 or abs(sum(given) - 1) > 1e-9:
        raise InputError(
            f"'probabilities' must sum to 1 with none negative, and they sum to {sum(given):.10g}.",
            "probabilities",
        )
    return np.array(given)
