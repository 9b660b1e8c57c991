"""One formula among other widgets."""

import math

from PySide6.QtCore import QPointF, QSize
from PySide6.QtGui import QContextMenuEvent, QGuiApplication, QPainter, QPaintEvent
from PySide6.QtWidgets import QMenu, QSizePolicy, QWidget
from shiboken6 import isValid

from saddlepoint.gui.look.theme import Theme
from saddlepoint.gui.maths.layout import lay_out_formula
from saddlepoint.gui.state.typesetter import Typesetter
from saddlepoint.views.maths.picture import Formula, pieces_of

_PADDING = 5


class FormulaLabel(QWidget):
    """It is empty until the typesetter has drawn it."""

    def __init__(self, latex: str, typesetter: Typesetter, theme: Theme) -> None:
        super().__init__()
        self.latex, self._theme = latex, theme
        self.formula: Formula = ()
        self.setAccessibleName(latex)
        policy = QSizePolicy(QSizePolicy.Policy.Ignored, QSizePolicy.Policy.Preferred)
        policy.setHeightForWidth(True)
        self.setSizePolicy(policy)
        typesetter.submit(lambda draw: draw(pieces_of(latex)), self._show)

    def heightForWidth(self, width: int) -> int:
        return math.ceil(lay_out_formula(self.formula, width, self.font()).height) + 2 * _PADDING

    def sizeHint(self) -> QSize:
        return QSize(200, self.heightForWidth(self.width()))

    def paintEvent(self, event: QPaintEvent) -> None:
        with QPainter(self) as painter:
            setting = lay_out_formula(self.formula, self.width(), self.font())
            setting.paint(painter, QPointF(0, _PADDING), self._theme.colours.text)

    def contextMenuEvent(self, event: QContextMenuEvent) -> None:
        menu = QMenu(self)
        menu.aboutToHide.connect(menu.deleteLater)
        menu.addAction("Copy as &LaTeX", lambda: QGuiApplication.clipboard().setText(self.latex))
        menu.popup(event.globalPos())

    def _show(self, formula: Formula) -> None:
        if isValid(self):  # its page may have been rebuilt meanwhile
            self.formula = formula
            self.updateGeometry()
            self.update()
