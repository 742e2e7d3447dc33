"""The docs' examples run, their links lead somewhere, and the generated pages are current."""

import os
import re
import runpy
import shlex
import subprocess
import sys
import tomllib

import pytest

import metahub.modelling
import metahub.testing
from metahub import hookspecs
from metahub._recipe.stages import SHARED_HOOKS, STAGES
from support.running import ROOT, cli

PAGES = [ROOT / "README.md", *sorted(ROOT.glob("docs/**/*.md"))]
BLOCK = re.compile(r"^(?:<!-- (.*?) -->\n)?```(\w*)\n((?s:.*?))^```", re.MULTILINE)


@pytest.mark.parametrize(
    "page",
    [page for page in PAGES if re.search("^```(sh|python|toml)$", page.read_text("utf-8"), re.M)],
    ids=lambda page: page.name,
)
@pytest.mark.slow
@pytest.mark.timeout(900)
def test_the_examples_of_a_page_run_in_order(page, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    # A study's figures take longer than its runs, and have tests of their own.
    monkeypatch.setattr("metahub._report.study_report._instance_figures", lambda *_: {})
    printed = None
    for remark, language, code in BLOCK.findall(page.read_text("utf-8")):
        if remark.startswith("file: "):
            (tmp_path / remark.removeprefix("file: ")).write_text(code)
        elif language == "toml":
            assert tomllib.loads(code)
        elif language == "python":
            subprocess.run([sys.executable, "-c", code], check=True, env=os.environ)
        elif language == "text" and printed is not None:  # Before any command, it shows a file.
            assert [line for line in code.splitlines() if line not in printed] == []
        elif language == "sh" and not remark.startswith("not run: "):
            printed = "".join(map(output_of, code.splitlines()))


def output_of(line):
    program, *arguments = shlex.split(line, comments=True)
    done = cli(*arguments)
    assert (program, done.exit_code) == ("metahub", int(line.partition("# exits ")[2] or 0)), line
    return done.stdout


def test_every_link_leads_to_a_file_and_a_heading():
    for page in PAGES:
        for file, anchor in re.findall(r"\]\((?!http)([^)#]*)#?([^)]*)\)", page.read_text("utf-8")):
            target = page.parent / file if file else page
            assert target.exists(), (page.name, file)
            if anchor:
                headings = re.findall(r"^#+ (.*)", target.read_text("utf-8"), re.MULTILINE)
                words = [re.sub(r"[^\w -]", "", one.lower()) for one in headings]
                assert anchor in [one.replace(" ", "-") for one in words]


def test_the_generated_pages_are_current():
    for name, text in runpy.run_path(ROOT / "docs" / "generate.py")["pages"]().items():
        assert (ROOT / "docs" / "reference" / name).read_text("utf-8") == text, (
            "run python docs/generate.py"
        )


@pytest.mark.parametrize("module", [metahub, metahub.modelling, metahub.testing])
def test_the_api_page_says_what_each_public_name_is_for(module):
    page = (ROOT / "docs" / "reference" / "api.md").read_text("utf-8")
    described = re.findall(r"^\| \[?`(\w+)`\S* \| [^|]*[a-z][^|]*\. \|$", page, re.MULTILINE)
    assert [name for name in module.__all__ if described.count(name) != 1] == []


def test_the_site_and_its_front_page_lead_to_every_page():
    docs = ROOT / "docs"
    pages = {page.relative_to(docs).as_posix() for page in docs.glob("*/*.md")}
    _, *sections = tomllib.loads((ROOT / "zensical.toml").read_text("utf-8"))["project"]["nav"]
    assert {page for section in sections for listed in section.values() for page in listed} == pages
    assert set(re.findall(r"\]\(([^)#]+)", (docs / "index.md").read_text("utf-8"))) == pages


def test_every_hook_has_a_doc_and_a_stage():
    hooks = {name: hook for name, hook in vars(hookspecs).items() if hasattr(hook, "metahub_spec")}
    staged = {hook for stage in STAGES.values() for hook in stage.required + stage.extra}
    assert hooks.keys() == staged | set(SHARED_HOOKS)
    assert [name for name, hook in hooks.items() if not hook.__doc__] == []
