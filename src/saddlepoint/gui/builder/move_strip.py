"""The transformations for the chosen statement, each with what it gives or why it is not on offer."""

from functools import partial

from PySide6.QtCore import Signal
from PySide6.QtWidgets import QFrame, QGridLayout, QPushButton

from saddlepoint.gui.builder.moves import Move, best_verdict, moves_for
from saddlepoint.gui.builder.state import BuilderState
from saddlepoint.gui.builder.verdicts import Verdict
from saddlepoint.gui.state.background import Task
from saddlepoint.gui.widgets.layouts import clear
from saddlepoint.gui.widgets.plain import Label, button, tip
from saddlepoint.model.editing.parts import Parts

_HINT = "Choose a number, a decision or a rule to make it uncertain, put it off, or hand it to someone else."


class MoveStrip(QFrame):
    chosen = Signal(object)

    def __init__(self, builder_state: BuilderState) -> None:
        super().__init__()
        self._builder_state = builder_state
        self.buttons: dict[str, QPushButton] = {}
        self.notes: dict[str, Label] = {}
        self._tasks: list[Task] = []
        self._shown: object = ()
        self.setProperty("kind", "well")
        self._grid = QGridLayout(self)
        self._grid.setContentsMargins(10, 8, 10, 8)
        self._grid.setHorizontalSpacing(10)
        self._grid.setVerticalSpacing(4)
        self._grid.setColumnStretch(1, 1)

    def offer(self, parts: Parts | None, fault: str = "") -> None:
        source = self._builder_state.workspace.open_document.source
        if self._shown == (parts, fault, source):
            return
        self._shown = parts, fault, source
        self._clear()
        moves = moves_for(parts, self._builder_state.snapshot.document) if parts and not fault else []
        if not moves:
            self._grid.addWidget(Label(fault or _HINT, tone="bad" if fault else "muted"), 0, 0, 1, 2)
        for place, move in enumerate(moves):
            self._add(place, move)
            work = partial(best_verdict, source, move)
            self._tasks.append(self._builder_state.workspace.trials.submit(work, partial(self._judge, move)))

    def _clear(self) -> None:
        for task in self._tasks:
            task.cancel()
        self._tasks, self.buttons, self.notes = [], {}, {}
        clear(self._grid)

    def _add(self, place: int, move: Move) -> None:
        made, note = button(move.title), Label("Checking…", "small", "muted")
        # It works before its trial has ended: a page or the change itself gives the same verdict.
        made.clicked.connect(lambda: self.chosen.emit(move))
        self.buttons[move.title], self.notes[move.title] = made, note
        self._grid.addWidget(made, place, 0)
        self._grid.addWidget(note, place, 1)

    def _judge(self, move: Move, verdict: Verdict) -> None:
        made, words = self.buttons[move.title], verdict.obstacle or f"Gives: {verdict.promise}"
        made.setEnabled(not verdict.obstacle)
        made.setToolTip(tip(words))
        made.setAccessibleDescription(words)
        self.notes[move.title].setText(words)
