"""The way into an import, for menus, drops, buttons and the builder."""

from pathlib import Path
from typing import TYPE_CHECKING

from PySide6.QtWidgets import QFileDialog, QWidget

from saddlepoint.gui.state.background import IMPORTING
from saddlepoint.gui.state.workspace import Workspace
from saddlepoint.model.base.diagnostics import InputError, fault
from saddlepoint.model.base.source import read_bytes
from saddlepoint.model.formats.kinds import is_imported
from saddlepoint.model.tables.options import SUFFIXES

if TYPE_CHECKING:
    from saddlepoint.gui.importing.dialog import ImportDialog

_FILTERS = f"Spreadsheets ({' '.join(f'*{suffix}' for suffix in SUFFIXES)});;All files (*)"


def import_table(
    workspace: Workspace, parent: QWidget, name: str = "", path: Path | None = None, pasted: str = ""
) -> "ImportDialog | None":
    """Opens the preview and returns at once. Its Import button changes the model in one undo step.

    `name` is the param to fill or to make; without one the dialog proposes a new one. The data is the `pasted`
    text, or the file at `path`, or else one that the user is asked for by `ask_data_path`.
    To drive the dialog, wait for `import_button` to be enabled and click it. It is a child of `parent`'s window.
    """
    try:
        if workspace.open_document.is_open and is_imported(workspace.open_document.source):
            raise fault("data can be imported into a `.saddle` model only; start one with File › New.")
        if not pasted and not (path := path or ask_data_path(parent, find_data_folder(workspace))):
            return None
        data = read_bytes(path) if path else pasted.encode("utf-8", "replace")
    except InputError as error:
        workspace.noticed.emit(str(error))
        return None
    with IMPORTING:
        from saddlepoint.gui.importing.dialog import ImportDialog
    if path:
        workspace.preferences.remember("data_folder", str(path.absolute().parent))
    dialog = ImportDialog(workspace, parent.window(), data, path.absolute() if path else None, name)
    dialog.open()
    return dialog


def ask_data_path(parent: QWidget, folder: Path) -> Path | None:
    name, _ = QFileDialog.getOpenFileName(parent, "Choose Your Data", str(folder), _FILTERS)
    return Path(name) if name else None


def ask_data_folder(parent: QWidget, folder: Path) -> Path | None:
    name = QFileDialog.getExistingDirectory(parent, "Choose a Folder of Data", str(folder))
    return Path(name) if name else None


def find_data_folder(workspace: Workspace) -> Path:
    return (
        workspace.open_document.source.folder
        if workspace.open_document.path and workspace.open_document.source.folder
        else Path(workspace.preferences.text("data_folder"))
    )
