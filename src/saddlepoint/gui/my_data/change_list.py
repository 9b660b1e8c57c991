"""What else in the model spoke of the old data, and whether it is dropped, remapped or kept."""

from functools import partial

from PySide6.QtCore import Qt, Signal
from PySide6.QtWidgets import QFrame, QWidget

from saddlepoint.gui.my_data.chooser import Chooser
from saddlepoint.gui.widgets.layouts import Sheet, column, discard, row
from saddlepoint.gui.widgets.plain import Label, set_tone
from saddlepoint.model.importing.my_data import Consequence, DataMapping, Remap

_ACTIONS = {"drop": "Drop", "remap": "Remap", "keep": "Keep"}
_WEIGHTY = ("rule", "formula", "change", "unit")  # these bear on the answer, so they come first
_MOST_SHOWN_LABELS = 2000


class ChangeRow(QFrame):
    decided = Signal(str, str, object)  # the consequence's key, the action, and any element's successor

    def __init__(self, consequence: Consequence) -> None:
        super().__init__()
        self.consequence = consequence
        self.words, self.chooser = Label(kind="small"), Chooser(f"What to do with {consequence.text}")
        set_tone(self.words, "warning" if consequence.kind in _WEIGHTY else "")
        for action in consequence.actions:
            self.chooser.addItem(_ACTIONS[action], action)
        self.chooser.setEnabled(len(consequence.actions) > 1)
        self.chooser.setFixedWidth(self.fontMetrics().horizontalAdvance("0" * 11))
        self.chooser.activated.connect(self._decide)
        self.successors = [self._offer_successors(remap) for remap in consequence.remaps]
        self.setLayout(column(row(self.words, self.chooser, grow=self.words), *self.successors, spacing=3))

    def fits(self, other: Consequence) -> bool:
        own = self.consequence
        choices = ([(remap.old, remap.choices) for remap in each.remaps] for each in (own, other))
        return own.actions == other.actions and next(choices) == next(choices)

    def show_consequence(self, consequence: Consequence) -> None:
        self.consequence = consequence
        self.words.setText(consequence.sentence)
        self.chooser.setCurrentIndex(consequence.actions.index(consequence.action))
        for chooser, remap in zip(self.successors, consequence.remaps, strict=True):
            chooser.setVisible(consequence.action == "remap")
            chooser.setCurrentIndex(remap.choices.index(remap.new) if remap.new in remap.choices else -1)

    def _decide(self) -> None:
        """Old elements begin with different successors, as two that merge would change what a rule means."""
        action = self.chooser.currentData()
        undecided = [remap for remap in self.consequence.remaps if remap.new is None and action == "remap"]
        taken, successors = {remap.new for remap in self.consequence.remaps}, {}
        for remap in undecided:
            new = next((label for label in remap.choices if label not in taken), remap.choices[0])
            successors[remap.list_name, remap.old] = new
            taken.add(new)
        self.decided.emit(self.consequence.key, action, successors)

    def _offer_successors(self, remap: Remap) -> Chooser:
        chooser = Chooser(f"In place of {remap.old} of {remap.list_name}")
        chooser.addItems([f"{remap.old} → {label}" for label in remap.choices[:_MOST_SHOWN_LABELS]])
        chooser.activated.connect(partial(self._remap, remap))
        return chooser

    def _remap(self, remap: Remap, place: int) -> None:
        self.decided.emit(self.consequence.key, "remap", {(remap.list_name, remap.old): remap.choices[place]})


class ChangeList(Sheet):
    decided = Signal(str, str, object)

    def __init__(self) -> None:
        super().__init__("What else changes", spacing=6, margins=(10, 8, 10, 8))
        self.setFocusPolicy(Qt.FocusPolicy.NoFocus)
        self.rows: dict[str, ChangeRow] = {}
        self.nothing = Label("Nothing else changes.", tone="muted")
        self.body.addWidget(self.nothing)

    @property
    def controls(self) -> list[QWidget]:
        return [control for line in self.rows.values() for control in (line.chooser, *line.successors)]

    def show_mapping(self, mapping: DataMapping | None) -> None:
        """Rows that still apply stay, and so keep the focus."""
        found = sorted(mapping.consequences, key=lambda each: each.kind not in _WEIGHTY) if mapping else []
        old, self.rows = self.rows, {}
        for line in old.values():
            self.body.removeWidget(line)
        for consequence in found:
            if consequence.key in old and old[consequence.key].fits(consequence):
                line = old.pop(consequence.key)
            else:
                line = ChangeRow(consequence)
                line.decided.connect(self.decided)
            self.rows[consequence.key] = line
            self.body.addWidget(line)
            line.show_consequence(consequence)
        for line in old.values():
            discard(line)
        self.nothing.setVisible(mapping is not None and not found)
