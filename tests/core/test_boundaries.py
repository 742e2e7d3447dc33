"""The core imports no plugin, and plugins use only the public API."""

import ast
import subprocess
import sys

import metahub
import metahub.modelling
from support.running import ROOT


def imports(path):
    for node in ast.walk(ast.parse(path.read_text("utf-8"))):
        if isinstance(node, ast.Import):
            yield from ((alias.name, None) for alias in node.names)
        elif isinstance(node, ast.ImportFrom) and not node.level:
            yield from ((node.module, alias.name) for alias in node.names)


def test_the_core_imports_no_plugin():
    modules = {module for path in ROOT.glob("metahub/**/*.py") for module, _ in imports(path)}
    assert "pluggy" in modules
    assert not [module for module in modules if module.startswith("metahub_")]


def test_plugins_import_only_themselves_and_the_public_api():
    paths = list(ROOT.glob("plugins/metahub_*/**/*.py"))
    assert paths
    for path in paths:
        own = path.relative_to(ROOT).parts[1]
        for module, name in imports(path):
            if module.startswith("metahub") and module.split(".")[0] != own:
                public = {"metahub": [*metahub.__all__, "hookspecs"]}
                public["metahub.modelling"] = metahub.modelling.__all__
                assert name in (None, *public[module]), path


def private_attributes(pattern):
    """The file, the owner and the name of each private attribute that the files touch."""
    return [
        (path.name, ast.unparse(node.value), node.attr)
        for path in ROOT.glob(pattern)
        for node in ast.walk(ast.parse(path.read_text("utf-8")))
        if isinstance(node, ast.Attribute) and node.attr.startswith("_")
    ]


def test_plugins_touch_no_private_attribute_of_the_core():
    touched = private_attributes("plugins/metahub_*/**/*.py")
    owners = {owner.split(".")[0] for _, owner, _ in touched}
    assert owners & {"self", "task", "swarm", "metahub"} == {"self"}


def test_only_the_tasks_own_files_touch_its_private_members():
    files = {
        file
        for file, owner, name in private_attributes("metahub/**/*.py")
        if owner.endswith("task") or (owner != "self" and name == "_engine")
    }
    assert "task.py" in files
    assert files <= {"task.py", "view.py"}


def test_a_run_imports_only_what_its_recipe_names():
    code = "import sys, metahub; metahub.run('qpso_p_robust'); print(*sys.modules)"
    done = subprocess.run([sys.executable, "-c", code], capture_output=True, text=True, check=True)
    loaded = {module.split(".")[0] for module in done.stdout.split()}
    assert "metahub_swarm" in loaded
    assert not loaded & {"metahub_immune", "metahub_covering", "numba", "scipy", "matplotlib"}


def test_the_worked_example_imports_nothing_of_functions_fronts_or_other_models():
    code = "import sys, metahub; metahub.run('iqpso_p_robust'); print(*sys.modules)"
    done = subprocess.run([sys.executable, "-c", code], capture_output=True, text=True, check=True)
    unneeded = {
        "metahub._api.optimise",
        "metahub._solve.black_box",
        "metahub_exact.schedule.scheduler",
        "metahub_hubs.moves",
        "metahub_hubs.objectives.capacitated",
        "metahub_hubs.reach.routes",
    }
    assert unneeded & set(done.stdout.split()) == set()
