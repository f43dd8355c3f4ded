"""Runs the commands and examples of the README and of every page, in order, as a reader would.

A comment just above a block changes that: `<!-- save as NAME -->` or `<!-- not run: why -->`.
From `<!-- on a simulated SPEC -->` on, the module is that hardware, just flashed.
Commands with no port go to one simulated module that lasts for the page, and Python finds that
module homed, as `cube`.
"""

import os
import re
import runpy
import shlex
import subprocess
import sys
from pathlib import Path

import pytest

import telecube
from telecube import _connect
from telecube._model.spec import load_spec
from telecube.sim import Simulation
from tools.__main__ import manual_files

ROOT = Path(__file__).parents[1]
PAGES = [ROOT / "README.md", *sorted((ROOT / "docs").glob("*.md"))]
BLOCK = re.compile(r"(?:<!-- ([^\n]*?) -->\n)?```(\w*)\n(.*?)```", re.DOTALL)


def steps(page):
    for comment, language, text in BLOCK.findall(page.read_text()):
        if comment.startswith("on a simulated "):
            yield "hardware", comment.removeprefix("on a simulated ")
        if comment.startswith("save as "):
            yield "file", (comment.removeprefix("save as "), text)
        elif comment.startswith("not run: "):
            continue
        elif language == "python":
            yield "python", text
        elif language in ("sh", "console"):
            for line in text.replace("\\\n", "").splitlines():
                if language == "sh" or line.startswith("$ "):
                    yield from (("shell", part) for part in line.removeprefix("$ ").split(" && "))


def run_line(line, cli):
    words = shlex.split(line, comments=True)
    if not words or words[:1] == ["export"]:
        return
    assert "flash" not in words, "no test may touch a board that happens to be attached"
    if words[0] == "telecube" and "|" not in words:
        done = cli(*words[1:])
        assert done.status == 0, f"{line}\n{done.err}"
    else:
        path = f"{Path(sys.executable).parent}{os.pathsep}{os.environ['PATH']}"
        subprocess.run(["bash", "-c", line], check=True, env={**os.environ, "PATH": path})


@pytest.mark.slow
@pytest.mark.parametrize("page", [p for p in PAGES if list(steps(p))], ids=lambda page: page.name)
def test_a_page_runs(page, cli, monkeypatch, tmp_path):
    (tmp_path / "examples").symlink_to(ROOT / "examples")
    sim = Simulation(plant={"arm.start_mm": 1})
    open_port = _connect.open_port
    monkeypatch.setattr(_connect, "open_port", lambda target: open_port(target or sim))
    for kind, step in steps(page):
        if kind == "file":
            Path(step[0]).write_text(step[1])
        elif kind == "hardware":
            sim = Simulation(plant={**load_spec(step), "arm.start_mm": 1})
        elif kind == "shell":
            run_line(step, cli)
        else:
            with telecube.connect() as cube:
                if "cube" in step and "connect(" not in step:
                    cube.home()
                exec(compile(step, page.name, "exec"), {"cube": cube})


@pytest.mark.slow
@pytest.mark.parametrize("script", sorted(ROOT.glob("examples/*.py")), ids=lambda path: path.name)
def test_an_example_runs(script, tmp_path, monkeypatch, capsys):
    monkeypatch.chdir(tmp_path)
    runpy.run_path(str(script), run_name="__main__")
    assert capsys.readouterr().out


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)
def test_links_lead_somewhere(page):
    for path, anchor in re.findall(r"\]\((?!http)([^)#]*)#?([^)]*)\)", page.read_text()):
        target = page.parent / path if path else page
        assert target.exists(), path
        if anchor:
            headings = re.findall(r"^#+ (.*)", target.read_text(), re.MULTILINE)
            assert anchor in [re.sub(r"[^\w -]", "", h.lower()).replace(" ", "-") for h in headings]


def test_the_generated_pages_and_the_picture_are_up_to_date():
    for name, text in manual_files().items():
        assert (ROOT / "docs" / name).read_text("utf-8") == text, "run `make generate`"


def test_the_readme_lists_every_page():
    readme = PAGES[0].read_text()
    assert [page.name for page in PAGES[1:] if f"(docs/{page.name})" not in readme] == []


def test_the_testing_page_names_tests_that_exist():
    rows = re.findall(
        r"`([\w/]+\.py)`: ((?:`\w+`(?:, )?)+)", (ROOT / "docs/testing.md").read_text()
    )
    assert len(rows) > 15
    for path, names in rows:
        tests = re.findall(r"def (test_\w+)", (ROOT / "tests" / path).read_text())
        for name in re.findall(r"\w+", names):
            assert any(name in test for test in tests), (path, name)
