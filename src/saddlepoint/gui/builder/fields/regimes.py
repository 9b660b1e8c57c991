"""The box that ties a line about the unknowns to a regime."""

from saddlepoint.gui.builder.fields.boxes import Picker
from saddlepoint.model.editing.outline import caption
from saddlepoint.model.editing.parts import Parts
from saddlepoint.model.editing.sentences.phrases import regime_of
from saddlepoint.model.editing.vocabulary import Offer, Vocabulary
from saddlepoint.model.language.tokens import quoted

_MOST_REGIMES = 50


class RegimePicker(Picker):
    def __init__(self, vocabulary: Vocabulary, line: Parts, is_needed: bool = False) -> None:
        super().__init__(vocabulary, regime_of(line), "Pick one" if is_needed else "All regimes together")
        events, bound = vocabulary.having("event"), vocabulary.bound(line.over)
        self.applies = line.keyword in ("uncertainty", "ambiguity") and bool(events or self.value)
        offers = [] if is_needed else [Offer("All regimes together", "")]
        for event in events:
            offers.append(Offer(f"Each {caption(event)} in turn", vocabulary.entry(event.name, bound)))
            for key in vocabulary.keys(event.name, _MOST_REGIMES):
                entry = ", ".join(str(part) if isinstance(part, int) else quoted(part) for part in key)
                offers.append(Offer(f"Only {', '.join(map(str, key))}", f"{event.name}[{entry}]"))
        self.offer(offers)
        self.open_on_click()
        if is_needed and offers and not self.value:
            self.show_value(offers[0].code)

    @property
    def attributes(self) -> tuple[str, ...]:
        return (f"given {self.value}",) if self.value else ()
