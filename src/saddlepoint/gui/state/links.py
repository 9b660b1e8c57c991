"""Notices when a file that the model reads has changed."""

from pathlib import Path

from PySide6.QtCore import QFileSystemWatcher, QObject, QTimer, Signal

from saddlepoint.gui.state.reader import Reader
from saddlepoint.model.base.phrases import listed


class Links(QObject):
    reread = Signal(str)

    def __init__(self, reader: Reader, parent: QObject) -> None:
        super().__init__(parent)
        self._reader = reader
        self._contents: dict[Path, bytes] = {}
        self._watcher = QFileSystemWatcher(self)
        pause = QTimer(self, singleShot=True, interval=300)  # a spreadsheet saves in several steps
        pause.timeout.connect(reader.refresh)
        self._watcher.fileChanged.connect(lambda: pause.start())
        self._watcher.directoryChanged.connect(lambda: pause.start())
        reader.changed.connect(self._follow)

    def _follow(self) -> None:
        analysis, paths = self._reader.analysis, set()
        contents: dict[Path, bytes] = {}
        for name in analysis.links.values() if analysis else ():
            if analysis and analysis.outside and name not in analysis.data_files:
                continue
            if analysis and name not in analysis.source.files and (analysis.source.folder or Path(name).is_absolute()):
                path = (analysis.source.folder or Path()) / name
                paths.add(str(path if name in analysis.data_files else path.parent))  # a missing file may come back
                contents |= {path: analysis.data_files[name]} if name in analysis.data_files else {}
        changed = [path.name for path, data in contents.items() if self._contents.get(path, data) != data]
        self._contents = contents
        self._watch(paths)
        if changed:
            self.reread.emit(f"Read {listed(changed)} again, after a change.")

    def _watch(self, paths: set[str]) -> None:
        """A file that is replaced drops out of the watcher, so the list is made good each time."""
        watched = {*self._watcher.files(), *self._watcher.directories()}
        if watched - paths:
            self._watcher.removePaths(list(watched - paths))
        if paths - watched:
            self._watcher.addPaths(list(paths - watched))
