import json
import shutil
from pathlib import Path

import numpy as np
import pytest

import metahub
from metahub import Binary, InputError, Optimiser, Permutation, Real

BOX = Real([-5] * 3, [5] * 3)


def sphere(designs):
    return ((np.asarray(designs, float) - 1) ** 2).sum(axis=-1)


def displacement(designs):
    return abs(designs - np.arange(designs.shape[1])).sum(axis=1)


@pytest.mark.parametrize("space", [BOX, Binary(12), Permutation(7)], ids=repr)
def test_any_number_of_new_designs_can_be_asked_while_others_are_out(space):
    optimiser = Optimiser(space, seed=1)
    given = [optimiser.ask(count) for count in (1, 7, 30)]
    optimiser.tell(sphere(given[1]), designs=given[1])
    given.append(optimiser.ask(9))
    assert list(map(len, given)) == [1, 7, 30, 9]
    assert len(np.unique(np.concatenate(given), axis=0)) == 47
    assert (optimiser.pending == np.concatenate([given[0], *given[2:]])).all()
    assert optimiser.result().evaluations == 7
    assert optimiser.result().objective == sphere(given[1]).min()


@pytest.mark.parametrize(
    ("space", "cost", "recipe"),
    [
        (BOX, sphere, "iqpso"),
        (Permutation(8), displacement, "iqpso"),
        (Binary(9), sphere, "iqpso_p_robust"),
    ],
)
def test_a_restart_after_every_step_changes_nothing(tmp_path, space, cost, recipe):
    def run(journal):
        def opened():
            tables = {"solver.population": 4, "formulation": {"use": "expected"}}
            return Optimiser(space, journal=journal, seed=2, recipe=recipe, overrides=tables)

        rng, optimiser, asked = np.random.default_rng(0), opened(), []
        for _ in range(10):
            asked += optimiser.ask(int(rng.integers(2, 7))).tolist()
            optimiser = opened() if journal else optimiser
            told = rng.permutation(optimiser.pending)[:-1]
            optimiser.tell(cost(told), designs=told)
            # A look at the result is not recorded, so it must leave no trace.
            optimiser = opened() if journal else optimiser
            journal or optimiser.result()
        result = optimiser.result()
        return asked, optimiser.pending.tolist(), result.history, result.iterations

    assert run(tmp_path / "book") == run(None)


def test_the_search_goes_on_without_designs_that_are_never_told():
    optimiser = Optimiser(BOX, seed=1, evaluations=400)
    lost = [optimiser.ask(1)[0]]
    for turn in range(1000):
        if not len(designs := optimiser.ask(4)):
            break
        if turn in (5, 20):
            lost, designs = [*lost, designs[0]], designs[1:]
        optimiser.tell(sphere(designs), designs=designs)
    result = optimiser.result()
    assert (result.evaluations, result.objective < 1e-6) == (400, True)
    assert result.details == {"pending": np.array(lost).tolist()}
    assert "3 design(s) were asked for and have not been told" in result.notes[-1]
    optimiser.tell(-1, designs=lost[1])
    assert optimiser.result().design == lost[1].tolist()


def test_a_design_from_elsewhere_counts_and_leads_the_search():
    optimiser = Optimiser(Binary(200), seed=1, maximise=True)
    optimiser.tell([195], designs=[[0] * 5 + [1] * 195])
    assert (optimiser.result().evaluations, optimiser.result().objective) == (1, 195)
    for _ in range(3):
        designs = optimiser.ask(4)
        optimiser.tell(designs.sum(axis=1))
    assert np.median(designs.sum(axis=1)) > 170


def test_a_restart_knows_the_seed_and_what_was_out(tmp_path):
    first = Optimiser(BOX, journal=tmp_path / "book")
    designs = first.ask()
    with (tmp_path / "book").open("a") as book:
        book.write('{"design": [0.1, ')
    second = Optimiser(BOX, journal=tmp_path / "book")
    assert (second.ask() == designs).all()
    second.tell(sphere(designs))
    assert second.result().seed == first.result().seed
    with pytest.raises(InputError, match="has changed since this optimiser read it"):
        first.tell(sphere(designs))
    assert Optimiser(BOX, journal=tmp_path / "book").result().evaluations == len(designs)


def test_other_settings_keep_every_result_and_go_on(tmp_path):
    def rounds(count, **settings):
        optimiser = Optimiser(BOX, journal=tmp_path / "book", **settings)
        for _ in range(count):
            optimiser.tell(sphere(optimiser.ask(5)))
        return optimiser.result()

    assert rounds(9, seed=1, evaluations=22).evaluations == 22
    best = rounds(0).objective
    assert rounds(0, seed=2).objective == best
    for _ in range(4):
        result = rounds(5, seed=2, evaluations=500)
    assert (result.evaluations, result.objective < 1e-4) == (122, True)
    whole = metahub.optimise(sphere, BOX, journal=tmp_path / "book", evaluations=50)
    assert (whole.evaluations, whole.objective) == (122, result.objective)


