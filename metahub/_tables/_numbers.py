"""Numbers as people write them: with either decimal mark, and with thousands separators."""

import functools
import itertools
import math
import re
import unicodedata
import warnings
from collections.abc import Callable, Sequence

from metahub._tables._table import JOINT
from metahub._tables._units import AFTER, BEFORE, split_unit
from metahub._types.errors import InputError

_SPACERS = " '\u2019\xa0\u202f\u2009"
_OTHER = {".": ",", ",": "."}
_SAMPLE_LINES, _SAMPLE_CHARACTERS = 50, 2000
_POINT, _COMMA = re.compile(r"\.\d"), re.compile(r",\d")


@functools.cache
def reader(mark: str) -> Callable[[str], float]:
    """A function from a cell to its number, or to NaN."""
    groups = rf"[1-9]\d{{0,2}}([{_OTHER[mark]}{_SPACERS}])\d{{3}}(?:\1\d{{3}})*"
    number = re.compile(rf"[-+]?(?:{groups}|\d*)(?:[{mark}]\d*)?(?:[eE][-+]?\d+)?")
    plain = str.maketrans({**dict.fromkeys(_OTHER[mark] + _SPACERS), mark: "."})

    def read(cell: str) -> float:
        try:
            if "_" not in cell and (mark == "." or "." not in cell):
                return float(cell)
        except ValueError:
            pass
        cell = unicodedata.normalize("NFKC", cell).replace("−", "-")
        if cell == "∞":
            return math.inf
        try:
            return float(cell.translate(plain)) if number.fullmatch(cell) else math.nan
        except ValueError:
            return math.nan

    return read


def is_number(cell: str) -> bool:
    return any(not math.isnan(reader(mark)(cell)) for mark in _OTHER)


def _cell_pattern(body: str) -> str:
    return rf"(?<![^{JOINT}\n])[-+]?(?:{BEFORE})?(?:{body})(?:{AFTER})?(?![^{JOINT}\n])"


def _either_way(mark: str) -> str:
    return rf"[1-9]\d{{0,2}}[{mark}]\d{{3}}"


def _votes(text: str, mark: str) -> int:
    """The cells, up to a thousand, that are numbers with this decimal mark alone."""
    other = _OTHER[mark]
    grouped = rf"[1-9]\d{{0,2}}(?:[{other}{_SPACERS}]\d{{3}})+"
    fraction = rf"(?:{grouped}|\d*)[{mark}]\d+(?:[eE][-+]?\d+)?"
    forms = [rf"(?!{_either_way(mark)}(?![\deE])){fraction}"] if mark in text else []
    forms += [rf"[1-9]\d{{0,2}}(?:[{other}]\d{{3}}){{2,}}"] if other in text else []
    if not forms:
        return 0
    found = re.finditer(_cell_pattern("|".join(forms)), text)
    return sum(1 for _ in itertools.islice(found, 1000))


def _opening(line: str) -> str:
    cut = line.find(JOINT, _SAMPLE_CHARACTERS)
    return line if cut < 0 else line[:cut]


def decimal_mark(lines: Sequence[str], label: str, given: str | None, lean: bool) -> str:
    """The mark that the cells show. `lean` takes the point where they show neither."""
    has_commas = any("," in line and _COMMA.search(line) for line in lines)
    if not has_commas and lean and given != ",":
        return "."
    marked = [line for line in lines if _POINT.search(line) or _COMMA.search(line)]
    if not marked:
        return "."
    text = "\n".join(map(_opening, marked[:: len(marked) // _SAMPLE_LINES + 1]))
    points, commas = _votes(text, "."), _votes(text, ",")
    if min(points, commas) or max(points, commas) < _SAMPLE_LINES / 2:
        text = "\n".join(marked)
        points, commas = _votes(text, "."), _votes(text, ",")
    if points != commas:
        return "." if points > commas else ","
    # Dollars and pounds have no three decimals after a comma.
    either_way = r"(?!(?<=[$£¥₹])\d+,)" + _either_way("," if lean else ".,")
    doubtful = re.compile(_cell_pattern(either_way))
    if given or not doubtful.search(text):
        return given or "."
    row, found = next(
        (row, hit) for row, line in enumerate(lines) if (hit := doubtful.search(line))
    )
    cell, column = found.group(), found.string.count(JOINT, 0, found.start()) + 1
    digits, _ = split_unit(cell)
    place = f"{label}, row {row + 1}, column {column}"
    if not lean:
        raise InputError(
            f"{place}: '{cell}' may be {reader('.')(digits):g} or {reader(',')(digits):g}. Set the "
            'key \'decimal\' to the decimal mark: decimal = "." or decimal = ",".'
        )
    warnings.warn(
        f"{place}: '{cell}' was read as {reader('.')(digits):g}. If its comma is a decimal mark, "
        'set decimal = ",".',
        stacklevel=1,
    )
    return "."
