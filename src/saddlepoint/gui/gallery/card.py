"""One template: a picture, and the question that it answers."""

from PySide6.QtCore import QRectF, QSize, Qt
from PySide6.QtGui import QColor, QKeyEvent, QPainter, QPainterPath, QPaintEvent, QPen
from PySide6.QtWidgets import QAbstractButton, QSizePolicy

from saddlepoint.gui.gallery.pictures import picture
from saddlepoint.gui.look.theme import Theme
from saddlepoint.gui.widgets.layouts import column
from saddlepoint.gui.widgets.plain import Label, tip
from saddlepoint.model.authoring.templates import Template
from saddlepoint.views.common.wording import shorten

LEAST_WIDTH = 270
_PICTURE_HEIGHT = 140


class Card(QAbstractButton):
    def __init__(self, template: Template, theme: Theme) -> None:
        super().__init__()
        self.template, self._theme = template, theme
        question, mark, _ = template.about.partition("?")
        self.setAccessibleName(template.title)
        self.setAccessibleDescription(template.about)
        self.setSizePolicy(QSizePolicy.Policy.Preferred, QSizePolicy.Policy.Preferred)
        self.setCursor(Qt.CursorShape.PointingHandCursor)
        self.setFocusPolicy(Qt.FocusPolicy.StrongFocus)
        self.setAttribute(Qt.WidgetAttribute.WA_Hover)
        self.setToolTip(tip(template.about))
        lines = Label(template.title, "strong"), Label(shorten(question + mark, 160), tone="muted")
        self._words = column(*lines, None, spacing=3, margins=(14, _PICTURE_HEIGHT + 10, 14, 8))
        self.setLayout(self._words)

    def sizeHint(self) -> QSize:
        return QSize(LEAST_WIDTH, self._words.heightForWidth(LEAST_WIDTH))

    def keyPressEvent(self, event: QKeyEvent) -> None:
        if event.key() in (Qt.Key.Key_Return, Qt.Key.Key_Enter):
            self.click()
        else:
            super().keyPressEvent(event)

    def paintEvent(self, event: QPaintEvent) -> None:
        colours, lit = self._theme.colours, self.hasFocus() or self.underMouse()
        outline, top = QPainterPath(), QPainterPath()
        outline.addRoundedRect(QRectF(self.rect()).adjusted(1, 1, -1, -1), 10, 10)
        top.addRect(0, 0, self.width(), _PICTURE_HEIGHT)
        with QPainter(self) as painter:
            painter.setRenderHint(QPainter.RenderHint.Antialiasing)
            painter.fillPath(outline, QColor(colours.surface))
            painter.fillPath(outline.intersected(top), QColor(colours.raised))
            painter.strokePath(outline, QPen(QColor(colours.accent if lit else colours.border), 2 if lit else 1))
            picture(self.template.name, colours).render(painter, top.boundingRect().adjusted(10, 8, -10, -4))
