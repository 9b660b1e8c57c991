"""The answer in words, and what is known about it."""

from PySide6.QtCore import Qt
from PySide6.QtWidgets import QWidget

from saddlepoint.gui.state.workspace import Workspace
from saddlepoint.gui.widgets.layouts import column, row
from saddlepoint.gui.widgets.plain import ElidedLabel, Label, set_tone, tip
from saddlepoint.model.base.phrases import counted, listed
from saddlepoint.model.core.result import Result
from saddlepoint.model.runs.rewording import reword
from saddlepoint.views.common.wording import shorten, verdict

_LONGEST = 300
STALE = "△ Out of date: the model has changed. Press F5 to solve again."


class Headline(QWidget):
    def __init__(self, workspace: Workspace) -> None:
        super().__init__()
        self._outcome, self._solver = workspace.outcome, workspace.solver
        self.words = Label(kind="headline")
        self.words.setAccessibleName("The answer")
        self.words.setTextInteractionFlags(Qt.TextInteractionFlag.TextSelectableByMouse)
        self.verdict = ElidedLabel(kind="strong")
        self.saved = Label(tone="muted", wrap=False)
        self.unsaved = Label(kind="banner")
        self.setLayout(column(self.words, row(self.verdict, self.saved, grow=self.verdict), self.unsaved, spacing=6))
        self._outcome.marked.connect(self._follow)
        self._solver.running_changed.connect(self._follow)
        self._follow()

    def _follow(self) -> None:
        outcome, running = self._outcome, self._solver.running
        final = outcome.final
        words = _words(final) if final else "Solving…" if running else "Not solved yet."
        self.words.setText(shorten(words, _LONGEST))
        self.words.setToolTip(tip(words) if len(words) > _LONGEST else "")
        set_tone(self.words, "" if final and not outcome.stale and not running else "muted")
        text, tone = self._verdict()
        self.verdict.setText(text)
        set_tone(self.verdict, tone)
        self.saved.setText(f"Saved as run {outcome.run_id}" if outcome.run_id and not running else "")
        self.unsaved.say(outcome.unsaved_because and f"This run was not saved. {outcome.unsaved_because}")

    def _verdict(self) -> tuple[str, str]:
        if self._solver.running:
            return (
                "Stopping…" if self._solver.stopping else "Esc stops the solve and keeps what it has found.",
                "accent",
            )
        if self._outcome.stale:
            return STALE, "warning"
        return verdict(self._outcome.final) if self._outcome.final else ("Press Solve, or F5.", "accent")


def _words(result: Result) -> str:
    if result.diagnostics and all(found.kind == "missing" for found in result.diagnostics):
        first, *others = result.diagnostics
        tables = listed([f"`{found.symbol}`" for found in others])
        return f"{first.text} Cells of {tables} are empty too." if others else first.text
    if len(result.diagnostics) > 1:
        return f"{result.diagnostics[0]} The Text tab shows {counted(len(result.diagnostics) - 1, 'more error')}."
    words = reword(result, with_findings=bool(result.suspects))
    is_brief = len(words) <= _LONGEST
    return words if is_brief else reword(result, with_findings=False)  # they stand right below
