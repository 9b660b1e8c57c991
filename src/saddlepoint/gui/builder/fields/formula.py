"""A formula shown twice, as pickers and as a line of text. Each follows the other."""

from PySide6.QtCore import QTimer, Signal
from PySide6.QtWidgets import QWidget

from saddlepoint.gui.builder.fields.boxes import Choice
from saddlepoint.gui.builder.fields.completing import FormulaEdit
from saddlepoint.gui.builder.fields.terms import TermList
from saddlepoint.gui.widgets.layouts import column, in_frame, row
from saddlepoint.gui.widgets.plain import Label
from saddlepoint.model.editing.axes import Place
from saddlepoint.model.editing.formulas import relation_of, terms_of, written
from saddlepoint.model.editing.parts import on_one_line
from saddlepoint.model.editing.vocabulary import Vocabulary

_RELATIONS = {"<=": "is at most (≤)", ">=": "is at least (≥)", "==": "equals (=)"}
_TYPED_ONLY = "The pickers cannot show this formula, so change it in the line below."
_MOST_TERMS = 24


class FormulaField(QWidget):
    """`value` stays as it was written until something is changed."""

    changed = Signal()

    def __init__(self, vocabulary: Vocabulary, value: str, bound: dict[str, Place], is_relation: bool = False) -> None:
        super().__init__()
        self.value, self._is_relation = value, is_relation
        self._vocabulary = vocabulary
        self.left, self.right = TermList(vocabulary), TermList(vocabulary)
        self.relation = Choice(_RELATIONS, name="Relation")
        self.typed = FormulaEdit(vocabulary.document, on_one_line(value), "Ctrl+Space lists what fits")
        self._note = Label(tone="muted")
        self._pause = QTimer(self, singleShot=True, interval=300)
        self._lay_out()
        self.bind(bound)
        self._show_pickers()
        for picker in (self.left, self.relation, self.right):
            picker.changed.connect(self._picked)
        self.typed.changed.connect(self._typed)
        self._pause.timeout.connect(self._show_pickers)

    def bind(self, bound: dict[str, Place]) -> None:
        """An index that “for each” now binds is no longer summed over."""
        self.typed.entries = {name: self._vocabulary.entry(name, bound) for name in self._vocabulary.symbols}
        before = self.left.terms, self.right.terms
        for side in (self.left, self.right):
            side.bind(bound)
        if before != (self.left.terms, self.right.terms) and self._pickers.isEnabled():
            self._picked()

    def show_value(self, value: str) -> None:
        self.typed.setText(on_one_line(value))
        self.value = value
        self._show_pickers()

    def _lay_out(self) -> None:
        self.typed.setAccessibleName("Formula")
        self.typed.setCursorPosition(0)
        self._pickers = in_frame(
            column(self.left, row(self.relation, None), self.right, spacing=4, margins=(8, 8, 4, 4)), "well"
        )
        for part in (self.relation, self.right):
            part.setVisible(self._is_relation)
        typed = row(Label("Or type it", tone="muted", wrap=False), self.typed, grow=self.typed)
        self.setLayout(column(self._pickers, self._note, typed, spacing=6))

    def _picked(self) -> None:
        left, right = written(self.left.terms), written(self.right.terms)
        is_whole = self._is_relation and (left or right)
        self.value = f"{left or 0} {self.relation.value} {right or 0}" if is_whole else left
        self.typed.setText(self.value)
        self.typed.setCursorPosition(0)
        self.changed.emit()

    def _typed(self) -> None:
        self.value = self.typed.text().strip()
        self._pause.start()
        self.changed.emit()

    def _show_pickers(self) -> None:
        relation = relation_of(self.value) if self._is_relation else None
        left = (relation.left if relation else None) if self._is_relation else terms_of(self.value)
        right = relation.right if relation else ()
        if left is None or len(left) + len(right) > _MOST_TERMS:
            self._bar_pickers()
            return
        self.left.show_terms(left)
        self.right.show_terms(right)
        self.relation.blockSignals(True)
        self.relation.value = relation.sign if relation else ""
        self.relation.blockSignals(False)
        self._pickers.setEnabled(True)
        self._pickers.show()
        self._note.say("")

    def _bar_pickers(self) -> None:
        """While one types they only go grey, so that the line does not jump about."""
        self._pickers.setEnabled(False)
        if not self.typed.hasFocus():
            self._pickers.hide()
            self._note.say(_TYPED_ONLY)
