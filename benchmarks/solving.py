"""Saddlepoint, the usual tools and hand-written floors side by side: CPU time, peak memory, and whether they agree.

Run `python benchmarks/solving.py [MODEL[:n] …] [--repeats N]`. The usual tools come with `pip install ".[peers]"`, and
are left out if missing. Each entry has a process of its own, and a small solve first, so that no import is timed.
Exits with 1 if two answers differ.
"""

import argparse
import json
import logging
import math
import os
import statistics
import subprocess
import sys
import time
from importlib import import_module
from importlib.util import find_spec

TOOLS = {"in_pyomo": "pyomo", "in_cvxpy": "cvxpy", "in_rsome": "rsome", "in_scip": "pyscipopt", "floors": "highspy"}
ONE_THREAD = os.environ | {"OMP_NUM_THREADS": "1", "OPENBLAS_NUM_THREADS": "1"}
LINEUP = {
    "transport:320": ("in_pyomo", "in_cvxpy", "floors"),
    "budget:160": ("in_rsome", "floors"),
    "depots:15": ("in_pyomo", "floors"),
    "warehouses:30": (),
    "commitment:8": (),
    "portfolio:300": ("in_rsome", "in_cvxpy", "floors"),
    "portfolio:3000": ("floors",),
    "appointments:8": (),
    "supply:2000": (),
    "crews:50": (),
    "reservoir:8": (),
    "pumping:60": (),
    "cut:150": (),
    "bilevel:24": ("in_scip",),
    "cournot:100": ("in_cvxpy", "floors"),
    "cournot:10000": ("floors",),
}


def peak_megabytes():
    if sys.platform == "win32":
        return math.nan
    import resource

    return resource.getrusage(resource.RUSAGE_SELF).ru_maxrss / (2**20 if sys.platform == "darwin" else 2**10)


def measure(module, model, size, repeats):
    logging.disable(logging.WARNING)  # Pyomo logs to standard output
    solve, times, peaks = getattr(import_module(f"rivals.{module}"), model), [], []
    solve(6)
    for _ in range(repeats):
        started = time.process_time()
        value = solve(size)
        times.append(time.process_time() - started)
        peaks.append(peak_megabytes())
    print(json.dumps([statistics.median(times), peaks[0], float(value)]))


def compare(entry, repeats):
    model, _, size = entry.partition(":")
    usual = next(key for key in LINEUP if key.startswith(f"{model}:"))
    entry, rows = entry if size else usual, []
    for module in ("ours", *LINEUP.get(entry, [m for m in LINEUP[usual] if m in ("floors", "in_scip")])):
        if module == "ours" or find_spec(TOOLS[module]):
            command = [sys.executable, __file__, entry, "--repeats", str(repeats), "--only", module]
            rows.append(json.loads(subprocess.check_output(command, text=True, env=ONE_THREAD).splitlines()[-1]))
            seconds, peak, value = rows[-1]
            ratio = {"ours": "", "floors": f"ours takes {rows[0][0] / seconds:.2f}×"}.get(
                module, f"ours is {seconds / rows[0][0]:.1f}× as fast"
            )
            print(
                f"{entry:16}{module.removeprefix('in_'):8}{seconds:8.3f}{peak:9.0f}{value:16.8g}  {ratio}", flush=True
            )
    return all(math.isclose(row[2], rows[0][2], rel_tol=1e-5) for row in rows)


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("entries", nargs="*", default=list(LINEUP))
    parser.add_argument("--repeats", type=int, default=3)
    parser.add_argument("--only", help=argparse.SUPPRESS)
    arguments = parser.parse_args()
    if arguments.only:
        model, size = arguments.entries[0].split(":")
        return measure(arguments.only, model, int(size), arguments.repeats)
    print(f"{'model':16}{'tool':8}{'CPU s':>8}{'peak MB':>9}{'value':>16}", flush=True)
    differing = [entry for entry in arguments.entries if not compare(entry, arguments.repeats)]
    return f"The answers differ for {', '.join(differing)}." if differing else 0


if __name__ == "__main__":
    sys.exit(main())
