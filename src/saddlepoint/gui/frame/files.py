"""New, open, save and export. Whatever replaces the model passes through here, so that no unsaved work is lost."""

from dataclasses import replace
from pathlib import Path
from typing import TYPE_CHECKING

from PySide6.QtCore import QObject, Signal
from PySide6.QtWidgets import QWidget

from saddlepoint.gui.importing.start import import_table
from saddlepoint.gui.state.background import Task
from saddlepoint.gui.state.exporter import Exporter
from saddlepoint.gui.state.reader import read
from saddlepoint.gui.state.saving import save_model
from saddlepoint.gui.state.workspace import Workspace
from saddlepoint.gui.widgets import dialogs
from saddlepoint.model.base.diagnostics import InputError
from saddlepoint.model.base.phrases import listed
from saddlepoint.model.base.source import Source
from saddlepoint.model.formats.aux_companion import renamed
from saddlepoint.model.formats.kinds import KINDS, kind_of
from saddlepoint.model.formats.nfg_model import as_model
from saddlepoint.model.runs.job import Export
from saddlepoint.model.tables.options import SUFFIXES
from saddlepoint.storage.records import SHARED_SUFFIX

if TYPE_CHECKING:
    from saddlepoint.storage.library import Run

_STARTER = 'title "My model"\n'
_SUFFIXES = {None: "saddle", "MPS": "mps", "LP": "lp", "SDPA": "dat-s", "NFG": "nfg", "AUX": "aux"}
_EXPORTS = {"MPS files (*.mps *.mps.gz)": "mps", "LP files (*.lp *.lp.gz)": "lp", "cvxpy scripts (*.py)": "py"}


def _filter(kind: str | None) -> str:
    return f"{kind} files ({_patterns(kind)})" if kind else f"Models ({_patterns(kind)})"


def _patterns(kind: str | None) -> str:
    return " ".join(f"*{suffix} *{suffix}.gz" for suffix, found in KINDS.items() if found == kind) or "*.saddle"


_OPENS = (f"All models ({' '.join(map(_patterns, _SUFFIXES))})", *map(_filter, _SUFFIXES), "All files (*)")


