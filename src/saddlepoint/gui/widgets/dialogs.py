"""The few questions that need a dialog."""

from collections.abc import Mapping, Sequence
from pathlib import Path

from PySide6.QtCore import Qt
from PySide6.QtWidgets import QFileDialog, QMessageBox, QWidget

from saddlepoint import __version__

Answer = QMessageBox.StandardButton
WORKBOOKS = {"Excel workbooks (*.xlsx)": "xlsx"}


def ask_open_path(parent: QWidget, folder: Path, filters: Sequence[str], title: str = "Open Model") -> Path | None:
    name, _ = QFileDialog.getOpenFileName(parent, title, str(folder), ";;".join(filters))
    return Path(name) if name else None


def ask_save_path(parent: QWidget, title: str, proposal: Path, kinds: Mapping[str, str]) -> Path | None:
    """`kinds` gives each filter's suffix. The dialog adds it, so that its warning on replacing names the real file."""
    dialog = QFileDialog(parent, title, str(proposal.absolute().parent))
    dialog.setAcceptMode(QFileDialog.AcceptMode.AcceptSave)
    dialog.setNameFilters(list(kinds))
    dialog.setDefaultSuffix(next(iter(kinds.values())))
    dialog.filterSelected.connect(lambda kind: dialog.setDefaultSuffix(kinds.get(kind, "")))
    dialog.selectFile(proposal.name)
    path = Path(dialog.selectedFiles()[0]) if dialog.exec() else None
    dialog.deleteLater()
    return path


def ask_library_path(parent: QWidget, proposal: Path) -> Path | None:
    """A file that exists is added to, so there is no warning on replacing it."""
    kinds, options = "Libraries (*.sqlite);;All files (*)", QFileDialog.Option.DontConfirmOverwrite
    name, _ = QFileDialog.getSaveFileName(parent, "Use Another Library", str(proposal), kinds, options=options)
    return Path(name) if name else None


def ask_about_changes(parent: QWidget, name: str) -> Answer:
    buttons = Answer.Save | Answer.Discard | Answer.Cancel
    box = QMessageBox(QMessageBox.Icon.Question, "Saddlepoint", f"Save your changes to “{name}”?", buttons, parent)
    box.setTextFormat(Qt.TextFormat.PlainText)
    box.setDefaultButton(Answer.Save)
    answer = Answer(box.exec())
    box.deleteLater()
    return answer


def ask_to_destroy(parent: QWidget, question: str) -> bool:
    buttons = Answer.Yes | Answer.Cancel
    return QMessageBox.warning(parent, "Saddlepoint", question, buttons, Answer.Cancel) == Answer.Yes


def show_about(parent: QWidget) -> None:
    about = "A workbench for decisions under uncertainty and competition."
    QMessageBox.about(parent, "About Saddlepoint", f"Saddlepoint {__version__}\n\n{about}")