def test_designs_that_went_through_a_spreadsheet_are_recognised():
    optimiser = Optimiser(BOX, seed=1)
    designs = [[float(f"{gene:.15g}") for gene in one] for one in optimiser.ask(6)]
    optimiser.tell(sphere(designs), designs=designs)
    assert not len(optimiser.pending)


def test_a_small_space_runs_out():
    optimiser = Optimiser(Binary(3), seed=1)
    assert len(optimiser.ask(20)) == 8
    assert not len(optimiser.ask(1))


@pytest.mark.parametrize(
    ("values", "designs", "message"),
    [
        ([1, 2], None, "4 designs were asked.*designs="),
        ([1, 2], [[0, 0, 0]] * 3, "3 designs were given"),
        ([1, 2], [[0, 0, 0], [0, 9, 0]], "is not in Real"),
        ([1], [[0, np.nan, 0]], "3 finite numbers"),
        ([1], [[0, 0]], "3 finite numbers"),
        ([1], ["abc"], "3 finite numbers"),
    ],
)
def test_a_wrong_tell_changes_nothing(tmp_path, values, designs, message):
    optimiser = Optimiser(BOX, seed=1, journal=tmp_path / "book")
    optimiser.ask(4)
    with pytest.raises(InputError, match=message):
        optimiser.tell(values, designs=designs)
    assert len(optimiser.pending) == 4
    assert "asked" in json.loads((tmp_path / "book").read_text().splitlines()[-1])


@pytest.mark.parametrize("count", [0, -1, 2.5, True, "4"])
def test_a_wrong_count_is_refused(count):
    with pytest.raises(InputError, match="'count' must be a whole number"):
        Optimiser(BOX).ask(count)


def test_a_dict_of_spaces_is_asked_and_told_as_dicts(tmp_path):
    space = {"rate": Real(1e-5, 1, log=True), "kind": metahub.Choice(["a", "b"])}
    designs = Optimiser(space, journal=tmp_path / "book").ask(5)
    optimiser = Optimiser(space, journal=tmp_path / "book")
    assert optimiser.pending == designs
    optimiser.tell([3, 2, 4], designs=[designs[4], {"rate": 0.5, "kind": "b"}, designs[0]])
    assert optimiser.pending == designs[1:4]
    assert optimiser.result().variables == {"rate": pytest.approx(0.5), "kind": "b"}


def test_several_objectives_give_the_front_of_all_that_was_told(tmp_path):
    told = []
    for _ in range(6):
        optimiser = Optimiser(BOX, objectives=2, seed=1, journal=tmp_path / "book")
        for design in optimiser.ask(5)[:0:-1]:
            told.append([sphere(design), sphere(-design)])
            optimiser.tell(told[-1], designs=[design])
    front = [a for a in told if not any(b[0] < a[0] and b[1] < a[1] for b in told)]
    assert [point["objectives"] for point in optimiser.result().front] == sorted(front)


def test_equalities_are_judged_by_the_tolerance():
    optimiser = Optimiser(BOX, equality_tolerance=0.5)
    optimiser.tell([1, 2, 3], designs=np.eye(3), equalities=[-0.6, 0.4, 0])
    assert optimiser.result().objective == 2


@pytest.mark.parametrize(
    "tables",
    [
        {"formulation": {"use": "minmax-regret"}, "reference": {"use": "search"}},
        {"solver": {"use": "annealing"}},
    ],
)
def test_a_search_that_evaluates_outside_the_swarms_loop_can_be_paused(tables):
    settings = {"evaluations": 90, "seed": 1, "probabilities": [0.5, 0.5]}
    optimiser = Optimiser(
        Binary(12), recipe=tables if "solver" in tables else "iqpso", overrides=tables, **settings
    )
    while len(designs := optimiser.ask(3)):
        optimiser.tell(1 + designs.sum(axis=1)[::-1, None] * [1, 2], designs=designs[::-1])
    assert optimiser.result().selected == []
    assert optimiser.result().status == "feasible"


def test_a_stored_journal_keeps_its_results_and_what_was_out(tmp_path):
    stored = Path(__file__).parents[1] / "stored" / "journal_2_asked.jsonl"
    optimiser = Optimiser(metahub.Integer([0, 0], [9, 9]), journal=shutil.copy(stored, tmp_path))
    asked = json.loads(stored.read_text().splitlines()[1])["asked"]
    assert optimiser.pending.tolist() == [asked[1], asked[3]]
    assert (optimiser.result().evaluations, optimiser.result().design) == (3, asked[0])
