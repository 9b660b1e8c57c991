"""What the buttons and menu items for the user's own data do."""

from functools import partial
from pathlib import Path
from typing import TYPE_CHECKING

from PySide6.QtCore import QObject
from PySide6.QtWidgets import QWidget

from saddlepoint.gui.importing import start
from saddlepoint.gui.state.background import IMPORTING, Background, Task
from saddlepoint.gui.state.workspace import Workspace
from saddlepoint.gui.widgets import dialogs
from saddlepoint.model.base.diagnostics import InputError
from saddlepoint.model.base.source import Source

if TYPE_CHECKING:
    from saddlepoint.model.importing.my_data import Outcome

_NO_MODEL = "Open a template or a model first, or drop your workbook on a template's card."
_NO_LINK = "This model is linked to no file; choose Use My Data to link it."


class DataActions(QObject):
    def __init__(self, workspace: Workspace, page: QWidget) -> None:
        super().__init__(page)
        self._workspace, self._page = workspace, page
        self._background = Background("my data", self)
        self._relinking: Task | None = None
        workspace.data_chosen.connect(self.use)
        workspace.open_document.changed.connect(self._drop_relinking)
        workspace.open_document.replaced.connect(self._drop_relinking)

    def choose_file(self) -> None:
        if self._has_model() and (path := start.ask_data_path(self._page, self._folder)):
            self.use(path)

    def choose_folder(self) -> None:
        if self._has_model() and (path := start.ask_data_folder(self._page, self._folder)):
            self.use(path)

    def use(self, path: Path) -> None:
        """Opens the dialog and returns at once."""
        if not self._has_model():
            return
        with IMPORTING:
            from saddlepoint.gui.my_data.dialog import MyDataDialog
        self._remember(path)
        dialog = MyDataDialog(self._workspace.open_document.source, path.absolute(), self._background, self._page)
        dialog.settled.connect(self._adopt)
        dialog.open()

    def rematch(self) -> None:
        linked = self._workspace.reader.linked_paths
        if linked:
            self.use(linked[0] if len(linked) == 1 else linked[0].parent)
        else:
            self.choose_file()

    def refresh(self) -> None:
        """The solver reads the files for itself, so it need not wait for the form."""
        if not self._has_model():
            return
        if not self._links:
            self._workspace.noticed.emit(_NO_LINK)
            return
        self._workspace.reader.refresh()
        self._workspace.solve()

    def choose_next_file(self) -> None:
        ask = start.ask_data_folder if len(self._links) > 1 else start.ask_data_path
        if self._has_model() and (path := ask(self._page, self._folder)):
            self._remember(path)
            self._workspace.confirmed.emit(f"Reading {path.name}…")
            work = partial(_relink, self._workspace.open_document.source, path)
            self._drop_relinking()
            self._relinking = self._background.submit(work, partial(self._follow_file, path), lambda _: self.use(path))

    def write_workbook(self) -> None:
        if not self._has_model():
            return
        source = self._workspace.open_document.source
        proposal = self._folder / f"{Path(source.name).stem}-data.xlsx"
        if path := dialogs.ask_save_path(self._page, "Save Workbook to Fill In", proposal, dialogs.WORKBOOKS):
            work = partial(_write_workbook, source, path)
            self._background.submit(work, lambda _: self._workspace.written.emit(path), self._fail)

    def close(self) -> None:
        self._background.close()

    @property
    def _links(self) -> set[str]:
        analysis = self._workspace.reader.analysis
        return set(analysis.links.values()) if analysis else set()

    @property
    def _folder(self) -> Path:
        linked = self._workspace.reader.linked_paths
        return linked[0].parent if linked else start.find_data_folder(self._workspace)

    def _has_model(self) -> bool:
        if not self._workspace.open_document.is_open:
            self._workspace.noticed.emit(_NO_MODEL)
            return False
        return self._workspace.commit_edits()

    def _remember(self, path: Path) -> None:
        self._workspace.preferences.remember("data_folder", str(path.absolute().parent))

    def _drop_relinking(self) -> None:
        if self._relinking:
            self._relinking.cancel()

    def _follow_file(self, path: Path, outcome: "Outcome") -> None:
        """Nothing is dropped from the model before the user has seen it listed."""
        if outcome.notes:
            self.use(path)
        else:
            self._adopt(outcome)

    def _adopt(self, outcome: "Outcome") -> None:
        open_document = self._workspace.open_document
        for path in outcome.source.allowed:
            open_document.allow(path)
        open_document.rewrite(outcome.source.text)
        self._workspace.confirmed.emit("The model now reads your data. Undo takes that back.")
        self._workspace.reader.refresh()
        self._workspace.solve()

    def _fail(self, error: Exception) -> None:
        is_ours = isinstance(error, InputError)
        self._workspace.noticed.emit(str(error) if is_ours else f"The workbook could not be written ({error}).")


def _relink(source: Source, path: Path) -> "Outcome":
    with IMPORTING:
        from saddlepoint.model.importing.my_data import relink
    return relink(source, path)


def _write_workbook(source: Source, path: Path) -> None:
    with IMPORTING:
        from saddlepoint.model.importing.my_data import write_workbook
    write_workbook(source, path)
