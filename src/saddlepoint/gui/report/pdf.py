"""A report on A4 pages. The summary has the first to itself, and charts are drawn as lines and text."""

from collections.abc import Sequence
from functools import partial

from PySide6.QtCore import QBuffer, QMarginsF, QRectF
from PySide6.QtGui import QPageLayout, QPageSize, QPainter, QPdfWriter, QPicture

from saddlepoint.gui.report.paper import Paper, Style
from saddlepoint.gui.report.paper_tables import set_table
from saddlepoint.views.charts.figure import Figure
from saddlepoint.views.common.colours import LIGHT
from saddlepoint.views.common.wording import printable, shorten
from saddlepoint.views.report.document import Part, Picture, Point, Report, Text, TextTable
from saddlepoint.views.report.reading import readable
from saddlepoint.views.tables.listings import Listing

_DOTS, _FOOT = 96, 30  # to the inch, and for the page number
# The least and the most of the page's width that a chart takes: it shrinks to stay on the first page, and three fit
# on a later one.
_FIRST_CHART, _LATER_CHART = (0.6, 1.0), (0.76, 0.86)
_STYLES = {
    "title": Style(26, is_bold=True),
    "part": Style(17, LIGHT.accent, True, 18),
    "heading": Style(13, is_bold=True, above=14),
    "lead": Style(15),
    "note": Style(11, LIGHT.muted, above=3),
    "caption": Style(12, above=9),
    "code": Style(9, is_code=True),
    **{tone: Style(12, getattr(LIGHT, tone), True) for tone in ("good", "warning", "bad", "accent")},
    "": Style(12),
}


def pdf_bytes(report: Report, pictures: Sequence[Picture]) -> bytes:
    buffer = QBuffer()
    buffer.open(QBuffer.OpenModeFlag.WriteOnly)
    writer = QPdfWriter(buffer)
    writer.setTitle(report.title)
    writer.setCreator("Saddlepoint")
    writer.setResolution(_DOTS)
    writer.setPageSize(QPageSize(QPageSize.PageSizeId.A4))
    writer.setPageMargins(QMarginsF(18, 16, 18, 10), QPageLayout.Unit.Millimeter)
    paper = Paper(writer, writer.width(), writer.height() - _FOOT)
    _set_report(paper, report, {picture.figure: picture for picture in pictures})
    foot = paper.type_of(_STYLES["note"])
    with QPainter(writer) as painter:
        for place, strokes in enumerate(paper.pages):
            if place:
                writer.newPage()
                foot.paint(0, paper.height + 12, printable(shorten(report.title, 70)), painter)
            for stroke in strokes:
                stroke(painter)
            count = f"Page {place + 1} of {len(paper.pages)}"
            foot.paint(paper.width - foot.width(count), paper.height + 12, count, painter)
    return bytes(buffer.data().data())


def _set_report(paper: Paper, report: Report, pictures: dict[Figure, Picture]) -> None:
    paper.write(report.title, _STYLES["title"])
    paper.write(report.byline, _STYLES["note"])
    for part in report.parts:
        if not part.in_summary and len(paper.pages) == 1 and pictures:
            paper.turn()
        _set_part(paper, part, pictures)


def _set_part(paper: Paper, part: Part, pictures: dict[Figure, Picture]) -> None:
    paper.write(part.title, _STYLES["part"], is_heading=True)
    for item in part.items:
        if isinstance(item, Figure):
            _set_chart(paper, pictures[item], *(_FIRST_CHART if part.in_summary else _LATER_CHART))
        elif isinstance(item, Listing | TextTable):
            _set_listing(paper, readable(item, part.is_given) if isinstance(item, Listing) else item)
        elif isinstance(item, Point):
            paper.write(f"{item.sign} {item.title}", _STYLES[item.tone]._replace(above=8), is_heading=True)
            paper.write(item.detail, _STYLES[""]._replace(above=1), indent=15)
        else:
            _set_text(paper, item)


def _set_text(paper: Paper, text: Text) -> None:
    is_heading = text.kind == "heading" or (text.kind == "note" and paper.is_after_heading)
    paper.write(text.words.expandtabs(4), _STYLES[text.kind], is_heading)


def _set_listing(paper: Paper, table: TextTable) -> None:
    if caption := table.caption or ("" if table.rows else ", ".join(table.headings[1:])):
        paper.write(caption, _STYLES["caption"], is_heading=True)
    set_table(paper, table)
    if table.note:
        paper.write(table.note, _STYLES["note"])


def _set_chart(paper: Paper, picture: Picture, least_share: float, most_share: float) -> None:
    paper.top += 8
    full = paper.width / picture.width
    paper.need(least_share * full * picture.height)
    scale = min(most_share * full, paper.room / picture.height)
    area = QRectF((paper.width - scale * picture.width) / 2, paper.top, scale * picture.width, scale * picture.height)
    paper.add(partial(_paint_chart, picture, area))
    paper.top = area.bottom()


def _paint_chart(picture: Picture, area: QRectF, painter: QPainter) -> None:
    source, drawing = QBuffer(), QPicture()
    source.setData(picture.data)
    source.open(QBuffer.OpenModeFlag.ReadOnly)
    drawing.load(source)
    scale = area.width() / picture.width * drawing.logicalDpiX() / _DOTS  # Qt scales it by the two resolutions
    painter.save()
    painter.translate(area.topLeft())
    painter.scale(scale, scale)
    painter.drawPicture(0, 0, drawing)
    painter.restore()
