"""The three stages of making a report. Only `picture_of` needs the interface thread."""

from contextlib import closing
from pathlib import Path

from saddlepoint.gui.charts.export import png_bytes
from saddlepoint.gui.charts.printing import Print
from saddlepoint.gui.report import long_table, pdf
from saddlepoint.gui.state.saving import write_whole
from saddlepoint.model.base.diagnostics import fault
from saddlepoint.solvers.process.supervisor import Supervisor
from saddlepoint.storage.records import Run
from saddlepoint.views.charts.figure import Figure
from saddlepoint.views.report import page, workbook
from saddlepoint.views.report.content import report_of
from saddlepoint.views.report.document import Picture, Report, format_of
from saddlepoint.views.report.figures import report_figures

_WRITERS = {"html": page.html_bytes, "pdf": pdf.pdf_bytes, "xlsx": workbook.xlsx_bytes, "csv": long_table.csv_bytes}


def gather(run: Run, path: Path, supervisor: Supervisor) -> Report:
    return report_of(run, None if format_of(path) == "csv" else report_figures(run, supervisor))


def picture_of(figure: Figure, path: Path) -> Picture:
    with closing(Print(figure)) as drawn:
        kind = format_of(path)
        data = drawn.svg() if kind == "html" else drawn.strokes() if kind == "pdf" else png_bytes(drawn.image())
        return Picture(figure, data, drawn.size.width(), drawn.size.height())


def write(report: Report, pictures: list[Picture], path: Path) -> None:
    save(path, _WRITERS[format_of(path)](report, pictures))


def save(path: Path, data: bytes) -> None:
    if reason := write_whole(path, data):
        raise fault(f"`{path}` could not be saved ({reason}); choose another place.")
