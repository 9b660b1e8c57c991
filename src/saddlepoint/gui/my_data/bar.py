"""The strip above the model: where its data comes from, and the ways to bring in the user's own."""

from pathlib import Path

from PySide6.QtWidgets import QFrame

from saddlepoint.gui.my_data.actions import DataActions
from saddlepoint.gui.state.workspace import Workspace
from saddlepoint.gui.widgets.layouts import column, row
from saddlepoint.gui.widgets.plain import ElidedLabel, button, tip
from saddlepoint.model.base.phrases import listed
from saddlepoint.model.formats.kinds import is_imported


class DataBar(QFrame):
    def __init__(self, workspace: Workspace, actions: DataActions) -> None:
        super().__init__()
        self._workspace = workspace
        self.setProperty("kind", "data")
        self.origin = ElidedLabel(kind="small", tone="muted")
        self.use = button("Use My Data…", hint="Run this model on your own workbook (Ctrl+U)")
        self.blank = button("Workbook to Fill In…", "quiet", "Write this model's inputs as a labelled workbook")
        self.refresh = button("Refresh", hint="Read the file again, and solve (Ctrl+Shift+R)")
        self.next_file = button("Another File…", "quiet", "Solve on a newer file with the same layout")
        self.rematch = button("Matches…", "quiet", "Change which columns go where")
        runs = {
            self.use: actions.choose_file,
            self.blank: actions.write_workbook,
            self.refresh: actions.refresh,
            self.next_file: actions.choose_next_file,
            self.rematch: actions.rematch,
        }
        for control, run in runs.items():
            control.clicked.connect(lambda _=False, run=run: run())
        self.setLayout(column(self.origin, row(*runs, None, spacing=4), spacing=4, margins=(18, 8, 10, 8)))
        workspace.reader.changed.connect(self._follow)
        self._follow()

    def _follow(self) -> None:
        analysis, source = self._workspace.reader.analysis, self._workspace.open_document.source
        links = dict.fromkeys(analysis.links.values()) if analysis else {}
        files = [name for name in links if name not in source.files]
        self.origin.say(f"Data from {listed([Path(name).name for name in files], most=3)}" if files else "")
        self.origin.setToolTip(tip("\n".join(files)))
        for control in (self.use, self.blank):
            control.setVisible(not files)
        for control in (self.refresh, self.next_file, self.rematch):
            control.setVisible(bool(files))
        self.setHidden(is_imported(source))
