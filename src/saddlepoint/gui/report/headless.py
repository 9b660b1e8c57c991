"""Reports and charts for the command line, where there may be no display."""

import sys
from contextlib import closing
from pathlib import Path

from PySide6.QtCore import qInstallMessageHandler
from PySide6.QtWidgets import QApplication

from saddlepoint.gui.charts import export
from saddlepoint.gui.report import pipeline
from saddlepoint.gui.report.paper import unjoin_letters
from saddlepoint.model.base.diagnostics import fault
from saddlepoint.solvers.process.supervisor import Supervisor
from saddlepoint.storage.records import Run
from saddlepoint.views.charts.figure import Chart
from saddlepoint.views.common.colours import LIGHT
from saddlepoint.views.report.figures import figure_of


def write_report(run: Run, path: Path) -> None:
    _start_qt()
    with closing(Supervisor(spare=False)) as supervisor:
        report = pipeline.gather(run, path, supervisor)
    pipeline.write(report, [pipeline.picture_of(figure, path) for figure in report.figures], path)


def write_chart(run: Run, chart: Chart, path: Path) -> None:
    _start_qt()
    with closing(Supervisor(spare=False)) as supervisor:
        figure = figure_of(run, chart, supervisor)
    if not figure.marks:
        raise fault(f"the chart `{chart.name}` has nothing to draw. {figure.note}")
    pipeline.save(path, export.file_bytes(figure, path.suffix, LIGHT))


def _start_qt() -> None:
    """Only on Linux can a display be lacking, and only there does Qt find the system's fonts without one."""
    if QApplication.instance() is None:
        qInstallMessageHandler(lambda *_: None)
        platform = ["-platform", "offscreen"] if sys.platform == "linux" else []
        font = QApplication(["saddlepoint", *platform]).font()
        font.setPointSizeF(10)
        unjoin_letters(font)
        QApplication.setFont(font)
