"""A journal holds what the function returned, and never passes an infeasible design."""

import errno
import json
import shutil
from pathlib import Path

import pytest

import metahub

pytestmark = pytest.mark.filterwarnings("ignore:The first")

STORED = Path(__file__).parents[1] / "stored"
GRID = [[x, y] for x in range(5) for y in range(5)]


def solve(function, journal, **options):
    """The first swarm is the whole space, so that the tests outlive any change to the search."""
    space, swarm = metahub.Integer([0, 0], [4, 4]), {"solver.population": 25}
    return metahub.optimise(
        function, space, start=GRID, journal=journal, overrides=swarm, **options
    )


def constrained(calls):
    """The best design is [1, 0] under a tolerance of 1, and [2, 0] under less."""

    def function(design):
        calls.append(design.tolist())
        x, y = design.T
        return x + y, [y - 3, x - 3], x - 2

    return function


def lines_of(journal):
    return [json.loads(line) for line in journal.read_text().splitlines()]


@pytest.mark.parametrize("batch", [False, True])
def test_each_constraint_is_stored_and_judged_under_the_tolerance_of_the_day(tmp_path, batch):
    book, calls = tmp_path / "book", []
    for tolerance, best in (1, [1, 0]), (1e-6, [2, 0]), (2, [0, 0]):
        result = solve(constrained(calls), book, equality_tolerance=tolerance, batch=batch)
        assert result.design == best
    stored = {"design": [0, 1], "values": [1], "inequalities": [-2, -3], "equalities": [-2]}
    assert lines_of(book)[2] == stored
    assert len(lines_of(book)) == 1 + 25 + 3  # The header, the space, and three confirmations.


def test_a_journal_of_format_2_resumes_with_no_call_repeated(tmp_path):
    """Its run was killed after 12 of the 25 designs. The first raised, and the second gave NaN."""
    book, calls = Path(shutil.copy(STORED / "journal_2.jsonl", tmp_path)), []
    with pytest.warns(UserWarning, match="2 of 26 evaluations failed.*ZeroDivisionError"):
        result = solve(constrained(calls), book)
    assert (result.seed, result.design, calls) == (7, [2, 0], [*GRID[12:], [2, 0]])
    assert book.read_bytes().startswith((STORED / "journal_2.jsonl").read_bytes())


def of_format_1(folder):
    """A finished run of `constrained` under a tolerance of 1."""
    lines = [{"metahub_journal": 1, "space": "Integer", "size": 2, "scenarios": 1, "seed": 7}]
    for x, y in [*GRID, [1, 0]]:
        violation = max(y - 3, 0) + max(x - 3, 0) + max(abs(x - 2) - 1, 0)
        lines.append({"design": [x, y], "values": [x + y], "violation": violation})
    (folder / "book").write_text("".join(f"{json.dumps(line)}\n" for line in lines))
    return folder / "book"


def test_the_answer_from_a_journal_of_format_1_is_checked_once(tmp_path):
    book, calls = of_format_1(tmp_path), []
    for _ in range(2):
        assert solve(constrained(calls), book, equality_tolerance=1).design == [1, 0]
    assert calls == [[1, 0]]


def test_a_journal_of_format_1_passes_no_design_under_its_looser_tolerance(tmp_path):
    book, calls = of_format_1(tmp_path), []
    with pytest.warns(UserWarning, match="looser 'equality_tolerance'"):
        assert solve(constrained(calls), book).design == [2, 0]
    assert len(calls) == 12 + 1  # Those that had passed, and the confirmation.
    assert (solve(constrained(calls), book).design, len(calls)) == ([2, 0], 13)


@pytest.mark.parametrize("broken", [lambda x: x[5], lambda x: None])
def test_a_function_that_always_failed_may_be_mended(tmp_path, broken):
    with pytest.raises(metahub.MetahubError, match="All 25 evaluations failed"):
        solve(broken, tmp_path / "book")
    calls = []
    for _ in range(2):
        assert (solve(constrained(calls), tmp_path / "book").design, len(calls)) == ([2, 0], 26)


def test_a_full_disk_loses_no_answer(tmp_path, monkeypatch):
    class Filling:
        truncate = close = staticmethod(lambda *_: None)

        def write(self, text):
            if b"[0, 3]" in text:
                raise OSError(errno.ENOSPC, "No space left")
            return len(text)

    opened = Path.open
    monkeypatch.setattr(
        Path,
        "open",
        lambda path, *a, **k: Filling() if path.name == "book" else opened(path, *a, **k),
    )
    with pytest.raises(metahub.InputError, match="No space left") as caught:
        solve(lambda x: -x.sum(), tmp_path / "book")
    assert caught.value.result.design == [0, 3]


def test_a_journal_of_a_later_format_asks_for_an_upgrade(tmp_path):
    (tmp_path / "book").write_text('{"metahub_journal": 3}\n')
    with pytest.raises(metahub.InputError, match="Upgrade metahub"):
        solve(sum, tmp_path / "book")
