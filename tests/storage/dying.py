"""Run as a script: kills a save or a migration at one point after another, each in a copy of a library.

Forking spares each attempt the imports. It prints the exit status and the library of each attempt.
"""

import os
import resource
import shutil
import signal
import sqlite3
import sys
from itertools import count
from pathlib import Path

import saddlepoint.storage.migrations  # noqa: F401
from saddlepoint.model.base.source import Source
from saddlepoint.model.core.result import Result, Status
from saddlepoint.model.runs.job import Job, Progress
from saddlepoint.storage import copies
from saddlepoint.storage.library import Library
from saddlepoint.storage.underway import Note

JOB = Job(Source("var x", files={"a.csv": bytes(range(256)) * 200, "b.csv": b"b"}))


def save(path, arm):
    library, note = Library(path), Note(path, JOB)
    note.follow(Progress("Compiled", job=JOB))
    point = arm()
    library.save(JOB, Result(Status.OPTIMAL, "Done.", objective=7.0), ticket=note.ticket)
    point()
    note.close()


def migrate(path, arm):
    point, copy = arm(), copies.copy
    copies.copy = lambda *given: (copy(*given), point())
    Library(path)
    point()


def migrate_after_backup(path, arm):
    """The backup is as large as the library, so a limit on size would always strike there first."""
    back_up = copies.back_up
    copies.back_up = lambda *given: (back_up(*given), arm())
    Library(path)


def at_statement(number):
    """SIGKILL before the nth statement that changes something."""
    points, connect = count(1), sqlite3.connect

    def point(statement="COMMIT"):
        if not statement.lstrip().startswith(("SELECT", "PRAGMA", "--")) and next(points) == number:
            os.kill(os.getpid(), signal.SIGKILL)

    def traced(*given, **options):
        connection = connect(*given, **options)
        connection.execute("PRAGMA cache_size = 1")  # so that changes reach the file before the commit
        connection.set_trace_callback(point)
        return connection

    sqlite3.connect = traced
    return point


def at_byte(number, step=9000):
    """Death in the middle of a write, to the journal, the backup or the library, once a file passes a size."""
    signal.signal(signal.SIGXFSZ, signal.SIG_DFL)
    resource.setrlimit(resource.RLIMIT_CORE, (0, 0))
    resource.setrlimit(resource.RLIMIT_FSIZE, (number * step, number * step))
    return lambda: None


def at_early_byte(number):
    return at_byte(number, 2500)


def main(work, killer, original):
    for number in range(1, 100):
        folder = original.parent / str(number)
        folder.mkdir()
        path = Path(shutil.copy(original, folder))
        if (pid := os.fork()) == 0:
            work(path, lambda number=number: killer(number))
            os._exit(0)
        status = os.waitstatus_to_exitcode(os.waitpid(pid, 0)[1])
        print(status, path, flush=True)
        if status >= 0:
            return


if __name__ == "__main__":
    main(globals()[sys.argv[1]], globals()[sys.argv[2]], Path(sys.argv[3]))
