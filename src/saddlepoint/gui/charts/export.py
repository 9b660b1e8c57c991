"""A chart as a picture, or as the numbers behind it."""

import csv
import io
from collections.abc import Iterator
from contextlib import closing

import numpy as np
from PySide6.QtCore import QBuffer
from PySide6.QtGui import QColor, QImage, QImageWriter
from PySide6.QtWidgets import QWidget

from saddlepoint.gui.widgets.table import as_text
from saddlepoint.gui.widgets.typed_numbers import typed_form
from saddlepoint.model.core.arrays import Floats
from saddlepoint.views.charts.contours import segments
from saddlepoint.views.charts.figure import (
    Band,
    Bars,
    Blocks,
    Columns,
    Contours,
    Figure,
    Heat,
    Line,
    Polygon,
    Region,
    Strokes,
)
from saddlepoint.views.common.colours import Colours

_SHARPNESS = 2  # enough for a slide or a page


def picture(widget: QWidget, background: str) -> QImage:
    image = QImage(widget.size() * _SHARPNESS, QImage.Format.Format_RGB32)
    image.setDevicePixelRatio(_SHARPNESS)
    image.fill(QColor(background))
    widget.render(image, renderFlags=QWidget.RenderFlag.DrawChildren)
    return image


def file_bytes(figure: Figure, suffix: str, colours: Colours) -> bytes:
    """As a file with that suffix, and at the same size whatever the window's."""
    if suffix.lower() == ".csv":
        return csv_bytes(figure)
    from saddlepoint.gui.charts.printing import Print

    with closing(Print(figure, colours)) as drawn:
        return drawn.svg() if suffix.lower() == ".svg" else png_bytes(drawn.image(_SHARPNESS))


def png_bytes(image: QImage) -> bytes:
    buffer = QBuffer()
    QImageWriter(buffer, b"png").write(image)
    return bytes(buffer.data().data())


def csv_bytes(figure: Figure) -> bytes:
    return table_text(figure, ",").encode("utf-8-sig", "replace")  # the mark tells Excel the encoding


def table_text(figure: Figure, delimiter: str) -> str:
    text = io.StringIO()
    csv.writer(text, delimiter=delimiter).writerows(_rows(figure))
    return text.getvalue()


def _rows(figure: Figure) -> Iterator[list[str]]:
    if network := figure.network:
        yield ["From", "To", as_text(network.name), "State"]
        names, states = [as_text(node.key) for node in network.nodes], dict(network.legend)
        for link in network.links:
            state = "" if link.look == "used" else as_text(states.get(link.look, ""))
            yield [names[link.tail], names[link.head], typed_form(link.amount), state]
        return
    across, down = (list(map(as_text, scale.categories)) for scale in (figure.x, figure.y))
    for mark in figure.marks:
        if isinstance(mark, Heat):
            yield [as_text(mark.name), *across]
            yield from ([title, *map(typed_form, row)] for title, row in zip(down, mark.values, strict=True))
            return
    if figure.x.is_ordered or any(isinstance(mark, Blocks) for mark in figure.marks):
        yield from _schedule(figure, across, down) if down else _timeline(figure, across)
        return
    yield ["Series", as_text(figure.x.title), as_text(figure.y.title)]
    for mark in figure.marks:
        if isinstance(mark, Line | Polygon | Bars):
            xs, ys = (across, mark.heights) if isinstance(mark, Bars) else (list(map(typed_form, mark.x)), mark.y)
            yield from ([as_text(mark.name), x, typed_form(y)] for x, y in zip(xs, ys, strict=True))
        elif isinstance(mark, Columns):
            yield from _pairs(mark.name, np.column_stack([mark.x, mark.heights]))
        elif isinstance(mark, Strokes):
            yield from _strokes(mark, across)
        elif isinstance(mark, Region):
            yield from _points(f"{mark.name}: edge", segments(mark.xs, mark.ys, mark.excess, 0))
        elif isinstance(mark, Contours):
            for level in mark.levels:
                name = f"{mark.name} = {typed_form(level)}" if mark.labelled else mark.name
                yield from _points(name, segments(mark.xs, mark.ys, mark.values, level))


def _timeline(figure: Figure, periods: list[str]) -> Iterator[list[str]]:
    """A row for each period, and a column for each series."""
    columns: list[tuple[str, Floats]] = []
    for mark in figure.marks:
        if isinstance(mark, Blocks) and mark.amounts is not None:
            columns.append((mark.name, mark.amounts))
        elif isinstance(mark, Line):
            columns.append((mark.name, mark.y))
        elif isinstance(mark, Band):
            columns += [(f"{mark.name}, from", mark.low), (f"{mark.name}, to", mark.high)]
    yield [as_text(figure.x.title), *(as_text(name) for name, _ in columns)]
    for place, period in enumerate(periods):
        yield [period, *(typed_form(values[place * len(values) // len(periods)]) for _, values in columns)]


def _schedule(figure: Figure, periods: list[str], rows: list[str]) -> Iterator[list[str]]:
    yield ["Series", as_text(figure.y.title), "From", "To"]
    for mark in (mark for mark in figure.marks if isinstance(mark, Blocks)):
        for left, right, low, high in zip(mark.left, mark.right, mark.low, mark.high, strict=True):
            ends = (periods[round(end)] if periods else typed_form(end) for end in (left, right))
            yield [as_text(mark.name), rows[round((low + high) / 2)], *ends]


def _pairs(name: str, places: Floats) -> Iterator[list[str]]:
    return ([as_text(name), typed_form(x), typed_form(y)] for x, y in places.tolist())


def _strokes(mark: Strokes, categories: list[str]) -> Iterator[list[str]]:
    """Over categories a stroke is a level. Otherwise it is two rows: its start, then its end."""
    if categories:
        return ([as_text(mark.name), categories[round(x)], typed_form(y)] for x, y in mark.starts.tolist())
    return _pairs(mark.name, np.hstack([mark.starts, mark.ends]).reshape(-1, 2))


def _points(name: str, places: Floats) -> Iterator[list[str]]:
    distinct = dict.fromkeys((f"{x:.9g}", f"{y:.9g}") for x, y in places.tolist())
    return ([as_text(name), x, y] for x, y in distinct)
