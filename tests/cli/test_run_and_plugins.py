import json
import os
import pty
import select
import signal
import subprocess

import metahub
from support.running import COMMAND, cli


def test_run_prints_a_row_per_hub_and_a_row_per_scenario():
    done = cli("run", "iqpso_p_robust")
    rows = [line.split() for line in done.stdout.splitlines()]
    assert (done.exit_code, done.stderr) == (0, "")
    assert "3, 8, 9, with expected cost 111.95: feasible, not proven optimal" in done.stdout
    assert ["3", "35.95", "4", "316.4"] in rows
    assert "can serve" not in done.stdout
    assert ["2", "0.25", "137", "132", "3.79%", "yes"] in rows


def test_json_is_strict_and_takes_the_seed_and_the_settings():
    done = cli("run", "exact", "--json", "--seed", 5, "--set", "problem.coverage=every-scenario")
    result = json.loads(done.stdout, parse_constant=lambda word: 1 / 0)
    assert (result["format"], result["seed"], result["status"]) == (1, 5, "optimal")
    assert result["recipe"]["problem"]["coverage"] == "every-scenario"


def test_a_setting_with_no_value_is_bad_input():
    done = cli("run", "exact", "--set", "formulation.p")
    assert done.exit_code == 2
    assert "KEY=VALUE" in done.stderr


def test_a_terminal_shows_progress_and_ctrl_c_prints_the_best_design():
    screen, terminal = pty.openpty()
    arguments = ["run", "iqpso_p_robust", "--set", "stop.iterations=100000000"]
    streams = {"stdout": subprocess.PIPE, "stderr": terminal}
    with subprocess.Popen(
        [*COMMAND, *arguments], env={**os.environ, "TERM": "xterm"}, **streams
    ) as run:
        shown = b""
        while b"best 111.95" not in shown and run.poll() is None:
            if select.select([screen], [], [], 1)[0]:
                shown += os.read(screen, 1000)
        run.send_signal(signal.SIGINT)
        printed = run.stdout.read().decode()
    assert b"iteration" in shown
    assert run.returncode == 130
    assert "3, 8, 9" in printed


def test_version():
    assert cli("--version").stdout == f"metahub {metahub.__version__}\n"


def test_plugins_lists_each_with_its_package_and_none_has_an_error():
    entries = json.loads(cli("plugins", "--json").stdout)
    ours = [entry for entry in entries if entry["package"] == "metahub"]
    assert ("position", "qpso") in {(entry["stage"], entry["name"]) for entry in ours}
    assert {entry["error"] for entry in ours} == {None}
    assert all(key["doc"] for entry in ours for key in entry["parameters"])


def test_plugins_shows_the_parameters_of_one_and_suggests_a_name():
    assert "level: a number; >= 0, < 1; default 0.9" in cli("plugins", "cvar").stdout
    assert "Did you mean 'immune'" in cli("plugins", "imune").stderr


def test_many_hubs_get_a_short_headline_and_a_capped_table(tmp_path):
    rows = "".join(f"Town {at},{10 * at},0,1000\n" for at in range(30))
    (tmp_path / "n.csv").write_text(f"name,x,y,cost\n{rows}")
    problem = "use = 'hub-covering', nodes = 'n.csv', alpha = 0, theta = 1"
    (tmp_path / "r.toml").write_text(f"extends = 'exact'\nproblem = {{ {problem} }}")
    printed = cli("run", tmp_path / "r.toml").stdout
    assert "\nSelect 30 hubs, with expected cost 30,000: proven optimal.\n" in printed
    assert (printed.count("Town"), "10 more are in hubs.csv" in printed) == (20, True)
