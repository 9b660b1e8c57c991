"""Times the Runs page on a library of 10,000 runs: `python benchmarks/runs.py`."""

import os
import statistics
import tempfile
import time
from collections.abc import Callable, Iterator
from datetime import UTC, datetime, timedelta
from pathlib import Path

os.environ.setdefault("QT_QPA_PLATFORM", "offscreen")

from PySide6.QtCore import QEventLoop, Qt, QTimer
from PySide6.QtWidgets import QApplication

from saddlepoint.gui import app
from saddlepoint.gui.window import Window
from saddlepoint.model.authoring.templates import open_model
from saddlepoint.model.core.result import Result, Status
from saddlepoint.model.runs.job import Job
from saddlepoint.storage.library import Labels, Library, Run

RUNS, REPEATS = 10_000, 5


def made_up_runs() -> Iterator[Run]:
    job, start = Job(open_model("depots")), datetime.now(UTC) - timedelta(hours=RUNS)
    for k in range(RUNS):
        result = Result(Status.OPTIMAL, "", f"Model {k % 40}", method="ccg", seconds=0.1, objective=k * 7919 % RUNS)
        labels = Labels(f"Trial {k}", k % 9 == 0, (f"tag{k % 12}",), "A note. " * (k % 5), f"Study {k // 100}")
        yield Run(0, start + timedelta(hours=k), job, result, {}, labels)


def wait(until: Callable[[], object]) -> None:
    loop, clock = QEventLoop(), QTimer(interval=2)
    clock.timeout.connect(lambda: loop.quit() if until() else None)
    clock.start()
    loop.exec()


def timed(window: Window, act: Callable[[], object]) -> float:
    """Until the list has been painted."""
    start = time.perf_counter()
    act()
    wait(window.runs.runs.rowCount)
    window.runs.repaint()
    return time.perf_counter() - start


def session(folder: Path) -> dict[str, float]:
    """Each is a new window, so that the opening reads the whole library."""
    window = app.open_window(None, None, folder / "library.sqlite", folder / "window.ini")
    rested = time.perf_counter() + 4  # the window loads its slow parts first
    wait(lambda: time.perf_counter() > rested)
    table, search = window.runs.table, window.runs.browser.filters.search
    steps: dict[str, Callable[[], object]] = {
        "open": lambda: window.show_page(window.runs),
        "sort by objective": lambda: table.horizontalHeader().setSortIndicator(5, Qt.SortOrder.AscendingOrder),
        "select all": table.selectAll,
        "search": lambda: search.setText("note tag3"),
    }
    seconds = {name: timed(window, act) for name, act in steps.items()}
    window.close()
    QApplication.processEvents()
    return seconds


def main() -> None:
    app.application()
    with tempfile.TemporaryDirectory() as name:
        Library(Path(name) / "library.sqlite").take_in(made_up_runs())
        sessions = [session(Path(name)) for _ in range(REPEATS)]
    for step in sessions[0]:
        times = [seconds[step] for seconds in sessions]
        print(f"{step:<18} median {statistics.median(times):.3f} s, slowest {max(times):.3f} s")


if __name__ == "__main__":
    main()
