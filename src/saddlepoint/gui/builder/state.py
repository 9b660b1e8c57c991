"""The model as the Builder holds it. Parsing and trial compiles run off the interface thread."""

from collections.abc import Callable
from functools import partial

from PySide6.QtCore import QObject, Signal

from saddlepoint.gui.builder.verdicts import Change, Verdict, judge, reason
from saddlepoint.gui.look.theme import Theme
from saddlepoint.gui.state.background import Task
from saddlepoint.gui.state.workspace import Workspace
from saddlepoint.model.base.diagnostics import Diagnostic, InputError, fault
from saddlepoint.model.base.source import Source
from saddlepoint.model.editing.outline import Entry, outline
from saddlepoint.model.editing.sentences.wording import with_sentences
from saddlepoint.model.editing.statements import editable
from saddlepoint.model.editing.switching import reveal_switched_off
from saddlepoint.model.editing.vocabulary import Vocabulary
from saddlepoint.model.formats.kinds import is_imported


class Snapshot:
    def __init__(self, text: str) -> None:
        self.document = reveal_switched_off(text)
        self.vocabulary = Vocabulary(self.document)
        self.sections: dict[str, list[Entry]] = with_sentences(outline(self.document), self.vocabulary)


class BuilderState(QObject):
    changed = Signal()

    def __init__(self, workspace: Workspace, theme: Theme, parent: QObject) -> None:
        super().__init__(parent)
        self.workspace, self.theme = workspace, theme
        self.snapshot = Snapshot("")
        self._reading: Task | None = None
        self._changing: Task | None = None
        self._finish: Callable[[], None] = lambda: None  # makes the change that is under way, at once
        workspace.open_document.replaced.connect(self._forget)

    @property
    def is_busy(self) -> bool:
        return self._changing is not None

    @property
    def is_current(self) -> bool:
        open_document = self.workspace.open_document
        return self.snapshot.document.text == open_document.text and not is_imported(open_document.source)

    @property
    def faults(self) -> tuple[Diagnostic, ...]:
        reader = self.workspace.reader
        return reader.analysis.diagnostics if reader.analysis and reader.is_current else ()

    @property
    def unused(self) -> frozenset[str]:
        reader = self.workspace.reader
        return reader.analysis.unused if reader.analysis and reader.is_current else frozenset()

    def follow(self, last_good: str) -> None:
        if self._reading:
            self._reading.cancel()
        if self.is_current or last_good == self.snapshot.document.text:
            self.changed.emit()
        else:
            self._reading = self.workspace.library_actions.submit(partial(Snapshot, last_good), self._take)

    def try_out(self, change: Change, done: Callable[[Verdict], object]) -> Task:
        return self.workspace.trials.submit(partial(judge, self.workspace.open_document.source, change), done)

    def apply(
        self,
        change: Change,
        done: Callable[[], object] = lambda: None,
        failed: Callable[[str], object] | None = None,
        must_solve: bool = False,
    ) -> None:
        """One undo step."""
        source, complain = self.workspace.open_document.source, failed or self.workspace.noticed.emit

        def land(snapshot: Snapshot) -> None:
            self._changing = None
            if self.workspace.open_document.text != source.text:  # typed meanwhile
                self.apply(change, done, failed, must_solve)
                return
            self._land(snapshot)
            done()

        def refuse(error: Exception) -> None:
            self._changing = None
            complain(reason(error))

        def finish() -> None:
            self.apply_now(change, must_solve)
            done()

        if not self.is_busy:
            self._finish = finish
            self._changing = self.workspace.library_actions.submit(
                partial(_changed, source, change, must_solve), land, refuse
            )

    def finish_change(self) -> str:
        """Save and Solve must not overtake a change that is under way. Gives its objection, if it has one."""
        try:
            if self.is_busy:
                self._finish()
        except InputError as error:
            return reason(error)
        return ""

    def apply_now(self, change: Change, must_solve: bool = False) -> None:
        """For Save and Solve, which cannot wait. Raises InputError."""
        self._drop_tasks()
        self._land(_changed(self.workspace.open_document.source, change, must_solve))

    def _land(self, snapshot: Snapshot) -> None:
        self._drop_tasks()
        self.workspace.open_document.rewrite(snapshot.document.text)
        self.workspace.noticed.emit("")
        self._take(snapshot)

    def _take(self, snapshot: Snapshot) -> None:
        self.snapshot = snapshot
        self.changed.emit()

    def _drop_tasks(self) -> None:
        for task in filter(None, (self._reading, self._changing)):
            task.cancel()
        self._changing = None

    def _forget(self) -> None:
        self._drop_tasks()
        self._take(Snapshot(""))


def _changed(source: Source, change: Change, must_solve: bool) -> Snapshot:
    if not must_solve:
        return Snapshot(change(editable(source.text)))
    verdict = judge(source, change)
    if verdict.obstacle:
        raise fault(verdict.obstacle)
    return Snapshot(verdict.text)
