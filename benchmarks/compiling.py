"""Times the compiler on a transport model of 100,000 decisions. Run `python benchmarks/compiling.py`."""

import statistics
import sys
import time
from pathlib import Path

from saddlepoint.model.base.source import Source
from saddlepoint.model.compiler.compile import compile_problem

REPEATS = 9
TARGET = 0.2


def seconds(text: str) -> float:
    started = time.perf_counter()
    compile_problem(Source(text))
    return time.perf_counter() - started


if __name__ == "__main__":
    model = (Path(__file__).parent / "models" / "transport.saddle").read_text("utf-8")
    seconds("var x")  # builds the parser
    median = statistics.median(seconds(f"{model}\n# {repeat}") for repeat in range(REPEATS))
    print(f"transport compiled in {median:.3f} s (median of {REPEATS}; target {TARGET} s)")
    sys.exit(int(median > TARGET))
