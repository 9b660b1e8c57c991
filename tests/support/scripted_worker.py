"""The real worker process around an engine that acts out the words of the model's text, one after another."""

import os
import signal
import sys
import time
from dataclasses import replace

import numpy as np

from saddlepoint.model.core.index import Index
from saddlepoint.model.core.result import CheckItem, Iteration, Result, Status, Table
from saddlepoint.model.runs.job import Progress
from saddlepoint.solvers.worker import serve

ANSWER = Result(
    Status.OPTIMAL,
    "Make 7.",
    title="Scripted",
    objective=7.0,
    values=(Table("x", "", "decision", Index(), np.array([7.0])),),
    check=(CheckItem("Constraints", True, "All hold."),),
)


def solve(job, report, stop):
    for word in job.source.text.split():
        match word:
            case "compile":
                report(Progress("Compiled", job=replace(job, options={"time_limit": "0.01"})))
            case "find":
                report(Progress("Searching", iteration=Iteration(1, 0.0, upper=9.0)))
                report(Progress("Searching", iteration=Iteration(2, 0.0, upper=7.0), best=ANSWER))
            case "guess":
                report(Progress("Searching", best=replace(ANSWER, check=())))
            case "wait":
                report(Progress("Waiting"))
                while not stop():
                    time.sleep(0.005)
            case "hang":
                report(Progress("Hanging"))
                sum(range(10**13))  # holds the GIL, as a native solver may
            case "chatter":
                print("from Python", flush=True)
                os.write(1, b"from native code\n" * 10_000)
                os.write(2, b"a warning\n")
                assert sys.stdin.read() == ""
            case "interrupt":
                os.killpg(0, signal.SIGINT)  # what a terminal does on Ctrl+C
            case "crash":
                os._exit(70)
            case "violate":
                os._exit(0xC0000005 - 2**32)
            case "raise":
                raise ZeroDivisionError("a slip")
    return replace(ANSWER, status=Status.CANCELLED, message="Wound up.") if stop() else ANSWER


if __name__ == "__main__":
    print("said before the pipes are private", end="", flush=True)
    serve(lambda: solve)
