"""Reruns the tests marked `kernel`, with fewer examples, on each other build that runs here."""

import os
import subprocess
import sys
from pathlib import Path

import pytest

from cfduplex import _native

OTHERS = [name for name in _native.available_instruction_sets() if name != _native.instruction_set]


@pytest.mark.parametrize("instruction_set", OTHERS)
def test_kernels(instruction_set):
    environment = {**os.environ, _native.ENVIRONMENT_VARIABLE: instruction_set}

    def python(*arguments):
        command = [sys.executable, *arguments]
        done = subprocess.run(command, env=environment, capture_output=True, text=True, check=False)
        assert done.returncode == 0, done.stdout + done.stderr
        return done.stdout

    loaded = python("-c", "from cfduplex import _native; print(_native.instruction_set)")
    assert loaded.strip() == instruction_set
    folder = Path(__file__).parent
    files = [f for f in sorted(folder.rglob("test_*.py")) if b"mark.kernel" in f.read_bytes()]
    options = ("-q", "-m", "kernel", "--hypothesis-profile=brief", "-p", "no:cacheprovider")
    python("-m", "pytest", *options, *files)
