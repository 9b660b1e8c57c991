"""What the pages of all statements share: label, name, owner, the typeset preview, and adding or replacing."""

from collections.abc import Callable, Mapping
from dataclasses import replace

from PySide6.QtCore import Qt
from PySide6.QtWidgets import QPushButton, QWidget

from saddlepoint.gui.builder.catalogue import Kind, is_plain, kind_of
from saddlepoint.gui.builder.fields.boxes import Choice, Entry
from saddlepoint.gui.builder.pages.page import Page
from saddlepoint.gui.builder.state import BuilderState
from saddlepoint.gui.builder.verdicts import Change, Verdict, in_builder_words
from saddlepoint.gui.maths.label import FormulaLabel
from saddlepoint.gui.widgets.layouts import clear, column, in_frame, row
from saddlepoint.gui.widgets.plain import Label, button
from saddlepoint.model.base.diagnostics import InputError
from saddlepoint.model.base.phrases import caption_and_unit
from saddlepoint.model.editing.names import name_from, names_taken
from saddlepoint.model.editing.outline import caption
from saddlepoint.model.editing.parts import DESCRIPTIONS, Parts, parse_parts
from saddlepoint.model.editing.statements import add_statement, counterpart, edit_statement, within_owner
from saddlepoint.model.language.document import BLOCK_WORDS, Document
from saddlepoint.model.typeset.statements import Typesetter
from saddlepoint.model.typeset.uncertainty import Unknowns

_LONGEST_PREVIEW = 700  # characters


class StatementPage(Page):
    def __init__(self, builder_state: BuilderState, parts: Parts, is_new: bool) -> None:
        kind = self.describe(parts)
        title = f"New {kind.title.lower()}" if is_new and is_plain(kind) else kind.title
        super().__init__(builder_state, title, kind.hint)
        self.old, self.is_new = parts, is_new
        self.caption, self.unit, self.name = Entry(), Entry(), Entry(parts.name)
        self.owner = Choice({})
        self.other_pages: dict[str, QPushButton] = {}
        self.preview: FormulaLabel | None = None
        self._has_naming = False
        self._proposed_caption = ""
        self._taken = names_taken(self.vocabulary.document)
        self._known = {in_builder_words(fault.text) for fault in builder_state.faults}
        self._previews = column(margins=(10, 4, 10, 6))
        self._well = in_frame(self._previews, "well")
        self._well.setMinimumHeight(62)  # a sum with its limits, so that the page does not jump as it is drawn
        self._well.hide()
        self.foot.insertWidget(0, self._well)
        self.build()

    def describe(self, parts: Parts) -> Kind:
        return kind_of(parts)

    def build(self) -> None:
        raise NotImplementedError

    def fill(self, parts: Parts) -> Parts:
        """`parts` with what this page's own fields say."""
        raise NotImplementedError

    @property
    def parts(self) -> Parts:
        parts = replace(self.old, owner=self.owner.value if self.owner.count() else self.old.owner)
        if self._has_naming:
            parts = replace(parts, name=self.name.value or self.name.placeholderText(), label=self._label())
        return self.fill(parts)

    def add_naming(self, example: str, has_unit: bool = True, is_proposed: bool = False) -> None:
        """An example that `is_proposed` becomes the label of a new statement, unless another is typed."""
        self._has_naming = True
        self._proposed_caption = example if is_proposed and self.is_new else ""
        words, unit = caption_and_unit(self.old.label, "")
        self.caption.setText(words)
        self.caption.setPlaceholderText(self._proposed_caption or f"In your own words, such as “{example}”")
        self.unit.setText(unit)
        self.unit.setFixedWidth(90)
        extras: list[QWidget] = [Label("Unit", wrap=False), self.watch("Unit", self.unit)] if has_unit else []
        self.field("What it is", self.caption, row(self.caption, *extras))
        self.field("Short name", self.name)
        self.caption.changed.connect(self._propose_name)
        self._propose_name()

    def add_owner(self) -> None:
        if self.vocabulary.blocks:
            owners = {name: caption(line) for name, line in self.vocabulary.blocks.items()}
            nobody = (
                "The model as a whole" if self.vocabulary.document.having("player", "leader") else "You, the leader"
            )
            self.owner = Choice(owners if self.old.keyword == "weight" else {"": nobody, **owners}, self.old.owner)
            self.field("Belongs to", self.owner)

    def offer_other_pages(self, openers: Mapping[str, Callable[[], object]]) -> None:
        """The other ways to say the same statement. They open it as it is written, so not once a field has changed."""
        self.other_pages = {title: button(title, "quiet") for title in openers}
        for title, made in self.other_pages.items():
            made.clicked.connect(openers[title])
        if openers:
            buttons = (row(made, None) for made in self.other_pages.values())
            self.form.addRow(Label("Or edit it as", tone="muted", wrap=False), column(*buttons, spacing=0))

    def touch(self) -> None:
        super().touch()
        for made in self.other_pages.values():
            made.setEnabled(False)

    def change(self) -> Change:
        old, new, is_new = self.old, self.parts, self.is_new

        def change(document: Document) -> str:
            statement = None if is_new else counterpart(document, old)
            return edit_statement(document, statement, new) if statement else add_statement(document, new)

        return change

    def commit_edits(self) -> str:
        return self.take_in() if self.is_touched else ""

    def try_out(self) -> None:
        self.show_preview()
        if self.is_touched or not self.is_new:
            super().try_out()

    def show_verdict(self, verdict: Verdict) -> None:
        """A fault does not bar OK: a model is built a piece at a time."""
        faults = [fault for fault in verdict.faults if fault not in verdict.unfinished]
        fresh = [fault for fault in faults if fault not in self._known or not self.is_new]
        problem = verdict.refusal or next(iter(fresh), "")
        if verdict.is_blank:
            self.say(problem, "muted")
            return
        self.say(problem or verdict.unsolved or verdict.promise, "warning" if problem or verdict.unsolved else "muted")

    def _label(self) -> str:
        words = self.caption.value or self._proposed_caption
        if (words, self.unit.value) == caption_and_unit(self.old.label, ""):
            return self.old.label
        return f"{words} [{self.unit.value}]".strip() if self.unit.value else words

    def _propose_name(self) -> None:
        words = self.caption.value or self._proposed_caption or kind_of(self.old).title
        is_capital = self.old.keyword in ("set", *BLOCK_WORDS)
        self.name.setPlaceholderText(self.old.name or name_from(words, self._taken, is_capital))

    def show_preview(self) -> None:
        latex = self._latex()
        if latex and (self.preview is None or self.preview.latex != latex):
            clear(self._previews)
            self.preview = FormulaLabel(latex, self.builder_state.workspace.typesetter, self.builder_state.theme)
            self._previews.addWidget(self.preview, 0, Qt.AlignmentFlag.AlignVCenter)
        self._well.setVisible(bool(latex))

    def _latex(self) -> str:
        document = self.vocabulary.document
        try:
            parts = within_owner(document, self.parts)
            if (
                parts.keyword in (*DESCRIPTIONS, "option", "param", "columns", "set")
                or len(parts.text) > _LONGEST_PREVIEW
            ):
                return ""
            statement = replace(parse_parts(parts)[1], block=self.vocabulary.blocks.get(parts.owner))
            return " ".join(Typesetter(set(self.vocabulary.symbols), Unknowns(document)).formula(statement).pieces)
        except (InputError, RecursionError):
            return ""
