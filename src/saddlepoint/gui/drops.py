"""Opens a file that is dropped anywhere on the window. Where it lands says what a spreadsheet is for."""

from collections.abc import Callable
from functools import partial
from pathlib import Path

from PySide6.QtCore import QEvent, QObject, QTimer
from PySide6.QtGui import QDropEvent
from PySide6.QtWidgets import QWidget

from saddlepoint.gui.form.field import Field
from saddlepoint.gui.frame.files import Files
from saddlepoint.gui.gallery.card import Card
from saddlepoint.gui.my_data.actions import DataActions
from saddlepoint.gui.my_data.bar import DataBar
from saddlepoint.model.base.source import Source
from saddlepoint.model.tables.options import SUFFIXES


class Drops(QObject):
    def __init__(self, files: Files, data: DataActions, *targets: QWidget) -> None:
        """An editor must be among the targets, or it would take the file's address as text."""
        super().__init__(files)
        self._files, self._data = files, data
        for target in targets:
            target.setAcceptDrops(True)
            target.installEventFilter(self)

    def eventFilter(self, watched: QObject, event: QEvent) -> bool:
        if not isinstance(event, QDropEvent):  # entering and moving are kinds of it
            return False
        paths = [Path(url.toLocalFile()) for url in event.mimeData().urls() if url.isLocalFile()]
        if not paths:
            return False
        event.acceptProposedAction()
        if event.type() == QEvent.Type.Drop:
            # Later, so that a question about unsaved work does not hold up the program that dropped it.
            QTimer.singleShot(0, self, self._choose_use(paths[0], _target_under(watched, event)))
        return True

    def _choose_use(self, path: Path, target: QWidget | None) -> Callable[[], None]:
        is_data = path.is_dir() or path.suffix.lower() in SUFFIXES
        if is_data and isinstance(target, Card):
            return partial(self._start_template, target.template.source, path)
        if path.is_dir() or (is_data and isinstance(target, DataBar)):
            return partial(self._data.use, path)
        name = target.given.name if isinstance(target, Field) and target.given.index.axes else ""
        return partial(self._files.open_path, path, name)

    def _start_template(self, template: Source, data: Path) -> None:
        if self._files.may_leave():
            self._files.adopt(template, None)
            self._data.use(data)


def _target_under(watched: QObject, event: QDropEvent) -> QWidget | None:
    widget = watched.childAt(event.position().toPoint()) if isinstance(watched, QWidget) else None
    while widget is not None and not isinstance(widget, Field | Card | DataBar):
        widget = widget.parentWidget()
    return widget