class Files(QObject):
    shared = Signal(object)  # the Path of a file of runs, to be imported
    begun = Signal()  # a new model, which needs writing before its form is of use

    def __init__(self, workspace: Workspace, window: QWidget) -> None:
        super().__init__(window)
        self._workspace, self._open_document, self._window = workspace, workspace.open_document, window
        self._loading: Task | None = None
        self.exporter = Exporter(self)
        self.exporter.noticed.connect(workspace.noticed)
        self.exporter.confirmed.connect(workspace.confirmed)

    def new(self) -> None:
        if self.may_leave():
            self.adopt(Source(_STARTER), None)
            self.begun.emit()

    def open_dialog(self) -> None:
        if path := dialogs.ask_open_path(self._window, self._folder(), _OPENS):
            self.open_path(path)

    def import_data(self, path: Path | None = None, name: str = "") -> None:
        import_table(self._workspace, self._window, name, path)

    def open_path(self, path: Path, name: str = "") -> None:
        """A spreadsheet is imported, into the param `name` if it was dropped on one."""
        path = path.absolute()
        if path.suffix.lower() == SHARED_SUFFIX:
            self.shared.emit(path)
            return
        if path.suffix.lower() in SUFFIXES and (path.suffix.lower() != ".txt" or name):
            self.import_data(path, name)
            return
        try:
            as_model(Source.from_path(path))  # an unreadable file is refused before any question about unsaved work
            if self.may_leave():
                self.adopt(Source.from_path(path), path)  # the answer may have saved over this very file
        except InputError as error:
            self._workspace.preferences.note_file(path, usable=False)
            self._workspace.noticed.emit(str(error))

    def open_source(self, source: Source, path: Path | None) -> None:
        if self.may_leave():
            self.adopt(source, path)

    def adopt(self, source: Source, path: Path | None) -> None:
        """A game file becomes a new model, so that Save cannot write over it in another format."""
        model = as_model(source)
        self._drop_loading()
        self._workspace.open(model, path if model is source else None)
        if path:
            self._workspace.preferences.note_file(path)

    def open_run(self, run_id: int) -> None:
        self._drop_loading()
        noticed = self._workspace.noticed
        self._loading = self._workspace.history.load(run_id, self._show_run, lambda error: noticed.emit(str(error)))

    def save(self) -> bool:
        return self._write(self._open_document.path) if self._open_document.path else self.save_as()

    def save_as(self) -> bool:
        proposal = self._folder() / Path(self._open_document.source.name).name
        kind = kind_of(self._open_document.source)
        path = dialogs.ask_save_path(self._window, "Save Model", proposal, {_filter(kind): _SUFFIXES[kind]})
        return path is not None and self._suits(path) and self._write(path.absolute())

    def export(self) -> None:
        """With the method and options that Solve would use, but for the time limit."""
        if not self._workspace.commit_edits():
            return
        source, setup = self._open_document.source, self._workspace.setup
        stem = Path(source.name.removesuffix(".gz")).stem.replace(".", "-")  # after a dot the dialog adds no suffix
        stem += "-reformulated" if kind_of(source) else ""
        if path := dialogs.ask_save_path(self._window, "Export Reformulation", self._folder() / stem, _EXPORTS):
            options = {name: text for name, text in setup.options.items() if name != "time_limit"}
            self.exporter.start(Export(source, setup.method, options, path=path.absolute()))

    def may_leave(self) -> bool:
        self._workspace.commit_edits()
        if not self._open_document.modified:
            return True
        answer = dialogs.ask_about_changes(self._window, self._open_document.source.name)
        return self.save() if answer == dialogs.Answer.Save else answer == dialogs.Answer.Discard

    def _suits(self, path: Path) -> bool:
        """A name chooses the reader, so another suffix would spoil a text that reads well. One with errors may try."""
        source, analysis = self._open_document.source, self._workspace.reader.analysis
        kind = kind_of(source)
        if kind == kind_of(replace(source, name=path.name)) or (analysis and analysis.diagnostics):
            return True
        mend = f"end the name in `.{_SUFFIXES[kind]}`, or use File › Export Reformulation for MPS or LP"
        self._workspace.noticed.emit(f"`{path.name}` was not saved, as saving does not change the format; {mend}.")
        return False

    def _drop_loading(self) -> None:
        if self._loading:
            self._loading.cancel()

    def _show_run(self, run: "Run") -> None:
        if self.may_leave():
            self._workspace.open_run(run)

    def _folder(self) -> Path:
        own, data = self._open_document.path, self._workspace.reader.linked_paths
        known = [own] if own else data or self._workspace.preferences.recent
        return known[0].parent if known else Path()

    def _write(self, path: Path) -> bool:
        self._workspace.commit_edits()
        text = self._text_for(path)
        try:
            left_out = save_model(path, text, self._tables_for(path))
        except InputError as error:
            self._workspace.noticed.emit(str(error))
            return False
        self._open_document.rewrite(text)
        self._open_document.saved_as(path, left_out)
        self._workspace.preferences.note_file(path)
        self._workspace.confirmed.emit(f"Saved {path.name}.")
        if left_out:
            names = listed([f"`{name}`" for name in left_out])
            self._workspace.noticed.emit(f"The model was saved, but not its data in {names}; save to an empty folder.")
        return True

    def _text_for(self, path: Path) -> str:
        source = self._open_document.source
        if source.folder == path.parent or not self._workspace.reader.linked_paths:
            return source.text
        from saddlepoint.model.editing.addresses import with_relative_addresses  # late, as it loads the parser

        return with_relative_addresses(source.text, path.parent)

    def _tables_for(self, path: Path) -> dict[str, bytes]:
        """A model that moves to another folder takes its tables along, and a renamed `.aux` its `.mps`."""
        source, reader = self._open_document.source, self._workspace.reader
        is_renamed_pair = kind_of(source) == "AUX" and path.name != source.name
        if source.folder in (None, path.parent) and not is_renamed_pair:
            return dict(source.files)
        analysis = reader.analysis if reader.analysis and reader.is_current else read(source).analysis
        files = {**analysis.data_files, **source.files}
        return renamed(files, path.name) if is_renamed_pair else files
