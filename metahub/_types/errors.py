"""One exception family, and the wording that its messages share."""

import difflib
import os
from collections.abc import Iterable
from typing import Any


class MetahubError(Exception):
    """Base of the errors that metahub raises on purpose.

    If one ends a run that has found a design, `result` holds the best so far. Otherwise it is None.
    """

    result: Any = None


class InputError(MetahubError):
    """A recipe, a data file or an argument is wrong.

    A plugin passes the `key` of its own table that is at fault, and the core adds the recipe
    file and the table to the message.
    """

    def __init__(self, message: str, key: str | None = None) -> None:
        super().__init__(message)
        self.key = key


class PluginError(MetahubError):
    """A plugin failed to load, raised, or broke the contract of a hook."""


class OutOfTime(MetahubError):
    """Unwinds set-up work that the time limit overtook."""


def suggestion(word: str, choices: Iterable[str]) -> str:
    """Point to the nearest choice, or list them where none is near."""
    known = sorted(choices)
    if nearest := difflib.get_close_matches(word, known, n=1):
        return f"Did you mean '{nearest[0]}'?"
    if not known:
        return "There is none to choose from."
    return f"Choose from: {', '.join(known[:20])}{', ...' if len(known) > 20 else ''}."


BACKSLASH_ADVICE = (
    "Between double quotes a backslash starts an escape, such as \\t for a tab. "
    'Write paths with forward slashes, as in "C:/data/towns.csv", which Windows reads too.'
)


def path_advice(path: object) -> str:
    """What to say of a missing file whose name has a backslash, or what one has turned into."""
    marks = "\b\t\n\f\r" + "\\" * (os.sep != "\\")
    return BACKSLASH_ADVICE if any(mark in str(path) for mark in marks) else ""
