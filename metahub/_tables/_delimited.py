"""Split text into cells."""

import csv
import re
import warnings
from collections.abc import Sequence

import attrs
import numpy as np

from metahub._tables._grid import assembled
from metahub._tables._numbers import decimal_mark, is_number
from metahub._tables._quantities import quantity
from metahub._tables._records import records, split_records
from metahub._tables._table import JOINT, Table
from metahub._tables._units import split_unit
from metahub._types.errors import InputError

# In order of trust: a comma or a space may also stand inside a number.
_DELIMITERS = {"\t": "tabs", ";": "semicolons", "|": "bars", ",": "commas", " ": "spaces"}
_SAMPLE_LINES = 40
_SAMPLE_CELLS = 8
_SPACED_NUMBERS = re.compile(r"[-+\d.,e]+[ \t][-+\d.,e \t]*")
# A shape in WKT is one value, whatever its spaces, commas and semicolon.
_SHAPE = re.compile(
    r"(SRID=\d+;)?(MULTI)?(POINT|POLYGON|LINESTRING) ?(ZM?|M)? ?\([-+\d.,e() ]*\)", re.IGNORECASE
)


def delimited_table(
    text: str, label: str, name: str, encoding: str, decimal: str | None, flat: bool
) -> Table:
    """The table of a text. `name` is the file's own, and differs from `label` in an archive."""
    lines = records(text, label)
    _strip_tntp(lines)
    quoted = not flat and len(lines) > 2 and all(line[:1] in '"' for line in lines)
    if declared := re.fullmatch(r'"?sep=([^"])"?', lines[0].strip(" "), re.IGNORECASE):
        lines[0], delimiter = "", declared.group(1)
    else:
        delimiter = _delimiter(lines, label, name, decimal)
    split_records(lines, delimiter, label)
    if quoted and _lacks_corner(lines):
        lines[0] = JOINT + lines[0]
    mark = decimal_mark(lines, label, decimal, lean=delimiter in ", ")
    form = f"{encoding} text, {_DELIMITERS.get(delimiter, 'one column')}"
    form += ", decimal comma" if mark == "," else ""
    if not flat:
        return assembled(label, form, lines, mark)
    starts = np.cumsum([0, *(line.count(JOINT) + 1 for line in lines)])
    return attrs.evolve(assembled(label, form, [JOINT.join(lines)], mark), line_starts=starts)


def _strip_tntp(lines: list[str]) -> None:
    """Blank a TNTP file's metadata and comments, and take '~' and ';' off its other lines."""
    starts = (at for at, line in enumerate(lines[:50]) if line.startswith("<END OF METADATA>"))
    if (end := next(starts, None)) is None:
        return
    data = (at for at in range(end + 1, len(lines)) if lines[at].strip()[:1] not in "~")
    first = next(data, len(lines))
    header = max((at for at in range(end + 1, first) if lines[at].strip()), default=None)
    for at, line in enumerate(lines):
        kept = at == header or (at >= first and not line.lstrip().startswith("~"))
        lines[at] = line.strip("~; \t") if kept else ""


def _lacks_corner(lines: Sequence[str]) -> bool:
    """Whether the header is one cell short, as R's `write.table` leaves it above row names."""
    joints = lines[0].count(JOINT)
    return joints > 0 and {line.count(JOINT) for line in lines[1:] if line} == {joints + 1}


def _is_value(cell: str) -> bool:
    return is_number(cell) or any(quantity(cell, mark)[1] for mark in ".,")


def _delimiter(source: Sequence[str], label: str, name: str, decimal: str | None) -> str:
    lines = [line for line in source if line.strip(' \t;,|"')]
    if not lines:
        raise InputError(f"{label} is empty.")
    sample = [_SHAPE.sub("0", line)[:400] for line in lines[:: len(lines) // _SAMPLE_LINES + 1]]
    for delimiter in _DELIMITERS:
        if (delimiter == " " or delimiter in "".join(sample)) and _separates(sample, delimiter):
            if delimiter == "," and _is_one_column(lines, label, decimal):
                return JOINT
            # "Depot 1" under a heading of one word is a name.
            if delimiter == " " and name.lower().endswith(".csv") and _is_name_list(sample):
                return JOINT
            return delimiter
    in_most = (mark for mark in "\t;|," if sum(mark in line for line in sample) * 2 > len(sample))
    return next(in_most, JOINT)


def _separates(sample: Sequence[str], delimiter: str) -> bool:
    """Whether it sets numbers apart in most lines, and leaves few joined by spaces."""
    titled = len(sample) > 1 and re.fullmatch(r"\D+ \d{4}\W*", sample[0])
    lines = [line for line in sample[bool(titled) :] if re.search(r"\d", line)]
    # Lines also count by their digits, so that a title with a year in it does not decide.
    digits = split = lines_split = joined = 0
    for line in lines:
        spaced = line.replace("\t", " ").strip(" ") if delimiter == " " else line
        parts = next(csv.reader([spaced], delimiter=delimiter, skipinitialspace=True), [])
        cells = [cell.strip() for cell in parts]
        filled = [cell for cell in cells if cell][:_SAMPLE_CELLS]
        digits += (weight := sum(map(str.isdigit, line)))
        parted = len(cells) > 1 and any(map(_is_value, filled))
        split, lines_split = split + weight * parted, lines_split + parted
        joined += any(not is_number(cell) for cell in filter(_SPACED_NUMBERS.fullmatch, filled))
    if delimiter == " ":
        grouped = all(is_number(line.strip()) and len(line.split()) < 3 for line in lines[1:])
        if lines and all(_is_value(line) and not is_number(line) for line in map(str.strip, lines)):
            return False
        return split * 4 > digits and not (grouped and len(lines) > 3)
    return (split * 2 > digits or lines_split * 2 > len(lines)) and joined * 3 <= len(lines)


def _is_name_list(sample: Sequence[str]) -> bool:
    return " " not in sample[0].strip() and all(line.strip()[0].isalpha() for line in sample)


def _is_one_column(lines: Sequence[str], label: str, decimal: str | None) -> bool:
    """Whether the commas of lines such as '57,5' are decimal marks."""
    digits = re.compile(r"[\d.]+(,\d+)?").fullmatch

    def numeric(line: str) -> bool:
        return len(line) < 400 and bool(digits(split_unit(line.strip())[0]))

    start = next((at for at, line in enumerate(lines[:30]) if numeric(line)), len(lines))
    body = lines[start:]
    if len(body) < 3 or not all(numeric(line) and _is_value(line.strip()) for line in body):
        return False
    if (start and "," not in lines[start - 1]) or not (start or is_number(body[0].strip())):
        return True
    if start and ", " not in lines[start - 1]:
        return False
    if decimal is not None:
        return decimal == ","
    if any("," not in line or re.search(r",0\d", line) for line in body):
        return True
    firsts = {line.partition(",")[0].strip() for line in body}
    if firsts == set(map(str, range(1, len(body) + 1))) or "." in "".join(firsts):
        return False
    doubt = f"{label}: '{body[0].strip()}' may be one number or two."
    # A second column that is always shorter than the first looks more like decimals.
    if max(len(line.partition(",")[2].strip()) for line in body) < min(map(len, firsts)):
        raise InputError(f'{doubt} Set decimal = "," for one, or decimal = "." for two.')
    warnings.warn(f'{doubt} It was read as two. For one, set decimal = ",".', stacklevel=1)
    return False
