"""The model's lists, tables and numbers, each beside a choice of the file's columns."""

from dataclasses import replace

from PySide6.QtCore import QEvent, QObject, Qt, Signal
from PySide6.QtGui import QMouseEvent
from PySide6.QtWidgets import QFrame, QLineEdit, QWidget

from saddlepoint.gui.my_data.chooser import Chooser
from saddlepoint.gui.my_data.review import Review
from saddlepoint.gui.widgets.layouts import Sheet, clear, in_frame, row
from saddlepoint.gui.widgets.plain import Label, set_tone, tip
from saddlepoint.gui.widgets.typed_numbers import parse_number
from saddlepoint.model.base.phrases import counted, number
from saddlepoint.model.importing.my_data import Candidate, Choice, Fill, Match, Target
from saddlepoint.views.common.wording import shorten, with_unit

_GROUPS = {"list": "The model's lists", "table": "Its tables", "number": "Its single numbers"}
_CAPTION_WIDTH, _VALUE_WIDTH, _MARK_WIDTH = 23, 14, 9  # in digits


class MatchRow(QFrame):
    chosen = Signal(str, object)  # the target, and its Choice
    visited = Signal(str)
    mistyped = Signal()

    def __init__(self, target: Target) -> None:
        super().__init__()
        self.setProperty("kind", "match")
        self.name, self.title = target.name, with_unit(target.caption, target.unit)
        self.typing_fault = ""
        self._choices: list[Choice] = []
        self.chooser, self.value = Chooser(f"Data for {self.title}"), QLineEdit()
        self.value.setProperty("kind", "compact")
        caption, self.mark = Label(shorten(self.title, 70)), Label(kind="small", wrap=False)
        caption.setToolTip(tip(f"{self.title}\n“{target.name}” in the text"))
        digit = self.fontMetrics().horizontalAdvance("0")
        for widget, width in ((caption, _CAPTION_WIDTH), (self.value, _VALUE_WIDTH), (self.mark, _MARK_WIDTH)):
            widget.setFixedWidth(digit * width)
        parts = caption, self.chooser, self.value, self.mark
        self.setLayout(row(*parts, margins=(8, 3, 4, 3), grow=self.chooser))
        self.chooser.activated.connect(self._choose)
        self.value.textEdited.connect(self._enter)
        for control in (self.chooser, self.value):
            control.installEventFilter(self)

    def eventFilter(self, watched: QObject, event: QEvent) -> bool:
        if event.type() == QEvent.Type.FocusIn:
            self.visited.emit(self.name)
        return False

    def mousePressEvent(self, event: QMouseEvent) -> None:
        self.chooser.setFocus()

    def show_match(self, match: Match, review: Review) -> None:
        choice = match.choice
        taken = choice if isinstance(choice, Candidate) else None
        others = [other for other in match.candidates if not (taken and _is_same(other, taken))]
        candidates = [*filter(None, [taken]), *others]
        self._choices = [None, *candidates]
        titles = [_name_no_choice(match, review), *(shorten(each.title, 90) for each in candidates)]
        if titles != [self.chooser.itemText(place) for place in range(self.chooser.count())]:
            self.chooser.clear()
            self.chooser.addItems(titles)
        self.chooser.setCurrentIndex(1 if taken else 0)
        self.chooser.setToolTip(tip(self.chooser.currentText()))
        self._offer_value(match, match.target.name in review.lacking)
        words, tone = _judge(match)
        self.mark.setText(words)
        set_tone(self.mark, tone)
        self.chooser.setAccessibleDescription(match.fault or words)

    def _offer_value(self, match: Match, is_lacking: bool) -> None:
        choice, target = match.choice, match.target
        if isinstance(choice, Candidate):
            is_wanted, hint = is_lacking or choice.default is not None, "Empty cells"
        elif target.kind == "number":
            is_wanted, hint = True, "or type one"
        else:
            is_wanted, hint = match.is_open or isinstance(choice, Fill), "or one for all"
        is_wanted = is_wanted and target.kind != "list" and not target.is_text
        self.value.setPlaceholderText(hint)
        purpose = "the empty cells" if isinstance(choice, Candidate) else "every entry"
        self.value.setAccessibleName(f"Number for {purpose} of {self.title}")
        self.value.setToolTip(tip(f"Type a number to stand for {purpose}"))
        self.value.setVisible(is_wanted or bool(self.value.text()))

    def _choose(self, place: int) -> None:
        self.value.clear()
        self._complain("")
        choice = self._choices[place]
        self.chosen.emit(self.name, replace(choice, default=None) if isinstance(choice, Candidate) else choice)

    def _enter(self, typed: str) -> None:
        try:
            value = parse_number(typed) if typed.strip() else None
        except ValueError as error:
            self._complain(f"{self.title}: {error}")
            self.mistyped.emit()
            return
        self._complain("")
        choice = self._choices[self.chooser.currentIndex()]
        if isinstance(choice, Candidate):
            self.chosen.emit(self.name, replace(choice, default=value))
        else:
            self.chosen.emit(self.name, None if value is None else Fill(value))

    def _complain(self, sentence: str) -> None:
        self.typing_fault = sentence
        set_tone(self.value, "bad" if sentence else "")


