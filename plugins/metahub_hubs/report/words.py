"""Names and figures in a sentence."""

from collections.abc import Sequence

import numpy as np

from metahub import Bits, Indices
from metahub_hubs.network.network import Network

_MOST_NAMES_A_LINE = 20


def named(names: Sequence[str], chosen: Indices, most: int = _MOST_NAMES_A_LINE) -> str:
    shown = [names[at] for at in chosen[:most]]
    more = f" and {len(chosen) - len(shown):,} more" if len(chosen) > len(shown) else ""
    return ("; " if any("," in name for name in shown) else ", ").join(shown) + more


def amount(value: float, unit: str = "") -> str:
    """As in "7,403.064 km"."""
    digits = f"{value:,.0f}" if 1e6 <= abs(value) < 1e16 else f"{value:,.7g}"
    return f"{digits} {unit}".rstrip()


def rough(value: float, unit: str = "") -> str:
    """As in "14.29 km": four digits, or all those before the point."""
    return amount(round(value) if abs(value) >= 1000 else float(f"{value:.4g}"), unit)


def node_word(network: Network) -> str:
    return "node" if network.same_places else "customer"


def in_scenarios(network: Network, chosen: Bits) -> str:
    """As in " in scenario wet". It is empty where there is only one scenario."""
    if len(chosen) == 1:
        return ""
    word = "scenarios" if chosen.sum() > 1 else "scenario"
    return f" in {word} {named(network.scenario_names, np.flatnonzero(chosen))}"
