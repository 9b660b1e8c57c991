"""The pages of goals, rules and worked-out quantities."""

from dataclasses import replace

from saddlepoint.gui.builder.fields.boxes import Choice, Entry, ListsPicker
from saddlepoint.gui.builder.fields.formula import FormulaField
from saddlepoint.gui.builder.fields.regimes import RegimePicker
from saddlepoint.gui.builder.pages.statement import StatementPage
from saddlepoint.gui.widgets.layouts import row
from saddlepoint.model.editing.formulas import measure_of, measured
from saddlepoint.model.editing.parts import Parts
from saddlepoint.model.editing.sentences.phrases import with_free_indices
from saddlepoint.model.editing.vocabulary import Averages

SENSES = {"minimize": "As low as can be", "maximize": "As high as can be"}
_IN_A_SET = {"": "Its worst case", "nominal": "Its value if all goes as expected", "regret": "Its worst regret"}
_BY_CHANCE = {"": "As written", "expect": "Its average", "cvar": "The average of its worst outcomes"}


class _FormulaPage(StatementPage):
    def add_formula(self, body: str, has_each: bool, is_relation: bool = False) -> None:
        self.each = ListsPicker(self.vocabulary, self.old.over, "Just once; or pick a list")
        if has_each:
            self.field("For each", self.each)
        bound = self.vocabulary.bound(self.each.value, self.owner.value)
        vocabulary = Averages(self.vocabulary.document) if self.old.keyword == "ambiguity" else self.vocabulary
        self.formula = self.field("", FormulaField(vocabulary, body, bound, is_relation))
        for source in (self.each, self.owner):
            source.changed.connect(lambda: self.formula.bind(self.vocabulary.bound(self.each.value, self.owner.value)))

    def fill(self, parts: Parts) -> Parts:
        return replace(parts, over=self.each.value, body=self.formula.value)


class QuantityPage(_FormulaPage):
    def build(self) -> None:
        if self.old.keyword == "let":
            self.add_naming("Market price")
        self.add_owner()
        self.add_formula(self.old.body, has_each=self.old.keyword == "let")


class RulePage(_FormulaPage):
    def build(self) -> None:
        self.add_naming(
            "Averages move together" if self.old.keyword == "ambiguity" else "Demand is met", has_unit=False
        )
        self.regime = RegimePicker(self.vocabulary, self.old)
        if self.regime.applies:
            self.field("In the regime", self.regime)
        if self.old.keyword == "constraint":
            self.add_owner()
        self.add_formula(self.old.body, has_each=True, is_relation=True)
        self.regime.activated.connect(self._bind_regime)

    def _bind_regime(self) -> None:
        line = replace(self.old, over=self.each.value, attributes=self.regime.attributes)
        self.each.show_value(with_free_indices(self.vocabulary, line, []))
        self.each.changed.emit()

    def fill(self, parts: Parts) -> Parts:
        return replace(super().fill(parts), attributes=self.regime.attributes)


class GoalPage(_FormulaPage):
    def build(self) -> None:
        self.add_naming("Total cost")
        self.add_owner()
        self.sense = self.field("Make it", Choice(SENSES, self.old.keyword))
        measures = _BY_CHANCE if self.vocabulary.having("random") else _IN_A_SET
        function, body, tail = measure_of(self.old.body)
        if function not in measures or not self.vocabulary.having("random", "uncertain"):
            function, body, tail = "", self.old.body, ""
        self._written = function, body, tail or "0.1"
        self.measure, self.tail = Choice(measures, function), Entry(tail or "0.1", "Share, such as 0.1")
        if self.vocabulary.having("random", "uncertain"):
            self.field("Judged by", self.measure, row(self.measure, self.watch("Share of outcomes", self.tail)))
            self.measure.changed.connect(lambda: self.tail.setVisible(self.measure.value == "cvar"))
            self.tail.setHidden(function != "cvar")
        self.add_formula(body, has_each=False)

    def fill(self, parts: Parts) -> Parts:
        now = self.measure.value, self.formula.value, self.tail.value
        return replace(parts, keyword=self.sense.value, body=parts.body if now == self._written else measured(*now))
