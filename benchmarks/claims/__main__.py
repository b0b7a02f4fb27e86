"""Test what each method's paper claims, and report the figures whether or not it holds."""

import argparse
import importlib
import os
import sys

for _name in ("OPENBLAS_NUM_THREADS", "OMP_NUM_THREADS", "OPENCV_FOR_THREADS_NUM"):
    os.environ[_name] = "1"  # before NumPy loads

METHODS = ("condensation", "color", "afpf", "p2dhmm", "shape")
"""Each is a module here whose `findings(options)` yields a `Finding` for each claim."""


def main() -> None:
    from benchmarks.claims.finding import Options

    parser = argparse.ArgumentParser("python -m benchmarks.claims", description=__doc__)
    parser.add_argument("--method", action="append", choices=METHODS, help="only this one")
    parser.add_argument("--seeds", type=int, default=2)
    parser.add_argument("--frames", type=int, default=300, help="the first N of each clip")
    given = parser.parse_args()
    if given.seeds < 1 or given.frames < 10:
        parser.error("--seeds must be at least 1 and --frames at least 10")
    for method in given.method or METHODS:
        module = importlib.import_module(f"benchmarks.claims.{method}")
        for finding in module.findings(Options(range(given.seeds), given.frames)):
            print(f"{method}: {finding}\n", flush=True)


if __name__ == "__main__":
    from edgetrack.core.errors import EdgetrackError

    try:
        main()
    except EdgetrackError as error:
        print(error, file=sys.stderr)
        sys.exit(error.exit_status)
