"""Run the named benchmarks, or all. The exit status is 1 if a target is missed."""

import argparse
import importlib
import os
import sys

from benchmarks.harness import HEADING

# Each is a module of this package whose `run()` yields rows.
SUBJECTS = (
    "spectra",
    "reading",
    "attenuation",
    "ingest",
    "startup",
    "demo",
    "maps",
    "published_models",
    "large_earthquakes",
    "extent",
    "scenarios",
    "workers",
    "formats",
    "ground",
    "borings",
    "jshis",
    "mixed",
    "microtremor",
    "model",
    "viewer",
    "record_search",
    "against_reading",
    "main_job",
    "selection",
    "staleness",
    "tenfold",
    "fit_memory",
    "scale",
    "aftermath",
)


def main() -> int:
    parser = argparse.ArgumentParser(prog="./run bench", description=__doc__)
    parser.add_argument("names", nargs="*", metavar="NAME", help=", ".join(SUBJECTS))
    names = parser.parse_args().names or SUBJECTS
    if unknown := [name for name in names if name not in SUBJECTS]:
        parser.error(f"no benchmark is named {unknown[0]!r}; choose from {', '.join(SUBJECTS)}")
    # Comparisons are on one core, and BLAS reads these when NumPy is first imported.
    for variable in ("OMP_NUM_THREADS", "OPENBLAS_NUM_THREADS", "MKL_NUM_THREADS"):
        os.environ[variable] = "1"
    print(HEADING)
    all_met = True
    for name in names:
        for row in importlib.import_module(f"benchmarks.{name}").run():
            print(row, flush=True)
            all_met &= row.met is not False
    return 0 if all_met else 1


if __name__ == "__main__":
    sys.exit(main())
