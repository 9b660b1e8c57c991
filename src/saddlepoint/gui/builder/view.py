"""Shows the outline, or in its place the page of the change that is being put together."""

from collections.abc import Callable
from dataclasses import replace
from functools import partial

from PySide6.QtWidgets import QStackedWidget

from saddlepoint.gui.builder.catalogue import SHORTAGE, BlankPhrase, BlankSentence
from saddlepoint.gui.builder.moves import Move, on_statement
from saddlepoint.gui.builder.overview import Overview
from saddlepoint.gui.builder.pages.data import DataPage, ListPage
from saddlepoint.gui.builder.pages.decisions import DecisionPage
from saddlepoint.gui.builder.pages.deletion import DeletionPage
from saddlepoint.gui.builder.pages.distribution import DistributionPage
from saddlepoint.gui.builder.pages.formulas import GoalPage, QuantityPage, RulePage
from saddlepoint.gui.builder.pages.guide import GuidePage
from saddlepoint.gui.builder.pages.handover import HandoverPage
from saddlepoint.gui.builder.pages.others import (
    AmendmentPage,
    BlockPage,
    ColumnsPage,
    OptionPage,
    WordsPage,
)
from saddlepoint.gui.builder.pages.page import Page
from saddlepoint.gui.builder.pages.phrases import EventPage, PhrasePage
from saddlepoint.gui.builder.pages.sentences import SentencePage, ShortagePage
from saddlepoint.gui.builder.pages.statement import StatementPage
from saddlepoint.gui.builder.pages.uncertain import UncertainPage
from saddlepoint.gui.builder.state import BuilderState
from saddlepoint.gui.builder.verdicts import reason
from saddlepoint.gui.look.theme import Theme
from saddlepoint.gui.state.workspace import Workspace
from saddlepoint.gui.widgets.layouts import discard
from saddlepoint.model.base.diagnostics import InputError
from saddlepoint.model.editing.names import GOALS, RULES, dependents
from saddlepoint.model.editing.parts import DESCRIPTIONS, Parts, parts_of
from saddlepoint.model.editing.sentences.phrases import read_phrase
from saddlepoint.model.editing.sentences.reading import read_rule
from saddlepoint.model.editing.sentences.shortage import find_shortages
from saddlepoint.model.editing.statements import counterpart, delete_statements
from saddlepoint.model.language.document import BLOCK_WORDS

_PAGES: dict[tuple[str, ...], type[StatementPage]] = {
    DESCRIPTIONS: WordsPage,
    ("option",): OptionPage,
    ("set",): ListPage,
    ("param",): DataPage,
    ("columns",): ColumnsPage,
    ("change", "fix"): AmendmentPage,
    ("var", "uncertain", "random"): DecisionPage,
    ("let", "weight"): QuantityPage,
    GOALS: GoalPage,
    RULES: RulePage,
    ("distribution",): DistributionPage,
    ("event",): EventPage,
    BLOCK_WORDS: BlockPage,
}


