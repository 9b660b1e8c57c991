"""The pages of rules that are said in a sentence."""

from dataclasses import replace

from saddlepoint.gui.builder.catalogue import SHORTAGE, Kind, sentence_kind
from saddlepoint.gui.builder.fields.boxes import Choice, Picker
from saddlepoint.gui.builder.fields.slots import slot_box
from saddlepoint.gui.builder.fields.values import number_or_formula
from saddlepoint.gui.builder.pages.statement import StatementPage
from saddlepoint.gui.builder.state import BuilderState
from saddlepoint.gui.builder.verdicts import Change
from saddlepoint.model.editing.outline import caption
from saddlepoint.model.editing.parts import Parts
from saddlepoint.model.editing.sentences.forms import Form
from saddlepoint.model.editing.sentences.reading import write_rule
from saddlepoint.model.editing.sentences.shortage import COST, Shortage, allow_shortage, change_cost, relaxable_rules
from saddlepoint.model.editing.sentences.slots import Slot, Values
from saddlepoint.model.editing.statements import editable
from saddlepoint.model.editing.transformations.periods import period_lists


class SentencePage(StatementPage):
    def __init__(self, builder_state: BuilderState, parts: Parts, sentence: Form, values: Values | None) -> None:
        """`values` are those that were read from the rule, and None for a new one."""
        self.sentence, self._was = sentence, values
        super().__init__(builder_state, parts, is_new=values is None)

    def describe(self, parts: Parts) -> Kind:
        return sentence_kind(self.sentence)

    def build(self) -> None:
        self.boxes: dict[str, Choice | Picker] = {}
        for slot in self.sentence.slots:
            value = self._propose(slot) if self._was is None else self._was[slot.key]
            self.boxes[slot.key] = self.field(slot.lead, slot_box(slot, self.vocabulary, value))
        self.add_owner()
        self.add_naming(self.sentence.label, has_unit=False, is_proposed=True)

    def _propose(self, slot: Slot) -> str | None:
        periods = period_lists(self.vocabulary.document) & set(slot.choices(self.vocabulary))
        return periods.pop() if slot.takes == "period" and len(periods) == 1 else None

    def fill(self, parts: Parts) -> Parts:
        values = {slot.key: _value(slot, self.boxes[slot.key]) for slot in self.sentence.slots}
        if values == self._was and parts.owner == self.old.owner:
            return parts
        return write_rule(self.vocabulary, self.sentence, values, parts)


class ShortagePage(StatementPage):
    """Its statement is the decision that makes up the shortage."""

    def __init__(self, builder_state: BuilderState, parts: Parts, shortage: Shortage | None) -> None:
        self._was = shortage
        super().__init__(builder_state, parts, is_new=shortage is None)

    def describe(self, parts: Parts) -> Kind:
        return SHORTAGE

    def build(self) -> None:
        was, rules = self._was, self.vocabulary.document.having("constraint")
        offered = [line for line in rules if line.name == was.rule] if was else relaxable_rules(self.vocabulary)
        self.rule = Choice({line.name: caption(line) for line in offered})
        self.rule.setEnabled(was is None)
        self.field("This rule may be missed", self.rule)
        self.cost = self.field(COST.lead, slot_box(COST, self.vocabulary, was.cost if was else None))
        self.add_naming("Shortage", is_proposed=True)

    def fill(self, parts: Parts) -> Parts:
        return parts

    def change(self) -> Change:
        parts, was, cost = self.parts, self._was, _value(COST, self.cost)
        if was is None:
            shortage = Shortage(self.rule.value, parts.name, cost)
            return lambda document: allow_shortage(document, shortage, parts.label)
        rename = super().change()
        if cost == was.cost:
            return rename
        return lambda document: rename(editable(change_cost(document, replace(was, cost=cost))))

    def show_preview(self) -> None:
        """Several statements change, so there is no one formula to show."""


def _value(slot: Slot, box: Choice | Picker) -> str:
    if not slot.takes_numbers or slot.is_several:
        return box.value
    if box.value.endswith("%"):  # the sign stays, or a share in per cent would be divided by 100 twice
        return number_or_formula(box.value.removesuffix("%").strip()) + "%"
    return number_or_formula(box.value)
