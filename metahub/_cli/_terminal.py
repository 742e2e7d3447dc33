"""Plain output. There is no markup, so a user's text is shown as typed."""

import re
import sys
import textwrap
import unicodedata
from collections.abc import Sequence

# Escape sequences and direction marks in a name could rewrite the screen.
_CONTROLS = re.compile("[\x00-\x09\x0b-\x1f\x7f-\x9f\u202a-\u202e\u2066-\u2069]")


def _visible(text: str) -> str:
    return _CONTROLS.sub(lambda found: ascii(found.group())[1:-1], text)


def say(*lines: str) -> None:
    print(_visible("\n".join(lines)))


def warn(text: str) -> None:
    print(_visible(text), file=sys.stderr)


def warning(message: object) -> None:
    warn(f"Warning: {message}")


def wrapped(paragraph: str) -> list[str]:
    return textwrap.wrap(_visible(paragraph), 100, break_long_words=False, break_on_hyphens=False)


def _width(text: str) -> int:
    return sum(2 if unicodedata.east_asian_width(letter) in "WF" else 1 for letter in text)


def aligned(rows: Sequence[Sequence[str]]) -> list[str]:
    widths = [max(map(_width, column)) for column in zip(*rows, strict=True)]
    return [
        "  ".join(
            cell + " " * (width - _width(cell)) for cell, width in zip(row, widths, strict=True)
        ).rstrip()
        for row in rows
    ]
