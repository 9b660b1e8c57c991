"""The Charts tab: one chart at a time, redrawn as the result grows."""

from pathlib import Path
from typing import TYPE_CHECKING

from PySide6.QtCore import QSignalBlocker, Qt, QTimer, Signal
from PySide6.QtGui import QResizeEvent, QShowEvent
from PySide6.QtWidgets import QMenu, QWidget

from saddlepoint.gui.charts.list_all import ListAll, can_list
from saddlepoint.gui.charts.network.hinting import Hinting, with_hints
from saddlepoint.gui.charts.pickers import Pickers
from saddlepoint.gui.charts.playback import Playback
from saddlepoint.gui.charts.tools import ChartTools
from saddlepoint.gui.look.theme import Theme
from saddlepoint.gui.state.background import IMPORTING
from saddlepoint.gui.state.workspace import Workspace
from saddlepoint.gui.widgets.layouts import column, in_frame, row, tab_bar
from saddlepoint.gui.widgets.overflow import Overflow
from saddlepoint.gui.widgets.placeholder import Placeholder
from saddlepoint.gui.widgets.plain import no_mnemonic
from saddlepoint.model.core.blueprint import Hints
from saddlepoint.model.core.result import Result
from saddlepoint.views.charts.figure import Chart, Figure, Point
from saddlepoint.views.charts.registry import charts_for
from saddlepoint.views.charts.reshaping import up_to

if TYPE_CHECKING:
    from saddlepoint.gui.charts.card import FigureCard


def _card_class() -> "type[FigureCard]":
    with IMPORTING:
        from saddlepoint.gui.charts.card import FigureCard

    return FigureCard


