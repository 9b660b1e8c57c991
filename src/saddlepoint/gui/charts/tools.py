"""Copy and Save, for any chart on show."""

from collections.abc import Callable
from functools import partial
from pathlib import Path
from typing import TYPE_CHECKING

from PySide6.QtCore import QMimeData, QObject, QPoint, Qt, Signal
from PySide6.QtGui import QGuiApplication
from PySide6.QtWidgets import QMenu, QWidget

from saddlepoint.gui.charts import export
from saddlepoint.gui.look.theme import Theme
from saddlepoint.gui.state.saving import write_whole
from saddlepoint.gui.state.workspace import Workspace
from saddlepoint.gui.widgets import dialogs
from saddlepoint.gui.widgets.plain import button

if TYPE_CHECKING:
    from saddlepoint.gui.charts.card import FigureCard

_KINDS = {"Picture (*.png)": "png", "Drawing that scales (*.svg)": "svg", "Numbers (*.csv)": "csv"}


class ChartTools(QObject):
    """`name` proposes a file's name. Nothing is done until there is a card to `serve`."""

    menu_opening = Signal(object)  # the QMenu, for a view to add to

    def __init__(self, workspace: Workspace, theme: Theme, view: QWidget, name: Callable[[], str]) -> None:
        super().__init__(view)
        self._workspace, self._theme, self._view, self._name = workspace, theme, view, name
        self._card: FigureCard | None = None
        self.copy_button = button("Copy", "quiet", "Copy this chart as a picture. Right-click for SVG or its numbers")
        self.save_button = button("Save…", "quiet", "Save this chart as PNG or SVG, or its numbers as CSV")
        self.copy_button.clicked.connect(self.copy)
        self.save_button.clicked.connect(self._ask_and_save)
        self._offer_menu(self.copy_button)

    def serve(self, card: "FigureCard") -> None:
        self._card = card
        self._offer_menu(card)

    def copy(self) -> None:
        if self._card and self._card.canvas.figure:
            QGuiApplication.clipboard().setImage(export.picture(self._card, self._theme.colours.surface))
            self._workspace.confirmed.emit("The chart is on the clipboard.")

    def copy_as(self, suffix: str) -> None:
        """Numbers paste into a spreadsheet as cells, for which they need tabs."""
        if self._card and (figure := self._card.canvas.figure):
            content = QMimeData()
            data = export.file_bytes(figure, suffix, self._theme.colours)
            content.setData("image/svg+xml" if suffix == ".svg" else "text/csv", data)
            content.setText(data.decode() if suffix == ".svg" else export.table_text(figure, "\t"))
            QGuiApplication.clipboard().setMimeData(content)
            self._workspace.confirmed.emit("The chart is on the clipboard.")

    def save(self, path: Path) -> None:
        if not (self._card and (figure := self._card.canvas.figure)):
            return
        if path.suffix.lower()[1:] not in _KINDS.values():
            self._workspace.noticed.emit(f"`{path.name}` was not saved; end its name in `.png`, `.svg` or `.csv`.")
        elif reason := write_whole(path, export.file_bytes(figure, path.suffix, self._theme.colours)):
            self._workspace.noticed.emit(f"`{path}` could not be saved ({reason}); choose another place.")
        else:
            self._workspace.confirmed.emit(f"Saved {path.name}.")

    def _ask_and_save(self) -> None:
        proposal = (self._workspace.open_document.source.folder or Path()) / self._name()
        if path := dialogs.ask_save_path(self._view, "Save Chart", proposal, _KINDS):
            self.save(path)

    def _offer_menu(self, widget: QWidget) -> None:
        widget.setContextMenuPolicy(Qt.ContextMenuPolicy.CustomContextMenu)
        widget.customContextMenuRequested.connect(partial(self._show_menu, widget))

    def _show_menu(self, widget: QWidget, place: QPoint) -> None:
        if self.copy_button.isEnabled():
            menu = QMenu(self._view)
            menu.setAttribute(Qt.WidgetAttribute.WA_DeleteOnClose)
            menu.addAction("Copy as a &Picture", self.copy)
            menu.addAction("Copy as S&VG", lambda: self.copy_as(".svg"))
            menu.addAction("Copy the &Numbers", lambda: self.copy_as(".csv"))
            menu.addAction("&Save…", self._ask_and_save)
            self.menu_opening.emit(menu)
            menu.popup(widget.mapToGlobal(place))
