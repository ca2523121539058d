"""Peak memory of `cfduplex run`, with its table and plot, and of a CSV export, over the drops."""

import argparse
import os
import subprocess
import sys
import tempfile
from pathlib import Path

from timing import print_hardware, print_table

# ru_maxrss counts bytes on macOS and kibibytes elsewhere.
RSS_UNIT_BYTES = 1 if sys.platform == "darwin" else 1024


def peak_megabytes(*arguments: str) -> float:
    """The largest resident size of one command."""
    command = [sys.executable, "-m", "cfduplex", *arguments]
    with subprocess.Popen(command, stdout=subprocess.DEVNULL) as process:
        _, status, usage = os.wait4(process.pid, 0)
    if status:
        raise SystemExit(f"{' '.join(command)} failed")
    return usage.ru_maxrss * RSS_UNIT_BYTES / 1e6


def measure(drops: int) -> tuple[str, ...]:
    with tempfile.TemporaryDirectory() as scratch:
        folder = Path(scratch, "run")
        run = peak_megabytes("run", f"--drops={drops}", f"--out={folder}", "--quiet")
        export = peak_megabytes("export", str(folder), f"{scratch}/drops.csv")
        disk = sum(path.stat().st_size for path in folder.rglob("*.npz")) / 1e6
    return f"{drops:,}", f"{run:.0f}", f"{export:.0f}", f"{disk:.0f}"


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("drops", nargs="*", type=int, default=[10**5, 10**6])
    sizes = parser.parse_args().drops
    print_hardware()
    print_table(("Drops", "`run` (MB)", "`export` (MB)", "On disk (MB)"), map(measure, sizes))


if __name__ == "__main__":
    main()
