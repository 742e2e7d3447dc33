"""Who the customers and the candidate sites are, and which tables describe them."""

from pathlib import Path

import attrs
import numpy as np

from metahub import Floats, Indices, InputError
from metahub_hubs.data.cells import column_texts, guess, listed, warn
from metahub_hubs.data.joining import best_named, joined, picked
from metahub_hubs.data.labels import Labels, folded
from metahub_hubs.data.nodes import Places
from metahub_hubs.data.records import Records
from metahub_hubs.data.shapes import is_id_heading


@attrs.define(eq=False)
class Side:
    """The customers, or the sites, or both. `tables` has each with the row of each place."""

    labels: Labels
    tables: list[tuple[Places, Indices]] = attrs.field(factory=list)

    def __len__(self) -> int:
        return len(self.labels)

    @classmethod
    def of(cls, places: Places) -> "Side":
        return cls(places.labels, [(places, np.arange(len(places.labels)))])

    def join(self, labels: Labels) -> Indices:
        """Each place's index in a table of just the same places."""
        self.labels, order = joined(self.labels, labels)
        return order

    def attach(self, places: Places | None) -> None:
        """Add a table of just the same places. Its coordinates go before those of earlier ones."""
        if places is None:
            return
        places = self._with_ids(places)
        if self._names_a_reply(places):
            order = np.arange(len(self))
            self.labels = best_named(self.labels, places.labels, order)
        else:
            known, order = self.labels, self.join(places.labels)
            by_ids = known.numbered and places.labels.ids is not None
            if places.records and known.named != places.labels.named and not by_ids:
                _tell_of_order(known, places.labels, order)
        self.tables.insert(0, (places, order))

    def _names_a_reply(self, places: Places) -> bool:
        return self.labels.in_order and len(places.labels) == len(self)

    def _with_ids(self, places: Places) -> Places:
        """The table with ids from the column that lists these places, if it has no known key."""
        records, known, own = places.records, self.labels.as_in_file(), places.labels
        keys = known.all_keys
        if not records or not known.named or (own.has_words and not keys.isdisjoint(own.keys)):
            return places
        body, heads = records.body, records.heads
        if any(heads[at] for at in records.role("id")):
            return places
        taken = records.axis_columns() + records.matching(".*cost.*")
        taken += records.find(*records.columns.amounts)
        found = {}
        for at in (at for at, head in enumerate(heads) if head and at not in taken):
            if any(folded(body.text(row, at)) in keys for row in (0, -1)):
                ids = tuple(map(folded, column_texts(body, at)))
                # One wrong id must get its error, and not make the table join by position.
                wrong = int(len(ids) > 2 and not own.named)
                if len(keys.intersection(ids)) >= len(ids) - wrong:
                    found[ids] = at
        if not found or (own.named and list(found) == [tuple(own.keys)]):
            return places
        ids, at = next(iter(found.items()))
        # Numbers from 1 beside the names may as well be ranks.
        ranks = self.labels.numbered and own.has_words and list(ids) != known.keys
        if len(found) > 1 or (ranks and not is_id_heading(heads[at])):
            raise InputError(
                f"{body.label}: the ids of {known.source} may be those in "
                f"{listed([heads[at] for at in found.values()])}. Name the column that has them, "
                f'as in columns = {{ id = "{heads[at]}" }}.'
            )
        guess(f"{body.label}: the ids are in {records.title(at)} (or set 'columns').")
        records.use([at])
        labels = attrs.evolve(own, ids=ids) if own.has_words else records.labels([at])
        return attrs.evolve(places, labels=labels)

    def part(self, places: Places) -> tuple["Side", Indices]:
        """The places that a table lists, in its order, and their indices here."""
        places = self._with_ids(places)
        whole = self._names_a_reply(places)
        order = np.arange(len(self)) if whole else picked(places.labels, self.labels)
        tables = Side.of(places).tables + [(table, rows[order]) for table, rows in self.tables]
        return Side(best_named(places.labels, self.labels, order), tables), order

    def narrowed(self, places: Places | None, key: str) -> tuple["Side", Indices]:
        """All these places, or where a table lists only some of them, those."""
        if places is None or len(places.labels) >= len(self):
            self.attach(places)
            return self, np.arange(len(self))
        side, order = self.part(places)
        if key:
            warn_of_unlisted(self.labels, order, f"'{key}'")
        return side, order

    @property
    def records(self) -> list[tuple[Labels, Records, Indices]]:
        """Each table that has more columns: its places, its columns, and the row of each place.

        The row is -1 where a table lacks the place, as after `open` has added sites.
        """
        tables = [
            part
            for one, rows in self.tables
            for part in [(own, at[rows]) for own, at in one.parts] or [(one, rows)]
        ]
        return [(one.labels, one.records, rows) for one, rows in tables if one.records]

    def having(self, column: str, noun: str) -> list[tuple[Labels, Records, Indices]]:
        """The `records` that have this column. Each place has a row only in the first for it."""
        tables, found, lacking = self.records, [], np.ones(len(self), bool)
        for labels, records, rows in tables:
            if records.find(column) and (lacking & (rows >= 0)).any():
                found.append((labels, records, np.where(lacking, rows, -1)))
                lacking &= rows < 0
        if not found:
            listing = f" {tables[0][1].listing}" if tables else ""
            nor_file = " Nor is there a file of that name." if Path(column).suffix else ""
            raise InputError(
                f"no table has a column '{column}' with one value for each {noun}."
                f"{listing}{nor_file}"
            )
        return found

    @property
    def located(self) -> Places | None:
        return next((places for places, _ in self.tables if places.points is not None), None)

    @property
    def points(self) -> Floats | None:
        found = (one.points[rows] for one, rows in self.tables if one.points is not None)
        return next(found, None)


def _tell_of_order(known: Labels, table: Labels, order: Indices) -> None:
    if not table.named:
        guess(
            f"{table.source} has no column of names, so its rows were joined in order. To join "
            "them by a column, name it in 'columns'."
        )
    elif (order != np.arange(len(order))).any():
        guess(f"{table.source} was joined to {known.source} by its numbers, not by its order.")
    else:
        guess(f"{known.source} has no names, so it was joined to {table.source} in order.")


def warn_of_unlisted(labels: Labels, used: Indices, keys: str) -> None:
    if spare := np.setdiff1d(np.arange(len(labels)), used).tolist():
        names = listed([labels.names[at] for at in spare], 4)
        warn(f"{labels.source}: left out, as not in {keys}: {names}.")


def same_names(sites: Labels, customers: Labels) -> Indices:
    """For each site, the customer of its name, or -1."""
    if not (sites.named and customers.named):
        return np.full(len(sites), -1)
    index = {key: at for at, key in enumerate(customers.keys)}
    return np.array([index.get(key, -1) for key in sites.keys], np.intp)
