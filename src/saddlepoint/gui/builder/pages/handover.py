"""Hands decisions to a rival or a follower, who gets a goal and rules of their own."""

from PySide6.QtWidgets import QCheckBox, QGridLayout

from saddlepoint.gui.builder.fields.boxes import Choice, Entry, tick_box
from saddlepoint.gui.builder.fields.formula import FormulaField
from saddlepoint.gui.builder.pages.formulas import SENSES
from saddlepoint.gui.builder.pages.page import Page
from saddlepoint.gui.builder.state import BuilderState
from saddlepoint.gui.builder.verdicts import Change
from saddlepoint.gui.widgets.layouts import in_frame
from saddlepoint.model.editing.outline import caption
from saddlepoint.model.editing.parts import Parts
from saddlepoint.model.editing.transformations.handing import Handover, hand_over, proposal, rules_for
from saddlepoint.model.language.syntax import Statement
from saddlepoint.views.common.wording import shorten

_WORDS = {
    "player": ("Hand decisions to a rival", "You both choose at once. A rule on both sides' decisions binds both."),
    "follower": ("Hand decisions to a follower", "They see your decisions, then do what is best for themselves."),
}


class HandoverPage(Page):
    must_solve = True

    def __init__(self, builder_state: BuilderState, parts: Parts, role: str) -> None:
        document = builder_state.snapshot.document
        first = proposal(document, role, (parts.name,))  # it may refuse, so before there is a widget
        super().__init__(builder_state, *_WORDS[role], "Hand over")
        self._role = role
        self.name = self.field("Their name", Entry(first.name))
        own = [line for line in self.vocabulary.having("var") if not line.block]
        self.decisions = self._ticks("They decide", own, first.decisions)
        rules = [line for line in document.having("constraint") if not line.block]
        self.rules = self._ticks("Their rules", rules, first.rules)
        self.sense = self.field("They want this", Choice(SENSES, first.sense))
        self.goal = self.field("", FormulaField(self.vocabulary, first.goal, {}))
        for box in self.decisions.values():
            box.toggled.connect(self._propose_rules)

    def change(self) -> Change:
        name = "_".join(self.name.value.split())
        chosen = _ticked(self.decisions), _ticked(self.rules)
        handover = Handover(self._role, name, *chosen, self.sense.value, self.goal.value)
        return lambda document: hand_over(document, handover)

    def _ticks(self, title: str, lines: list[Statement], ticked: tuple[str, ...]) -> dict[str, QCheckBox]:
        grid, boxes = QGridLayout(), {}
        grid.setContentsMargins(0, 2, 0, 2)
        for place, line in enumerate(lines):
            box = tick_box(shorten(caption(line), 30), line.name in ticked)
            boxes[line.name] = self.watch("", box)
            grid.addWidget(box, *divmod(place, 2))
        if lines:
            self.field(title, in_frame(grid))
        return boxes

    def _propose_rules(self) -> None:
        theirs = rules_for(self.vocabulary.document, self._role, _ticked(self.decisions))
        for name, box in self.rules.items():
            box.setChecked(name in theirs)


def _ticked(boxes: dict[str, QCheckBox]) -> tuple[str, ...]:
    return tuple(name for name, box in boxes.items() if box.isChecked())
