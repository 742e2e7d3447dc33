"""Which column is which: by its heading, or as the key `columns` says."""

import functools
import re
from collections.abc import Iterable, Mapping, Sequence

import attrs

from metahub import InputError, Table
from metahub_hubs.data.cells import heading, listed, warn
from metahub_hubs.data.labels import folded

_PLACE = "node|city|town|place|location|site|depot|station|hub|province|il|şehir|stadt|ort|ville"
_SITE = "site|depot|facility|store|warehouse|candidate|hub|plant"
_CUSTOMER = "customer|client|tract|demand(point|node|(?=id|no|name|code))"
_END = "(node|city|zone|site|point)?(name|o?id|fid|code)?"

PLACE_ROLES = {
    "name": f"({_PLACE}|{_SITE}|{_CUSTOMER})?name|{_PLACE}|label|nom|名称|城市|节点|地点",
    "id": f"({_PLACE}|{_SITE}|{_CUSTOMER})?(id|no|nr|number|code|index)|customer|client|tract"
    "|编号|序号|unnamed0|",
    "region": "(region|state|province|county|(sub)?country|district|admin1?)(name|code|id)?",
    "lat": "lat(itude)?(deg|degrees|dd)?|enlem|breitengrad|纬度",
    "lon": "(lon|lng|long|longitude)(deg|degrees|dd)?|boylam|längengrad|经度",
    "x": "x(coord|coordinate|pos|km|m)?|(coord|pos)x|easting",
    "y": "y(coord|coordinate|pos|km|m)?|(coord|pos)y|northing",
    "geometry": "(the)?geom(etry)?(wkt)?|wkt(geom(etry)?)?",
}
AXES = ("lat", "lon", "x", "y")
PAIR_ROLES = {
    "from": f"(from|origin|orig|source|src|start|init){_END}|inputid|infid|i|o|u|node1|city1|起点",
    "to": f"(to|destination|dest|target|dst|end|term){_END}|nearfid|j|d|v|node2|city2|终点",
    "site": f"({_SITE})s?(name|id|no|code)?",
    "customer": f"({_CUSTOMER})s?(name|id|no|code)?",
    "scenario": "scenario(name|id|no)?",
    "distance": "dist(?!rict).*|neardist|km|miles|length|距离",
    "flow": "flow.*|demand|volume|w|流量",
    "oneway": "oneway",
}
# In a table that `demand`, `load` or `capacity` names, the column of the amounts.
AMOUNT_ROLES = {role: role for role in ("demand", "load", "capacity")}
ROLES = PLACE_ROLES | PAIR_ROLES | AMOUNT_ROLES
# In the table of sites, 'site_lat' goes before 'lat'.
SITE_PREFIX = "site_"

Choice = str | int


@functools.lru_cache(maxsize=4096)
def is_heading(text: str) -> bool:
    known = [PLACE_ROLES[role] for role in ("name", "id", "geometry", *AXES)] + ["cost.*"]
    return bool(heading(text) and re.fullmatch("|".join(known), heading(text)))


def says(role: str, text: str) -> bool:
    """Whether a heading is one of the usual ones for this role."""
    return bool(re.fullmatch(ROLES[role], heading(text)))


def chosen(choice: Choice, heads: Sequence[str], table: Table) -> list[int]:
    """The columns with this heading, or else the one with this number in the file."""
    named = [at for at, head in enumerate(heads) if head and folded(head) == folded(str(choice))]
    numbered = [at for at, place in enumerate(table.columns) if str(place + 1) == str(choice)]
    return (numbered or named) if isinstance(choice, int) else (named or numbered)


@attrs.define(eq=False)
class Columns:
    """The key `columns`, and an account of which columns of the tables were used.

    `amounts` are the columns that other keys ask for, such as those of `demand`.
    """

    given: Mapping[str, Sequence[Choice]] = attrs.field(factory=dict)
    amounts: Sequence[str] = ()
    _met: set[str] = attrs.field(factory=set)
    _offered: dict[str, dict[str, None]] = attrs.field(factory=dict)
    _used: set[tuple[str, str]] = attrs.field(factory=set)

    @classmethod
    def of(cls, given: object, amounts: Sequence[str]) -> "Columns":
        if not isinstance(given, Mapping):
            raise InputError('must be a table, such as { name = "Ort", lat = "Y", lon = "X" }.')
        choices = {}
        for role, value in given.items():
            if role not in ROLES and str(role).removeprefix(SITE_PREFIX) not in PLACE_ROLES:
                raise InputError(f"there is no role '{role}'. The roles are: {', '.join(ROLES)}.")
            several = isinstance(value, list) and role in ("distance", "flow", *AMOUNT_ROLES)
            choices[role] = value if several and value else [value]
            if not all(type(choice) in (str, int) for choice in choices[role]):
                raise InputError(f"'{role}' must be the name or the number of a column.")
        return cls(choices, amounts)

    def by_name_only(self) -> "Columns":
        """The same, less the columns given by number, which are meant for another table."""
        given = {role: one for role, one in self.given.items() if isinstance(one[0], str)}
        return attrs.evolve(self, given=given)

    def assigned(
        self, roles: Iterable[str], heads: Sequence[str], table: Table, prefix: str = ""
    ) -> dict[str, list[int]]:
        """The roles that the key gives to columns of this table."""
        found = {}
        for role in roles:
            key = prefix + role if prefix + role in self.given else role
            places = [chosen(choice, heads, table)[:1] for choice in self.given.get(key, ())]
            if places and all(places):
                found[role] = [place[0] for place in places]
                self._met.add(key)
        return found

    def offer(self, label: str, heads: Sequence[str]) -> None:
        self._offered.setdefault(label, {}).update(dict.fromkeys(filter(None, heads)))

    def use(self, label: str, heads: Sequence[str]) -> None:
        self._used.update((label, head) for head in heads)

    def settle(self) -> None:
        """Once all is read: refuse a role that no table had, and tell of columns left unused."""
        for role, choices in self.given.items():
            if role not in self._met:
                raise InputError(f"no table has the column {listed(choices)} for '{role}'.")
        for label, heads in self._offered.items():
            if spare := [head for head in heads if (label, head) not in self._used]:
                subject = "columns {} are" if len(spare) > 1 else "column {} is"
                warn(f"{label}: the {subject.format(listed(spare))} not used.")
