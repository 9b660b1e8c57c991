"""The page of a distribution: its family, and a picker for each of that family's keys."""

from collections.abc import Sequence
from dataclasses import replace

from PySide6.QtCore import QSignalBlocker

from saddlepoint.gui.builder.fields.boxes import Choice, Picker, tick_box
from saddlepoint.gui.builder.fields.values import number_or_formula
from saddlepoint.gui.builder.pages.others import ReferringPage
from saddlepoint.gui.widgets.plain import Label
from saddlepoint.model.base.diagnostics import fault
from saddlepoint.model.base.phrases import listed
from saddlepoint.model.compiler.families import FAMILY_KEYS
from saddlepoint.model.compiler.named_laws import LAW_FORMS
from saddlepoint.model.distributions.divergences import KINDS
from saddlepoint.model.editing.families import FAMILY_WORDS, LAW_WORDS, family_of, family_text, fitting_data
from saddlepoint.model.editing.names import GOALS
from saddlepoint.model.editing.outline import caption
from saddlepoint.model.editing.parts import Parts
from saddlepoint.model.editing.traits import attribute_values
from saddlepoint.model.editing.vocabulary import Offer

_KEYS = {  # the caption, and the hint in an empty box
    "samples": ("Past values", "Pick a table"),
    "weights": ("Their chances", "All equal"),
    **{key: (words, "Pick data, or type a number") for key, words in LAW_WORDS.items()},
    "kind": ("Measure of distance", "Pick one"),
    "order": ("Its order", "Only for alpha"),
    "radius": ("Distance allowed", "Or give a confidence"),
    "l1": ("Total change in chances", "Or give a confidence"),
    "linf": ("Largest change in a chance", "Or give a confidence"),
    "confidence": ("Confidence", "Such as 0.95"),
    "observations": ("Number of observations", "As many as past values"),
    "bins": ("Bins", "Automatic"),
    "mean_radius": ("The mean may be off by", "Not at all; or so many standard deviations"),
    "at_most": ("The scatter may grow by a factor", "Exactly as given"),
    "norm": ("Distances add up as", "Automatic"),
}
_ORDERS = [Offer("Limit the average move", "1"), Offer("Weigh long moves more", "2"), Offer("Limit every move", "inf")]
_WORDS = {
    "kind": [Offer(kind, kind) for kind in KINDS],
    "norm": [Offer("Their sum", "1"), Offer("A straight line", "2"), Offer("The largest", "inf")],
    "confidence": [Offer(f"{percent} %", f"0.{percent}") for percent in (90, 95, 99)],
}


class DistributionPage(ReferringPage):
    def build(self) -> None:
        self.add_target("random", "unknown with probabilities")
        described = {line.name for line in self.vocabulary.document.having("distribution")}
        if self.is_new:
            lacking = (line.name for line in self.vocabulary.having("random") if line.name not in described)
            self.target.value = next(lacking, "")
        self._was = family, given = family_of(self.old.body)
        self.family = self.field("It is", Choice(FAMILY_WORDS, family))
        self.way = self.field("Given by", Choice({}))
        self.keys = {
            key: self.field(words, Picker(self.vocabulary, given.get(key, ""), hint))
            for key, (words, hint) in _KEYS.items()
        }
        self.independent = self.field(
            "Entries", tick_box("Each is drawn independently of the others", bool(self.old.over))
        )
        scope = attribute_values(self.old).get("for", [""])[0]
        lines = {line.name: caption(line) for line in self.vocabulary.document.having(*GOALS, "constraint")}
        self.scope = self.field("Applies to", Choice({"": "Every goal and rule", **lines}, scope))
        self.note = Label(tone="muted")
        self.form.addRow(self.note)
        self.family.changed.connect(self._offer_ways)
        for signal in (self.target.changed, self.way.changed, self.independent.toggled):
            signal.connect(self._follow)
        self._offer_ways()

    def _offer_ways(self) -> None:
        forms = LAW_FORMS.get(self.family.value, ())
        filled = {key for key, box in self.keys.items() if box.value}
        with QSignalBlocker(self.way):
            self.way.clear()
            for form in forms:
                self.way.add(listed([LAW_WORDS[key] for key in form], most=len(form)).capitalize(), " ".join(form))
            self.way.value = " ".join(max(forms, key=lambda form: (len(filled & set(form)), -len(form)), default=()))
        self.form.setRowVisible(self.way, len(forms) > 1)
        self._follow()

    def _shown_keys(self) -> Sequence[str]:
        return self.way.value.split() or FAMILY_KEYS[self.family.value]

    def _is_by_entry(self) -> bool:
        if self.way.value:
            return "covariance" not in self._shown_keys()
        return self.family.value == "scenarios" and self.independent.isChecked()

    def _over(self) -> str:
        unknown = self.vocabulary.symbols.get(self.target.value)
        if unknown is None or not self._is_by_entry():
            return ""
        return (self.target.value == self.old.name and self.old.over) or self.vocabulary.each(unknown)

    def _follow(self) -> None:
        vocabulary, family, is_by_entry = self.vocabulary, self.family.value, self._is_by_entry()
        bound, has_entries = vocabulary.bound(self._over()), bool(vocabulary.places.get(self.target.value))
        for key, box in self.keys.items():
            names = [] if key == "kind" else fitting_data(vocabulary, self.target.value, key, is_by_entry)
            codes = {
                name: vocabulary.entry(name, bound) if is_by_entry and key in LAW_WORDS else name for name in names
            }
            data = [Offer(caption(vocabulary.symbols[name]), code) for name, code in codes.items()]
            words = _ORDERS if (family, key) == ("wasserstein", "order") else _WORDS.get(key, ())
            box.offer([Offer("None", ""), *words, *data])
            self.form.setRowVisible(box, key in self._shown_keys())
            if key == "samples" and self.is_new and not self.is_touched and len(names) == 1:
                box.show_value(names[0])
        self.keys["order"].edit.setPlaceholderText(
            "1: the average move" if family == "wasserstein" else _KEYS["order"][1]
        )
        self.form.setRowVisible(self.independent, has_entries and family == "scenarios")
        notes = (
            "Each entry is drawn independently." if has_entries and is_by_entry and self.way.value else "",
            "It is independent of the other unknowns." if len(vocabulary.having("random")) > 1 else "",
        )
        self.note.say(" ".join(filter(None, notes)))

    def fill(self, parts: Parts) -> Parts:
        name, family = self.target_name, self.family.value
        typed = {key: number_or_formula(self.keys[key].value) for key in self._shown_keys()}
        given = {key: value for key, value in typed.items() if value}
        if not given:
            raise fault("pick the data that describes it.", kind="blank")
        if self.way.value and (empty := [key for key in typed if key not in given]):
            raise fault(f"fill in “{LAW_WORDS[empty[0]]}”.", kind="blank")
        is_same = (family, given) == self._was
        body = parts.body if is_same else family_text(family, given)
        over = parts.over if is_same and parts.over and self.way.value and name == parts.name else self._over()
        return replace(
            parts, name=name, over=over, body=body, attributes=(f"for {self.scope.value}",) if self.scope.value else ()
        )
