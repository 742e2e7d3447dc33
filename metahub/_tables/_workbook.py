"""One sheet of an xlsx, xls or ods file.

python-calamine lays out whatever size a file declares, and ends the process if that does not
fit. So it runs in a process of its own, with a limit on memory and time.
"""

import datetime
import pickle
import subprocess
import sys
import warnings
from pathlib import Path
from typing import Any

from metahub._tables._grid import typed_table
from metahub._tables._table import MOST_CELLS, Table
from metahub._types.errors import InputError, suggestion

# The package is entered by its folder, since importing metahub would take ten times as long.
_START = (
    "import pickle, sys; sys.path[:], request = pickle.load(sys.stdin.buffer); "
    "from _sheets.reading import answer; pickle.dump(answer(*request), sys.stdout.buffer)"
)
_DAY_ZERO = datetime.datetime(1899, 12, 31)


def sheet_table(raw: bytes, name: str, sheet: str | None, decimal: str | None) -> Table:
    match _answer(raw, sheet):
        case ("refused", why):
            raise InputError(f"{name} {why}")
        case ("several", sheets):
            raise InputError(
                f'{name} has the sheets {", ".join(sheets)}. Name one, as in "{name}#{sheets[0]}".'
            )
        case ("unknown", sheets):
            raise InputError(f"{name} has no sheet '{sheet}'. {suggestion(str(sheet), sheets)}")
        case ("read", chosen, grid, errors, unsaved):
            label = f"{name}#{chosen}"
        case (_, why):
            raise InputError(
                f"{name} cannot be read as a workbook ({why}). If it has a password or is "
                "damaged, save it again as xlsx or CSV."
            )
    form = f"workbook, errors in {errors:,} of its cells" if errors else "workbook"
    if errors is None:
        warnings.warn(
            f"{label}: in an xlsb workbook, a cell with an error reads as blank. Save it as xlsx.",
            stacklevel=1,
        )
    if unsaved:
        row, column = unsaved
        warnings.warn(
            f"{label}, row {row + 1}, column {column + 1}: is the first formula with no saved "
            "value. Open the workbook in a spreadsheet program and save it again.",
            stacklevel=1,
        )
    rows = ([cell if type(cell) in (str, float) else _cell(cell) for cell in row] for row in grid)
    return typed_table(label, form, rows, decimal, lean=False)


def _answer(raw: bytes, sheet: str | None) -> Any:
    request = [*sys.path, str(Path(__file__).parent)], (raw, sheet, MOST_CELLS)
    try:
        done = subprocess.run(
            [sys.executable, "-I", "-S", "-c", _START],
            input=pickle.dumps(request),
            capture_output=True,
            timeout=60 + len(raw) / 20_000,
            check=False,
        )
    except subprocess.TimeoutExpired:
        return "damaged", "reading it did not end"
    if done.returncode:
        last_words = done.stderr.decode(errors="replace").strip()
        if "memory allocation" in last_words or "MemoryError" in last_words:
            return "damaged", "it declares more cells than fit in memory"
        return "damaged", last_words.rpartition("\n")[2][:200] or "its reader was stopped"
    return pickle.loads(done.stdout)


def _cell(value: Any) -> str | float:
    """A cell as text or a number. A time is spelt h:mm:ss, to be read as it is in text."""
    if isinstance(value, datetime.time):
        value = datetime.datetime.combine(_DAY_ZERO, value)
    elif type(value) is datetime.date and (value.year, value.month) == (1900, 1):
        value = datetime.datetime.combine(value, datetime.time())
    # A time of a day or more comes as a date in January 1900.
    if isinstance(value, datetime.datetime) and 0 <= (value - _DAY_ZERO).days < 32:
        value -= _DAY_ZERO
    if isinstance(value, datetime.timedelta) and value.days >= 0:
        minutes, milliseconds = divmod(round(value.total_seconds() * 1000), 60_000)
        seconds = f":{milliseconds / 1000:06.3f}".removesuffix(".000") if milliseconds else ""
        return f"{minutes // 60}:{minutes % 60:02}{seconds}"
    return float(value) if type(value) is int else str(value)
