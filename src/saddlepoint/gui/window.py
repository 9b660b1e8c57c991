"""Puts the areas together."""

from pathlib import Path

from PySide6.QtCore import QEvent, QSize
from PySide6.QtGui import QCloseEvent
from PySide6.QtWidgets import QDialog, QMainWindow, QStackedWidget, QWidget

from saddlepoint.gui.drops import Drops
from saddlepoint.gui.frame.commands import Commands
from saddlepoint.gui.frame.consent import ConsentBar
from saddlepoint.gui.frame.files import Files
from saddlepoint.gui.frame.header import Header
from saddlepoint.gui.frame.notice import Notice
from saddlepoint.gui.frame.recovery_bar import RecoveryBar
from saddlepoint.gui.frame.status import StatusLine
from saddlepoint.gui.gallery.page import GalleryPage
from saddlepoint.gui.look.icons import icon
from saddlepoint.gui.look.theme import Theme
from saddlepoint.gui.menus import Parts, add_menus
from saddlepoint.gui.model_page import ModelPage
from saddlepoint.gui.presenting.presenter import Presenter
from saddlepoint.gui.runs.library_bar import LibraryBar
from saddlepoint.gui.runs.page import RunsPage
from saddlepoint.gui.state.collector import Collector
from saddlepoint.gui.state.qt_types import load_qt_types
from saddlepoint.gui.state.workspace import Workspace
from saddlepoint.gui.studies.page import StudiesPage
from saddlepoint.gui.widgets.layouts import column, in_frame

_FIRST_SIZE = QSize(1280, 780)
_DECORATION = QSize(8, 40)  # room for the title bar and borders


class Window(QMainWindow):
    def __init__(self, library: Path | None, preferences: Path) -> None:
        super().__init__()
        self._collector = Collector(self)
        self.workspace = Workspace(library, preferences, self)
        self.theme = Theme(self, self.workspace.preferences)
        self.files = Files(self.workspace, self)
        self.commands = Commands(self.workspace, self.files, self)
        self.presenter = Presenter(self.workspace, self.theme, self)
        self._add_areas()
        self._add_menus()
        Drops(self.files, self.model_page.data, self, self.model_page.text.editor.viewport())
        self._subscribe()
        self.setWindowIcon(icon("saddlepoint"))
        self._show_name()
        self.show_page(self.gallery)
        if not self.restoreGeometry(self.workspace.preferences.layout("geometry")):
            self.resize(_FIRST_SIZE.boundedTo(self.screen().availableSize() - _DECORATION))

    def _add_areas(self) -> None:
        workspace, theme = self.workspace, self.theme
        self.header, self.notice = Header(workspace, self.commands, theme), Notice()
        self.gallery = GalleryPage(self.files, workspace.preferences, theme)
        self.model_page, self.runs = ModelPage(workspace, theme), RunsPage(workspace, self.files, theme)
        self.pages: dict[QWidget, str] = {self.gallery: "Gallery", self.model_page: "Model", self.runs: "Runs"}
        self.studies = StudiesPage(workspace, self.files, theme)
        self.pages[self.studies] = "Studies"
        self._stack = QStackedWidget()
        for page, title in self.pages.items():
            self._stack.addWidget(page)
            self.header.pages.addTab(title)
        for page in (self.model_page, self.studies):
            self.header.pages.setTabEnabled(self._stack.indexOf(page), False)
        self.recovered = RecoveryBar(workspace.recovery, self.files)
        self.consent = ConsentBar(workspace)
        self.library_bar = LibraryBar(workspace)
        lines = self.header, self.recovered, self.consent, self.library_bar, self.notice
        self.setCentralWidget(in_frame(column(*lines, self._stack, spacing=0, grow=self._stack)))
        self.status = StatusLine(workspace)
        self.setStatusBar(self.status)

    def _add_menus(self) -> None:
        parts = Parts(
            window=self,
            workspace=self.workspace,
            theme=self.theme,
            files=self.files,
            commands=self.commands,
            presenter=self.presenter,
            header=self.header,
            gallery=self.gallery,
            model_page=self.model_page,
            runs=self.runs,
            pages=tuple(self.pages),
            current_page=lambda: self.page,
            show_page=self.show_page,
        )
        add_menus(parts)

    def _subscribe(self) -> None:
        open_document = self.workspace.open_document
        self.header.pages.currentChanged.connect(self._turn_page)
        self.workspace.noticed.connect(self.notice.say)
        self.workspace.written.connect(self.notice.offer)
        self.commands.solve.triggered.connect(self._show_solve)
        open_document.replaced.connect(self._show_model)
        self.files.begun.connect(self.model_page.begin)
        self.runs.wanted.connect(lambda: self.show_page(self.runs))
        self.gallery.tour_button.clicked.connect(self.presenter.tour)
        self.header.present_button.clicked.connect(self.presenter.present)
        open_document.moved.connect(self._show_name)
        open_document.document.modificationChanged.connect(self._show_name)
        self.model_page.answer.charts.loaded.connect(self._warm_last)

    def warm(self) -> None:
        """Start what is slow to load. Call this once the window is on screen."""
        load_qt_types()
        self.workspace.warm()
        self.model_page.answer.charts.warm()

    @property
    def page(self) -> QWidget:
        return list(self.pages)[self._stack.currentIndex()]

    def show_page(self, page: QWidget) -> None:
        if self.header.pages.isTabEnabled(place := self._stack.indexOf(page)):
            self.header.pages.setCurrentIndex(place)
            self._turn_page(place)
            page.setFocus()

    def changeEvent(self, event: QEvent) -> None:
        super().changeEvent(event)
        if (
            event.type() == QEvent.Type.ActivationChange
            and self.isActiveWindow()
            and self.workspace.open_document.source.folder
        ):
            self.workspace.reader.refresh()  # a table may have been edited in another program

    def closeEvent(self, event: QCloseEvent) -> None:
        if not self.files.may_leave():
            event.ignore()
            return
        self.workspace.preferences.remember("geometry", self.saveGeometry())
        for dialog in self.findChildren(QDialog):
            dialog.close()
        self.hide()  # ending the workers takes a moment
        self.files.exporter.close()
        self.model_page.answer.plan_saver.close()
        self.model_page.data.close()
        self.runs.shut_down()
        self.workspace.close()
        self.presenter.close()
        self._collector.close()

    def _warm_last(self) -> None:
        self.workspace.history.warm(then=self._collector.freeze)

    def _turn_page(self, place: int) -> None:
        self._stack.setCurrentIndex(place)
        self.header.controls.setVisible(self.page is self.model_page)
        self.status.summary.setVisible(self.page is self.model_page)

    def _show_solve(self) -> None:
        if self.page is not self.model_page:
            self.show_page(self.model_page)

    def _show_model(self) -> None:
        for page in (self.model_page, self.studies):
            self.header.pages.setTabEnabled(self._stack.indexOf(page), True)
        self.show_page(self.model_page)
        self._show_name()

    def _show_name(self) -> None:
        open_document = self.workspace.open_document
        name = open_document.source.name.replace("[*]", "[*][*]")  # Qt's place for the unsaved mark
        self.setWindowTitle(f"{name}[*] – Saddlepoint" if open_document.is_open else "Saddlepoint[*]")
        self.setWindowModified(open_document.modified)
