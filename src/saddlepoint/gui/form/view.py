"""The model's story and its inputs."""

from collections.abc import Callable
from typing import TYPE_CHECKING, Any

from PySide6.QtCore import Qt
from PySide6.QtWidgets import QWidget

from saddlepoint.gui.form.field import Field
from saddlepoint.gui.form.number_field import NumberField
from saddlepoint.gui.form.suggestions_panel import SuggestionsPanel
from saddlepoint.gui.form.table_field import TableField
from saddlepoint.gui.importing.start import import_table
from saddlepoint.gui.state.workspace import Workspace
from saddlepoint.gui.widgets.layouts import Sheet, column, discard
from saddlepoint.gui.widgets.plain import Label
from saddlepoint.model.base.diagnostics import InputError
from saddlepoint.model.base.phrases import capitalised
from saddlepoint.model.formats.kinds import kind_of
from saddlepoint.views.common.wording import shorten

if TYPE_CHECKING:
    from saddlepoint.model.authoring.analysis import Analysis, Input

_NO_FIELDS = "This model has no numbers to change. A line such as “param budget = 10” adds a field."
_IMPORTED = "An imported file has no form. Change its numbers in the Text tab."
_PAIRED = "An imported file has no form. The Text tab holds the follower's part; the other numbers are in the MPS file."


class FormView(Sheet):
    def __init__(self, workspace: Workspace) -> None:
        super().__init__("Form")
        self.setFocusPolicy(Qt.FocusPolicy.ClickFocus)
        self._workspace = workspace
        self.fields: dict[str, Field] = {}
        self.title, self.about = Label(kind="title"), Label(tone="muted")
        self.banner, self.empty = Label(kind="banner"), Label(tone="muted")
        self._resume = "", ""  # the field and set whose last row was being typed in
        self._rows = column(spacing=12)
        self.body.addLayout(column(self.title, self.about, self.banner, self.empty, spacing=5))
        self.body.addLayout(self._rows)
        self.trying = SuggestionsPanel(workspace)
        self.body.insertWidget(1, self.trying)
        workspace.reader.changed.connect(self._follow)
        workspace.committing.connect(self._settle)
        self._follow()

    def show_entry(self, name: str, entry: str) -> None:
        """Puts the cursor on one number of a param, such as `demand[London]`."""
        if (field := self.fields.get(name)) is None:
            return
        self.ensureWidgetVisible(field)
        field.control.setFocus()
        if isinstance(field, TableField) and entry in (entries := field.given.index.names(name)):
            cell = field.numbers.index(*divmod(entries.index(entry), field.numbers.columnCount()))
            field.table.setCurrentIndex(cell)
            field.table.scrollTo(cell)
            centre = field.table.viewport().mapTo(self.widget() or self, field.table.visualRect(cell).center())
            self.ensureVisible(centre.x(), centre.y())

    def _follow(self) -> None:
        analysis = self._workspace.reader.analysis
        if analysis is None:
            self._clear()
            return
        self.title.say(analysis.title or analysis.source.name)
        self.about.say(analysis.about)
        self._show_inputs([given for given in analysis.inputs if not given.derived], bool(analysis.diagnostics))
        self._show_faults(analysis)
        self._show_origins(analysis)
        formless = {None: _NO_FIELDS, "AUX": _PAIRED}.get(kind_of(analysis.source), _IMPORTED)
        self.empty.say("" if self.fields else formless)

    def _clear(self) -> None:
        self._show_inputs([], keep_missing=False)
        for label in (self.title, self.about, self.banner):
            label.say("")
        self.empty.say("Reading the model…")
        self.verticalScrollBar().setValue(0)

    def _show_inputs(self, inputs: "list[Input]", keep_missing: bool) -> None:
        """While the text has an error, a field that cannot be read stays in its place, switched off."""
        readable = {given.name: given for given in inputs}
        names = list(dict.fromkeys([*self.fields, *readable]) if keep_missing else readable)
        fields = {name: self._field_for(readable[name]) if name in readable else self.fields[name] for name in names}
        for name, field in fields.items():
            field.setEnabled(name in readable)
        if list(fields.values()) != list(self.fields.values()):
            self._lay_out(fields)

    def _field_for(self, given: "Input") -> Field:
        field = self.fields.get(given.name)
        if field and field.fits(given):
            field.follow(given)
            return field
        field = TableField(given) if given.index.axes else NumberField(given)
        field.edited.connect(self._write)
        if isinstance(field, TableField):
            field.importing.connect(lambda name, pasted: import_table(self._workspace, self, name, pasted=pasted))
            field.reshaped.connect(self._reshape)
        return field

    def _lay_out(self, fields: dict[str, Field]) -> None:
        for name, field in self.fields.items():
            self._rows.removeWidget(field)
            if fields.get(name) is not field:
                field.blockSignals(True)  # losing the focus must not write into the next model
                discard(field)
        self.fields = fields
        previous: QWidget = self
        for field in fields.values():
            self._rows.addWidget(field)
            previous = self._chain(previous, field)

    def _chain(self, previous: QWidget, field: Field) -> QWidget:
        """New widgets join the end of the window's tab order, so put them back in reading order."""
        for control in field.controls:
            QWidget.setTabOrder(previous, control)
            previous = control
        return previous

    def _show_faults(self, analysis: "Analysis") -> None:
        for name, field in self.fields.items():
            texts = [fault.text for fault in analysis.diagnostics if fault.symbol == name]
            field.mark_unused(name in analysis.unused)
            field.set_model_fault(" ".join(capitalised(text) for text in texts))
        elsewhere = [fault for fault in analysis.diagnostics if fault.symbol not in self.fields]
        words = [f"{shorten(str(elsewhere[0]), 300)} The Text tab shows where."] if elsewhere else []
        if not all(field.isEnabled() for field in self.fields.values()) or (elsewhere and self.fields):
            words.append("Until the error is mended, the form shows the last values that could be read.")
        self.banner.say(" ".join(words))

    def _show_origins(self, analysis: "Analysis") -> None:
        from saddlepoint.model.editing.elements import written_elements

        written = {line.name for line in analysis.document.having("set") if written_elements(line) is not None}
        (resumed, over), self._resume = self._resume, ("", "")
        for name, field in self.fields.items():
            if isinstance(field, TableField):
                field.show_origin(analysis.links.get(name, ""), written)
                if name == resumed and over in field.spare.boxes:
                    field.table.scrollToBottom()
                    field.spare.boxes[over].setFocus()

    def _reshape(self, field: TableField, name: str, change: tuple[Any, ...]) -> None:
        from saddlepoint.model.editing import elements

        edits: dict[str, Callable[..., str]] = {
            "add": elements.with_element_added,
            "remove": elements.with_elements_removed,
            "rename": elements.with_element_renamed,
        }
        try:
            self._workspace.open_document.rewrite(
                edits[change[0]](self._workspace.open_document.text, name, *change[1:])
            )
        except InputError as error:
            field.set_typing_fault(str(error))
        else:
            field.spare.boxes[name].clear()
            self._resume = field.given.name, name if change[0] == "add" else ""

    def _write(self, name: str, values: dict[int, float], gesture: object) -> None:
        self._workspace.numbers.set(name, values, gesture)

    def _settle(self, objections: list[str]) -> None:
        for field in self.fields.values():
            if field.isEnabled() and (reason := field.commit_edits()):
                objections.append(f"{field.title}: {reason}")
                self.ensureWidgetVisible(field)
