"""The units and currencies that may stand beside a number."""

import functools
import re
from fractions import Fraction

# Each unit, with the one to which a mixture is converted and its size in that.
MEASURES = {
    "km": ("km", Fraction(1)),
    "m": ("km", Fraction("0.001")),
    "mi": ("km", Fraction("1.609344")),
    "ft": ("km", Fraction("0.0003048")),
    "nmi": ("km", Fraction("1.852")),
    "min": ("min", Fraction(1)),
    "s": ("min", Fraction(1, 60)),
    "h": ("min", Fraction(60)),
    "kg": ("kg", Fraction(1)),
    "t": ("kg", Fraction(1000)),
    "lb": ("kg", Fraction("0.45359237")),
}
CURRENCIES = (
    *"$€£¥₹₺₽₩₪₫₱₦฿元",
    *("R$", "C$", "A$", "zł", "Kč", "kr", "USD", "CHF", "CAD", "AUD", "NZD", "JPY", "CNY"),
    *("SEK", "NOK", "DKK", "HUF", "MXN", "ZAR"),
)
# Case counts, so that '5 Mile' and '3M' stay names.
_OTHER_SPELLINGS = {
    "km": "Km KM kms kilometre kilometres kilometer kilometers",
    "m": "metre metres meter meters",
    "mi": "mile miles",
    "ft": "feet",
    "min": "mins min. Min. minute minutes",
    "s": "sec secs second seconds",
    "h": "hr hrs hour hours",
    "t": "tonne tonnes",
    "lb": "lbs",
    "€": "EUR",
    "£": "GBP",
    "¥": "\uffe5",
    "₹": "INR",
    "₺": "TL TRY",
    "R$": "BRL",
    "zł": "PLN",
    "Kč": "CZK",
    "kr": "kr.",
    "USD": "US$",
}
SPELLINGS = {
    spelling: unit
    for unit in (*MEASURES, *CURRENCIES)
    for spelling in (unit, *_OTHER_SPELLINGS.get(unit, "").split())
}
_GAP = "[ \xa0\u202f\u2009]"
# Letters that touch the digits after them make an id, such as TL01.
_MONEY = "|".join(
    re.escape(spelling) + (f"(?={_GAP})" if spelling.isascii() and spelling.isalpha() else "")
    for spelling, unit in SPELLINGS.items()
    if unit in CURRENCIES
)
_ANY = "|".join(map(re.escape, SPELLINGS))
BEFORE, AFTER = f"(?:{_MONEY}){_GAP}?", f"{_GAP}?(?:{_ANY})"
# Compiled when first used, since that is slow and most tables have no units.
_PREFIXED = rf"([-+−]?)({_MONEY}){_GAP}?(.*\d)"
_SUFFIXED = rf"([-+−.,]?\d(?:.*\d)?){_GAP}?({_ANY})"
_compiled = functools.cache(re.compile)


def split_unit(cell: str) -> tuple[str, str]:
    """'$1,200' as '1,200' and '$'. A cell with no unit comes back whole."""
    if found := _compiled(_PREFIXED).fullmatch(cell):
        return found[1] + found[3], found[2]
    if found := _compiled(_SUFFIXED).fullmatch(cell):
        return found[1], found[2]
    return cell, ""