class MatchList(Sheet):
    chosen = Signal(str, object)
    visited = Signal(str)
    mistyped = Signal()

    def __init__(self) -> None:
        super().__init__("Matches", spacing=1, margins=(6, 4, 6, 6))
        self.setFocusPolicy(Qt.FocusPolicy.NoFocus)
        self.rows: dict[str, MatchRow] = {}

    @property
    def controls(self) -> list[QWidget]:
        return [control for line in self.rows.values() for control in (line.chooser, line.value)]

    @property
    def typing_fault(self) -> str:
        return next((line.typing_fault for line in self.rows.values() if line.typing_fault), "")

    def empty(self) -> None:
        clear(self.body)
        self.rows = {}

    def show_review(self, review: Review) -> None:
        if not self.rows:
            self._add_rows([match.target for match in review.mapping.matches])
        for match in review.mapping.matches:
            self.rows[match.target.name].show_match(match, review)

    def light(self, name: str) -> None:
        for line in self.rows.values():
            set_tone(line, "accent" if line.name == name else "")

    def _add_heading(self, left: str, right: str) -> None:
        labels = Label(left, "strong", wrap=False), Label(right, "strong", wrap=False)
        labels[0].setFixedWidth(self.fontMetrics().horizontalAdvance("0") * _CAPTION_WIDTH)
        self.body.addWidget(in_frame(row(*labels, None, margins=(8, 8, 0, 2))))

    def _add_rows(self, targets: list[Target]) -> None:
        for kind, title in _GROUPS.items():
            group = [target for target in targets if target.kind == kind]
            if group:
                self._add_heading(title, "" if self.rows else "From your file")
            for target in group:
                line = self.rows[target.name] = MatchRow(target)
                line.chosen.connect(self.chosen)
                line.visited.connect(self.visited)
                line.mistyped.connect(self.mistyped)
                self.body.addWidget(line)


def _is_same(one: Candidate, other: Candidate) -> bool:
    """The same cells, however they are read."""
    return (one.table, one.title, one.over, one.cells) == (other.table, other.title, other.over, other.cells)


def _name_no_choice(match: Match, review: Review) -> str:
    name, mapping = match.target.name, review.mapping
    if isinstance(match.choice, Fill):
        return "One number for all:"
    if match.is_open:
        return "Choose a column…"
    if change := next((change for change in mapping.lists if change.name == name), None):
        labels = [", ".join(map(str, key)) for key in change.new]
        return shorten(f"{counted(len(labels), 'label')}: {', '.join(labels[:10])}", 60)
    value = mapping.inputs.values.get(name, {}).get(())
    if value is not None and not isinstance(match.choice, Candidate):
        return f"Keep {value if isinstance(value, str) else number(value)}"
    return "Keep the model's own" if match.choice is None else "Nothing from the file"


def _judge(match: Match) -> tuple[str, str]:
    if match.fault:
        return "✕ Unread", "bad"
    if match.is_open:
        return "△ Needed", "warning"
    if match.choice is None:
        return "", ""
    return ("Proposed", "accent") if match.basis == "likely" else ("✓", "good")
