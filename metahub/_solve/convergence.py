"""A result's history as a small picture, drawn without a plotting library so that it is quick."""

from collections.abc import Sequence

import numpy as np

from metahub._types.figures import amount

_WIDTH, _HEIGHT, _LEFT, _TOP = 360, 120, 90, 12
# Positive values that span more than this factor get a logarithmic axis.
_WIDE = 100


def convergence_svg(history: Sequence[Sequence[float]], evaluations: int) -> str:
    """The best objective against the evaluations, in the text's colour to suit any theme."""
    if len(history) < 2 or not evaluations:
        return ""
    counts, values = np.array(history, float).T
    low, high = float(values.min()), float(values.max())
    positive = values[values > 0]
    logarithmic = low >= 0 and high / _WIDE > positive.min(initial=np.inf)
    # An exact zero is drawn a decade below the rest.
    levels = np.log10(np.maximum(values, positive.min() / 10)) if logarithmic else values / 2
    xs = _LEFT + _WIDTH * counts / max(evaluations, counts[-1])
    ys = _TOP + _HEIGHT * ((levels.max() - levels) / (np.ptp(levels) or 1))
    corners = dict.fromkeys(f"H{x:.0f}V{y:.0f}" for x, y in zip(xs[1:], ys[1:], strict=True))
    right, bottom = _LEFT + _WIDTH, _TOP + _HEIGHT
    title = "Best objective" + (" (log scale)" if logarithmic else "") + " by evaluations"
    labels = [
        (_LEFT - 6, _TOP + 4, "end", f"{high:.4g}"),
        (_LEFT - 6, bottom + 4, "end", f"{low:.4g}"),
        (_LEFT, bottom + 20, "start", "0"),
        (right, bottom + 20, "end", amount(evaluations)),
        (_LEFT + _WIDTH // 2, bottom + 20, "middle", title),
    ]
    texts = "".join(
        f'<text x="{x}" y="{y}" text-anchor="{anchor}">{text}</text>'
        for x, y, anchor, text in labels
    )
    return (
        f'<svg xmlns="http://www.w3.org/2000/svg" width="{right + 10}" height="{bottom + 28}" '
        f'role="img" aria-label="{title}" font-size="11" fill="currentColor">'
        f'<path d="M{_LEFT} {_TOP}V{bottom + 4}H{right}" fill="none" stroke="#999"/>'
        f'<path d="M{xs[0]:.0f} {ys[0]:.0f}{"".join(corners)}H{right}" fill="none" '
        f'stroke="#2b7bba" stroke-width="2"/>{texts}</svg>'
    )
