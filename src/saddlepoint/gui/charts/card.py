"""A figure with its title, note and legend: all that goes into a copied picture."""

import numpy as np
from PySide6.QtGui import QFont
from PySide6.QtWidgets import QWidget

from saddlepoint.gui.charts.canvas import Canvas
from saddlepoint.gui.charts.legend import Legend
from saddlepoint.gui.charts.network.canvas import NetworkCanvas
from saddlepoint.gui.widgets.layouts import column
from saddlepoint.gui.widgets.plain import ElidedLabel, Label
from saddlepoint.views.charts.figure import Bars, Figure, Line, Scale
from saddlepoint.views.common.colours import Colours


class FigureCard(QWidget):
    def __init__(self, font: QFont | None = None) -> None:
        super().__init__()
        self.title, self.note = ElidedLabel(kind="strong"), Label(tone="muted")
        self.legend, self.canvas = Legend(), Canvas(font)
        self.canvas.setMinimumHeight(150)
        self.network = NetworkCanvas()
        self.network.setMinimumHeight(150)
        self.network.hide()
        words = column(self.title, self.note, spacing=2, margins=(0, 0, 0, 3))
        layout = column(words, self.legend, self.canvas, spacing=2, margins=(10, 6, 10, 2), grow=self.canvas)
        layout.addWidget(self.network, 1)
        layout.addStretch()  # keeps the words at the top while there is no plot
        self.setLayout(layout)

    def warm_up(self, colours: Colours) -> None:
        """Paints once, unseen. A first painting loads fonts and styles, which would hold up the first solve."""
        numbers = np.arange(2.0)
        marks = Line("a", numbers, numbers, 0), Bars("b", numbers, 1)
        self.show_figure(Figure("Title", "Note", Scale("x", ("0", "1")), Scale("y"), marks), colours)
        self.grab()

    def show_figure(self, figure: Figure, colours: Colours) -> None:
        self.title.setText(figure.title)
        self.note.say(figure.note)
        network = figure.network
        self.legend.show_marks(() if network else figure.marks, colours)
        self.canvas.setVisible(bool(figure.marks) and not network)
        self.network.setVisible(bool(network))
        if network:
            self.canvas.figure = figure  # for Copy and Save
            self.network.show_network(network, colours)
            return
        self.canvas.show_figure(figure, colours)
