"""A report on A4 pages."""

from collections.abc import Iterator, Sequence

from PySide6.QtCore import QBuffer, QMarginsF, QRectF, QSizeF, Qt, QUrl
from PySide6.QtGui import (
    QColor,
    QFont,
    QImage,
    QPageLayout,
    QPageSize,
    QPainter,
    QPdfWriter,
    QTextBlock,
    QTextCursor,
    QTextDocument,
    QTextFormat,
)

from saddlepoint.views.common.colours import LIGHT
from saddlepoint.views.report import page
from saddlepoint.views.report.document import Picture, Report

_DOTS, _FOOT = 96, 30  # to the inch, and for the page number
_CHART_SHARE = 0.88  # of the page's width, so that three fit on one
_LIMITS = (60, 7)


def pdf_bytes(report: Report, pictures: Sequence[Picture]) -> bytes:
    buffer = QBuffer()
    buffer.open(QBuffer.OpenModeFlag.WriteOnly)
    writer = QPdfWriter(buffer)
    writer.setTitle(report.title)
    writer.setCreator("Saddlepoint")
    writer.setResolution(_DOTS)
    writer.setPageSize(QPageSize(QPageSize.PageSizeId.A4))
    writer.setPageMargins(QMarginsF(20, 18, 20, 10), QPageLayout.Unit.Millimeter)
    document = _document(report, pictures, writer)
    with QPainter(writer) as painter:
        for place in range(document.pageCount()):
            if place:
                writer.newPage()
            _paint_page(painter, document, place)
    return bytes(buffer.data().data())


def _document(report: Report, pictures: Sequence[Picture], writer: QPdfWriter) -> QTextDocument:
    document, width, tags = QTextDocument(), writer.width(), {}
    wide = int(width * _CHART_SHARE)
    document.documentLayout().setPaintDevice(writer)
    document.setDocumentMargin(0)
    document.setDefaultStyleSheet(page.style("paper"))
    for place, picture in enumerate(pictures):
        document.addResource(
            QTextDocument.ResourceType.ImageResource, QUrl(f"chart{place}"), QImage.fromData(picture.data)
        )
        size = f'width="{wide}" height="{wide * picture.height // picture.width}"'
        tags[picture.figure] = f'<p><img src="chart{place}" {size}></p>'
    document.setHtml(f"<body>{page.body(report, tags.__getitem__, _LIMITS)}</body>")
    document.setPageSize(QSizeF(width, writer.height() - _FOOT))
    _keep_headings_with_text(document)
    return document


def _keep_headings_with_text(document: QTextDocument) -> None:
    """Qt has no rule for that, so a heading that would end a page begins the next."""
    height = document.pageSize().height()
    for block in _headings(document):
        top, after = (document.documentLayout().blockBoundingRect(part) for part in (block, block.next()))
        is_tall = after.height() > height / 2  # it will be split anyway
        if top.top() // height < max(top.bottom() + 90, after.top() if is_tall else after.bottom()) // height:
            form = block.blockFormat()
            form.setPageBreakPolicy(QTextFormat.PageBreakFlag.PageBreak_AlwaysBefore)
            QTextCursor(block).setBlockFormat(form)


def _headings(document: QTextDocument) -> Iterator[QTextBlock]:
    block = document.begin()
    while block.isValid():
        if block.blockFormat().headingLevel() > 1:
            yield block
        block = block.next()


def _paint_page(painter: QPainter, document: QTextDocument, place: int) -> None:
    width, height = document.pageSize().width(), document.pageSize().height()
    painter.save()
    painter.translate(0, -place * height)
    document.drawContents(painter, QRectF(0, place * height, width, height))
    painter.restore()
    painter.setPen(QColor(LIGHT.muted))
    painter.setFont(QFont(document.defaultFont().family(), 8))
    corner = Qt.AlignmentFlag.AlignRight | Qt.AlignmentFlag.AlignBottom
    painter.drawText(QRectF(0, height, width, _FOOT), corner, f"Page {place + 1} of {document.pageCount()}")
