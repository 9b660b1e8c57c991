"""The one chart, and its replay."""

from dataclasses import replace

from PySide6.QtCore import QTimer
from PySide6.QtGui import QFont
from PySide6.QtWidgets import QWidget

from saddlepoint.gui.charts.card import FigureCard
from saddlepoint.gui.charts.network.hinting import with_hints
from saddlepoint.gui.charts.pickers import Pickers
from saddlepoint.gui.charts.playback import Playback
from saddlepoint.gui.look.theme import Theme
from saddlepoint.gui.presenting.stage import Stage
from saddlepoint.gui.widgets.layouts import column, row
from saddlepoint.gui.widgets.plain import Label, button
from saddlepoint.model.authoring.hints import read_hints
from saddlepoint.model.core.result import Result
from saddlepoint.views.charts.figure import Figure, Scale
from saddlepoint.views.common.questions import WORKING
from saddlepoint.views.presenting.choice import Choice, choose_chart
from saddlepoint.views.presenting.plain import plain_figure
from saddlepoint.views.presenting.replay import Replay, replay_of

_BLANK = Figure("", "", Scale(""), Scale(""), ())
_INVITATION = "Press Play to see how this answer was found, round by round."
_PER_LETTER, _QUIET = 40, 150  # milliseconds


class Picture(QWidget):
    def __init__(self, stage: Stage, theme: Theme, font: QFont) -> None:
        super().__init__()
        self._stage, self._theme = stage, theme
        self.figure = _BLANK
        self.replay: Replay | None = None
        self._choice: Choice | None = None
        self._is_replaying = False
        self._beside: Replay | None = None
        self._places: dict[str, tuple[float, float]] = {}  # of nodes that were dragged on stage
        self.card, self.caption = FigureCard(font), Label(kind="caption")
        self.playback, self.back_button = Playback(theme, self._time_to_read), button("Back to the Answer", "quiet")
        self.pickers, self.side_card = Pickers(on_stage=True), FigureCard(font)
        self.side_button = button("Progress", "quiet", "Show or hide how the search closed in, beside the picture")
        self.side_button.setCheckable(True)
        self.side_card.hide()
        cards = row(self.card, self.side_card, spacing=0)
        cards.setStretch(0, 62)
        cards.setStretch(1, 38)
        controls = row(self.playback, self.side_button, self.back_button, grow=self.playback)
        self.setLayout(column(self.pickers, cards, self.caption, controls, spacing=4, grow=cards))
        self.side_button.toggled.connect(self._draw)
        self.pickers.picked.connect(self._follow)
        self.card.network.placed.connect(self._place)
        stage.opened.connect(self._start_afresh)
        self.playback.moved.connect(self._step)
        self.back_button.clicked.connect(self._follow)
        self._redraw = QTimer(self, singleShot=True, interval=0)  # several signals, one drawing
        self._redraw.timeout.connect(self._draw)
        stage.outcome.changed.connect(self._follow)
        stage.questions.answered.connect(self._hear_reply)
        theme.changed.connect(self._redraw.start)

    def play(self) -> None:
        if self.replay:
            self.playback.toggle()

    def _follow(self) -> None:
        outcome, analysis = self._stage.outcome, self._stage.analysis
        wish = analysis.document.description("chart") if analysis else ""
        result = outcome.result
        if result and analysis:
            hints = read_hints(analysis.document)
            result = with_hints(result, replace(hints, places=hints.places | self._places))
        self._choice = self._with_dials(choose_chart(result, wish) if result else None)
        self.replay = replay_of(outcome.final, self._choice) if outcome.final and self._choice else None
        self._beside = self.replay.beside() if self.replay else None
        self.side_button.setVisible(self._beside is not None)
        self._is_replaying = False
        self.playback.offer(self.replay.rounds if self.replay else ())
        self.playback.rest()
        self._redraw.start()

    def _with_dials(self, choice: Choice | None) -> Choice | None:
        """With the places of the switches and sliders above the chart."""
        if choice is None:
            self.pickers.hide()
            return None
        chosen = zip(choice.chart.pickers, choice.picks, strict=True)
        pickers = tuple(replace(picker, default=place) for picker, place in chosen)
        return replace(choice, picks=tuple(self.pickers.offer(replace(choice.chart, pickers=pickers))))

    def _place(self, node: str, x: float, y: float) -> None:
        self._places[node] = x, y
        self._follow()

    def _start_afresh(self) -> None:
        self._places.clear()
        self.pickers.forget()

    def _hear_reply(self) -> None:
        if self._choice and self._choice.chart.asks:
            self._redraw.start()

    def _step(self) -> None:
        self._is_replaying = True
        self._draw()

    def _time_to_read(self, place: int) -> int:
        caption = self.replay.caption(place) if self.replay else None
        return _QUIET if caption is None or caption.is_quiet else 600 + _PER_LETTER * len(caption.words)

    def _draw(self) -> None:
        result, replay, place = self._stage.outcome.result, self.replay, self.playback.place
        if replay and self._is_replaying:
            self.figure = replace(replay.figure(place), note="")  # the caption speaks, and needs the room
        else:
            self.figure = self._whole(self._choice, result) if self._choice and result else _BLANK
        invitation = "" if self.figure.network else _INVITATION  # a network needs the room
        self.caption.say((replay.caption(place).words if self._is_replaying else invitation) if replay else "")
        beside = self._beside if self.side_button.isChecked() else None
        self.side_card.setVisible(beside is not None)
        if beside:
            self.side_card.show_figure(replace(beside.figure(place), note=""), self._theme.colours)
        self.back_button.setVisible(bool(replay and self._is_replaying and replay.choice is not self._choice))
        marks = self.figure.marks
        self.card.legend.setVisible(not (len(marks) == 1 and marks[0].name == self.figure.title))
        self.card.show_figure(self.figure, self._theme.colours)

    def _whole(self, choice: Choice, result: Result) -> Figure:
        chart, picks = choice.chart, choice.picks
        question = chart.question(picks)
        reply = [self._stage.questions.ask(question)] if question else []
        if reply == [None] and self.figure.marks:  # the last chart stays until the reply, but says that it is old
            return replace(self.figure, note=WORKING)
        return plain_figure(chart.name, chart.figure(*picks, *reply), result)
