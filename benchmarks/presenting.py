"""Times a slider's move in presentation mode until the new chart is painted, and each template's warm solve.

Run `python benchmarks/presenting.py`; set QT_QPA_PLATFORM=offscreen where there is no display. Exits with 1 on a miss.
"""

import statistics
import sys
import tempfile
import time
from pathlib import Path

from PySide6.QtWidgets import QApplication
from window import load, pause, report, run_until

from saddlepoint.gui.app import application, open_window
from saddlepoint.gui.presenting.tour import STOPS
from saddlepoint.gui.presenting.view import Presentation
from saddlepoint.gui.window import Window
from saddlepoint.model.authoring.templates import Template, template_named, templates
from saddlepoint.model.runs.job import Job

MOVES, REPEATS = 10, 3


def slide(view: Presentation, notch: int) -> float:
    before, began = view.picture.figure, time.perf_counter()
    next(iter(view.story.sliders.by_place.values())).setValue(notch)
    run_until(lambda: not view.stage.solver.running and view.picture.figure is not before)
    QApplication.processEvents()  # the painting
    return time.perf_counter() - began


def measure_slider(window: Window, name: str) -> bool:
    load(window, template_named(name).source)
    window.presenter.present()
    run_until(lambda: window.presenter.view and window.presenter.view.picture.figure.marks)
    view = window.presenter.view
    assert view
    slider = next(iter(view.story.sliders.by_place.values()))
    # Each notch once, as an answer that is remembered would flatter the figure.
    notches = {slider.maximum() * move // MOVES for move in range(MOVES + 1)} - {slider.value()}
    seconds = [slide(view, notch) for notch in sorted(notches)]
    view.close()
    return report(f"{name}: slider, median (most {max(seconds):.2f} s)", statistics.median(seconds), 0.15)


def warm_solve(window: Window, template: Template) -> float:
    assert window.presenter.view
    solver, began = window.presenter.view.stage.solver, time.perf_counter()
    solver.start(Job(template.source), None)
    run_until(lambda: not solver.running)
    return time.perf_counter() - began


def main() -> int:
    application()
    with tempfile.TemporaryDirectory() as folder:
        window = open_window(None, None, Path(folder, "library.sqlite"), Path(folder, "window.ini"))
        try:
            pause(4)  # the solver and its spare warm up
            met = [measure_slider(window, stop.template) for stop in STOPS]
            for template in templates():
                seconds = statistics.median(warm_solve(window, template) for _ in range(REPEATS))
                met.append(report(f"{template.name}: warm solve, median", seconds, 1.0))
        finally:
            window.close()
    return 0 if all(met) else 1


if __name__ == "__main__":
    sys.exit(main())
