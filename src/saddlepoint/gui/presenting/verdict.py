"""The answer in a sentence, and whether it can be trusted or is still being worked out."""

from PySide6.QtWidgets import QWidget

from saddlepoint.gui.presenting.stage import Stage
from saddlepoint.gui.state.feed import Feed
from saddlepoint.gui.state.solver import Solver
from saddlepoint.gui.widgets.layouts import column, row
from saddlepoint.gui.widgets.plain import ElidedLabel, Label, button, set_tone
from saddlepoint.views.common.wording import duration, sentence, shorten, verdict
from saddlepoint.views.presenting.plain import plain_answer

_PATIENCE = 0.19  # seconds, just before the second tick; a quicker solve makes nothing flicker
_LONGEST = 300


class Verdict(QWidget):
    def __init__(self, stage: Stage, lender: Solver) -> None:
        super().__init__()
        self._stage, self._lender = stage, lender
        self.words, self.state = Label(kind="headline"), ElidedLabel(kind="strong")
        self.words.setAccessibleName("The answer")
        self.stop_button = button("Stop", "quiet", "Stop, and show what has been found")
        self.stop_button.clicked.connect(lambda: (lender if lender.running else stage.solver).stop())
        self.setLayout(column(self.words, row(self.state, self.stop_button, grow=self.state), spacing=4))
        stage.outcome.changed.connect(self._follow)
        stage.solver.ticked.connect(self._tick)

    def _follow(self) -> None:
        final = self._stage.outcome.final
        self.words.setText(shorten(plain_answer(final), _LONGEST) if final else "Working it out…")
        set_tone(self.words, "" if final else "muted")
        if final or self._stage.outcome.result is None:
            self._say(*(verdict(final, plain=True) if final else ("", "")))
            self.stop_button.hide()

    def _tick(self, feed: Feed) -> None:
        if feed.seconds >= _PATIENCE:
            phase = "Waiting for the solve on the Model page" if self._lender.running else sentence(feed.phase)[:-1]
            self._say(f"{phase}… {duration(feed.seconds)}", "accent")
            set_tone(self.words, "muted")
            self.stop_button.setVisible(feed.seconds > 1)

    def _say(self, text: str, tone: str) -> None:
        self.state.setText(text)
        set_tone(self.state, tone)
