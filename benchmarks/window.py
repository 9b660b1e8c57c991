"""Times the window: first paint, a template's answer after F5, and the longest stall during a solve.

Run `python benchmarks/window.py`; set QT_QPA_PLATFORM=offscreen where there is no display. Exits with 1 on a miss.
`--editing` times only the start, scrolling and typing.
"""

import os
import random
import statistics
import subprocess
import sys
import tempfile
import time
from collections.abc import Callable
from itertools import pairwise
from pathlib import Path

from PySide6.QtCore import QEventLoop, Qt, QTimer
from PySide6.QtGui import QTextCursor
from PySide6.QtTest import QTest
from PySide6.QtWidgets import QApplication, QTableView

from saddlepoint.gui.app import application, open_window
from saddlepoint.gui.window import Window
from saddlepoint.model.authoring.templates import templates
from saddlepoint.model.base.source import Source

REPEATS = 5

# The real command, which reports the first painting of its window and then closes it.
FIRST_WINDOW = """
import sys
from PySide6.QtCore import QTimer
from saddlepoint.cli.main import main
from saddlepoint.gui.window import Window

def painted(window, event):
    QTimer.singleShot(0, lambda: (print("painted", flush=True), window.close()))

Window.paintEvent = painted
sys.argv[1:] = ["depots"]
main()
"""


def first_window(folder: str) -> float:
    environment = os.environ | {"SADDLEPOINT_LIBRARY": f"{folder}/first.sqlite", "XDG_CONFIG_HOME": folder}
    began = time.perf_counter()
    with subprocess.Popen([sys.executable, "-c", FIRST_WINDOW], stdout=subprocess.PIPE, env=environment) as process:
        assert process.stdout and process.stdout.readline(), "the window did not open"
        seconds = time.perf_counter() - began
        process.communicate()
    return seconds


def run_until(condition: Callable[[], object]) -> float:
    """Runs the event loop until the condition holds. Returns the longest gap between the beats of a 1 ms timer."""
    loop, timer, beats = QEventLoop(), QTimer(interval=1, timerType=Qt.TimerType.PreciseTimer), [time.perf_counter()]

    def beat() -> None:
        beats.append(time.perf_counter())
        if condition() or beats[-1] - beats[0] > 120:
            loop.quit()

    timer.timeout.connect(beat)
    timer.start()
    loop.exec()
    timer.stop()
    assert condition(), "the window did not get there in two minutes"
    return max(later - earlier for earlier, later in pairwise(beats))


def pause(seconds: float) -> float:
    end = time.perf_counter() + seconds
    return run_until(lambda: time.perf_counter() > end)


def solve(window: Window, stop_after: float | None = None) -> tuple[float, float]:
    """Seconds from F5 until the answer and its chart are painted, and the longest stall until the run is saved."""
    workspace, charts = window.workspace, window.model_page.answer.charts
    before, began = charts.figure, time.perf_counter()
    QTimer.singleShot(0, lambda: QTest.keyClick(window, Qt.Key.Key_F5))
    stalls = [run_until(lambda: workspace.solver.running)]
    if stop_after:
        stalls.append(pause(stop_after))
        window.commands.stop.trigger()
    stalls.append(run_until(lambda: not workspace.solver.running and charts.figure not in (None, before)))
    stalls.append(pause(0.002))  # the painting
    seconds = time.perf_counter() - began
    stalls.append(run_until(lambda: workspace.outcome.run_id))
    return seconds, max(stalls)


def load(window: Window, source: Source) -> None:
    window.files.adopt(source, None)
    run_until(lambda: window.workspace.reader.is_current)
    pause(0.2)


def endless_model() -> Source:
    """A market split problem, which keeps a native solver busy for hours."""
    draw = random.Random(1)
    share = [[draw.randrange(100) for _ in range(60)] for _ in range(7)]
    return Source(f"""set R = 1..7
set C = 1..60
param share[R, C] = {share}
param half[r in R] = floor(sum(share[r, c] for c in C) / 2)
var x[C] binary
var over[R] >= 0
var under[R] >= 0
minimize miss: sum(over[r] + under[r] for r in R)
constraint split[r in R]: sum(share[r, c] * x[c] for c in C) + under[r] - over[r] = half[r]
""")


