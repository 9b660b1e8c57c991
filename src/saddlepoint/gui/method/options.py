"""The options of the chosen method, as the method table declares them."""

from PySide6.QtCore import Qt
from PySide6.QtWidgets import QWidget

from saddlepoint.gui.method.option_row import OptionRow
from saddlepoint.gui.state.workspace import Workspace
from saddlepoint.gui.widgets.layouts import Sheet, clear, column
from saddlepoint.gui.widgets.plain import Label
from saddlepoint.views.common.wording import GUARANTEES, sentence


class OptionsView(Sheet):
    def __init__(self, workspace: Workspace) -> None:
        super().__init__("Options")
        self.setFocusPolicy(Qt.FocusPolicy.ClickFocus)
        self._reader, self._setup = workspace.reader, workspace.setup
        self.rows: dict[str, OptionRow] = {}
        self.title, self._about = Label(kind="title"), Label(tone="muted")
        self._column = column(spacing=14)
        self.body.addLayout(column(self.title, self._about, spacing=5))
        self.body.addLayout(self._column)
        self._reader.changed.connect(self._follow)
        self._setup.changed.connect(self._follow)
        workspace.committing.connect(self._settle)

    def _follow(self) -> None:
        self._describe_method()
        if self._setup.offered != tuple(row.option for row in self.rows.values()):
            self._rebuild()
        in_model = self._reader.analysis.options if self._reader.analysis else {}
        for name, row in self.rows.items():
            row.show_text(self._setup.options.get(name, ""), in_model.get(name))

    def _describe_method(self) -> None:
        if choice := self._setup.choice_for(self._setup.method):
            self.title.setText(choice.method.title)
            self._about.setText(sentence(GUARANTEES[choice.method.guarantee]) + " Empty boxes keep their defaults.")
        else:
            self.title.setText("No options yet")
            self._about.setText("They appear once the model has no errors and the chosen method fits it.")

    def _rebuild(self) -> None:
        for row in self.rows.values():
            row.blockSignals(True)
        clear(self._column)
        self.rows = {option.name: OptionRow(option) for option in self._setup.offered}
        previous: QWidget = self
        for row in self.rows.values():
            row.edited.connect(self._setup.set_option)
            self._column.addWidget(row)
            QWidget.setTabOrder(previous, row.control)
            previous = row.control

    def _settle(self, objections: list[str]) -> None:
        for row in list(self.rows.values()):
            if reason := row.commit_edits():
                objections.append(f"Option “{row.title}”: {reason}")
