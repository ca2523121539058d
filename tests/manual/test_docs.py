"""The manual's code runs, its links lead somewhere and its reference is complete."""

import dataclasses
import doctest
import inspect
import re
import shlex
import shutil
import subprocess
import sys
from pathlib import Path

import pytest

import cfduplex as cf

ROOT = Path(__file__).parents[2]
PAGES = [ROOT / "README.md", *sorted((ROOT / "docs").glob("*.md"))]
BLOCK = re.compile(r"^(<!-- not run: .*? -->\n+)?```(\w*)\n(.*?)^```$", re.MULTILINE | re.DOTALL)
FILE_NAME = re.compile(r"# (\S+\.toml)\n")


def script_of(page):
    """One program for a page: its Python, its `cfduplex` commands and the files that it names."""
    steps = ["import os, pathlib, cfduplex.cli"]
    for skipped, language, code in BLOCK.findall(page.read_text(encoding="utf-8")):
        if skipped:
            continue
        if language == "python":
            steps.append(code)
        elif language == "toml" and (name := FILE_NAME.match(code)):
            steps.append(f"pathlib.Path({name[1]!r}).write_text({code!r}, encoding='utf-8')")
        elif language == "sh":
            for line in code.replace("\\\n", " ").splitlines():
                if line.startswith("cd "):
                    steps.append(f"os.chdir({line[3:]!r})")
                elif line.startswith("cfduplex "):
                    arguments = shlex.split(line, comments=True)[1:]
                    steps.append(f"assert cfduplex.cli.main({arguments}) == 0, {line!r}")
    return "\n".join(steps) if len(steps) > 1 else None


@pytest.mark.parametrize("page", [page for page in PAGES if script_of(page)], ids=lambda p: p.name)
def test_code_blocks_run(page, tmp_path):
    shutil.copytree(ROOT / "examples", tmp_path / "examples")
    command = [sys.executable, "-c", script_of(page)]
    done = subprocess.run(command, cwd=tmp_path, capture_output=True, text=True)
    assert done.returncode == 0, done.stderr


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)
def test_links_lead_somewhere(page):
    broken = []
    for path, anchor in re.findall(r"\]\((?!http)([^)#]*)#?([^)]*)\)", page.read_text("utf-8")):
        target = page.parent / path if path else page
        if not target.exists():
            broken.append(path)
        elif anchor:
            headings = re.findall(r"^#+ (.*)", target.read_text("utf-8").lower(), re.MULTILINE)
            if anchor not in [re.sub(r"[^\w -]", "", h).replace(" ", "-") for h in headings]:
                broken.append(f"{path}#{anchor}")
    assert broken == []


def test_the_reference_names_everything_public():
    text = (ROOT / "docs" / "reference.md").read_text(encoding="utf-8")
    names = [*cf.__all__, *(field.name for field in dataclasses.fields(cf.Scenario))]
    assert [name for name in names if not re.search(rf"`{name}[`(]", text)] == []


@pytest.mark.parametrize("name", [name for name in cf.__all__ if callable(getattr(cf, name))])
def test_help_is_readable_and_its_examples_run(name, tmp_path, monkeypatch):
    public = getattr(cf, name)
    assert "numpy._typing" not in str(inspect.signature(public))
    signature = inspect.signature(public)
    # So many keywords are readable only without their types.
    assert len(signature.parameters) < 40 or ":" not in str(signature)
    assert len(signature.parameters) >= 40 or len(str(signature)) < 1500
    shutil.copytree(ROOT / "examples", tmp_path / "examples")
    monkeypatch.chdir(tmp_path)
    names = vars(sys.modules[public.__module__]) | {one: getattr(cf, one) for one in cf.__all__}
    runner = doctest.DocTestRunner(optionflags=doctest.ELLIPSIS | doctest.NORMALIZE_WHITESPACE)
    for example in doctest.DocTestFinder().find(public, name, globs=names | {"cf": cf}):
        assert runner.run(example).failed == 0
