"""The right half of the Model page."""

from collections.abc import Mapping

from PySide6.QtGui import QIcon
from PySide6.QtWidgets import QFrame, QTabWidget, QWidget

from saddlepoint.gui.answer.check import CheckView
from saddlepoint.gui.answer.explain import ExplainView
from saddlepoint.gui.answer.headline import Headline
from saddlepoint.gui.answer.plan_saver import PlanSaver
from saddlepoint.gui.answer.progress import ProgressFields
from saddlepoint.gui.answer.tables import TablesView
from saddlepoint.gui.answer.what_if import WhatIfView
from saddlepoint.gui.charts.view import ChartsView
from saddlepoint.gui.look.icons import icon
from saddlepoint.gui.look.theme import Theme
from saddlepoint.gui.state.workspace import Workspace
from saddlepoint.gui.widgets.layouts import column, in_frame, row
from saddlepoint.gui.widgets.plain import button
from saddlepoint.views.common.wording import has_diagnosis, is_unconverged_game


class AnswerPanel(QFrame):
    def __init__(self, workspace: Workspace, theme: Theme) -> None:
        super().__init__()
        self._outcome, self._theme = workspace.outcome, theme
        self.setProperty("kind", "panel")
        self.headline, self.progress = Headline(workspace), ProgressFields(workspace)
        self.charts, self.tables = ChartsView(workspace, theme), TablesView(workspace)
        self.explain, self.check = ExplainView(workspace, theme), CheckView(self._outcome)
        self.what_if = WhatIfView(workspace)
        self.tabs = QTabWidget()
        self.tabs.tabBar().setAccessibleName("Views of the answer")
        for view in (self.charts, self.tables, self.explain, self.check, self.what_if):
            self.tabs.addTab(view, view.accessibleName())
        self.plan_saver = PlanSaver(workspace, self)
        self.plan_button = button("Save Plan", "quiet", "Write the decisions to a new workbook, laid out like yours")
        self.plan_button.clicked.connect(self.plan_saver.save)
        self.plan_saver.changed.connect(lambda: self.plan_button.setEnabled(self.plan_saver.is_possible))
        self.plan_button.setEnabled(False)
        self.tabs.setCornerWidget(in_frame(row(self.plan_button, margins=(0, 0, 10, 2))))
        top = column(self.headline, self.progress, margins=(18, 14, 18, 0))
        self.setLayout(column(top, self.tabs, spacing=2, margins=(0, 0, 0, 4), grow=self.tabs))
        self._left: QWidget | None = None  # the tab that gave way to the findings
        self._outcome.changed.connect(self._lead_with_findings)
        self._outcome.changed.connect(self._flag_failed_check)
        theme.changed.connect(self._flag_failed_check)
        self._outcome.changed.connect(self._offer_what_if)
        workspace.supposed.connect(self._suppose)
        self._offer_what_if()

    def _offer_what_if(self) -> None:
        """The tab stays through a solve, which is likely to need it again."""
        result = self._outcome.final
        if result or self._outcome.result is None:
            is_wanted = bool(result and result.worst_case)
            if not is_wanted and self.tabs.currentWidget() is self.what_if:
                self.tabs.setCurrentWidget(self.charts)
            self.tabs.setTabVisible(self.tabs.indexOf(self.what_if), is_wanted)

    def _suppose(self, values: Mapping[str, float]) -> None:
        self.what_if.suppose(values)
        self.tabs.setCurrentWidget(self.what_if)

    def _lead_with_findings(self) -> None:
        result, is_at_tables = self._outcome.final, self.tabs.currentWidget() is self.tables
        if result and has_diagnosis(result):
            self._left = self._left if is_at_tables else self.tabs.currentWidget()
            self.tabs.setCurrentWidget(self.tables)
        elif result or self._outcome.result is None:
            if self._left and is_at_tables:
                self.tabs.setCurrentWidget(self._left)
            self._left = None
        self.tabs.setTabText(
            self.tabs.indexOf(self.tables), "Why no answer" if result and has_diagnosis(result) else "Answer"
        )

    def _flag_failed_check(self) -> None:
        result, place = self._outcome.final, self.tabs.indexOf(self.check)
        failed = result is not None and bool(result.check) and not result.checked and not is_unconverged_game(result)
        self.tabs.setTabIcon(place, icon("alert", self._theme.colours.bad) if failed else QIcon())
        self.tabs.setTabText(place, "Check failed" if failed else "Check")
