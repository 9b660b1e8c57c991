"""The actions that menus, buttons and shortcuts share, and when each is available."""

import sys
from collections.abc import Callable

from PySide6.QtCore import QObject
from PySide6.QtGui import QAction, QKeySequence
from PySide6.QtWidgets import QApplication, QWidget

from saddlepoint.gui.frame.files import Files
from saddlepoint.gui.state.workspace import Workspace

Keys = QKeySequence.StandardKey
# On macOS Qt reads Ctrl as Cmd, and the system keeps these for Hide, Spotlight and Show Desktop
_ON_MACOS = {"Ctrl+H": "Ctrl+Alt+F", "Ctrl+Space": "Alt+Esc", "F11": "Ctrl+Shift+Return"}


def action(parent: QObject, text: str, run: Callable[[], object], *keys: Keys | str) -> QAction:
    made = QAction(text, parent)
    # Or macOS would go by the text, and take View > Options for the program's preferences
    made.setMenuRole(QAction.MenuRole.NoRole)
    if sys.platform == "darwin":
        keys = tuple(_ON_MACOS.get(key, key) if isinstance(key, str) else key for key in keys)
    found = [[QKeySequence(key)] if isinstance(key, str) else QKeySequence.keyBindings(key) for key in keys]
    # Qt calls a shortcut that is listed twice ambiguous, and then runs nothing.
    made.setShortcuts(list({key.toString(): key for group in found for key in group}.values()))
    made.triggered.connect(lambda: run())
    return made


class Commands(QObject):
    def __init__(self, workspace: Workspace, files: Files, window: QWidget) -> None:
        super().__init__(window)
        self._workspace, document = workspace, workspace.open_document.document
        self._exporter = files.exporter
        self.new = action(self, "&New", files.new, Keys.New)
        self.open = action(self, "&Open…", files.open_dialog, Keys.Open)
        self.save = action(self, "&Save", files.save, Keys.Save)
        self.save_as = action(self, "Save &As…", files.save_as, Keys.SaveAs, "Ctrl+Shift+S")
        self.export = action(self, "&Export Reformulation…", files.export, "Ctrl+E")
        self.quit = action(self, "&Quit", window.close, "Ctrl+Q")
        self.quit.setMenuRole(QAction.MenuRole.QuitRole)
        self.undo = action(self, "&Undo", document.undo, Keys.Undo)
        self.redo = action(self, "&Redo", document.redo, Keys.Redo, "Ctrl+Shift+Z", "Ctrl+Y")
        self.cut = action(self, "Cu&t", lambda: _tell_focus("cut"), Keys.Cut)
        self.copy = action(self, "&Copy", lambda: _tell_focus("copy"), Keys.Copy)
        self.paste = action(self, "&Paste", lambda: _tell_focus("paste"), Keys.Paste)
        self.select_all = action(self, "Select &All", lambda: _tell_focus("selectAll"), Keys.SelectAll)
        self.solve = action(self, "&Solve", workspace.solve, "F5", "Ctrl+Return", "Ctrl+Enter")
        self.stop = action(self, "S&top", self._stop, "Esc")
        self.solve.setAutoRepeat(False)
        for changed in (document.undoAvailable, document.redoAvailable, workspace.open_document.replaced):
            changed.connect(self._follow)
        workspace.open_document.changed.connect(self._follow)
        workspace.solver.running_changed.connect(self._follow)
        workspace.studies.running_changed.connect(self._follow)
        self._exporter.running_changed.connect(self._follow)
        self._follow()

    def _stop(self) -> None:
        self._workspace.solver.stop()
        self._workspace.studies.stop()
        self._exporter.stop()

    def _follow(self) -> None:
        open_document, solver = self._workspace.open_document, self._workspace.solver
        self.undo.setEnabled(open_document.document.isUndoAvailable())
        self.redo.setEnabled(open_document.document.isRedoAvailable())
        self.save.setEnabled(open_document.is_open)
        self.save_as.setEnabled(open_document.is_open)
        self.export.setEnabled(open_document.is_open and not self._exporter.running)
        self.solve.setEnabled(open_document.is_open and not solver.running)
        is_busy = self._exporter.running or self._workspace.studies.can_stop
        self.stop.setEnabled((solver.running and not solver.stopping) or is_busy)


def _tell_focus(method: str) -> None:
    """Editors, boxes and tables all answer to the same names."""
    if run := getattr(QApplication.focusWidget(), method, None):
        run()