class ChartsView(QWidget):
    loaded = Signal()

    def __init__(self, workspace: Workspace, theme: Theme) -> None:
        super().__init__()
        self.setAccessibleName("Charts")
        self._workspace, self._theme = workspace, theme
        self.card: FigureCard | None = None
        self.figure: Figure | None = None
        self._charts: list[Chart] = []
        self._wanted = ""  # the chart that the user last chose
        self._handles: dict[tuple[str | int, ...], Point] = {}  # by chart and picks
        self._redraw = QTimer(self, singleShot=True, interval=0)  # lets the answer in words be painted first
        self._hinting = Hinting(workspace, self)
        self._charted: tuple[Result, Hints] | None = None  # what `_charts` were made from
        self._build()
        self._hinting.changed.connect(self._redraw.start)
        self.tools.menu_opening.connect(self._offer_hints)
        self._redraw.timeout.connect(self._follow)
        workspace.outcome.changed.connect(self._redraw.start)
        workspace.questions.answered.connect(self._redraw.start)
        workspace.open_document.replaced.connect(self._start_afresh)
        workspace.reader.changed.connect(self._offer_list)
        theme.changed.connect(self._follow)

    def _build(self) -> None:
        self.chips, self.pickers = tab_bar("chips", "Chart"), Pickers()
        self.more = Overflow(self.chips)
        self.tools = ChartTools(self._workspace, self._theme, self, self._file_name)
        self.copy_button, self.save_button = self.tools.copy_button, self.tools.save_button
        self.playback, self.list_all = Playback(self._theme), ListAll(self._workspace, margin=10)
        self.playback.moved.connect(self._draw_again)
        self.chips.currentChanged.connect(self._choose)
        self.pickers.picked.connect(self._follow_pick)
        self._tools = row(
            self.chips, self.more, None, self.copy_button, self.save_button, spacing=2, margins=(10, 0, 0, 0)
        )
        self._column = column(self._tools, self.pickers, self.playback, self.list_all, spacing=4, margins=(8, 8, 8, 0))
        self._content, self.placeholder = in_frame(self._column), Placeholder("chart", self._theme)
        self._content.hide()
        self.setLayout(column(self._content, self.placeholder, spacing=0))

    def warm(self) -> None:
        self._workspace.library_actions.submit(_card_class, self._add_card)

    def showEvent(self, event: QShowEvent) -> None:
        self._follow()

    def resizeEvent(self, event: QResizeEvent) -> None:
        self._place_pickers()

    def _place_pickers(self) -> None:
        """Beside the chips where there is room, which leaves the chart more height."""
        room = self.width() - 40 - sum(tool.sizeHint().width() for tool in (self.copy_button, self.save_button))
        self.more.fit(room)
        fits = self.more.isHidden() and self.chips.sizeHint().width() + self.pickers.sizeHint().width() <= room
        leave, join = (self._column, self._tools) if fits else (self._tools, self._column)
        if join.indexOf(self.pickers) < 0:
            leave.removeWidget(self.pickers)
            join.insertWidget(2 if fits else 1, self.pickers)

    def _file_name(self) -> str:
        model = Path(self._workspace.open_document.source.name).stem
        return f"{model} {self.chips.tabText(self.chips.currentIndex()).lower()}"

    def _add_card(self, card_class: "type[FigureCard]") -> None:
        self.card = card_class()
        self.tools.serve(self.card)
        self.card.canvas.clicked.connect(self._try_point)
        self.card.canvas.dragged.connect(self._move_handle)
        self.card.network.placed.connect(self._hinting.place)
        self._column.insertWidget(self._column.indexOf(self.playback), self.card, 1)
        QWidget.setTabOrder(self.pickers, self.card.canvas)
        QWidget.setTabOrder(self.card.canvas, self.card.network)
        QTimer.singleShot(10, self, self._finish_loading)  # in two halves, with input served between

    def _finish_loading(self) -> None:
        if self.card and self.figure is None:
            self.card.warm_up(self._theme.colours)
        self._redraw.start()
        self.loaded.emit()

    def _start_afresh(self) -> None:
        self._wanted = ""
        self._handles.clear()
        self.pickers.forget()

    def _choose(self, place: int) -> None:
        self._wanted = self._charts[place].name
        self._follow()

    def _follow_pick(self) -> None:
        if self.figure and self.figure.network:  # a round has one case only
            self.playback.rest()
        self._follow()

    def _offer_hints(self, menu: QMenu) -> None:
        if not (self.figure and self.figure.network):
            return
        chart = self._charts[self.chips.currentIndex()]
        picked = zip(chart.pickers, self.pickers.offer(chart), strict=True)
        entries = [picker.choices[place] for picker, place in picked if picker.hints and place]
        wish = ": ".join([chart.name, *entries[:1]])
        menu.addSeparator()
        menu.addAction("Always Show &This", lambda: self._hinting.choose(wish))
        reset = menu.addAction("&Put the Nodes Back", self._hinting.clear_places)
        reset.setEnabled(bool(self._hinting.hints.places))

    def _follow(self) -> None:
        if not self.isVisible():
            return
        result = self._workspace.outcome.result
        hints = self._hinting.hints
        if not (result and self.card):
            self._charts, self._charted = [], None
        elif self._charted != (result, hints):
            self._charts, self._charted = charts_for(with_hints(result, hints)), (result, hints)
        self.figure = None
        if self.card and self._charts:
            self._draw(self._charts[self._show_chips()], self.card)
            self._place_pickers()
        self._content.setVisible(self.figure is not None)
        self.placeholder.say("" if self.figure else self._excuse())

    def _draw(self, chart: Chart, card: "FigureCard") -> None:
        picks = self.pickers.offer(chart)
        question = chart.question(picks)
        reply = [self._workspace.questions.ask(question)] if question else []
        handle = self._handles.get((chart.name, *picks))
        self.figure = chart.figure(*picks, *reply, **({"handle": handle} if handle else {}))
        self.playback.offer(chart.rounds if self._workspace.outcome.final else ())
        if chart.at_round and self._workspace.outcome.final and self.playback.place < len(chart.rounds) - 1:
            self.figure = chart.at_round(self.playback.place, *picks)
        elif self._workspace.outcome.final:
            self.figure = up_to(self.figure, self.playback.place, len(chart.rounds))
        card.show_figure(self.figure, self._theme.colours)
        is_pointed_at = chart.outcome_at or self.figure.handle
        card.canvas.viewport().setCursor(Qt.CursorShape.CrossCursor if is_pointed_at else Qt.CursorShape.ArrowCursor)
        self._offer_list()
        for tool in (self.copy_button, self.save_button):
            tool.setEnabled(bool(self.figure.marks))

    def _draw_again(self) -> None:
        if self.card and self.figure:
            self._draw(self._charts[self.chips.currentIndex()], self.card)

    def _offer_list(self) -> None:
        is_wanted = self.figure is not None and self._charts[self.chips.currentIndex()].offers_list
        self.list_all.setVisible(is_wanted and can_list(self._workspace))

    def _move_handle(self, x: float, y: float) -> None:
        chart = self._charts[self.chips.currentIndex()]
        self._handles[chart.name, *self.pickers.offer(chart)] = x, y
        self._draw_again()

    def _try_point(self, x: float, y: float) -> None:
        chart = self._charts[self.chips.currentIndex()]
        if chart.outcome_at and self._workspace.outcome.final:
            self._workspace.supposed.emit(chart.outcome_at(x, y, *self.pickers.offer(chart)))

    def _show_chips(self) -> int:
        names = [chart.name for chart in self._charts]
        with QSignalBlocker(self.chips):
            if list(map(no_mnemonic, names)) != [self.chips.tabText(place) for place in range(self.chips.count())]:
                while self.chips.count():
                    self.chips.removeTab(0)
                for name in names:
                    self.chips.addTab(no_mnemonic(name))
                self.chips.updateGeometry()  # a hidden tab bar does not tell its layout
            self.more.choose(names.index(self._wanted) if self._wanted in names else 0)
        return self.chips.currentIndex()

    def _excuse(self) -> str:
        if self._workspace.outcome.final is None:
            return "Charts are drawn here while the model is solved."
        return "There is nothing to draw." if self.card else "Preparing the charts…"
