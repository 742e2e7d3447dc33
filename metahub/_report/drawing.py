"""The look that all figures share, and their SVG form."""

import contextlib
import io
import re
import warnings
from collections.abc import Iterator
from typing import Any

import matplotlib
from matplotlib.figure import Figure

# Okabe and Ito's colours, which readers with any kind of colour vision can tell apart.
COLOURS = ("#0072b2", "#d55e00", "#009e73", "#cc79a7", "#e69f00", "#56b4e9", "#333333", "#999933")
BLUE, RED = COLOURS[:2]
GREY = "#8a939b"

_STYLE: Any = {
    # The browser draws the text, with whatever font has the letters.
    "svg.fonttype": "none",
    "svg.hashsalt": "metahub",
    "text.parse_math": False,
    "text.usetex": False,
    "font.size": 10,
    "font.sans-serif": ["DejaVu Sans"],
    "axes.spines.top": False,
    "axes.spines.right": False,
    "axes.titlelocation": "left",
    "axes.titlesize": 11,
    "axes.formatter.useoffset": False,
    "legend.frameon": False,
    "figure.constrained_layout.use": True,
}


@contextlib.contextmanager
def style() -> Iterator[None]:
    with matplotlib.rc_context(_STYLE), warnings.catch_warnings():
        warnings.filterwarnings("ignore", "Glyph .* missing|Matplotlib currently does not support")
        yield


def svg(figure: Figure) -> str:
    text = io.StringIO()
    no_metadata = dict.fromkeys(["Date", "Creator", "Format", "Type"])
    figure.savefig(text, format="svg", dpi=130, metadata=no_metadata)
    drawn = text.getvalue()
    # XML has no way to hold control characters.
    return re.sub("[\x00-\x08\x0b\x0c\x0e-\x1f]", "\ufffd", drawn[drawn.index("<svg") :])
