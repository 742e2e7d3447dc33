"""What studies find. Their runs are made in this process, which spares starting workers."""

import pytest

import metahub
from metahub._study.plan.spec import Options, ablation_spec, read_spec
from support.browser import Page
from support.running import cli
from support.studies import SMALL, runs, study, summary

pytestmark = pytest.mark.usefixtures("made_in_module")

CRIPPLED = """
seeds = 12
[variants]
full = {}
"<b>=copy_$1" = { selection.elites = 3 }
crippled = { encoding.density = 1, position.beta = 0, newcomers.use = "none" }
"""


@pytest.fixture(scope="module")
def compared(tmp_path_factory, made_in_module):
    folder = tmp_path_factory.mktemp("compared")
    return study(folder, CRIPPLED, base='extends = "iqpso_p_robust"\n'), folder / "out"


def test_a_copy_shows_no_difference_and_a_crippled_variant_does(compared):
    done, out = compared
    verdicts = [one["verdict"] for one in summary(out)["groups"][0]["comparisons"]]
    assert verdicts == ["no measurable difference", "worse designs, later to the target"]
    assert (done.exit_code, "identical trajectories" in done.stderr) == (0, True)


def test_runs_with_no_design_are_kept_and_all_have_one_budget(compared):
    rows = runs(compared[1])
    assert [row["status"] for row in rows[24:]] == ["not-found"] * 12
    assert {row["evaluations"] for row in rows} == {"10100"}
    assert summary(compared[1])["groups"][0]["optimum"] == pytest.approx(111.95)


def test_a_variants_name_stays_text(compared):
    out = compared[1]
    page = Page((out / "report.html").read_text("utf-8"))
    assert ("b" in page.tags, page.links, page.tags.count("svg")) == (False, [], 4)
    assert "<b>=copy_$1" in page.within("td")
    assert r"\textless{}b\textgreater{}=copy\_\$1 &" in (out / "table.tex").read_text("utf-8")


def test_a_run_of_a_study_is_the_run_of_its_recipe(compared):
    recipe = summary(compared[1])["groups"][0]["variants"][0]["recipe"]
    result, row = metahub.run(recipe, seed=5), runs(compared[1])[4]
    assert (row["selected"], int(row["iterations"])) == (
        "; ".join(result.selected),
        result.iterations,
    )


def test_an_ablation_has_each_stage_off_and_alone_or_every_combination():
    stages = ["newcomers", "selection", "vaccination"]
    names = [one.name for one in ablation_spec("iqpso_p_robust", Options(seeds=1), False).variants]
    switched = [f"{how}-{one}" for how in ("no", "only") for one in stages]
    assert names == ["full", *switched, "none", "no-position"]
    every = ablation_spec("memetic_iqpso", Options(seeds=1), True).variants
    assert len({one.stages for one in every}) == len(every) == 2**5 + 1


def test_a_stage_that_does_all_the_work_has_the_main_effect_and_its_work_is_declared(tmp_path):
    settings = ["vaccination.use=none", "selection.use=none", "local_search.use=none"]
    settings += ["problem.use=hub-covering", "problem.random_nodes=150", "problem.alpha=0.2"]
    settings += ["problem.theta=300", "formulation.use=expected", "stop.iterations=2"]
    options = ["--factorial", "--seeds", 10, "--jobs", 1, *(f"--set={one}" for one in settings)]
    done = cli("ablate", "memetic_iqpso", "--out", tmp_path, *options)
    effects = {" ".join(one["stages"]): one for one in summary(tmp_path)["groups"][0]["effects"]}
    # Of four variants, the two with repair take ranks 1 and 2, and the others 3 and 4.
    assert (effects["repair"]["verdict"], effects["repair"]["ranks_gained"]) == ("helps", 2)
    assert "Uncounted work (repair flips)" in done.stderr


def test_a_sweep_over_p_gives_the_design_at_each_step_and_pools_nothing(tmp_path):
    study(tmp_path, "seeds = 1\ngrid.formulation.p = [0.03, 0.04]", base='extends = "exact"\n')
    found = summary(tmp_path / "out")
    steps = [(one["status"], one["best_design"]) for one in found["sweep"]["curves"][0]["steps"]]
    assert steps == [("infeasible", None), ("optimal", ["3", "8", "9"])]
    assert [group["comparisons"] for group in found["groups"]] == [[], []]
    assert "3, 8, 9" in (tmp_path / "out" / "sweep_1.svg").read_text("utf-8")


