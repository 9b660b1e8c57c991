"""The pages of what is known of an unknown, of limits that move, of pairs, and of regimes."""

from dataclasses import replace

from saddlepoint.gui.builder.catalogue import Kind, topic_kind
from saddlepoint.gui.builder.fields.boxes import Choice, ListsPicker, Picker
from saddlepoint.gui.builder.fields.regimes import RegimePicker
from saddlepoint.gui.builder.fields.values import number_or_formula
from saddlepoint.gui.builder.pages.statement import StatementPage
from saddlepoint.gui.builder.state import BuilderState
from saddlepoint.gui.builder.verdicts import Change
from saddlepoint.model.base.diagnostics import fault
from saddlepoint.model.editing.formulas import index_items
from saddlepoint.model.editing.names import fresh
from saddlepoint.model.editing.outline import caption
from saddlepoint.model.editing.parts import Parts
from saddlepoint.model.editing.sentences.phrases import (
    BOUNDED_PAIR,
    KNOWLEDGE,
    MARKET,
    REGIME_RANGE,
    Said,
    Topic,
    regime_of,
    write_phrase,
)
from saddlepoint.model.editing.statements import add_statement, editable
from saddlepoint.model.editing.vocabulary import Offer, Vocabulary
from saddlepoint.model.language.document import parse


class PhrasePage(StatementPage):
    def __init__(self, builder_state: BuilderState, parts: Parts, topic: Topic, said: Said | None) -> None:
        """`said` is what was read from the line, and None for a new one."""
        self.topic, self._was = topic, said
        super().__init__(builder_state, parts, is_new=said is None)

    def describe(self, parts: Parts) -> Kind:
        return topic_kind(self.topic)

    def build(self) -> None:
        topic, was = self.topic, self._was
        titles = {phrase.title: phrase.title for phrase in topic.phrases}
        self.phrase = Choice(titles, was.phrase.title if was else "")
        self.boxes: dict[str, Picker] = {}
        for key, blank in topic.blanks.items():
            hint = "A new one" if key == "PRICE" else "Pick one" if blank.is_symbol else "Pick, or type a number"
            self.boxes[key] = self.field(
                blank.lead, Picker(self.vocabulary, was.values.get(key, "") if was else "", hint)
            )
            if blank.is_symbol:
                self.boxes[key].open_on_click()
            if len(self.boxes) == 1 and len(titles) > 1:
                self.field("I know" if topic is KNOWLEDGE else "Form", self.phrase)
        self.regime = RegimePicker(self.vocabulary, self.old, is_needed=topic is REGIME_RANGE)
        if self.regime.applies:
            self.field("In the regime", self.regime)
        self.each = self.field("For each", ListsPicker(self.vocabulary, self.old.over, "The lists of what is picked"))
        self.add_naming(topic.label, has_unit=False, is_proposed=True)
        for source in (self.phrase, self.each):
            source.changed.connect(self._follow)
        self._follow()

    def _follow(self) -> None:
        bound, keys = self.vocabulary.bound(self.each.value), self._said().phrase.keys
        for key, box in self.boxes.items():
            blank = self.topic.blanks[key]
            offers = list(self.vocabulary.offers(blank.keywords, bound))
            if key == "PRICE":
                free = [line for line in self.vocabulary.having("var") if not line.block]
                offers = [Offer(caption(line), self.vocabulary.entry(line.name, bound)) for line in free]
            elif blank.is_symbol and len(offers) == 1 and self.is_new and not box.value:
                box.show_value(offers[0].code)
            ends = {"LOW": [Offer("No limit", "-inf")], "HIGH": [Offer("No limit", "inf")]}
            box.offer([*offers, *(ends.get(key, []) if self.topic is BOUNDED_PAIR else [])])
            self.form.setRowVisible(box, key in keys)

    def _said(self) -> Said:
        phrase = next(phrase for phrase in self.topic.phrases if phrase.title == self.phrase.value)
        return Said(self.topic, phrase, {key: self.boxes[key].value for key in phrase.keys})

    def _new_price(self) -> Parts | None:
        if self.topic is not MARKET or self.boxes["PRICE"].value:
            return None
        return Parts("var", fresh("price", self._taken), self.each.value, attributes=(">= 0",), label="Market price")

    def fill(self, parts: Parts) -> Parts:
        said, vocabulary = self._said(), self.vocabulary
        if (said, self.each.value, self.regime.value) == (self._was, self.old.over, regime_of(self.old)):
            return parts
        if self.topic is REGIME_RANGE and not self.regime.value:
            raise fault("it needs a regime; add “Regimes” first, and pick one.", kind="blank")
        values = {key: number_or_formula(value) for key, value in said.values.items()}
        if price := self._new_price():
            document, added = vocabulary.document, parse(price.text).statements
            vocabulary = Vocabulary(replace(document, statements=(*document.statements, *added)))
            values["PRICE"] = vocabulary.entry(price.name, vocabulary.bound(price.over))
        line = replace(parts, over=self.each.value, attributes=self.regime.attributes)
        return write_phrase(vocabulary, replace(said, values=values), line)

    def change(self) -> Change:
        write_line, price = super().change(), self._new_price()
        if price is None:
            return write_line
        return lambda document: write_line(editable(add_statement(document, price)))


class EventPage(StatementPage):
    def build(self) -> None:
        self.add_naming("Kind of day", has_unit=False)
        self.each = self.field("One of", ListsPicker(self.vocabulary, self.old.over, "Pick their list", False))
        written = "".join(self.old.attributes).removeprefix("weights").strip()
        self.chances = self.field("Their chances", Picker(self.vocabulary, written, "All equal"))
        self.each.changed.connect(self._offer_chances)
        self._offer_chances()

    def _lists(self) -> list[str]:
        return [item.split()[-1] for item in index_items(self.each.value)[0]]

    def _offer_chances(self) -> None:
        lists, places = self._lists(), self.vocabulary.places
        fitting = (line for line in self.vocabulary.having("param") if [name for name, _ in places[line.name]] == lists)
        self.chances.offer([Offer("All equal", ""), *(Offer(caption(line), line.name) for line in fitting)])

    def fill(self, parts: Parts) -> Parts:
        if not self.each.value:
            raise fault("pick the list of regimes; if there is none, add a list first.", kind="blank")
        equal = " / ".join(["1", *(f"size({name})" for name in self._lists())])
        return replace(parts, over=self.each.value, attributes=(f"weights {self.chances.value or equal}",))
