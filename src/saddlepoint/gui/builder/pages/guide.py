"""The questions with which a new model may begin: its kind of problem, what is unknown, and where its data is."""

from collections.abc import Mapping
from functools import partial
from pathlib import Path

from PySide6.QtWidgets import QButtonGroup, QFormLayout, QGridLayout, QRadioButton

from saddlepoint.gui.builder.fields.boxes import Entry
from saddlepoint.gui.builder.fields.elements import split_elements
from saddlepoint.gui.builder.pages.page import Page
from saddlepoint.gui.builder.state import BuilderState
from saddlepoint.gui.builder.verdicts import Change
from saddlepoint.gui.importing import start
from saddlepoint.gui.widgets.layouts import column
from saddlepoint.gui.widgets.plain import Label
from saddlepoint.model.base.phrases import listed
from saddlepoint.model.editing.problem_kinds import PROBLEM_KINDS
from saddlepoint.model.editing.starters import Answers, blank, starter

_KINDS = {key: kind.title for key, kind in PROBLEM_KINDS.items()}
_UNKNOWNS = {"nothing": "Yes", "range": "Within a range", "past": "From past records"}
_SOURCES = {"typed": "I will type it", "sheet": "In my workbook"}
_HINT = "Your answers give a small working model to change. Or start blank."


class GuidePage(Page):
    def __init__(self, builder_state: BuilderState) -> None:
        super().__init__(builder_state, "New model", _HINT, "Create")
        self.cancel.setText("Start blank")
        self.title = self.field("Title", Entry())
        self.choices: dict[str, QRadioButton] = {}
        self.lists: dict[str, Entry] = {}
        self._question, self._data_note = Label(tone="muted"), Label(tone="muted")
        self._ask("What kind of problem is it?", _KINDS, columns=2)
        self.sheet.body.addWidget(self._question)
        self._doubt_heading = self._ask("Is demand known?", _UNKNOWNS, columns=3)
        self._ask("Where is the data?", _SOURCES, columns=3)
        self._add_lists()
        self.cancel.clicked.disconnect()
        self.cancel.clicked.connect(self._start_blank)
        self._follow()

    def _ask(self, question: str, answers: Mapping[str, str], columns: int) -> Label:
        group, heading, grid = QButtonGroup(self), Label(question, "strong"), QGridLayout()
        grid.setContentsMargins(8, 0, 0, 0)
        grid.setSpacing(5)
        for place, (key, words) in enumerate(answers.items()):
            self.choices[key] = choice = QRadioButton(words)
            choice.setChecked(not place)
            group.addButton(choice)
            grid.addWidget(choice, *divmod(place, columns))
        for place in range(columns):
            grid.setColumnStretch(place, 1)
        group.buttonClicked.connect(self._follow)
        self.sheet.body.addLayout(column(heading, grid, spacing=5))
        return heading

    def _add_lists(self) -> None:
        self._list_rows = QFormLayout()
        self._list_rows.setContentsMargins(8, 0, 0, 0)
        self._list_rows.setFieldGrowthPolicy(QFormLayout.FieldGrowthPolicy.AllNonFixedFieldsGrow)
        examples = {name: words for kind in PROBLEM_KINDS.values() for name, words in kind.lists.items()}
        for name, words in examples.items():
            self.lists[name] = self.watch(name, Entry(hint=", ".join(words)))
            self._list_rows.addRow(Label(name, wrap=False), self.lists[name])
        self.sheet.body.addLayout(column(self._list_rows, self._data_note, spacing=5))

    def _chosen(self, answers: Mapping[str, str]) -> str:
        return next(key for key in answers if self.choices[key].isChecked())

    @property
    def answers(self) -> Answers:
        kind, is_typed = self._chosen(_KINDS), self.choices["typed"].isChecked()
        typed = {name: split_elements(self.lists[name].text()) for name in PROBLEM_KINDS[kind].lists if is_typed}
        elements = {name: words for name, words in typed.items() if words}
        return Answers(kind, self.title.value, self._chosen(_UNKNOWNS), elements)

    def change(self) -> Change:
        answers, first = self.answers, blank("")
        return lambda document: starter(answers) + document.text.removeprefix(first)

    def accept(self) -> None:
        if self.choices["typed"].isChecked():
            super().accept()
        elif path := start.ask_data_path(self, start.find_data_folder(self.builder_state.workspace)):
            self.end()
            self.builder_state.apply(self.change(), partial(self._match_workbook, path), self.say)

    def _match_workbook(self, path: Path) -> None:
        workspace = self.builder_state.workspace
        self.closed.emit()
        workspace.data_chosen.emit(path)

    def _start_blank(self) -> None:
        title, first = blank(self.title.value), blank("")
        self.builder_state.apply(lambda document: document.text.replace(first, title, 1), self.closed.emit, self.say)

    def _follow(self) -> None:
        kind, is_typed = PROBLEM_KINDS[self._chosen(_KINDS)], self.choices["typed"].isChecked()
        self.title.setPlaceholderText(kind.title)
        self._question.setText(kind.question)
        if self._chosen(_UNKNOWNS) not in kind.unknowns:
            self.choices["nothing"].setChecked(True)
        self._doubt_heading.setVisible(bool(kind.unknowns))
        for key in _UNKNOWNS:
            self.choices[key].setVisible(bool(kind.unknowns) and key in ("nothing", *kind.unknowns))
        for name, entry in self.lists.items():
            self._list_rows.setRowVisible(entry, is_typed and name in kind.lists)
            entry.setPlaceholderText(", ".join(kind.lists.get(name, ())))
        is_past = self.choices["past"].isChecked()
        labels = ["Past demand" if is_past and table.name == "demand" else table.label for table in kind.data]
        tables = listed([f"“{label}”" for label in labels])
        made_up = f"The numbers are made up until you type yours: {tables}."
        self._data_note.setText(made_up if is_typed else f"Next you choose the file, and match it with {tables}.")
        self.touch()
