"""The model on the left, its answer on the right."""

from PySide6.QtWidgets import QSplitter, QTabWidget, QWidget

from saddlepoint.gui.answer.panel import AnswerPanel
from saddlepoint.gui.builder.tab import BuilderTab
from saddlepoint.gui.form.view import FormView
from saddlepoint.gui.look.theme import Theme
from saddlepoint.gui.maths.view import MathsView
from saddlepoint.gui.method.options import OptionsView
from saddlepoint.gui.my_data.actions import DataActions
from saddlepoint.gui.my_data.bar import DataBar
from saddlepoint.gui.state.workspace import Workspace
from saddlepoint.gui.text.view import TextView
from saddlepoint.gui.widgets.layouts import column, in_frame
from saddlepoint.model.base.diagnostics import Span

_FIRST_SHARES = {"narrow": 36, "wide": 56}  # per cent of the width; text and formulas need more than a form


class ModelPage(QWidget):
    def __init__(self, workspace: Workspace, theme: Theme) -> None:
        super().__init__()
        self._preferences = workspace.preferences
        self.form, self.text, self.options = FormView(workspace), TextView(workspace, theme), OptionsView(workspace)
        self.builder, self.maths = BuilderTab(workspace, theme), MathsView(workspace, theme)
        self.inputs = QTabWidget(usesScrollButtons=False)
        self.inputs.tabBar().setAccessibleName("Views of the model")
        views = self.form, self.builder, self.text, self.maths, self.options
        for title, view in zip(("Form", "Builder", "Text", "Maths", "Options"), views, strict=True):
            self.inputs.addTab(view, title)
        self.answer = AnswerPanel(workspace, theme)
        self.splitter = QSplitter(childrenCollapsible=False, handleWidth=10)
        self.data = DataActions(workspace, self)
        self.data_bar = DataBar(workspace, self.data)
        left = in_frame(column(self.data_bar, self.inputs, spacing=0, margins=(0, 2, 0, 4), grow=self.inputs), "panel")
        for half, least in ((left, 350), (self.answer, 480)):
            half.setMinimumWidth(least)
            self.splitter.addWidget(half)
        self.setLayout(column(self.splitter, margins=(12, 10, 12, 2)))
        self.setFocusProxy(self.inputs)
        self.inputs.currentChanged.connect(self._restore_share)
        self.splitter.splitterMoved.connect(self._remember_share)
        workspace.pointed.connect(self._point_at)
        workspace.pointed_at_entry.connect(self._point_at_entry)
        self._restore_share()

    def begin(self) -> None:
        """A new model opens on the Builder's questions."""
        self.inputs.setCurrentWidget(self.builder)
        self.builder.show_guide()

    def show_text(self) -> None:
        self.inputs.setCurrentWidget(self.text)
        self.text.setFocus()

    def _point_at(self, span: Span) -> None:
        self.show_text()
        self.text.editor.go_to(span)

    def _point_at_entry(self, name: str, entry: str) -> None:
        self.inputs.setCurrentWidget(self.form)
        self.form.show_entry(name, entry)

    @property
    def _width_needed(self) -> str:
        return "wide" if self.inputs.currentWidget() in (self.builder, self.text, self.maths) else "narrow"

    def _restore_share(self) -> None:
        stored = self._preferences.text(f"share/{self._width_needed}")
        share = int(stored) if stored in map(str, range(1, 100)) else _FIRST_SHARES[self._width_needed]
        self.splitter.setSizes([100 * share, 100 * (100 - share)])

    def _remember_share(self) -> None:
        left, right = self.splitter.sizes()
        self._preferences.remember(f"share/{self._width_needed}", str(round(100 * left / (left + right))))
