"""The editor, and under it the sentence of each error."""

from PySide6.QtCore import Qt
from PySide6.QtWidgets import QListWidget, QListWidgetItem, QWidget

from saddlepoint.gui.look.theme import Theme
from saddlepoint.gui.state.workspace import Workspace
from saddlepoint.gui.text.completer import Completer
from saddlepoint.gui.text.editor import Editor
from saddlepoint.gui.text.find_bar import FindBar
from saddlepoint.gui.text.places import offset_of, relocate_span, whole_line
from saddlepoint.gui.text.symbols import definition, describe_symbol, word_at
from saddlepoint.gui.widgets.layouts import column
from saddlepoint.model.base.diagnostics import Diagnostic, Span
from saddlepoint.views.common.wording import finding_text

_MOST_FAULTS = 100


class TextView(QWidget):
    def __init__(self, workspace: Workspace, theme: Theme) -> None:
        super().__init__()
        self._reader, self._outcome, self._open_document = workspace.reader, workspace.outcome, workspace.open_document
        self._faults: tuple[Diagnostic, ...] = ()
        self.editor = Editor(workspace.open_document, theme)
        self.editor.describe = self._describe
        self.editor.followed.connect(self.go_to_definition)
        self.finder, self.completer = FindBar(self.editor, workspace.open_document), Completer(self.editor, workspace)
        self.problems = QListWidget()
        self.problems.setProperty("kind", "problems")
        self.problems.setAccessibleName("Errors in the model")
        self.problems.setWordWrap(True)
        self.problems.setResizeMode(QListWidget.ResizeMode.Adjust)
        self.problems.setHorizontalScrollBarPolicy(Qt.ScrollBarPolicy.ScrollBarAlwaysOff)
        self.problems.itemClicked.connect(self._visit)
        self.problems.itemActivated.connect(self._visit)
        self.problems.hide()
        self.setLayout(
            column(self.finder, self.editor, self.problems, spacing=6, margins=(4, 4, 6, 6), grow=self.editor)
        )
        self.setFocusProxy(self.editor)
        self._reader.changed.connect(self._follow)
        for changed in (self._outcome.changed, self._open_document.changed, self._open_document.replaced):
            changed.connect(self._mark_findings)

    def go_to_definition(self) -> None:
        analysis, text = self._reader.analysis, self._open_document.text
        if analysis and (line := definition(self._word_at(self.editor.textCursor().position()), analysis)):
            span = line.name_span
            self.editor.go_to(span if self._reader.is_current else relocate_span(span, analysis.source.text, text))

    def go_to_next_problem(self) -> None:
        if self._faults:
            self.problems.setCurrentRow((self.problems.currentRow() + 1) % len(self._faults))
            self._visit(self.problems.currentItem())

    def _word_at(self, position: int) -> str:
        return word_at(self._open_document.text, offset_of(self._open_document.text, position))

    def _describe(self, position: int) -> str:
        return describe_symbol(self._word_at(position), self._reader.analysis) if self._reader.analysis else ""

    def _mark_findings(self) -> None:
        result, job = self._outcome.final, self._outcome.job
        findings = result.findings if result and job and job.source.text == self._open_document.text else ()
        remarks: dict[Span, list[str]] = {}
        for finding in findings[:_MOST_FAULTS]:
            if finding.span:
                lead = "Part of the clash: " if finding.kind == "conflict" else ""
                remarks.setdefault(whole_line(finding.span, self._open_document.text), []).append(
                    lead + finding_text(finding)
                )
        self.editor.blame({span: "\n".join(lines[:10]) for span, lines in remarks.items()})

    def _follow(self) -> None:
        analysis = self._reader.analysis
        self._faults = tuple(analysis.diagnostics[:_MOST_FAULTS]) if analysis else ()
        self.editor.underline(self._faults)
        self.problems.clear()
        self.problems.addItems([str(fault) for fault in self._faults])
        self.problems.setFixedHeight(min(2 * len(self._faults), 6) * (self.fontMetrics().height() + 2) + 12)
        self.problems.setVisible(bool(self._faults))

    def _visit(self, item: QListWidgetItem) -> None:
        if span := self._faults[self.problems.row(item)].span:
            self.editor.go_to(span)
