"""Run the benchmarks on one thread, and print the machine and the results as Markdown."""

import argparse
import os
import platform
from importlib import import_module
from importlib.metadata import version
from pathlib import Path

from .timing import Row

PARTS = ["calibration", "kriging", "regression", "rivals"]
PACKAGES = ["numpy", "scipy", "xarray", "pykrige", "scoringrules"]
THREAD_LIMITS = ["OMP_NUM", "OPENBLAS_NUM", "MKL_NUM", "VECLIB_MAXIMUM"]


def main() -> None:
    """Measure the parts named on the command line, or all."""
    parser = argparse.ArgumentParser("python -m benchmarks", description=__doc__)
    parser.add_argument("--only", choices=PARTS, help="run one part")
    parser.add_argument("--large", action="store_true", help="also krige 14 million cells")
    options = parser.parse_args()
    # BLAS reads these as it loads, here and in each fresh process: NumPy must be imported later.
    os.environ.update({f"{name}_THREADS": "1" for name in THREAD_LIMITS})

    print(f"{processor()}, {os.cpu_count()} cores, one thread; {platform.system()}.")
    versions = ", ".join(f"{name} {version(name)}" for name in PACKAGES)
    print(f"Python {platform.python_version()}, {versions}.", flush=True)
    for name in [options.only] if options.only else PARTS:
        part = import_module(f"benchmarks.{name}")
        rows = part.measure()
        if options.large and name == "kriging":
            rows += part.measure_large()
        print(f"\n## {name.capitalize()}\n\n{markdown(rows)}", flush=True)


def processor() -> str:
    """Name the processor as well as the system allows."""
    info = Path("/proc/cpuinfo")
    lines = info.read_text().splitlines() if info.exists() else []
    names = (line.partition(":")[2].strip() for line in lines if line.startswith("model name"))
    return next(names, platform.processor() or platform.machine())


def markdown(rows: list[Row]) -> str:
    """Lay the rows out as a table."""
    head = [("work", "wind_lib", "against", "result"), ("---",) * 4]
    return "\n".join(f"| {' | '.join(row)} |" for row in [*head, *rows])


if __name__ == "__main__":
    main()
