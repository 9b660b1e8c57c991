"""The three questions with which a new model may begin."""

from functools import partial

from PySide6.QtWidgets import QButtonGroup, QRadioButton

from saddlepoint.gui.builder.fields.boxes import Entry
from saddlepoint.gui.builder.fields.elements import split_elements
from saddlepoint.gui.builder.pages.page import Page
from saddlepoint.gui.builder.state import BuilderState
from saddlepoint.gui.builder.verdicts import UNKNOWNS_AND_PLAYERS, Change
from saddlepoint.gui.widgets.layouts import column, row
from saddlepoint.gui.widgets.plain import Label
from saddlepoint.model.editing.starters import Answers, blank, imported_name, starter, starter_around

_QUESTIONS = {
    "Who decides?": {
        "alone": "I do",
        "rivals": "Several rivals, all at the same time",
        "followers": "I move first, and others respond",
    },
    "What is unknown?": {
        "nothing": "Nothing",
        "range": "Demand, within a range",
        "past": "Demand, of which I have past records",
    },
    "Which data?": {"typed": "I will type numbers for these:", "sheet": "A spreadsheet"},
}
_LABELS = {"demand": "Demand", "past": "Past demand", "unit_cost": "Cost per unit made"}
_SHEETS = {
    "demand": "A spreadsheet with each item's demand",
    "past": "A spreadsheet with a row for each day and a column for each item",
    "unit_cost": "A spreadsheet with each firm's cost per unit",
}
_HINT = "Three answers give you a small working model to change. Or start blank."


class GuidePage(Page):
    def __init__(self, builder_state: BuilderState) -> None:
        super().__init__(builder_state, "New model", _HINT, "Create")
        self.cancel.setText("Start blank")
        self.title = self.field("Title", Entry(hint="My model"))
        self.items = self.watch("Items", Entry("Bread, Cake, Rolls", "Products, sites or firms"))
        self.choices: dict[str, QRadioButton] = {}
        self._note = Label(kind="small", tone="muted")
        for question, answers in _QUESTIONS.items():
            self._ask(question, answers)
        self.cancel.clicked.disconnect()
        self.cancel.clicked.connect(self._start_blank)
        self._follow()

    def _ask(self, question: str, answers: dict[str, str]) -> None:
        group, lines = QButtonGroup(self), column(Label(question, "strong"), spacing=7)
        for key, words in answers.items():
            self.choices[key] = choice = QRadioButton(words)
            choice.setChecked(not group.buttons())
            group.addButton(choice)
            lines.addLayout(row(choice, self.items if key == "typed" else None, margins=(8, 0, 0, 0)))
        if "nothing" in answers:
            lines.addWidget(self._note)
        group.buttonClicked.connect(self._follow)
        self.sheet.body.addLayout(lines)

    @property
    def answers(self) -> Answers:
        who, unknown, data = (next(k for k in keys if self.choices[k].isChecked()) for keys in _QUESTIONS.values())
        items = split_elements(self.items.text()) if data == "typed" else ["A", "B", "C"]
        return Answers(self.title.value, who, unknown, tuple(items), data == "sheet")

    def change(self) -> Change:
        answers, first = self.answers, blank("")
        return lambda document: starter(answers) + document.text.removeprefix(first)

    def accept(self) -> None:
        answers = self.answers
        if answers.from_sheet:
            name = imported_name(answers)
            self.import_into(name, _LABELS[name], partial(self._build_around, answers))
        else:
            super().accept()

    def _build_around(self, answers: Answers, name: str) -> None:
        source = self.builder_state.workspace.open_document.source
        self.builder_state.apply(partial(starter_around, answers=answers, name=name, source=source))
        self.closed.emit()

    def _start_blank(self) -> None:
        title, first = blank(self.title.value), blank("")
        self.builder_state.apply(lambda document: document.text.replace(first, title, 1), self.closed.emit, self.say)

    def _follow(self) -> None:
        is_alone = self.choices["alone"].isChecked()
        if not is_alone:
            self.choices["nothing"].setChecked(True)
        for key in ("range", "past"):
            self.choices[key].setEnabled(is_alone)
        self._note.say("" if is_alone else UNKNOWNS_AND_PLAYERS)
        self.choices["sheet"].setText(_SHEETS[imported_name(self.answers)])
        self.items.setEnabled(self.choices["typed"].isChecked())
        self.touch()
