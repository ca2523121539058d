"""Runs the installed wheel on emulated older processors and compares it with the native run."""

import json
import subprocess
import sys

import numpy as np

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


def run(*emulator: str) -> tuple[str, list[list[float]]]:
    done = subprocess.run([*emulator, sys.executable, "-c", JOB], capture_output=True, text=True)
    if done.returncode != 0:
        sys.exit(f"{emulator} ended with status {done.returncode}:\n{done.stderr}")
    return json.loads(done.stdout)


_, native = run()
for processor, expected_build in (("Nehalem", "x86-64"), ("Haswell", "avx2")):
    build, sums = run("qemu-x86_64-static", "-cpu", processor)
    np.testing.assert_equal(build, expected_build)
    np.testing.assert_allclose(sums, native, rtol=1e-10)
    print(f"{processor} chose {build} and gave the same answers.")
