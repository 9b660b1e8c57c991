"""The page of a decision or an unknown."""

from dataclasses import replace

from PySide6.QtCore import QSignalBlocker

from saddlepoint.gui.builder.fields.boxes import Choice, ListsPicker, Picker, tick_box
from saddlepoint.gui.builder.fields.timings import word_timings
from saddlepoint.gui.builder.pages.statement import StatementPage
from saddlepoint.gui.widgets.layouts import row
from saddlepoint.gui.widgets.plain import Label
from saddlepoint.model.editing.formulas import index_items
from saddlepoint.model.editing.parts import Parts
from saddlepoint.model.editing.timing import AFTER, NOW, OWN, Timing, timing_of
from saddlepoint.model.editing.traits import Traits, traits_of, with_indices
from saddlepoint.model.editing.transformations.waiting import UNKNOWNS, timed, timings_for
from saddlepoint.model.editing.vocabulary import Offer

_KINDS = {"": "Any number", "integer": "A whole number", "binary": "Yes or no"}


class DecisionPage(StatementPage):
    def build(self) -> None:
        is_decision = self.old.keyword == "var"
        self._was = traits = traits_of(self.old)
        line = self.vocabulary.symbols.get(self.old.name)
        self._was_timed = timing_of(line) if line and traits.waits else NOW
        self.add_naming("Amount to ship" if is_decision else "Surge in demand")
        if is_decision:
            self.add_owner()
        self.each = self.field(
            "One for each", ListsPicker(self.vocabulary, self.old.over, "Just one; or pick lists", False)
        )
        self.kind = self.field("It is", Choice(_KINDS, traits.kind))
        self.low, self.high = (Picker(self.vocabulary, bound, "No limit") for bound in (traits.low, traits.high))
        self._bounds = row(self.low, Label("and at most", wrap=False), self.watch("At most", self.high))
        for place in (0, 2):
            self._bounds.setStretch(place, 1)
        self.field("At least", self.low, self._bounds)
        self._add_extras(traits, is_decision)
        self.each.changed.connect(lambda: self._offer_timings(Timing.from_key(self.when.value)))
        for source in (self.each, self.owner, self.kind, self.when):
            source.changed.connect(self._follow)
        self._follow()

    def _add_extras(self, traits: Traits, is_decision: bool) -> None:
        self.when = Choice({})
        self._offer_timings(self._was_timed)
        self.seen = Picker(self.vocabulary, traits.seen, "All of them")
        self.seen.offer(Offer(line.name, line.name) for line in self.vocabulary.having("uncertain", "random"))
        self.start = Picker(self.vocabulary, traits.start or traits.nominal, "Automatic")
        self.symmetric = tick_box("A square table that equals its transpose", traits.symmetric)
        if is_decision:
            self.field("Decided", self.when)
            self.field("Having seen", self.seen)
            self.field("Symmetric", self.symmetric)
        if self.old.keyword != "random":
            self.field("Search starts at" if is_decision else "Usual value", self.start)

    def _offer_timings(self, chosen: Timing) -> None:
        lists = [item.split()[-1] for item in index_items(self.each.value)[0] if item.strip()]
        timings = timings_for(self.vocabulary.document, lists, self.vocabulary.having(*UNKNOWNS))
        with QSignalBlocker(self.when):
            self.when.clear()
            for key, words in word_timings([*timings, OWN, chosen]).items():
                self.when.add(words, key)
            self.when.value = chosen.key

    def _follow(self) -> None:
        bound = self.vocabulary.bound(self.each.value, self.owner.value)
        for picker in (self.low, self.high, self.start):
            picker.offer([Offer("None", ""), *self.vocabulary.offers(("param",), bound)])
        self.form.setRowVisible(self._bounds, self.kind.value != "binary")
        if self.old.keyword == "var":
            self.form.setRowVisible(self.seen, self.when.value == OWN.key)
            self.form.setRowVisible(self.symmetric, self.symmetric.isChecked() or self.each.value.count(",") == 1)

    def fill(self, parts: Parts) -> Parts:
        is_turned_binary = self.kind.value == "binary" != self._was.kind
        timing = Timing.from_key(self.when.value)
        traits = Traits(
            self.kind.value,
            *(("", "") if is_turned_binary else (self.low.value, self.high.value)),
            waits=timing != NOW,
            seen="" if timing in (NOW, AFTER) else self.seen.value,
            symmetric=self.symmetric.isChecked(),
            start=self.start.value if parts.keyword == "var" else "",
            nominal=self.start.value if parts.keyword != "var" else "",
            among=self._was.among,
        )
        if (traits, timing) == (self._was, self._was_timed):
            return replace(parts, over=self.each.value)
        formulas = (traits.low, traits.high, traits.start, traits.nominal)
        over = with_indices(self.vocabulary, self.each.value, parts.owner, formulas)
        filled = replace(parts, over=over, attributes=traits.attributes)
        return timed(self.vocabulary, filled, timing) if timing.periods and timing != self._was_timed else filled
