"""A page about the final result, built only when someone looks at it."""

from collections.abc import Iterable

from PySide6.QtGui import QShowEvent
from PySide6.QtWidgets import QWidget

from saddlepoint.gui.state.outcome import Outcome
from saddlepoint.gui.widgets.layouts import Sheet, clear
from saddlepoint.gui.widgets.plain import Label
from saddlepoint.model.core.result import Result


class ResultSheet(Sheet):
    def __init__(self, name: str, promise: str, outcome: Outcome) -> None:
        """`promise` stands on the page until there is a result."""
        super().__init__(name, spacing=16)
        self._outcome, self._promise = outcome, promise
        self._built: tuple[Result | None] | None = None
        outcome.changed.connect(self._follow)

    def parts(self, result: Result) -> Iterable[QWidget]:
        raise NotImplementedError

    def showEvent(self, event: QShowEvent) -> None:
        super().showEvent(event)
        self._follow()

    def _follow(self) -> None:
        result = self._outcome.final
        if not self.isVisible() or self._built == (result,):
            return
        self._built = (result,)
        clear(self.body)
        for part in self.parts(result) if result else [Label(self._promise, tone="muted")]:
            self.body.addWidget(part)
