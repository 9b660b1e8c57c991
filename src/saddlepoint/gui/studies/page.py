"""The Studies page. Its tabs are made when it is first shown, since they need the compiler and pyqtgraph."""

from typing import TYPE_CHECKING

from PySide6.QtGui import QShowEvent
from PySide6.QtWidgets import QTabWidget, QWidget

from saddlepoint.gui.frame.files import Files
from saddlepoint.gui.look.theme import Theme
from saddlepoint.gui.state.background import IMPORTING
from saddlepoint.gui.state.workspace import Workspace
from saddlepoint.gui.widgets.layouts import column, in_frame
from saddlepoint.gui.widgets.placeholder import Placeholder

if TYPE_CHECKING:
    from saddlepoint.gui.studies.study import StudyView


def _view_classes() -> "dict[str, type[StudyView]]":
    with IMPORTING:
        from saddlepoint.gui.studies.race import RaceView
        from saddlepoint.gui.studies.radius import RadiusView
        from saddlepoint.gui.studies.stress import StressView
        from saddlepoint.gui.studies.sweep import SweepView

    return {"Sweep": SweepView, "Race": RaceView, "Stress test": StressView, "Radius": RadiusView}


class StudiesPage(QWidget):
    def __init__(self, workspace: Workspace, files: Files, theme: Theme) -> None:
        super().__init__()
        self._workspace, self._files, self._theme = workspace, files, theme
        self.views: dict[str, StudyView] = {}
        self._is_asked_for = False
        self.tabs, self._placeholder = QTabWidget(usesScrollButtons=False), Placeholder("chart", theme)
        self.tabs.tabBar().setAccessibleName("Studies")
        self.tabs.hide()
        self._placeholder.say("Preparing the studies…")
        panel = in_frame(column(self.tabs, self._placeholder, margins=(0, 2, 0, 4)), "panel")
        self.setLayout(column(panel, margins=(12, 10, 12, 2)))
        self.setFocusProxy(self.tabs)

    def showEvent(self, event: QShowEvent) -> None:
        if not self._is_asked_for:
            self._is_asked_for = True
            self._workspace.library_actions.submit(_view_classes, self._add_views)

    def _add_views(self, classes: "dict[str, type[StudyView]]") -> None:
        for title, view_class in classes.items():
            self.views[title] = view_class(self._workspace, self._files, self._theme)
            self.tabs.addTab(self.views[title], title)
        self._placeholder.say("")
        self.tabs.show()
        if self.isVisible():
            self.tabs.setFocus()
