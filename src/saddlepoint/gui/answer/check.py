"""The independent check of the answer."""

from collections.abc import Iterator

from PySide6.QtWidgets import QWidget

from saddlepoint.gui.answer.entries import entry
from saddlepoint.gui.answer.result_sheet import ResultSheet
from saddlepoint.gui.state.outcome import Outcome
from saddlepoint.gui.widgets.layouts import in_frame, row
from saddlepoint.gui.widgets.plain import Label
from saddlepoint.gui.widgets.table import GridModel, NumberTable
from saddlepoint.model.base.phrases import caption_and_unit
from saddlepoint.model.core.result import CheckItem, Result
from saddlepoint.views.common.wording import SIGNS, is_unconverged_game, sentence
from saddlepoint.views.tables.game_listings import gains


class CheckView(ResultSheet):
    def __init__(self, outcome: Outcome) -> None:
        super().__init__("Check", "Every answer is tested against the model as you wrote it.", outcome)

    def parts(self, result: Result) -> Iterator[QWidget]:
        if not result.check:
            yield Label("There is no answer to check.", tone="muted")
        elif result.checked:
            yield Label("Tested against the model as you wrote it, independently of the method.", tone="muted")
        elif is_unconverged_game(result):
            yield Label("The solve ended before the players settled, so this is no equilibrium.", "strong", "warning")
        else:
            yield Label("The answer failed its check. Do not rely on it.", "strong", "bad")
        for item in sorted(result.check, key=lambda item: item.passed):
            yield _item(item, is_unconverged_game(result))
            if any(table.index.size for table in item.gains):
                yield _gains(result, item)


def _gains(result: Result, item: CheckItem) -> QWidget:
    table = NumberTable(GridModel(gains(result.payoffs, item.gains)), "Gains by changing alone")
    table.setMaximumWidth(table.natural_width)
    layout = row(table, grow=table, margins=(36, 0, 0, 0))
    layout.addStretch()
    return in_frame(layout)


def _item(item: CheckItem, is_early: bool) -> QWidget:
    name, detail = caption_and_unit("", item.name)[0], sentence(item.detail)
    if item.passed:
        return entry(SIGNS["good"], "good", Label(name, "strong"), Label(detail))
    if is_early:
        return entry(SIGNS["warning"], "warning", Label(f"{name}: not yet", "strong"), Label(detail))
    return entry(SIGNS["bad"], "bad", Label(f"{name}: failed", "strong", "bad"), Label(detail, tone="bad"))
