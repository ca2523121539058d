"""The table of equations in docs/development.md names functions that exist."""

import importlib
import re
from pathlib import Path

ROOT = Path(__file__).parents[2]


def test_each_equation_leads_to_its_functions():
    page = (ROOT / "docs" / "development.md").read_text(encoding="utf-8")
    section = page.split("## Where each equation is")[1].split("\n## ")[0]
    rows = [line.split("|") for line in section.splitlines() if line.startswith("| ")][1:]
    assert len(rows) > 10
    for _, _, core, reference, _ in rows:
        places = re.findall(r"`([\w:]+)` in `([\w/.]+)`", core)
        assert places, core
        for function, file in places:
            assert f" {function}(" in (ROOT / "cpp" / "src" / file).read_text(encoding="utf-8")
        for module, function in re.findall(r"`(\w+)\.(\w+)`", reference):
            assert hasattr(importlib.import_module(f"cfduplex.reference.{module}"), function)
