"""The steps that led from the model to the answer."""

from collections.abc import Iterator

from PySide6.QtWidgets import QWidget

from saddlepoint.gui.answer.entries import entry
from saddlepoint.gui.answer.result_sheet import ResultSheet
from saddlepoint.gui.look.theme import Theme
from saddlepoint.gui.maths.label import FormulaLabel
from saddlepoint.gui.state.workspace import Workspace
from saddlepoint.gui.widgets.plain import Label
from saddlepoint.model.base.phrases import counted
from saddlepoint.model.core.result import Result, Size, Step
from saddlepoint.views.common.wording import GUARANTEES, sentence


class ExplainView(ResultSheet):
    def __init__(self, workspace: Workspace, theme: Theme) -> None:
        super().__init__("Explain", "The steps from your model to its answer will stand here.", workspace.outcome)
        self._typesetter, self._theme = workspace.typesetter, theme

    def parts(self, result: Result) -> Iterator[QWidget]:
        if result.method and result.guarantee:
            yield Label(f"Method “{result.method}”. {sentence(GUARANTEES[result.guarantee])}", tone="muted")
        if not result.steps:
            yield Label("No steps were taken.", tone="muted")
        yield from (self._step(place, step) for place, step in enumerate(result.steps, 1))

    def _step(self, place: int, step: Step) -> QWidget:
        formula = [FormulaLabel(step.formula, self._typesetter, self._theme)] if step.formula else []
        facts = Label(_facts(step), "small", "muted" if step.exact else "warning")
        tone = "" if step.exact else "warning"
        return entry(str(place), tone, Label(step.title, "strong"), Label(step.reason), *formula, facts)


def _facts(step: Step) -> str:
    sizes = " → ".join(dict.fromkeys(_size(size) for size in (step.before, step.after) if size))
    return " · ".join(filter(None, ["Exact" if step.exact else "Not exact", sizes]))


def _size(size: Size) -> str:
    whole = f" ({size.integers:,} whole)" if size.integers else ""
    return f"{counted(size.variables, 'variable')}{whole}, {counted(size.constraints, 'constraint')}"
