"""The model's hints, kept in step with the network on show: what is dragged or picked is written into the text."""

from dataclasses import replace

from PySide6.QtCore import QObject, Signal

from saddlepoint.gui.state.workspace import Workspace
from saddlepoint.model.authoring.hints import clear_places, read_hints, write_choice, write_place
from saddlepoint.model.core.blueprint import Blueprint, Hints
from saddlepoint.model.core.result import Result
from saddlepoint.model.formats.kinds import is_imported
from saddlepoint.model.language.document import Document, parse


def with_hints(result: Result, hints: Hints) -> Result:
    blueprint = result.blueprint or Blueprint(0)
    return result if blueprint.hints == hints else replace(result, blueprint=replace(blueprint, hints=hints))


class Hinting(QObject):
    changed = Signal()

    def __init__(self, workspace: Workspace, parent: QObject) -> None:
        super().__init__(parent)
        self._workspace, self.hints = workspace, Hints()
        workspace.reader.changed.connect(self._follow_reader)

    def place(self, node: str, x: float, y: float) -> None:
        self._write(write_place(self._workspace.open_document.text, node, x, y))

    def clear_places(self) -> None:
        self._write(clear_places(self._workspace.open_document.text))

    def choose(self, wish: str) -> None:
        self._write(write_choice(self._workspace.open_document.text, wish))

    def _write(self, text: str) -> None:
        if not is_imported(self._workspace.open_document.source):
            self._workspace.open_document.rewrite(text)
            self._read(parse(text))

    def _follow_reader(self) -> None:
        reader = self._workspace.reader
        if reader.analysis and reader.is_current:
            self._read(reader.analysis.document)

    def _read(self, document: Document) -> None:
        if (hints := read_hints(document)) != self.hints:
            self.hints = hints
            self.changed.emit()
