"""A header over rows: find its columns, and read names and values from them."""

import re
from collections import Counter
from collections.abc import Iterable, Sequence
from functools import partial

import attrs
import numpy as np

from metahub import Floats, InputError, Table
from metahub_hubs.data.cells import (
    checked,
    column_texts,
    guess,
    heading,
    is_text,
    listed,
    refuse_overflow,
    row_texts,
    warn,
)
from metahub_hubs.data.columns import AXES, PLACE_ROLES, ROLES, Choice, Columns, chosen, is_heading
from metahub_hubs.data.labels import Labels, check_size, folded
from metahub_hubs.data.shapes import are_ids

_OTHER_IDS = ".*id|.*code|zip.*|plz|fips"
_WKT = re.compile(r"(SRID=\d+; *)?(MULTI)?(POINT|POLYGON) ?(ZM?|M)? ?\([-+\d.( ]", re.IGNORECASE)


@attrs.frozen(eq=False)
class Records:
    """A table's rows under their headings, which may be blank.

    `roles` has the columns to which the key `columns` gives a role.
    """

    heads: Sequence[str]
    body: Table
    columns: Columns = attrs.field(factory=Columns)
    roles: dict[str, list[int]] = attrs.field(factory=dict)

    @classmethod
    def of(
        cls, table: Table, headed: bool, columns: Columns, roles: Iterable[str], prefix: str = ""
    ) -> "Records":
        """The records of a table whose first row is its header, or that has none."""
        heads = row_texts(table, 0) if headed else [""] * len(table.columns)
        body = table.part(slice(headed, None), slice(None))
        return cls(heads, body, columns, columns.assigned(roles, heads, body, prefix))

    @classmethod
    def bare(cls, table: Table) -> "Records":
        return cls([""] * len(table.columns), table)

    @classmethod
    def headed(cls, table: Table, columns: Columns, prefix: str = "") -> "Records":
        """The records of a table of places, under the fullest of its first rows of text."""
        texts = is_text(table.part(slice(30), slice(None)))
        wordy = (texts == table.filled[:30]).all(axis=1)
        leading = int(wordy.argmin())
        known = [
            sum(is_heading(text) or text in columns.amounts for text in row_texts(table, row))
            for row in range(leading)
        ]
        row = max(range(leading), key=lambda at: (known[at], texts[at].sum(), at), default=0)
        heads, start = row_texts(table, row), row + 1
        for other in (at for at in (row + 1, row - 1) if 0 <= at < leading):
            # A second row of the header, with units or finer names, leaves the corner blank.
            unclear = len(set(filter(None, heads))) < len(heads)
            repeated = len(set(filter(None, heads))) < texts[row].sum()
            if (repeated or not table.filled[other, 0]) and texts[other].sum() > (other < row):
                start = max(start, other + 1)
                if unclear or other < row:
                    heads = _merged(*(row_texts(table, at) for at in sorted((row, other))))
        body = table.part(slice(start, None), slice(None))
        records = cls(heads, body, columns, columns.assigned(PLACE_ROLES, heads, body, prefix))
        # pandas and R put these above the row numbers of a table that they have read back.
        lone_x = heads[0] == "X" and len(records.role("x")) > len(records.role("y"))
        if heads[0] in ("Unnamed: 0", "...1") or (lone_x and are_ids(body.numbers[:, 0])):
            return attrs.evolve(records, heads=["", *heads[1:]])
        return records

    def matching(self, pattern: str) -> list[int]:
        matches = re.compile(pattern).fullmatch
        return [at for at, head in enumerate(self.heads) if matches(heading(head))]

    @property
    def wordy(self) -> list[int]:
        texts = is_text(self.body).sum(axis=0)
        return [at for at in range(len(self.heads)) if texts[at] * 2 > len(self.body.rows)]

    def role(self, role: str) -> list[int]:
        """The columns that the recipe gives this role, or else those whose headings say so."""
        taken = [at for places in self.roles.values() for at in places]
        return self.roles.get(role) or [at for at in self.matching(ROLES[role]) if at not in taken]

    def find(self, *choices: Choice) -> list[int]:
        """The columns with any of these headings or numbers."""
        return [at for choice in choices for at in chosen(choice, self.heads, self.body)]

    def column(self, choice: Choice) -> int:
        if len(found := self.find(choice)) != 1:
            count = f"{len(found)} columns" if found else "no column"
            raise InputError(f"{self.body.label} has {count} named '{choice}'. {self.listing}")
        return found[0]

    def scenario_rows(self, column: int) -> dict[str, list[int]]:
        """The rows of each scenario in this column, by name. Numbered ones come in order."""
        texts, groups = column_texts(self.body, column), dict[str, list[int]]()
        for row, text in enumerate(texts):
            groups.setdefault(folded(text), []).append(row)
        keys = sorted(groups, key=float) if all(map(str.isdecimal, groups)) else groups
        return {texts[groups[key][0]]: groups[key] for key in keys}

    def title(self, at: int) -> str:
        return f"'{self.heads[at]}'" if self.heads[at] else f"column {self.body.columns[at] + 1}"

    def offer(self) -> None:
        """Have the columns reported that are not used in the end."""
        self.columns.offer(self.body.label, self.heads)

    def use(self, columns: Iterable[int]) -> None:
        self.columns.use(self.body.label, [self.heads[at] for at in columns])

    def label_columns(self) -> list[int]:
        """The name column first, then any columns of ids."""
        # Sets and dicts, since a table that is turned on its side can have 100,000 columns.
        regions, names = set(self.matching("province|il")), set(self.matching(".*name"))
        named = sorted(self.role("name"), key=lambda at: (at not in names, at in regions))
        ids = [at for at in self.role("id") if self.heads[at] or (at == 0 and any(self.heads))]
        ids = self.roles.get("id", ids)
        whole = np.atleast_1d(self.body.filled.all(axis=0))
        gappy = dict.fromkeys(at for at in named if not whole[at] and "name" not in self.roles)
        if gappy and any(whole[at] and self.heads[at] for at in named + ids):
            title = self.title(next(iter(gappy)))
            guess(f"{self.body.label}: {title} has blanks, so it names no place.")
            named = [at for at in named if at not in gappy]
        values = {*self.axis_columns(), *self.matching("cost.*"), *self.roles.get("region", [])}
        values.update(self.shape_columns())
        wordy = dict.fromkeys(at for at in self.wordy if at not in values)
        # Text far to the right of a column of ids is a remark.
        unheaded = [at for at in wordy if (at < 2 or not (ids or named)) and at not in gappy]
        unheaded = [at for at in unheaded if whole[at]] or unheaded
        words = [at for at in named if at in wordy] or [at for at in ids if at in wordy] or unheaded
        numbers = [
            at for at in sorted(ids + named, key=lambda at: not self.heads[at]) if at not in wordy
        ]
        if len(words) > 1:
            # Of a city and its province, the one that tells the rows apart is the name.
            words.sort(key=lambda at: -len(set(column_texts(self.body, at))))
        found = self.roles.get("name", words[:1]) + self.roles.get("id", [])
        return list(dict.fromkeys(found + numbers + [at for at in ids if at in wordy]))

    def naming(self, columns: Sequence[int]) -> str:
        """The roles of the label columns, in words."""
        roles = zip(("names", "ids"), map(self.title, columns), strict=False)
        return ", ".join(f"{role} in {title}" for role, title in roles) or "no names"

    def axis_columns(self) -> list[int]:
        return [at for axis in AXES for at in self.role(axis)]

    def shape_columns(self) -> list[int]:
        """The columns of points or polygons in WKT, with the one that is headed so first."""
        if "geometry" in self.roles or not len(self.body.rows):
            return self.roles.get("geometry", [])
        firsts, headed = self.body.filled.argmax(axis=0), self.role("geometry")
        found = [at for at in self.wordy if _WKT.match(self.body.text(int(firsts[at]), at))]
        return sorted(found, key=lambda at: at not in headed)

    def labels(self, columns: Sequence[int]) -> Labels:
        body = self.body
        check_size(body.label, len(body.rows))
        if not len(body.rows):
            raise InputError(f"{body.label} has a header and no nodes.")
        refuse_overflow(self.heads, body)
        if not columns:
            return Labels.unnamed(body.label, len(body.rows))
        self.use(columns[:2])
        names, *ids = (column_texts(body, column) for column in columns[:2])
        labels = Labels(
            body.label, names, lambda row: body.place(row, columns[0]), ids[0] if ids else None
        )
        hint = " To tell them apart, add a column 'id' or 'region', or name one in 'columns'."
        return self._told_apart(labels, columns).verified(hint if labels.has_words else "")

    def _told_apart(self, labels: Labels, columns: Sequence[int]) -> Labels:
        body, axes = self.body, self.axis_columns()
        marks = [*self.role("region"), *columns[1:], *self.matching(_OTHER_IDS)]
        marks = [at for at in dict.fromkeys(marks) if at != columns[0]]

        def mark(column: int, row: int) -> str:
            self.use([column])
            return body.text(row, column)

        def position(row: int) -> str:
            return ", ".join(body.text(row, at) for at in axes)

        apart = labels.told_apart([*(partial(mark, at) for at in marks), position])
        if axes and len(set(apart.keys)) < len(apart):
            apart = self._told_by_row(apart)
        changed = [new for new, old in zip(apart.names, labels.names, strict=True) if new != old]
        if changed:
            warn(f"{body.label}: places that share a name are shown as {listed(changed, 4)}.")
        return apart

    def _told_by_row(self, labels: Labels) -> Labels:
        """Add its row to a name that comes again at one place, unless the row is a mere copy."""
        names, seen = list(labels.names), dict[str, set[tuple[str, ...]]]()
        for row, key in enumerate(labels.keys):
            cells, earlier = tuple(row_texts(self.body, row)), seen.setdefault(key, set())
            if earlier and cells not in earlier and key and not key.isdigit():
                names[row] += f" (row {self.body.rows[row] + 1})"
            earlier.add(cells)
        return attrs.evolve(labels, names=names)

    def values(self, columns: Sequence[int], noun: str, labels: Labels, **limits: float) -> Floats:
        def place(row: int, at: int) -> str:
            name = labels.names[row] if labels.named else ""
            return self.body.place(row, columns[at], name, self.heads[columns[at]])

        self.use(columns)
        cells = self.body.part(slice(None), np.array(columns))
        return checked(cells, noun, place, excused=None, **limits)

    def cost_columns(self, wanted: Sequence[str] | None) -> list[int]:
        """The columns that are asked for, or else those whose names say that they are costs."""
        if wanted is not None:
            return [self.column(name) for name in wanted]
        mentions = self.matching(".*cost.*")
        columns = self.matching("cost.*") or mentions
        counts = Counter(map(folded, self.heads))
        for at in (at for at in columns if counts[folded(self.heads[at])] > 1):
            self.column(self.heads[at])  # It refuses a name that two columns have.
        if len(columns) < len(mentions):
            self.warn_of_guess(columns, sorted(set(mentions) - set(columns)))
        return self.in_number_order(columns)

    def series(self, columns: Sequence[int]) -> list[int] | None:
        """The numbers in the columns' names, where those differ in nothing else."""
        parts = [re.fullmatch(r"(\D*)(\d+)(\D*)", folded(self.heads[at])) for at in columns]
        if not all(parts) or len({part.group(1, 3) for part in parts if part}) != 1:
            return None
        return [int(part.group(2)) for part in parts if part]

    def in_number_order(self, columns: Sequence[int]) -> list[int]:
        return [at for _, at in sorted(zip(self.series(columns) or columns, columns, strict=True))]

    def warn_of_guess(self, columns: Sequence[int], rivals: Sequence[int] = ()) -> None:
        taken, left = (listed([self.heads[at] for at in some]) for some in (columns, rivals))
        others = f", and not from {left}" if rivals else ""
        guess(
            f"{self.body.label}: the costs of {len(columns)} scenario(s) were taken from {taken}"
            f"{others}. To choose the columns, set 'cost_columns'."
        )

    @property
    def listing(self) -> str:
        heads = ", ".join(filter(None, self.heads[:20]))
        return f"Its columns are: {heads}." if heads else "It has no header."


def _merged(upper: Sequence[str], lower: Sequence[str]) -> list[str]:
    """One row of headings from two. A merged upper cell heads each column up to the next."""
    spread = [next(filter(None, reversed(upper[: at + 1])), "") for at in range(len(upper))]
    return [
        low if is_heading(low) else f"{high} {low}".strip()
        for high, low in zip(spread, lower, strict=True)
    ]


def scenario_names(heads: Sequence[str]) -> list[str] | None:
    """Several headings less the words that they all start or end with."""
    words = [list(re.finditer(r"\d+(?:\.\d+)?|[^\W\d_]+", head)) for head in heads]
    if len(heads) < 2 or not all(words):
        return None
    for end in (0, -1):
        while min(map(len, words)) > 1 and len({one[end][0].casefold() for one in words}) == 1:
            for one in words:
                del one[end]
    names = [head[one[0].start() : one[-1].end()] for head, one in zip(heads, words, strict=True)]
    return names if len(set(map(folded, names))) == len(names) else None
