"""`python -m benchmarks [--quick] [NAME ...]`. Each runs in a process of its own, on one thread."""

import argparse
import os
import subprocess
import sys

NAMES = [
    "solvers",
    "large",
    "hard",
    "admissions",
    "flows_in_place",
    "slack",
    "handover",
    "classes",
    "congestion",
    "bounds",
    "backtest",
    "balancing",
    "scale",
    "carrier",
    "isolation",
    "packets",
]
ONE_THREAD = dict.fromkeys(["OMP_NUM_THREADS", "OPENBLAS_NUM_THREADS", "MKL_NUM_THREADS"], "1")


def main():
    parser = argparse.ArgumentParser(prog="python -m benchmarks")
    parser.add_argument("names", nargs="*", metavar="NAME", help=f"of {', '.join(NAMES)}; all by default")
    parser.add_argument("--quick", action="store_true", help="fewer samples")
    arguments = parser.parse_args()
    if unknown := set(arguments.names) - set(NAMES):
        parser.error(f"no benchmark is called {', '.join(sorted(unknown))}")
    failures = 0
    for name in arguments.names or NAMES:
        print(f"\n== {name}", flush=True)
        program = f"from benchmarks.{name} import run; run({arguments.quick})"
        failures += bool(subprocess.call([sys.executable, "-c", program], env=os.environ | ONE_THREAD))
    return failures


sys.exit(main())
