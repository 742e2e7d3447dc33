import shutil
import subprocess

import pytest

from metahub._study.analyse.latex import latex

NAMES = ["北京", "Москва", "Łódź, Þórshöfn", "*star", "[a] & 5%_$\\", "bell\a 🙂"]
RANKING = {"instances": 3, "p": 0.5, "verdict": "Αθήνα", "mean_ranks": dict.fromkeys(NAMES, 1)}
DOCUMENT = r"""\documentclass{article}\usepackage{booktabs}\usepackage[T1]{fontenc}
\begin{document}\input{table}\setbox0\hbox{北}
\ifdim\wd0=0pt \errmessage{A letter is lost}\fi\end{document}"""


def table(**changes):
    return latex({"friedman": RANKING | changes, "sweep": None, "groups": []})


def test_names_stay_as_typed_and_the_file_says_what_they_need():
    assert ("北京 &" in table(), "XeLaTeX" in table()) == (True, True)
    assert "XeLaTeX" not in table(verdict="a × b", mean_ranks={"a": 1})


@pytest.mark.skipif(not shutil.which("pdflatex"), reason="needs pdflatex")
def test_names_in_any_script_compile(tmp_path):
    (tmp_path / "table.tex").write_text(table(), "utf-8")
    (tmp_path / "paper.tex").write_text(DOCUMENT, "utf-8")
    command = ["pdflatex", "-interaction=nonstopmode", "-draftmode", "paper"]
    done = subprocess.run(command, cwd=tmp_path, capture_output=True, check=False)
    assert done.returncode == 0, done.stdout
