"""The pages of the statements that have few fields."""

from dataclasses import replace

from saddlepoint.gui.builder.fields.boxes import Choice, Entry, ListsPicker, Picker
from saddlepoint.gui.builder.pages.statement import StatementPage
from saddlepoint.gui.builder.verdicts import Change
from saddlepoint.model.base.diagnostics import fault
from saddlepoint.model.editing.outline import caption
from saddlepoint.model.editing.parts import Parts
from saddlepoint.model.editing.statements import editable
from saddlepoint.model.editing.transformations.replies import is_pessimistic, with_ties
from saddlepoint.model.editing.vocabulary import Offer
from saddlepoint.model.language.tokens import quoted

_ROLES = {
    "player": "At the same time as the others",
    "follower": "After the leader",
    "leader": "First, as one of several",
}
_TIES = {"optimistic": "It helps the leader", "pessimistic": "It harms the leader"}
_MOST_ENTRIES = 200


class WordsPage(StatementPage):
    def build(self) -> None:
        self.words = self.field("Words", Entry(self.old.label))
        title = {"try": "Numbers to set", "chart": "Hints"}.get(self.old.keyword)
        self.numbers = self.field(title, Entry(self.old.body)) if title else None

    def fill(self, parts: Parts) -> Parts:
        return replace(parts, label=self.words.text(), body=self.numbers.text().strip() if self.numbers else "")


class ColumnsPage(StatementPage):
    def build(self) -> None:
        self.source = self.field("Read from", Entry(self.old.body))

    def fill(self, parts: Parts) -> Parts:
        return replace(parts, body=self.source.text().strip())


class OptionPage(StatementPage):
    def build(self) -> None:
        self.key = self.field("Option", Picker(self.vocabulary, self.old.name, "Pick one"))
        names = ("method", *(option.name for option in self.builder_state.workspace.setup.offered))
        self.key.offer(Offer(name, name) for name in names)
        self.value = self.field("Value", Picker(self.vocabulary, self.old.body, "Pick or type it"))
        self.key.changed.connect(self._offer_values)
        self._offer_values()

    def _offer_values(self) -> None:
        options = (option for option in self.builder_state.workspace.setup.offered if option.name == self.key.value)
        own = {choice: choice for option in options for choice in option.choices}
        self.value.offer(Offer(words, value) for value, words in (_TIES if self.key.value == "ties" else own).items())

    def fill(self, parts: Parts) -> Parts:
        if not self.key.value:
            raise fault("pick an option.")
        return replace(parts, name=self.key.value, body=self.value.value)


class BlockPage(StatementPage):
    def build(self) -> None:
        self.add_naming("Firm", has_unit=False)
        self.each = self.field("One for each", ListsPicker(self.vocabulary, self.old.over, "Just one; or pick a list"))
        self.role = self.field("Moves", Choice(_ROLES, self.old.keyword))
        self._was_harmful = is_pessimistic(self.vocabulary.document)
        self.ties = self.field("If indifferent", Choice(_TIES, "pessimistic" if self._was_harmful else ""))
        self.ties.setToolTip("Between replies that are equally good for it. This holds for every follower.")
        self.role.changed.connect(self._follow_role)
        self._follow_role()

    def _follow_role(self) -> None:
        self.form.setRowVisible(self.ties, self.role.value == "follower")

    def change(self) -> Change:
        write_block, is_harmful = super().change(), self.ties.value == "pessimistic"
        if is_harmful == self._was_harmful or self.role.value != "follower":
            return write_block
        return lambda document: with_ties(editable(write_block(document)), is_harmful)

    def fill(self, parts: Parts) -> Parts:
        return replace(parts, keyword=self.role.value, over=self.each.value)


class ReferringPage(StatementPage):
    def add_target(self, keyword: str, noun: str) -> None:
        self._noun = noun
        names = {line.name: caption(line) for line in self.vocabulary.having(keyword)}
        own = {self.old.name: self.old.name} if self.old.name else {}
        self.target = self.field("Of", Choice(own | names, self.old.name))

    @property
    def target_name(self) -> str:
        if not self.target.value:
            raise fault(f"the model has no {self._noun} yet; add one first.")
        return self.target.value


class AmendmentPage(ReferringPage):
    def build(self) -> None:
        self.add_target(*(("param", "data") if self.old.keyword == "change" else ("var", "decision")))
        self.entry = self.field("Entry", Picker(self.vocabulary, self.old.over, "All of it"))
        self.value = self.field("Value", Entry(self.old.body))
        self.target.changed.connect(self._offer_entries)
        self._offer_entries()

    def _offer_entries(self) -> None:
        keys = self.vocabulary.keys(self.target.value, _MOST_ENTRIES)
        codes = (", ".join(str(part) if isinstance(part, int) else quoted(part) for part in key) for key in keys)
        self.entry.offer(Offer(code, code) for code in codes)

    def fill(self, parts: Parts) -> Parts:
        return replace(parts, name=self.target_name, over=self.entry.value, body=self.value.value)
