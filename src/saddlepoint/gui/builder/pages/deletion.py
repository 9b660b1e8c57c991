"""Shows what depends on a statement before it goes."""

from PySide6.QtWidgets import QCheckBox

from saddlepoint.gui.builder.catalogue import kind_of
from saddlepoint.gui.builder.moves import on_statement
from saddlepoint.gui.builder.pages.page import Page
from saddlepoint.gui.builder.state import BuilderState
from saddlepoint.gui.builder.verdicts import Change, Verdict
from saddlepoint.gui.widgets.plain import Label
from saddlepoint.model.editing.names import dependents
from saddlepoint.model.editing.outline import caption
from saddlepoint.model.editing.parts import Parts
from saddlepoint.model.editing.statements import delete_statements
from saddlepoint.model.language.syntax import Statement

_MOST_LISTED = 40


class DeletionPage(Page):
    def __init__(self, builder_state: BuilderState, parts: Parts, statement: Statement, users: list[Statement]) -> None:
        super().__init__(builder_state, f"Delete “{caption(statement)}”?", "These depend on it:", "Delete")
        self._parts = parts
        for user in users[:_MOST_LISTED]:
            kind = kind_of(Parts(user.keyword)).title
            self.form.addRow(Label(kind, tone="muted", wrap=False), Label(caption(user)))
        if len(users) > _MOST_LISTED:
            self.form.addRow(Label(f"and {len(users) - _MOST_LISTED:,} more"))
        self.too = self.field("", QCheckBox("Delete these too"))
        self.too.toggled.connect(lambda: self.show_verdict(Verdict()))

    def change(self) -> Change:
        too = self.too.isChecked()
        return on_statement(
            self._parts, lambda document, line: delete_statements(document, [line, *(dependents(document, line) * too)])
        )

    def show_verdict(self, verdict: Verdict) -> None:
        left = "Those that stay are marked until you mend them."
        self.say("Undo brings them all back." if self.too.isChecked() else left, "muted")
