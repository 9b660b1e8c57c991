"""The rows of the Maths tab: a caption beside each formula, or above it where the tab is narrow."""

import math
from typing import Any

from PySide6.QtCore import QAbstractListModel, QPointF, QRect, QSize, Qt
from PySide6.QtGui import QColor, QFontMetrics, QPainter
from PySide6.QtWidgets import QListView, QStyle, QStyledItemDelegate, QStyleOptionViewItem

from saddlepoint.gui.look.theme import Theme
from saddlepoint.gui.maths.layout import FormulaLayout, lay_out_formula
from saddlepoint.gui.maths.page import Row
from saddlepoint.gui.widgets.table import ROOT, Cell, Role
from saddlepoint.views.common.wording import shorten

_SIDE, _PADDING, _GAP, _CAPTION, _NARROW = 14, 5, 16, 160, 520
_WRAPPED = Qt.TextFlag.TextWordWrap


class RowsModel(QAbstractListModel):
    rows: tuple[Row, ...] = ()

    def show_rows(self, rows: tuple[Row, ...]) -> None:
        self.beginResetModel()
        self.rows = rows
        self.endResetModel()

    def rowCount(self, parent: Cell = ROOT) -> int:
        return len(self.rows)

    def flags(self, cell: Cell) -> Qt.ItemFlag:
        return super().flags(cell) if cell.isValid() and self.rows[cell.row()].latex else Qt.ItemFlag.NoItemFlags

    def data(self, cell: Cell, role: int = Role.DisplayRole) -> Any:
        row = self.rows[cell.row()]
        return (
            row.caption if role == Role.DisplayRole else row.latex if role == Role.AccessibleDescriptionRole else None
        )


class RowPainter(QStyledItemDelegate):
    def __init__(self, view: QListView, model: RowsModel, theme: Theme) -> None:
        super().__init__(view)
        self._view, self._model, self._theme = view, model, theme

    def sizeHint(self, option: QStyleOptionViewItem, cell: Cell) -> QSize:
        row = self._model.rows[cell.row()]
        if not row.latex:
            return QSize(100, option.fontMetrics.height() + (24 if cell.row() else 10))
        caption, corner, setting = self._laid_out(row, option.fontMetrics)
        return QSize(100, max(caption.bottom(), math.ceil(corner.y() + setting.height)) + _PADDING)

    def paint(self, painter: QPainter, option: QStyleOptionViewItem, cell: Cell) -> None:
        row = self._model.rows[cell.row()]
        painter.save()
        (self._paint_formula if row.latex else self._paint_heading)(painter, option, row)
        painter.restore()

    def _paint_heading(self, painter: QPainter, option: QStyleOptionViewItem, row: Row) -> None:
        colours, font, area = self._theme.colours, painter.font(), option.rect.adjusted(_SIDE, 0, -_SIDE, -3)
        painter.setPen(QColor(colours.grid))
        painter.drawLine(area.bottomLeft(), area.bottomRight())
        font.setBold(True)
        painter.setFont(font)
        painter.setPen(QColor(colours.accent))
        title = painter.fontMetrics().elidedText(row.caption, Qt.TextElideMode.ElideRight, area.width())
        painter.drawText(area.adjusted(0, 0, 0, -3), Qt.AlignmentFlag.AlignBottom, title)

    def _paint_formula(self, painter: QPainter, option: QStyleOptionViewItem, row: Row) -> None:
        colours = self._theme.colours
        is_current = option.state & QStyle.StateFlag.State_Selected and self._view.hasFocus()
        if is_current or row.is_faulty:
            painter.fillRect(option.rect, QColor(colours.accent_wash if is_current else colours.bad_wash))
        caption, corner, setting = self._laid_out(row, option.fontMetrics)
        painter.translate(option.rect.topLeft())
        painter.setPen(QColor(colours.bad if row.is_faulty else colours.muted))
        painter.drawText(caption, _WRAPPED, shorten(row.caption, 90))
        setting.paint(painter, corner, colours.text)

    def _laid_out(self, row: Row, metrics: QFontMetrics) -> tuple[QRect, QPointF, FormulaLayout]:
        """The caption's place, the formula's corner, and the formula."""
        width = self._view.viewport().width() - 2 * _SIDE
        is_narrow = width < _NARROW
        caption = QRect(_SIDE, _PADDING, width if is_narrow else _CAPTION, 1000)
        caption.setHeight(metrics.boundingRect(caption, _WRAPPED, shorten(row.caption, 90)).height())
        if is_narrow:
            return (
                caption,
                QPointF(2 * _SIDE, caption.bottom() + 3),
                lay_out_formula(row.formula, width - _SIDE, self._view.font()),
            )
        setting = lay_out_formula(row.formula, width - _CAPTION - _GAP, self._view.font())
        caption.translate(0, max(0, round(setting.baseline - metrics.ascent())))
        return caption, QPointF(_SIDE + _CAPTION + _GAP, _PADDING), setting
