"""Numbers, names and designs as text."""

import math
from collections.abc import Sequence
from typing import Any


def figure(value: float | None, digits: int = 10) -> str:
    if value is None:
        return "-"
    return f"{value:.0f}" if 10**digits <= abs(value) < 1e16 else f"{value:.{digits}g}"


def amount(value: float | None, digits: int = 10) -> str:
    """A figure for people, with its thousands separated."""
    if value is None:
        return "-"
    return f"{value:,.0f}" if 10**digits - 1 <= abs(value) < 1e16 else f"{value:,.{digits}g}"


def part_of(total: float, part: float) -> str:
    """An `amount` to the decimals of the total that it belongs to."""
    decimals = 9 - math.floor(math.log10(abs(total))) if 0 < abs(total) < math.inf else 9
    return amount(round(part, max(decimals, 0)))


def listed(names: Sequence[str], most: int = 40) -> str:
    shown = list(map(str, names[:most]))
    more = f" and {len(names) - most:,} more" if len(names) > most else ""
    return (("; " if any("," in name for name in shown) else ", ").join(shown) or "nothing") + more


def design_text(design: Sequence[Any], most: int = 40) -> str:
    """The genes of a design, as in [0.25, 3, 1]."""
    genes = [figure(float(gene), 7) for gene in design[:most]]
    return f"[{', '.join(genes)}{', ...' * (len(design) > most)}]"


def percent(value: float | None) -> str:
    return "-" if value is None else f"{value:.2%}"


def shortened(name: str, most: int) -> str:
    return name if len(name) <= most else f"{name[: most - 1]}…"
