"""Shows how a file was read, lets the user correct that, and brings it into the model."""

from functools import partial
from pathlib import Path
from typing import cast

from PySide6.QtCore import Qt, QTimer
from PySide6.QtWidgets import QCheckBox, QDialog, QWidget

from saddlepoint.gui.importing.preview import Preview
from saddlepoint.gui.importing.reading_panel import ReadingPanel
from saddlepoint.gui.importing.target_panel import TargetPanel
from saddlepoint.gui.state.background import IMPORTING, Task
from saddlepoint.gui.state.workspace import Workspace
from saddlepoint.gui.widgets.layouts import column, in_frame, row
from saddlepoint.gui.widgets.plain import Label, button, no_mnemonic, set_tone
from saddlepoint.model.base.phrases import listed
from saddlepoint.model.base.source import Source
from saddlepoint.model.importing.request import Proposal, Request, Role
from saddlepoint.views.common.wording import shorten

# The reader's sentences speak of `table(…)`. Here the same mend is a control.
_MENDS = {
    "write `default = 0` in `table(…)`": "type a number under Missing values",
    'give the decimal mark, as `decimal = "."` or `decimal = ","`': "choose the Decimal mark",
    'write `dates = "dmy"` or `dates = "mdy"`': "choose the order under Dates",
    "name its code page": "choose its Encoding",
    'write `totals = "drop"` to leave it out, or `totals = "keep"` if it is an item': "choose under Totals",
    " with `columns = […]`": "",
    "add it to the set, or take it out of the file": "tick the box below to add it, or take it out of the file",
}


def _propose(source: Source, request: Request) -> Proposal:
    with IMPORTING:
        from saddlepoint.model.importing.proposal import propose
    return propose(source, request)


class ImportDialog(QDialog):
    def __init__(self, workspace: Workspace, window: QWidget, data: bytes, path: Path | None, name: str) -> None:
        super().__init__(window)
        self._workspace, self._data, self._path = workspace, data, path
        self._task: Task | None = None
        self._roles: dict[int, Role] = {}
        self.proposal: Proposal | None = None
        analysis = workspace.reader.analysis
        self.preview, self.reading = Preview(), ReadingPanel()
        self.target = TargetPanel(analysis.document if analysis else None, name, path is not None)
        self.verdict, self.extend = Label(), QCheckBox()
        self.import_button, self.cancel_button = button("Import", "primary"), button("Cancel")
        self._pause = QTimer(self, singleShot=True, interval=120)
        self.setWindowTitle(f"Import {path.name}" if path else "Import from the Clipboard")
        self.setAttribute(Qt.WidgetAttribute.WA_DeleteOnClose)
        self._lay_out()
        self._subscribe()
        self._think_soon()

    def accept(self) -> None:
        proposal, open_document = self.proposal, self._workspace.open_document
        if proposal is None or not proposal.text:
            return
        if proposal.basis != open_document.text:
            self._think_soon()
            return
        if not open_document.is_open:
            self._workspace.open(Source(""))
        if proposal.link and self._path:
            open_document.allow(self._path)
        open_document.rewrite(proposal.text)
        self._workspace.confirmed.emit(f"Imported {proposal.name}: {proposal.summary}")
        super().accept()

    def done(self, result: int) -> None:
        self._drop_pending()
        super().done(result)

    def _lay_out(self) -> None:
        side = column(Label("How to read it", "strong"), self.reading, Label("Where it goes", "strong"), self.target)
        side.insertSpacing(2, 8)
        side.addStretch(1)
        panel = in_frame(side)
        panel.setFixedWidth(self.fontMetrics().horizontalAdvance("0" * 40))
        words = column(self.verdict, self.extend, spacing=4)
        foot = row(words, self.cancel_button, self.import_button, grow=words)
        body = row(self.preview, panel, spacing=16, grow=self.preview)
        self.setLayout(column(body, foot, spacing=12, margins=(16, 16, 16, 14), grow=body))
        self.extend.hide()
        self.cancel_button.setAutoDefault(False)
        self.import_button.setDefault(True)
        self.resize(1040, 600)

    def _subscribe(self) -> None:
        self._pause.timeout.connect(self._think)
        for changed in (self.reading.changed, self.target.changed, self.extend.toggled):
            changed.connect(self._think_soon)
        for reshaping in (self.reading.sheet, self.reading.separator, self.target.into):
            reshaping.currentIndexChanged.connect(lambda: self._roles.clear())
        self.preview.chosen.connect(self._choose_role)
        self.import_button.clicked.connect(self.accept)
        self.cancel_button.clicked.connect(self.reject)

    def _choose_role(self, number: int, role: str) -> None:
        self._roles = {**(self.proposal.roles if self.proposal else {}), **self._roles, number: cast(Role, role)}
        self._think_soon()

    def _drop_pending(self) -> None:
        self._pause.stop()
        if self._task:
            self._task.cancel()

    def _think_soon(self) -> None:
        self._drop_pending()
        self.import_button.setEnabled(False)
        self._say("Reading…", "muted")
        self._pause.start()

    def _think(self) -> None:
        target, reading = self.target, self.reading
        try:
            naming = target.param, target.label.text().strip(), target.sets, dict(self._roles)
            choices = reading.options, reading.filler, target.wants_link, self.extend.isChecked()
        except ValueError as error:
            self._say(f"Missing values: {error}", "bad")
            return
        work = partial(
            _propose, self._workspace.open_document.source, Request(self._data, self._path, *naming, *choices)
        )
        self._task = self._workspace.library_actions.submit(work, self._show, self._fail)

    def _fail(self, error: Exception) -> None:
        self._say(f"The file could not be read ({error}).", "bad")

    def _show(self, proposal: Proposal) -> None:
        self.proposal = proposal
        for part in (self.preview, self.reading, self.target):
            part.show_proposal(proposal)
        lacking = [f"{listed(labels, most=3)} to {name}" for name, labels in proposal.lacking.items()]
        self.extend.setText(no_mnemonic(f"Add {shorten('; '.join(lacking), 60)}, with empty cells in other tables"))
        self.extend.setVisible(bool(lacking))
        self.import_button.setEnabled(bool(proposal.text))
        sentence = proposal.fault
        for written, shown in _MENDS.items():
            sentence = sentence.replace(written, shown)
        replaces = "" if proposal.is_new else f" They replace those of {proposal.name}."
        self._say(shorten(sentence, 400) or f"✓ {proposal.summary}{replaces}", "bad" if sentence else "good")

    def _say(self, sentence: str, tone: str) -> None:
        self.verdict.setText(sentence)
        set_tone(self.verdict, tone)
