"""Holds what cpp/tests/every_path printed on other platforms against the first file given."""

import sys
from pathlib import Path

import numpy as np

TOLERANCE = 1e-9
# The sampling "fast" works in single precision, where platforms fuse different products.
FAST_TOLERANCE = 1e-4


def sums_in(path: Path) -> dict[str, list[float]]:
    lines = (line.split(": ") for line in path.read_text().splitlines())
    return {scenario: [float(word) for word in sums.split()] for scenario, sums in lines}


reference, *others = map(Path, sys.argv[1:])
expected = sums_in(reference)
if not expected:
    sys.exit(f"{reference} is empty")
for path in others:
    found = sums_in(path)
    np.testing.assert_equal(list(found), list(expected))
    wrong = [
        f"{scenario}: {found[scenario]}, not {sums}"
        for scenario, sums in expected.items()
        if not np.allclose(
            found[scenario],
            sums,
            rtol=FAST_TOLERANCE if "fast" in scenario else TOLERANCE,
            atol=1e-12,
        )
    ]
    if wrong:
        sys.exit("\n".join([f"{path} differs from {reference}:", *wrong]))
    print(f"{path.parent.name}: {len(found)} scenarios agree.")
