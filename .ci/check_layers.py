"""Fails on an include against the flow of the core, or on a circle of Python imports."""

import ast
import graphlib
import re
import sys
from collections.abc import Iterator
from pathlib import Path

ROOT = Path(__file__).parent.parent
# A folder includes only from those before it. The formulas of the SE come before the modes and the
# powers, since those are chosen by them.
FLOW = [
    "support",
    "network",
    "drop",
    "pilots",
    "estimates",
    "lanes",
    "sampling",
    "moments",
    "se",
    "modes",
    "powers",
    "solve",
    "time",
    "simulate",
]
# The other public headers declare plain data, which every step may use.
PUBLIC_STEPS = {"cfduplex/solve.hpp": "solve", "cfduplex/simulate.hpp": "simulate"}


def includes_against_the_flow() -> Iterator[str]:
    sources = ROOT / "cpp" / "src"
    for path in sorted(sources.rglob("*.?pp")):
        step = FLOW.index(path.relative_to(sources).parts[0])
        for header in re.findall(r'^#include "(.*)"', path.read_text("utf-8"), re.MULTILINE):
            folder = PUBLIC_STEPS.get(header, header.split("/")[0])
            if folder != "cfduplex" and FLOW.index(folder) > step:
                yield f"{path.relative_to(ROOT)} includes {header}, which belongs to a later step"


def imported_names(tree: ast.AST) -> Iterator[tuple[str, ...]]:
    """For each import, also within functions, the modules that it may mean, deepest first."""
    for node in ast.walk(tree):
        if isinstance(node, ast.Import):
            yield from ((alias.name,) for alias in node.names)
        elif isinstance(node, ast.ImportFrom) and node.module:
            yield from ((f"{node.module}.{alias.name}", node.module) for alias in node.names)


def import_circles() -> Iterator[str]:
    paths = {
        ".".join(path.relative_to(ROOT / "python").with_suffix("").parts).removesuffix(
            ".__init__"
        ): path
        for path in (ROOT / "python").rglob("*.py")
    }
    graph: dict[str, set[str]] = {module: set() for module in paths}
    for module, path in paths.items():
        for meanings in imported_names(ast.parse(path.read_text("utf-8"))):
            graph[module].update([name for name in meanings if name in paths][:1])
    try:
        graphlib.TopologicalSorter(graph).prepare()
    except graphlib.CycleError as error:
        yield "a circle of imports: " + " <- ".join(error.args[1])


if __name__ == "__main__":
    sys.exit("\n".join([*includes_against_the_flow(), *import_circles()]) or None)
