"""The names of a table's places."""

import collections
import functools
import re
import unicodedata
from collections.abc import Callable, Sequence

import attrs

from metahub import Indices, InputError

MOST_NODES = 2_000_000
_DOTTED = str.maketrans("İIı", "iii")
_WHOLE = re.compile(r"0*(\d+)(?:[.,]0+)?")


@functools.lru_cache(maxsize=1 << 14)
def folded(name: str) -> str:
    """What two spellings of one name share, whatever their case and spacing."""
    if name.isascii():
        if whole := _WHOLE.fullmatch(name):
            return whole.group(1)
        if "+" in name and re.fullmatch(r"\d(\.\d+)?[eE]\+0\d", name) and float(name).is_integer():
            return str(int(float(name)))
        return " ".join(name.lower().split())
    name = unicodedata.normalize("NFKC", name).translate(_DOTTED).casefold()
    return " ".join(name.replace("\u0307", "").split())


def counting(count: int, start: int = 1) -> list[str]:
    return [str(number) for number in range(start, start + count)]


def check_size(source: str, count: int) -> None:
    if count > MOST_NODES:
        raise InputError(f"{source} has {count:,} nodes, and the limit is {MOST_NODES:,}.")


@attrs.frozen(eq=False, slots=False)
class Labels:
    """The places of a table, and where each one stands in its file.

    Attributes:
        ids: A second name for each place.
        named: False where the names only count from 1.
        numbered: The file has such a count itself. If that starts from 0, it is in `ids`.
        qualified: Some names were repeated, and have a region or an id added.
        in_order: They are those of a router, which only the order of a table's rows can name.
    """

    source: str
    names: Sequence[str]
    place: Callable[[int], str]
    ids: Sequence[str] | None = None
    named: bool = True
    numbered: bool = False
    qualified: bool = False
    in_order: bool = False

    def __len__(self) -> int:
        return len(self.names)

    @classmethod
    def unnamed(cls, source: str, count: int) -> "Labels":
        check_size(source, count)
        return cls(source, counting(count), lambda _: source, named=False)

    @functools.cached_property
    def keys(self) -> list[str]:
        return list(map(folded, self.names))

    @functools.cached_property
    def spellings(self) -> list[list[str]]:
        """The folded names, then the ids if they tell all places apart."""
        ids = list(map(folded, self.ids or ()))
        return [self.keys, ids] if len(set(ids)) == len(self) else [self.keys]

    @property
    def all_keys(self) -> set[str]:
        return set().union(*self.spellings)

    @property
    def has_words(self) -> bool:
        return not all(map(str.isdigit, self.keys))

    def as_in_file(self) -> "Labels":
        """Numbered places under the file's own numbers."""
        if not self.numbered:
            return self
        return Labels(self.source, self.ids or self.names, self.place)

    def take(self, indices: Indices) -> "Labels":
        places = indices.tolist()
        return attrs.evolve(
            self,
            names=[self.names[at] for at in places],
            ids=self.ids and [self.ids[at] for at in places],
            place=lambda index: self.place(places[index]),
        )

    def told_apart(self, qualifiers: Sequence[Callable[[int], str]]) -> "Labels":
        """Add to a repeated name the first qualifier, such as a region, that sets it apart."""
        if len(set(self.keys)) == len(self):
            return self
        groups = collections.defaultdict(list)
        for index, key in enumerate(self.keys):
            groups[key].append(index)
        names = list(self.names)
        for key, group in groups.items():
            if len(group) == 1 or not key or key.isdigit():
                continue
            for qualifier in qualifiers:
                marks = list(map(qualifier, group))
                if len(set(map(folded, marks)) - {""}) == len(group):
                    for index, mark in zip(group, marks, strict=True):
                        names[index] += f" ({mark})"
                    break
        return attrs.evolve(self, names=names, qualified=True)

    def verified(self, hint: str = "") -> "Labels":
        check_size(self.source, len(self))
        seen: dict[str, int] = {}
        for index, key in enumerate(self.keys):
            if not key:
                raise InputError(f"{self.place(index)}: is blank, and a name is needed.")
            if (first := seen.setdefault(key, index)) != index:
                where = self.place(first).removeprefix(f"{self.source}, ")
                raise InputError(
                    f"{self.place(index)}: the name '{self.names[index]}' is also at {where}.{hint}"
                )
        return self
