"""ArcGIS numbers its origins and destinations anew, and has their names as 'A - B'."""

import re
from collections.abc import Sequence

from metahub import InputError
from metahub_hubs.data.cells import column_texts
from metahub_hubs.data.records import Records

_DASH = " - "


def packed_names(records: Records, ends: Sequence[int]) -> list[tuple[str, str]] | None:
    """The names of each row's origin and destination, or None if the table has no such column."""
    body, column = records.body, records.matching("name")[:1]
    if not (column and records.matching("destinationrank|origino?id")):
        return None
    texts = [" ".join(text.split()) for text in column_texts(body, column[0])]
    unnamed = re.compile(rf"Location \d+{_DASH}.*").fullmatch
    if all(map(unnamed, texts)) or not any(_DASH in text for text in texts):
        return None
    cuts = [
        [(text[: dash.start()], text[dash.start() + len(_DASH) :]) for dash in dashes]
        for text in texts
        for dashes in [re.finditer(f"(?={_DASH})", text)]
    ]
    # A name may hold a dash itself, but an id has the same name in all its rows.
    for side, end in enumerate(ends if any(len(ways) > 1 for ways in cuts) else ()):
        ids, names = column_texts(body, end), dict[str, set[str]]()
        for key, ways in zip(ids, cuts, strict=True):
            own = {way[side] for way in ways}
            names[key] = names.get(key, own) & own
        cuts = [
            [way for way in ways if way[side] in names[key]]
            for key, ways in zip(ids, cuts, strict=True)
        ]
    for row, ways in enumerate(cuts):
        if len(ways) != 1:
            start, stop = (records.heads[end] for end in ends)
            raise InputError(
                f"{body.place(row, column[0])}: the two names in '{texts[row]}' cannot be told "
                f'apart. To use the ids, set columns = {{ from = "{start}", to = "{stop}" }}.'
            )
    records.use(column + records.matching("destinationrank"))
    return [ways[0] for ways in cuts]
