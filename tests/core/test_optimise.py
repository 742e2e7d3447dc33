"""`optimise`, and `Optimiser` for those who evaluate for themselves."""

import gc
import subprocess
import sys
import threading

import attrs
import numpy as np
import pytest

import metahub
from metahub import Binary, Permutation, Real

BOX = Real([-2, -2], [2, 2])


def sphere(x):
    return ((x - 1) ** 2).sum(axis=-1)


def found(result):
    return result.design, result.objective, result.evaluations, result.iterations


def test_with_no_seed_one_is_drawn_that_gives_the_run_again():
    first, second = (metahub.optimise(sphere, BOX, evaluations=200) for _ in range(2))
    assert first.seed != second.seed
    again = metahub.optimise(sphere, BOX, evaluations=200, seed=first.seed, batch=True)
    assert found(again) == found(first)


def test_a_target_ends_the_run_and_leaves_the_default_limit():
    result = metahub.optimise(sphere, BOX, target=0.01, seed=1)
    assert result.objective <= 0.01
    assert result.evaluations < result.recipe["stop"]["evaluations"] == 20_000


@pytest.mark.parametrize(
    ("space", "needle"), [(Permutation(30), list(range(30))), (Binary(60), [True, False] * 30)]
)
def test_a_starting_design_is_evaluated_first(space, needle):
    result = metahub.optimise(lambda x: x.tolist() != needle, space, start=[needle], evaluations=1)
    assert (result.design, result.objective) == (needle, 0)


def test_a_callback_sees_the_best_so_far_and_can_stop_the_run():
    seen = []
    result = metahub.optimise(
        sphere, BOX, seed=1, callback=lambda so_far: seen.append(so_far) or so_far.iterations == 3
    )
    assert [one.iterations for one in seen] == [0, 1, 2, 3]
    assert found(result) == found(seen[-1])
    assert "observer" not in result.recipe


SCRIPT = """
import os, sys, metahub
def f(x):
    open("calls", "a").write(f"{os.getpid()} {x.tolist()}\\n")
    if len(open("calls").readlines()) == int(sys.argv[2]):
        os._exit(9)
    return 1 / (x[0] < 1.5).item() + ((x - 1) ** 2).sum()
box = metahub.Real([-2, -2], [2, 2])
result = metahub.optimise(lambda x: f(x), box, evaluations=150, **eval(sys.argv[1]))
print(result.seed, result.design, result.evaluations, result.details)
"""


def run_script(folder, options, killed_at=0):
    (folder / "mine.py").write_text(SCRIPT)
    command = [sys.executable, "mine.py", repr(options), str(killed_at)]
    printed = subprocess.run(
        command, cwd=folder, capture_output=True, text=True, check=False
    ).stdout
    calls = [line.split(" ", 1) for line in (folder / "calls").read_text().splitlines()]
    (folder / "calls").unlink()
    return printed, {process for process, _ in calls}, [design for _, design in calls]


@pytest.mark.slow
def test_several_cores_give_the_same_run_from_a_script_with_no_guard(tmp_path):
    options = {"seed": 1, "recipe": "iqpso_location"}  # Its batches do not follow the workers.
    alone, parent, calls = run_script(tmp_path, options)
    shared, workers, shared_calls = run_script(tmp_path, options | {"jobs": 2})
    assert alone.split("{")[0] == shared.split("{")[0]
    assert "ZeroDivisionError: division by zero (mine.py, line 7" in shared
    assert (sorted(calls), len(parent)) == (sorted(shared_calls), 1)
    assert 1 <= len(workers) <= 2


@pytest.mark.slow
def test_a_killed_run_goes_on_from_its_journal_and_ends_as_it_would_have(tmp_path):
    _, _, before = run_script(tmp_path, {"journal": "book"}, killed_at=70)
    with (tmp_path / "book").open("a") as book:
        book.write('{"design": [0.1')
    printed, _, after = run_script(tmp_path, {"journal": "book"})
    whole, _, calls = run_script(tmp_path, {"seed": int(printed.split()[0])})
    # The call that was killed has no answer, so it alone is made again.
    assert (printed, before[:-1] + after) == (whole, calls)


@pytest.mark.parametrize("text", ["notes", "notes\n", '{"metahub_journal": 1, "seed": 1}\n'])
def test_a_file_that_is_no_journal_is_left_alone(tmp_path, text):
    (tmp_path / "book").write_text(text)
    with pytest.raises(metahub.InputError, match="line 1: is no line of a metahub journal"):
        metahub.optimise(sphere, BOX, journal=tmp_path / "book")
    assert (tmp_path / "book").read_text() == text


def test_the_journal_of_another_problem_is_refused(tmp_path):
    metahub.optimise(sphere, BOX, evaluations=5, journal=tmp_path / "book")
    with pytest.raises(metahub.InputError, match="has size 2, and this run has 1"):
        metahub.optimise(sphere, Real([0], [1]), journal=tmp_path / "book")


def test_ask_and_tell_takes_the_path_of_optimise():
    optimiser, told = metahub.Optimiser(BOX, seed=3, overrides={"stop": {"iterations": 9}}), 0
    while len(designs := optimiser.ask()):
        assert (optimiser.ask() == designs).all()
        optimiser.tell(sphere(designs), designs - 0.5)
        told += len(designs)
        assert optimiser.result().evaluations == told
    whole = metahub.optimise(
        lambda x: (sphere(x), x - 0.5), BOX, seed=3, overrides={"stop": {"iterations": 9}}
    )
    assert found(optimiser.result()) == found(attrs.evolve(whole, evaluations=told))


def test_a_wrong_tell_loses_nothing():
    optimiser = metahub.Optimiser(BOX, seed=1, maximise=True)
    with pytest.raises(metahub.InputError, match="Call ask first"):
        optimiser.tell([1.0])
    values = sphere(optimiser.ask())
    with pytest.raises(metahub.InputError, match=f"{len(values)} designs were asked"):
        optimiser.tell(values[1:])
    optimiser.tell([np.nan, *values[1:]])
    assert optimiser.result().objective == values[1:].max()


def test_an_optimiser_that_is_dropped_leaves_no_thread():
    before = set(threading.enumerate())
    metahub.Optimiser(BOX).ask()
    gc.collect()
    for thread in set(threading.enumerate()) - before:
        thread.join()
    assert set(threading.enumerate()) <= before


def test_a_notebook_shows_a_table_in_which_names_stay_text():
    result = metahub.optimise(lambda bits: -bits.sum(), Binary(["<b>"]), evaluations=9, seed=1)
    assert "<th>Design</th><td>&lt;b&gt;</td>" in result._repr_html_()


def test_iohs_counter_and_logger_see_every_evaluation(tmp_path):
    ioh = pytest.importorskip("ioh")
    problem = ioh.get_problem(1, 1, 40, ioh.ProblemClass.PBO)
    logger = ioh.logger.Analyzer(root=str(tmp_path))
    problem.attach_logger(logger)
    result = metahub.optimise(problem, Binary(40), maximise=True, evaluations=700, seed=1)
    assert problem.state.evaluations == result.evaluations == 700
    assert problem.state.current_best.y == result.objective
    problem.reset()
    logger.close()
    assert next(tmp_path.rglob("*.dat")).read_text().split()[-2] == "700"
