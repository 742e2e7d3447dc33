"""A summary as `table.tex`."""

import re
import unicodedata

from metahub._study.analyse import tables
from metahub._study.analyse.summary_tables import leading_blocks
from metahub._study.analyse.tables import Block, Content

_SPELLED = {"\\": r"\textbackslash{}", "~": r"\textasciitilde{}", "^": r"\textasciicircum{}"}
_SPELLED |= {"<": r"\textless{}", ">": r"\textgreater{}", "|": r"\textbar{}", "×": r"$\times$"}
# At the start of a row, these would be read as an option of the line break before it.
_SPELLED |= {"[": "{[}", "]": "{]}", "*": "{*}"}

_NEEDS = r"""% Needs \usepackage{booktabs}. With graphicx too, wide tables shrink to fit the page.
\providecommand{\metahubfit}[1]{\ifdefined\resizebox
  \resizebox{\ifdim\width>\linewidth\linewidth\else\width\fi}{!}{#1}\else#1\fi}"""
_NEEDS_BEYOND_ASCII = r"""% Some names have letters beyond ASCII, and this file is UTF-8.
% With pdfLaTeX, add \usepackage[T1]{fontenc}. A letter that it lacks appears as its code point.
% To print every script, use XeLaTeX or LuaLaTeX, with \usepackage{fontspec} and
% \setmainfont{a font that has these letters}.
\providecommand{\metahubletter}[2]{\ifdefined\Umathcode\else\ifcsname u8:\detokenize{#1}\endcsname
  \else\expandafter\gdef\csname u8:\detokenize{#1}\endcsname{{[U+#2]}}\fi\fi}"""


def latex(summary: Content) -> str:
    blocks = leading_blocks(summary) + tables.sweep_blocks(summary)
    if not tables.is_bare_sweep(summary):
        blocks += [block for group in summary["groups"] for block in _titled(group)]
    body = "\n".join(line for block in blocks for line in _table(block))
    letters = sorted(letter for letter in set(body) if not letter.isascii())
    stand_ins = [rf"\metahubletter{{{letter}}}{{{ord(letter):04X}}}" for letter in letters]
    needs = [_NEEDS, _NEEDS_BEYOND_ASCII] if letters else [_NEEDS]
    return "\n".join([*needs, *stand_ins, body, ""])


def _table(block: Block) -> list[str]:
    header, *rows = (" & ".join(map(_escaped, row)) + r" \\" for row in block.rows)
    return [
        "",
        r"\begin{table}[htbp]",
        r"\centering\small",
        rf"\caption{{{_escaped(block.title)}}}",
        r"\metahubfit{%",
        rf"\begin{{tabular}}{{l{'r' * (len(block.rows[0]) - 1)}}}",
        *(r"\toprule", header, r"\midrule", *rows, r"\bottomrule"),
        r"\end{tabular}}",
        r"\end{table}",
    ]


def _titled(group: Content) -> list[Block]:
    label, findings = group["label"], tables.finding_blocks(group)
    return [
        Block(f"{label}. {tables.target_line(group)}", tables.results_block(group).rows),
        *(Block(f"{label}. {one.title}.", one.rows) for one in findings),
    ]


def _escaped(text: str) -> str:
    words = re.sub(r"[\x00-\x1f\x7f-\x9f]", " ", unicodedata.normalize("NFC", text)).split()
    return re.sub(
        r"[\\~^<>|×\[\]*&%$#_{}]", lambda hit: _SPELLED.get(hit[0], f"\\{hit[0]}"), " ".join(words)
    )