class BuilderView(QStackedWidget):
    def __init__(self, workspace: Workspace, theme: Theme) -> None:
        super().__init__()
        self.builder_state = BuilderState(workspace, theme, self)
        self.overview = Overview(self.builder_state)
        self.page: Page | None = None
        self.addWidget(self.overview)
        self.setFocusProxy(self.overview)
        self.overview.add_asked.connect(self._add)
        self.overview.edit_asked.connect(self._edit)
        self.overview.delete_asked.connect(self._delete)
        self.overview.strip.chosen.connect(self._transform)
        workspace.open_document.replaced.connect(self._close)
        workspace.committing.connect(self._settle)

    def show_guide(self) -> None:
        self._open(GuidePage(self.builder_state))

    def _add(self, blank: Parts) -> None:
        """With a player or one of its lines chosen, the new statement is proposed as that player's."""
        if isinstance(blank, BlankPhrase):
            self._open(PhrasePage(self.builder_state, Parts(blank.keyword), blank.topic, None))
            return
        chosen = self.overview.parts
        if chosen and blank.keyword in ("var", "constraint", "weight", *GOALS) and not blank.then:
            blank = replace(blank, owner=chosen.name if chosen.keyword in BLOCK_WORDS else chosen.owner)
        if not isinstance(blank, BlankSentence):
            self._open(_page_for(blank)(self.builder_state, blank, is_new=True))
        elif blank.form:
            self._open(SentencePage(self.builder_state, Parts("constraint", owner=blank.owner), blank.form, None))
        else:
            self._open(ShortagePage(self.builder_state, Parts("var"), None))

    def _edit(self, parts: Parts, title: str = "") -> None:
        """On the page of that title, or else on the one that says the statement most plainly."""
        pages = self._pages_of(parts)
        page = pages.pop(title or next(iter(pages)))()
        page.offer_other_pages({other: partial(self._switch, parts, other) for other in pages})
        self._open(page)

    def _switch(self, parts: Parts, title: str, _is_checked: bool = False) -> None:
        if title in self._pages_of(parts):
            self._edit(parts, title)

    def _pages_of(self, parts: Parts) -> dict[str, Callable[[], StatementPage]]:
        state, snapshot = self.builder_state, self.builder_state.snapshot
        vocabulary, pages = snapshot.vocabulary, dict[str, Callable[[], StatementPage]]()
        if said := read_phrase(vocabulary, parts):
            pages[said.topic.title] = partial(PhrasePage, state, parts, said.topic, said)
        if parts.keyword in ("constraint", "var") and (statement := counterpart(snapshot.document, parts)):
            for form, values in read_rule(vocabulary, statement).items():
                pages[form.title] = partial(SentencePage, state, parts, form, values)
            for shortage in find_shortages(vocabulary):
                if parts.name == (shortage.name if parts.keyword == "var" else shortage.rule):
                    decision = parts_of(snapshot.document, vocabulary.symbols[shortage.name])
                    pages[SHORTAGE.title] = partial(ShortagePage, state, decision, shortage)
        plain = "A decision" if parts.keyword == "var" else "A formula"
        return {**pages, plain: partial(_page_for(parts), state, parts, is_new=False)}

    def _delete(self, parts: Parts) -> None:
        document = self.builder_state.snapshot.document
        statement = counterpart(document, parts)
        if statement and (users := dependents(document, statement)):
            self._open(DeletionPage(self.builder_state, parts, statement, users))
        else:
            self.builder_state.apply(on_statement(parts, lambda document, found: delete_statements(document, [found])))

    def _transform(self, move: Move) -> None:
        parts = self.overview.parts
        if parts and move.page == "uncertain":
            self._open(UncertainPage(self.builder_state, parts))
        elif parts and move.page:
            try:
                self._open(HandoverPage(self.builder_state, parts, move.page))
            except InputError as error:
                self.builder_state.workspace.noticed.emit(reason(error))
        else:
            self.builder_state.apply(
                move.trials[0],
                lambda: self.builder_state.workspace.confirmed.emit("Done. Undo takes it back."),
                must_solve=True,
            )

    def _open(self, page: Page) -> None:
        self._close()
        self.page = page
        page.closed.connect(self._close)
        self.setCurrentIndex(self.addWidget(page))
        self.setFocusProxy(page)
        page.begin()

    def _close(self) -> None:
        if self.page:
            page, self.page = self.page, None
            page.is_closed = True
            page.end()
            self.builder_state.workspace.recovery.hold_draft("")
            self.setFocusProxy(self.overview)
            self.setCurrentWidget(self.overview)
            if self.isVisible():
                self.overview.setFocus()
            self.removeWidget(page)
            discard(page)

    def _settle(self, objections: list[str]) -> None:
        if objection := self.builder_state.finish_change() or (self.page.commit_edits() if self.page else ""):
            objections.append(objection)


def _page_for(parts: Parts) -> type[StatementPage]:
    return next(page for keywords, page in _PAGES.items() if parts.keyword in keywords)
