"""The page of a distribution: its family, and a picker for each of that family's keys."""

from dataclasses import replace

from saddlepoint.gui.builder.fields.boxes import Choice, Picker
from saddlepoint.gui.builder.fields.values import number_or_formula
from saddlepoint.gui.builder.pages.others import ReferringPage
from saddlepoint.model.base.diagnostics import fault
from saddlepoint.model.compiler.families import FAMILY_KEYS
from saddlepoint.model.distributions.divergences import KINDS
from saddlepoint.model.editing.families import family_of, family_text, fitting_data
from saddlepoint.model.editing.names import GOALS
from saddlepoint.model.editing.outline import caption
from saddlepoint.model.editing.parts import Parts
from saddlepoint.model.editing.traits import attribute_values
from saddlepoint.model.editing.vocabulary import Offer

_FAMILIES = {
    "scenarios": "Just as in the past",
    "wasserstein": "Near the past, by distance",
    "divergence": "The past, reweighted",
    "histogram": "The past, with its histogram in doubt",
    "moments": "Any with this mean and spread",
    "normal": "A bell curve",
    "uniform": "Evenly spread",
}
_KEYS = {  # the caption, and the hint in an empty box
    "samples": ("Past values", "Pick a table"),
    "weights": ("Their chances", "All equal"),
    "mean": ("Mean", "Pick data"),
    "covariance": ("Covariance", "Pick data"),
    "kind": ("Measure of distance", "Pick one"),
    "order": ("Its order", "Only for alpha"),
    "radius": ("Distance allowed", "Or give a confidence"),
    "l1": ("Total change in chances", "Or give a confidence"),
    "linf": ("Largest change in a chance", "Or give a confidence"),
    "confidence": ("Confidence", "Such as 0.95"),
    "observations": ("Number of observations", "As many as past values"),
    "bins": ("Bins", "Automatic"),
    "mean_radius": ("The mean may be off by", "No deviations"),
    "at_most": ("The scatter may grow by a factor", "Exactly as given"),
    "norm": ("Distances add up as", "Automatic"),
}
_WORDS = {
    "kind": [Offer(kind, kind) for kind in KINDS],
    "norm": [Offer("Their sum", "1"), Offer("A straight line", "2"), Offer("The largest", "inf")],
    "confidence": [Offer(f"{percent} %", f"0.{percent}") for percent in (90, 95, 99)],
}


class DistributionPage(ReferringPage):
    def build(self) -> None:
        self.add_target("random", "unknown with probabilities")
        self._was = family, given = family_of(self.old.body)
        self.family = self.field("It is", Choice(_FAMILIES, family))
        self.keys = {
            key: self.field(words, Picker(self.vocabulary, given.get(key, ""), hint))
            for key, (words, hint) in _KEYS.items()
        }
        scope = attribute_values(self.old).get("for", [""])[0]
        lines = {line.name: caption(line) for line in self.vocabulary.document.having(*GOALS, "constraint")}
        self.scope = self.field("Applies to", Choice({"": "Every goal and rule", **lines}, scope))
        for source in (self.target, self.family):
            source.changed.connect(self._follow)
        self._follow()

    def _follow(self) -> None:
        for key, box in self.keys.items():
            names = [] if key == "kind" else fitting_data(self.vocabulary, self.target.value, key)
            data = [Offer(caption(self.vocabulary.symbols[name]), name) for name in names]
            box.offer([Offer("None", ""), *_WORDS.get(key, ()), *data])
            self.form.setRowVisible(box, key in FAMILY_KEYS[self.family.value])
            if key == "samples" and self.is_new and not self.is_touched and len(names) == 1:
                box.show_value(names[0])

    def fill(self, parts: Parts) -> Parts:
        name, family = self.target_name, self.family.value
        typed = {key: number_or_formula(self.keys[key].value) for key in FAMILY_KEYS[family]}
        given = {key: value for key, value in typed.items() if value}
        if not given:
            raise fault("pick the data that describes it.", kind="blank")
        body = parts.body if (family, given) == self._was else family_text(family, given)
        return replace(parts, name=name, body=body, attributes=(f"for {self.scope.value}",) if self.scope.value else ())