def report(what: str, seconds: float, target: float) -> bool:
    print(f"{what:<44}{1000 * seconds:7.0f} ms   target {1000 * target:.0f}{'' if seconds <= target else '   MISSED'}")
    return seconds <= target


def painted(act: Callable[[int], object], times: int = 100) -> list[float]:
    """Seconds for each act and its painting, sorted. The pauses let the reader work, as it does between real keys."""
    seconds = []
    for turn in range(times):
        began = time.perf_counter()
        act(turn)
        QApplication.processEvents()
        seconds.append(time.perf_counter() - began)
        pause(0.15 if turn % 5 == 0 else 0.02)
    return sorted(seconds)


def measure_editing(window: Window) -> list[bool]:
    page = window.model_page
    rows = "".join(f"item{row},{row % 97},{row % 89},{row % 83}\n" for row in range(100_000))
    text = 'set Items\nset Kinds\nparam cost[Items, Kinds] = table("big.csv")\nvar x'
    began = time.perf_counter()
    load(window, Source(text, files={"big.csv": f"item,a,b,c\n{rows}".encode()}))
    print(f"100,000 rows: read in {time.perf_counter() - began:.1f} s")
    page.inputs.setCurrentWidget(page.form)
    bar = page.form.fields["cost"].table.verticalScrollBar()
    scrolls = painted(lambda turn: bar.setValue(turn * 997))
    lines = (f"param p{k} = {k}\nvar x{k} >= 0\nconstraint c{k}: x{k} <= 2 * p{k}\n# part {k}\n" for k in range(125))
    load(window, Source("".join(lines)))
    page.show_text()
    page.text.editor.moveCursor(QTextCursor.MoveOperation.End)
    typed = "let total = x1 + sum(p12 * x12 for i in 1..3)" + " + x100 * p100" * 4
    keys = painted(lambda turn: QTest.keyClick(page.text.editor, typed[turn]))
    return [
        report(f"{what}, {name}", seconds[place], 0.03)
        for what, seconds in (("100,000 rows: a scroll", scrolls), ("500 lines: a keystroke", keys))
        for name, place in (("median", 50), ("95th percentile", 94))
    ]


def measure(window: Window) -> list[bool]:
    met = []
    for template in templates():
        load(window, template.source)
        times, stalls = zip(*(solve(window) for _ in range(REPEATS)), strict=True)
        met.append(report(f"{template.name}: answer after F5, median", statistics.median(times), 0.3))
        met.append(report(f"{template.name}: longest stall", max(stalls), 0.05))
    load(window, endless_model())
    met.append(report("3 s of branch and bound: longest stall", solve(window, stop_after=3)[1], 0.05))
    load(window, Source.from_path(Path(__file__).parent / "models" / "transport.saddle"))
    met.append(report("100,000 variables: longest stall", solve(window)[1], 0.05))
    return met


def measure_huge(window: Window) -> list[bool]:
    text = (Path(__file__).parent / "models" / "transport.saddle").read_text("utf-8")
    load(window, Source(text.replace("n = 320", "n = 1000")))
    met = [report("1,000,000 variables: longest stall", solve(window)[1], 0.05)]
    panel = window.model_page.answer
    QTimer.singleShot(0, lambda: panel.tabs.setCurrentIndex(1))
    met.append(report("1,000,000 variables: opening the answer", pause(1), 0.3))
    table = max(panel.tabs.currentWidget().findChildren(QTableView), key=lambda found: found.model().rowCount())
    scrolls = painted(lambda turn: table.verticalScrollBar().setValue(turn * 9))
    return [*met, report("1,000,000 variables: a scroll, median", scrolls[50], 0.03)]


def main() -> int:
    with tempfile.TemporaryDirectory() as folder:
        met = [report("first window, median", statistics.median(first_window(folder) for _ in range(REPEATS)), 1.2)]
        application()
        window = open_window(None, None, Path(folder, "library.sqlite"), Path(folder, "window.ini"))
        try:
            window.resize(1280, 720)
            window.activateWindow()
            run_until(lambda: window.model_page.answer.charts.card)
            pause(3)  # the solver and its spare warm up
            parts = {"--editing": measure_editing, "--templates": measure, "--huge": measure_huge}
            for flag in [flag for flag in parts if flag in sys.argv] or parts:
                met += parts[flag](window)
        finally:
            window.close()
    return 0 if all(met) else 1


if __name__ == "__main__":
    sys.exit(main())
