"""From bytes to text.

General detectors have too little to go on in a file of numbers with a few place names, so a
legacy code page is taken only where the names come out in one alphabet.
"""

import codecs
import re
import warnings

from metahub._types.errors import InputError

_MARKS = (
    (codecs.BOM_UTF8, "utf-8-sig"),
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
)
_SIGNS = "\xa0°€£–—’‘“”²×·"  # noqa: RUF001
_LATIN = {
    "cp1254": "çğıöşüâîûÇĞİÖŞÜÂÎÛ",
    "cp1252": "àáâãäåæçèéêëìíîïñòóôõöøùúûüÿßœšžºÀÁÂÃÄÅÆÇÈÉÊËÌÍÎÏÑÒÓÔÕÖØÙÚÛÜŒŠŽ",
    "cp1250": "áâăäąćčçďéęěíîłľńňóôöőřśšşťţúůüűýźżžđÁĄĆČĎÉĘĚÍŁĽŃŇÓÖŐŘŚŠŞŤŢÚÜŰÝŹŻŽĐ",
}


def decoded(raw: bytes, label: str, encoding: str | None) -> tuple[str, str]:
    """The text, and the name of the encoding that gave it."""
    try:
        if (name := _marked(raw)) is None:
            name = "utf-8" if raw.isascii() or _attempt(raw, "utf-8") is not None else encoding
        if name is None:
            name = _guessed(raw, label)
        text = raw.decode(name)
    except LookupError:
        raise InputError(f"encoding = '{encoding}' is unknown. Try cp1252 or gb18030.") from None
    except UnicodeError as error:
        line = raw.count(b"\n", 0, getattr(error, "start", 0)) + 1
        raise InputError(f"{label}, row {line}: is not {name} text. Save it as UTF-8.") from None
    if "\0" in text.rstrip("\0"):
        raise InputError(f"{label} is neither text, a workbook nor a .npy file.")
    return text.replace("\ufeff", "").rstrip("\0\x1a"), name.removesuffix("-sig").upper()


def _marked(raw: bytes) -> str | None:
    for mark, name in _MARKS:
        if raw.startswith(mark):
            return name
    start = raw[:4096]
    even, odd = start[::2].count(0), start[1::2].count(0)
    if abs(even - odd) * 4 > len(start):
        return "utf-16-le" if odd > even else "utf-16-be"
    return None


def _attempt(raw: bytes, name: str) -> str | None:
    try:
        return raw.decode(name)
    except UnicodeError:
        return None


def _guessed(raw: bytes, label: str) -> str:
    if b"\0" in raw:
        return "latin-1"  # Any code page will do to find that this is not text.
    for name in (*_LATIN, "cp1251", "gb18030"):
        text = _attempt(raw, name)
        if text is not None and _is_plausible(text, name):
            word = re.search(r"[A-Za-z]{0,20}[^\0-\x7f]\w{0,20}", text)
            warnings.warn(
                f"{label} is not UTF-8, and was read as {name}. If '{word and word.group()}' is "
                "garbled, set 'encoding'.",
                stacklevel=1,
            )
            return name
    line = raw.count(b"\n", 0, re.search(rb"[\x80-\xff]", raw).start()) + 1  # type: ignore[union-attr]
    raise InputError(
        f"{label}, row {line}: is not UTF-8, and its code page cannot be told. Save it as UTF-8, "
        "or set the key 'encoding', as in encoding = \"cp1252\"."
    )


def _is_plausible(text: str, name: str) -> bool:
    letters = re.findall(f"[^\\0-\\x7f{_SIGNS}]", text)
    if name == "gb18030":
        rare = "".join(letters).encode("gb2312", "replace").count(b"?")
        return bool(letters) and rare <= len(letters) / 4
    beside_ascii = len(re.findall(r"[A-Za-z][^\0-\x7f]|[^\0-\x7f][A-Za-z]", text))
    if name == "cp1251":
        # Chinese read in this way changes case in the middle of words.
        words = re.findall(r"[\u0401-\u0451]+", text)
        cased = all(
            word.istitle() or word.islower() or (word.isupper() and len(word) % 2) for word in words
        )
        return cased and len("".join(words)) == len(letters) > 3 and not beside_ascii
    # Latin script mixes its accents with plain letters, and has no sign inside a word.
    mixed = beside_ascii * 2 >= len(letters) and not re.search("[£²×][^\\W\\d]", text)
    return mixed and set(letters) <= set(_LATIN[name])
