"""The answer in tables, or why there is none."""

from collections.abc import Iterator

from PySide6.QtWidgets import QWidget

from saddlepoint.gui.answer.findings import finding_lists
from saddlepoint.gui.answer.guarantee_card import GuaranteeCard
from saddlepoint.gui.answer.result_sheet import ResultSheet
from saddlepoint.gui.answer.section import NARROWEST, section_view
from saddlepoint.gui.answer.suspects import suspect_lists
from saddlepoint.gui.charts.list_all import ListAll, can_list
from saddlepoint.gui.state.workspace import Workspace
from saddlepoint.gui.text.places import relocate_span
from saddlepoint.gui.widgets.flow import Flow
from saddlepoint.gui.widgets.plain import Label
from saddlepoint.model.base.diagnostics import Span
from saddlepoint.model.core.result import Result, Status
from saddlepoint.views.common.players import may_have_more
from saddlepoint.views.common.wording import has_diagnosis
from saddlepoint.views.tables.topics import answer_sections, cause_sections, data_sections

_ONLY_A_BOUND = (
    "There is no plan to show. This method solved an easier model, which proves only that no plan can beat the bound. "
    "Choose an exact method to get a plan."
)


class TablesView(ResultSheet):
    def __init__(self, workspace: Workspace) -> None:
        promise = "Every number of the answer will stand here, in tables that you can copy."
        super().__init__("Answer", promise, workspace.outcome)
        self._workspace = workspace

    def parts(self, result: Result) -> Iterator[QWidget]:
        if has_diagnosis(result):
            yield from suspect_lists(result, self._workspace, self._visit)
            if found := cause_sections(result):
                yield Flow(dict(map(section_view, found)))
            yield from finding_lists(result, self._solved_text, self._visit)
        elif result.status is Status.BOUND:
            yield Label(_ONLY_A_BOUND, kind="banner")
        elif found := answer_sections(result):
            if may_have_more(result) and can_list(self._workspace):
                yield ListAll(self._workspace)
            safety = [(GuaranteeCard(result.assurances), NARROWEST)] if result.assurances else []
            first, *rest = map(section_view, found)
            yield Flow(dict([first, *safety, *rest]))
        else:
            yield Label("There are no numbers to show.", tone="muted")
        yield from (section_view(section)[0] for section in data_sections(result))

    @property
    def _solved_text(self) -> str:
        return self._outcome.job.source.text if self._outcome.job else ""

    def _visit(self, span: Span) -> None:
        self._workspace.pointed.emit(relocate_span(span, self._solved_text, self._workspace.open_document.text))
