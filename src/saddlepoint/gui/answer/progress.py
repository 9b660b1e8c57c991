"""Progress in fixed fields. They keep their last values when the solve ends."""

from PySide6.QtWidgets import QFrame

from saddlepoint.gui.state.feed import Feed
from saddlepoint.gui.state.workspace import Workspace
from saddlepoint.gui.widgets.layouts import column, row
from saddlepoint.gui.widgets.plain import ElidedLabel, tip
from saddlepoint.model.base.phrases import capitalised, counted, number
from saddlepoint.model.core.result import Result, Status
from saddlepoint.views.common.wording import duration, gap_text, has_rounds, optional_number

_FIELDS = {
    "Phase": "What the solver is doing",
    "Best answer": "The value of the best plan found so far",
    "Bound": "No plan can be better than this",
    "Gap": "How far the best answer may still be from the best possible, or the players from settling",
    "Time": "How long the solve has taken",
}
_SHARES = {"Phase": 9, "Best answer": 4, "Bound": 4, "Gap": 3, "Time": 3}
_ENDINGS = {Status.CANCELLED: "Stopped", Status.ERROR: "Failed"}


class ProgressFields(QFrame):
    def __init__(self, workspace: Workspace) -> None:
        super().__init__()
        self._outcome = workspace.outcome
        self.setProperty("kind", "well")
        self.values = {name: ElidedLabel("–", "strong") for name in _FIELDS}
        self._captions = {name: ElidedLabel(name, "small", "muted") for name in _FIELDS}
        layout = row(spacing=8, margins=(12, 6, 12, 6))
        for name, value in self.values.items():
            value.setAccessibleName(name)
            value.setToolTip(tip(_FIELDS[name]))
            layout.addLayout(column(self._captions[name], value, spacing=0), _SHARES[name])
        self.setLayout(layout)
        workspace.solver.ticked.connect(self._tick)
        self._outcome.changed.connect(self._follow)

    def _tick(self, feed: Feed) -> None:
        self.values["Phase"].setText(capitalised(feed.phase))
        self.values["Time"].setText(duration(feed.seconds))

    def _follow(self) -> None:
        result, final = self._outcome.result, self._outcome.final
        best, bound = (
            (final.objective, final.bound) if final else _incumbent_and_bound(result) if result else (None, None)
        )
        best = None if final and final.status is Status.BOUND else best
        self.values["Best answer"].setText(optional_number(best))
        self.values["Bound"].setText(optional_number(bound))
        # A game has no bound to close on; what shrinks is its distance from settling.
        residual = result.trace[-1].residual if result and result.trace and bound is None else None
        self._captions["Gap"].setText("Gap" if residual is None else "Residual")
        self.values["Gap"].setText(gap_text(best, bound) if residual is None else number(residual, 2))
        if final or not result:
            self.values["Phase"].setText(_ending(final) if final else "Ready")
            self.values["Time"].setText(duration(final.seconds) if final and not final.interrupted else "–")


def _ending(result: Result) -> str:
    word = _ENDINGS.get(result.status, "Finished")
    return (
        f"{word} · {counted(result.trace[-1].iteration, 'round')}"
        if len(result.trace) > 1 and has_rounds(result)
        else word
    )


def _incumbent_and_bound(result: Result) -> tuple[float | None, float | None]:
    """The best answer and the bound of a solve that is still running."""
    if not result.trace:
        return result.objective, result.bound
    last = result.trace[-1]
    return (last.lower, last.upper) if result.goal and result.goal.sense == "maximize" else (last.upper, last.lower)
