import pytest

import metahub
from support.running import EXAMPLE_DATA, ROOT, cli

BASE = 'extends = "iqpso_p_robust"\n'


@pytest.mark.parametrize(
    ("text", "words"),
    [
        ("[problem\n", ["not valid TOML", "line 1"]),
        ("seed = 1\n", ["[problem]"]),
        (BASE + "[selection]\ngama = 1", ["[selection]", "'gama'", "Did you mean 'gamma'"]),
        (BASE + "[selecton]\nuse = 'none'", ["'selecton'", "Did you mean 'selection'"]),
        (BASE + "[position]\nuse = 'qspo'", ["[position]", "'qspo'", "Did you mean 'qpso'"]),
        (BASE + "[fitness]\nuse = 'none'", ["[fitness]", "cannot be none"]),
        (BASE + "[position]\nuse = 3", ["[position]", "'use'", "qpso"]),
        (BASE + "position = 'qpso'", ["'position' must be a table"]),
        (BASE + "[repair]\nstrength = 2", ["[repair]", "'strength'", "switched off"]),
        (BASE + "[formulation]\np = 'low'", ["[formulation]", "'p' must be a number", "'low'"]),
        (BASE + "[formulation]\np = nan", ["'p' must be a number"]),
        (BASE + "[formulation]\np = true", ["'p' must be a number"]),
        (BASE + "[formulation]\np = -0.1", ["[formulation]", "'p' must be >= 0", "-0.1"]),
        (BASE + "[solver]\npopulation = 2.5", ["'population' must be a whole number"]),
        (BASE + "[problem]\nalpha = 1.5", ["[problem]", "'alpha' must be <= 1"]),
        (BASE + "[problem]\ncoverage = 'all'", ["'coverage'", '"every-scenario"']),
        (BASE + "[problem]\nuse = 'hub-covering'\nalpha = 1", ["needs the key 'theta'"]),
        (BASE + "[problem]\nprobabilities = [0.7, 0.2, 0.05]", ["'probabilities'", "sum"]),
        (BASE + "[problem]\nprobabilities = [0.5, 0.5]", ["'probabilities'", "3"]),
        (BASE + "[problem]\ncosts = 'gone.csv'", ["[problem]", "'costs'", "gone.csv"]),
        (BASE + "[reference]\nuse = 'given'\noptima = [1]", ["'optima' has 1", "3 scenarios"]),
        (BASE + "[stop]", ["[stop]", "no rule", "iterations"]),
        (BASE + "[stop]\nsecond = 1", ["[stop]", "Did you mean 'seconds'"]),
        (BASE + "seed = -1", ["'seed'"]),
        ('extends = "mine.toml"', ["'extends'", "circle", "mine.toml -> mine.toml"]),
        ('extends = "exakt"', ["'extends'", "Did you mean 'exact'"]),
        ("extends = 3", ["'extends'"]),
        ('extends = "exact"\n[reference]\nuse = "online"', ["[reference]", "swarm"]),
    ],
)
def test_a_bad_recipe_gets_one_message_with_the_file_and_the_key(tmp_path, text, words):
    (tmp_path / "mine.toml").write_text(text)
    done = cli("run", tmp_path / "mine.toml")
    assert (done.exit_code, done.stdout, done.stderr.count("\n")) == (2, "", 1)
    for word in ["mine.toml", *words]:
        assert word in done.stderr


def test_an_error_names_the_file_that_gave_the_key(tmp_path):
    (tmp_path / "parent.toml").write_text(BASE + "[selection]\ngamma = 7")
    (tmp_path / "child.toml").write_text('extends = "parent.toml"\n[selection]\nelites = 1')
    with pytest.raises(metahub.InputError, match=r"parent\.toml: \[selection\] 'gamma'"):
        metahub.run(tmp_path / "child.toml")


@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16"])
def test_a_recipe_saved_on_windows_works(tmp_path, encoding):
    (tmp_path / "r.toml").write_bytes('extends = "exact"\r\nseed = 4\r\n'.encode(encoding))
    assert metahub.run(tmp_path / "r.toml").seed == 4


def test_a_table_with_use_replaces_and_one_without_merges_and_stop_is_replaced_whole():
    recipe = metahub.run(
        {
            "extends": "iqpso_as_printed",
            "position": {"use": "qpso"},
            "selection": {"elites": 1},
            "stop": {"evaluations": 50},
        }
    ).recipe
    assert recipe["position"]["flip"] == "per-bit"
    assert (recipe["selection"]["crowding"], recipe["selection"]["elites"]) == ("as-printed", 1)
    assert recipe["stop"] == {"evaluations": 50}


def test_an_override_changes_one_key_and_use_starts_the_table_afresh_in_any_order():
    overrides = {"formulation.level": 0.5, "formulation.use": "cvar", "stop.evaluations": 50}
    recipe = metahub.run("iqpso_p_robust", overrides=overrides).recipe
    assert recipe["formulation"] == {"use": "cvar", "level": 0.5}
    assert recipe["stop"] == {"iterations": 100, "evaluations": 50}


def test_a_path_is_relative_to_the_file_that_gives_it(tmp_path, monkeypatch):
    (tmp_path / "deep").mkdir()
    doubled = (EXAMPLE_DATA / "costs.csv").read_text().replace("3,28,", "3,29,")
    (tmp_path / "deep" / "costs.csv").write_text(doubled)
    (tmp_path / "deep" / "a.toml").write_text('extends = "exact"\nproblem.costs = "costs.csv"')
    (tmp_path / "b.toml").write_text('extends = "deep/a.toml"')
    monkeypatch.chdir(ROOT)
    assert metahub.run(tmp_path / "b.toml").scenarios[0]["cost"] == 103


def test_stages_that_the_solver_does_not_use_are_reported():
    with pytest.warns(UserWarning, match=r"'exact' does not use .*\[selection\]"):
        result = metahub.run("iqpso_p_robust", overrides={"solver.use": "exact"})
    assert "selection" not in result.recipe
