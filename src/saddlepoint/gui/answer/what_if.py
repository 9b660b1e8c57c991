"""The What if tab: the plan tried at an outcome that the user picks or types."""

from collections.abc import Mapping

import numpy as np
from PySide6.QtCore import QSignalBlocker, Qt
from PySide6.QtGui import QResizeEvent, QShowEvent
from PySide6.QtWidgets import QBoxLayout, QComboBox

from saddlepoint.gui.answer.outcome_table import OutcomeTable
from saddlepoint.gui.answer.section import section_view
from saddlepoint.gui.state.workspace import Workspace
from saddlepoint.gui.widgets.layouts import Sheet, clear, column, in_frame, row
from saddlepoint.gui.widgets.plain import Label, set_tone
from saddlepoint.model.core.result import Result
from saddlepoint.views.common import scenarios
from saddlepoint.views.common.entries import by_name, tables_with_role, with_values
from saddlepoint.views.common.robust_questions import WhatIfQuestion, apply_decision_rule
from saddlepoint.views.common.robust_sentences import what_if_in_words
from saddlepoint.views.tables.listings import Section, listings_of

OWN = "Your own"
_SIDE_BY_SIDE = 660  # pixels; in less, the response stands below the outcome
_PROMISE = "Once a model with unknowns is solved, you can try its plan here at any outcome."


class WhatIfView(Sheet):
    """The choice of outcome outlasts a new solve, so that two plans can be tried at the same one."""

    def __init__(self, workspace: Workspace) -> None:
        super().__init__("What if", spacing=10)
        self._outcome, self._questions = workspace.outcome, workspace.questions
        self._result: Result | None = None
        self._known: dict[str, Mapping[str, float]] = {}
        self._chosen, self._own = scenarios.WORST, dict[str, float]()
        self._build()
        self.choice.currentTextChanged.connect(self._choose)
        self.unknowns.typed.connect(self._take_typed)
        self._outcome.changed.connect(self._follow)
        self._questions.answered.connect(self._follow)
        workspace.open_document.replaced.connect(self._start_afresh)

    def _build(self) -> None:
        self.choice, self.unknowns, self.verdict = QComboBox(), OutcomeTable(), Label(kind="strong")
        self.choice.setAccessibleName("Outcome")
        self.choice.setProperty("kind", "compact")
        self.choice.setSizeAdjustPolicy(QComboBox.SizeAdjustPolicy.AdjustToMinimumContentsLengthWithIcon)
        self.verdict.setTextInteractionFlags(Qt.TextInteractionFlag.TextSelectableByMouse)
        self._response = column(spacing=14)
        picker = row(Label("Outcome", "strong", wrap=False), self.choice, grow=self.choice)
        self._sides = halves = row(spacing=20)
        halves.addLayout(column(picker, self.unknowns, None, spacing=4), 2)
        halves.addLayout(column(self._response, None), 3)
        self._halves = in_frame(halves)
        self.body.addWidget(self.verdict)
        self.body.addWidget(self._halves)
        self.setFocusProxy(self.choice)

    def suppose(self, values: Mapping[str, float]) -> None:
        """An unknown that is left out is nominal."""
        self._offer(self._outcome.final)
        self._chosen = next((title for title, known in self._known.items() if known == values), OWN)
        self._own = dict(values) if self._chosen == OWN else self._own
        self._follow()

    def showEvent(self, event: QShowEvent) -> None:
        super().showEvent(event)
        self._follow()

    def resizeEvent(self, event: QResizeEvent) -> None:
        super().resizeEvent(event)
        ways = QBoxLayout.Direction
        self._sides.setDirection(ways.LeftToRight if self.width() >= _SIDE_BY_SIDE else ways.TopToBottom)

    def _start_afresh(self) -> None:
        self._chosen, self._own = scenarios.WORST, {}

    def _choose(self, title: str) -> None:
        self._chosen = title
        self._follow()

    def _take_typed(self, values: dict[str, float]) -> None:
        self._own = values
        self._choose(OWN)

    def _offer(self, result: Result | None) -> None:
        result = result if result and result.worst_case else None
        if result is not self._result:
            self._result = result
            self._known = {case.title: case.values for case in scenarios.complete(result)} if result else {}
            with QSignalBlocker(self.choice):
                self.choice.clear()
                self.choice.addItems([*self._known, OWN])
            self.unknowns.offer(result)
            if self.unknowns.table:
                self.setTabOrder(self.choice, self.unknowns.table)

    def _follow(self) -> None:
        if not self.isVisible():
            return
        self._offer(self._outcome.final)
        self._halves.setVisible(self._result is not None)
        words, tone = self._try(self._result) if self._result else (_PROMISE, "muted")
        self.verdict.setText(words)
        set_tone(self.verdict, tone)

    def _try(self, result: Result) -> tuple[str, str]:
        title = self._chosen if self._chosen in (OWN, *self._known) else scenarios.WORST
        usual = by_name(result.nominal or result.worst_case)
        outcome = {name: self._known.get(title, self._own).get(name, value) for name, value in usual.items()}
        with QSignalBlocker(self.choice):
            self.choice.setCurrentText(title)
        self.unknowns.show_values(np.array(list(outcome.values())))
        reply = self._questions.ask(WhatIfQuestion(tuple(outcome.items())))
        clear(self._response)
        for section in _sections(result, outcome, reply):
            self._response.addWidget(section_view(section)[0])
        return what_if_in_words(result, reply)


def _sections(result: Result, outcome: Mapping[str, float], reply: Result | None) -> list[Section]:
    """Until the reply comes, its cells are empty, so that the page keeps its shape."""
    values = (by_name(reply.values) if reply and reply.has_answer else {}) | apply_decision_rule(result, outcome)
    later, others = (
        [with_values(table, values) for table in tables_with_role(result, role)] for role in ("recourse", "let")
    )
    how = "As the plan's rule gives them." if result.rule else "The best response to this outcome."
    found = Section("Decisions made later", how, listings_of(later)), Section("Other figures", "", listings_of(others))
    return [section for section in found if section.listings]