@pytest.mark.slow
def test_one_seed_and_no_feasible_run_still_give_a_report(tmp_path):
    text = "seeds = [7]\nformulation.p = 0\nablate = true\ninstances = { a = {}, b = {} }"
    done = study(tmp_path, text)
    assert (done.exit_code, "no difference can be shown" in done.stderr) == (0, True)
    assert summary(tmp_path / "out")["friedman"]["verdict"] == "no measurable difference"


def test_a_variant_with_optima_of_its_own_is_judged_by_the_shared_ones(tmp_path):
    # Under optima this high every design is p-robust, but in truth none is.
    own = "variants.own.reference = { use = 'given', optima = [999, 999, 999] }"
    study(tmp_path, f"seeds = 3\nformulation.p = 0.03\n{own}")
    assert [row["status"] for row in runs(tmp_path / "out")] == ["not-found"] * 3


def test_with_a_grid_variants_are_compared_at_the_same_point(tmp_path):
    study(tmp_path, "seeds = 2\nvariants = { a = {}, b = {} }\ngrid.position.beta = [1, 2]")
    found = summary(tmp_path / "out")["groups"][0]["comparisons"]
    assert [(one["variant"], one["against"]) for one in found] == [
        (f"b, position.beta={beta}", f"a, position.beta={beta}") for beta in (1, 2)
    ]


def test_nothing_is_called_proven_that_rests_on_unproven_optima(tmp_path):
    done = study(tmp_path, "seeds = 1\nreference = { use = 'given', optima = [50, 50, 50] }")
    assert (summary(tmp_path / "out")["groups"][0]["infeasible"], "proven" in done.stdout) == (
        False,
        False,
    )


def test_other_formulations_make_no_curve_and_grid_points_are_no_instances(tmp_path):
    grid = "grid.formulation.use = ['expected', 'worst-case']"
    study(tmp_path, f"seeds = 1\nvariants = {{ a = {{}}, b = {{}}, c = {{}} }}\n{grid}")
    found = summary(tmp_path / "out")
    assert (found["sweep"], found["friedman"], len(found["groups"])) == (None, None, 2)


def test_a_time_budget_replaces_the_counted_one(tmp_path):
    study(tmp_path, "seeds = 2\ninstances.a.stop.iterations = 3", "--seconds", 0.05)
    group = summary(tmp_path / "out")["groups"][0]
    assert (group["speed_unit"], group["variants"][0]["recipe"]["stop"]) == (
        "seconds",
        {"seconds": 0.05},
    )


@pytest.mark.parametrize(
    ("text", "words"),
    [
        ("seed_s = 3", "Did you mean 'seeds'"),
        ("seeds = 0", "'seeds'"),
        ("seeds = [1, 1]", "no seed twice"),
        ("variants = ['a']", "[variants.NAME]"),
        ("variants.a.selection.gama = 1", "(variant 'a'): [selection] has no key 'gama'"),
        ("variants.a.seed = 1", "cannot set 'seed'"),
        ("instances.a.problem.probabilities = [1]", "(instance 'a'): [problem] 'probabilities'"),
        ("grid.formulation.p = 1", "a list of values"),
        ("grid.formulation.p = [0, -1]", "(grid): [formulation] 'p'"),
        ("grid.formulation.p = [1, 1]", "twice"),
        ("ablate = ['repair']", "newcomers, selection, vaccination"),
        ("factorial = true", "needs 'ablate'"),
    ],
)
def test_a_bad_study_gets_one_message_before_anything_is_written(tmp_path, text, words):
    done = study(tmp_path, text, base=SMALL)
    assert (done.exit_code, done.stderr.count("\n"), (tmp_path / "out").exists()) == (2, 1, False)
    assert "s.toml" in done.stderr
    assert words in done.stderr


@pytest.mark.parametrize(
    ("name", "cells"),
    [
        ("ablation_immune", 32),
        ("printed_vs_working", 7),
        ("constraint_handlers", 18),
        ("price_of_robustness", 22),
    ],
)
def test_the_shipped_studies_are_valid(name, cells):
    from metahub._study.plan.entries import checked_groups

    assert sum(map(len, checked_groups(read_spec(name, Options())))) == cells


def test_an_ablation_switches_the_mutation_stage_like_any_other():
    class Mutation:
        @metahub.hookimpl
        def mutate(self): ...

    spec = ablation_spec("iqpso_p_robust", Options({"mutation": Mutation()}, 1), False)
    off = {
        one.name
        for one in spec.variants
        if spec.draft("iqpso_p_robust", one).sections["mutation"].values == {"use": "none"}
    }
    alone = {f"only-{stage}" for stage in ("newcomers", "selection", "vaccination")}
    assert off == {"no-mutation", "none", *alone}
