"""Runs the installed wheel on emulated older processors and compares it with the native run."""

import json
import subprocess
import sys
from typing import Any

import numpy as np

import cfduplex

JOB = """
import json, cfduplex as cf
from cfduplex._native import instruction_set
settings = [
    {},
    dict(num_aps=12, scheduler="optimal", propagation="three-slope", lsfd=True),
    dict(num_aps=9, num_ues=8, processing="mmse", realizations=16),
    dict(num_aps=4, num_ues=6, processing="mr-sampled", realizations=16),
    dict(num_aps=9, num_ues=8, system="cellular-fd", ul_power_exponent=-0.5),
]
sums = [cf.simulate(cf.Scenario(**fields), drops=4).sum_se.tolist() for fields in settings]
print(json.dumps([instruction_set, sums]))
"""
# Loads the check alone: NumPy has demands of its own on the processor.
BEST_BUILD = f"""
import sys
sys.path.insert(0, {cfduplex.__path__[0]!r})
import _cpu
print('"%s"' % _cpu.instruction_sets()[0])
"""
# The features of x86-64-v3 by QEMU's names, in which abm is LZCNT and pni is SSE3. Python
# itself does not start on a Haswell without sse4.1 or bmi1.
AVX2_NEEDS = (
    *("cx16", "lahf-lm", "popcnt", "pni", "ssse3", "sse4.2"),
    *("avx", "avx2", "bmi2", "f16c", "fma", "abm", "movbe", "xsave"),
)


def run(job: str, *command: str) -> Any:
    done = subprocess.run([*command, "-c", job], capture_output=True, text=True)
    if done.returncode != 0:
        sys.exit(f"{command} ended with status {done.returncode}:\n{done.stderr}")
    return json.loads(done.stdout)


def emulated(processor: str) -> list[str]:
    # A host may pin NumPy's BLAS to its own processor, whose instructions an older one lacks.
    return ["qemu-x86_64-static", "-U", "OPENBLAS_CORETYPE", "-cpu", processor, sys.executable]


for feature in AVX2_NEEDS:
    np.testing.assert_equal(
        run(BEST_BUILD, *emulated(f"Haswell,-{feature}"), "-S"), "x86-64", feature
    )
print(f"Haswell chose x86-64 without each of {', '.join(AVX2_NEEDS)}.")

_, native = run(JOB, sys.executable)
for processor, expected_build in (("Nehalem", "x86-64"), ("Haswell", "avx2")):
    build, sums = run(JOB, *emulated(processor))
    np.testing.assert_equal(build, expected_build)
    np.testing.assert_allclose(sums, native, rtol=1e-10)
    print(f"{processor} chose {build} and gave the same answers.")
