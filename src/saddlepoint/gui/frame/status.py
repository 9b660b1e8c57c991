"""The status line: the problem's class, size and guarantee, and a passing word when something was done."""

from PySide6.QtCore import QTimer
from PySide6.QtWidgets import QStatusBar

from saddlepoint.gui.state.workspace import Workspace
from saddlepoint.gui.widgets.plain import ElidedLabel, Label, set_tone
from saddlepoint.model.base.phrases import counted
from saddlepoint.views.common.wording import GUARANTEES


class StatusLine(QStatusBar):
    def __init__(self, workspace: Workspace) -> None:
        super().__init__()
        self._reader, self._setup = workspace.reader, workspace.setup
        self.setSizeGripEnabled(False)
        self.setContentsMargins(12, 0, 12, 0)
        self.summary, self.done = ElidedLabel(tone="muted"), Label(tone="good", wrap=False)
        self.addPermanentWidget(self.summary, 1)
        self.addPermanentWidget(self.done)
        self._fade = QTimer(self, singleShot=True, interval=4000)
        self._fade.timeout.connect(self.done.clear)
        self._reader.changed.connect(self._follow)
        self._setup.changed.connect(self._follow)
        workspace.confirmed.connect(self._confirm)

    def _follow(self) -> None:
        words, tone = self._state()
        self.summary.setText(words)
        set_tone(self.summary, tone)

    def _state(self) -> tuple[str, str]:
        analysis = self._reader.analysis
        if analysis is None:
            return "", "muted"
        faults = analysis.diagnostics
        if len(faults) == 1 and faults[0].kind == "empty":
            return "Nothing to decide yet", "muted"
        if faults:
            return f"{counted(len(faults), 'error')} in the model", "bad"
        if analysis.is_undecided:
            return analysis.summary, "muted"
        if choice := self._setup.choice_for(self._setup.method):
            return f"{analysis.summary} · {GUARANTEES[choice.method.guarantee]}", "muted"
        is_chosen = self._setup.method or self._setup.model_method
        return f"{analysis.summary} · {'The chosen method does not fit' if is_chosen else 'No method fits'}", "warning"

    def _confirm(self, text: str) -> None:
        self.done.setText(text)
        self._fade.start()
