"""Run small studies and read what they wrote."""

import csv
import json

from support.running import cli

SMALL = 'extends = "iqpso_p_robust"\nsolver.population = 20\nstop.iterations = 15\n'


def write(folder, text, base=SMALL):
    (folder / "s.toml").write_text(base + text)
    return folder / "s.toml"


def study(folder, text, *arguments, base=SMALL):
    return cli("study", write(folder, text, base), "--out", folder / "out", "--jobs", 1, *arguments)


def runs(out):
    """The rows of runs.csv, but for the times."""
    rows = csv.DictReader((out / "runs.csv").read_text("utf-8-sig").splitlines())
    return [{**row, "seconds": None} for row in rows]


def summary(out):
    return json.loads((out / "summary.json").read_text("utf-8"))
