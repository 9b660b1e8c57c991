"""The box for one blank of a sentence."""

from saddlepoint.gui.builder.fields.boxes import Choice, Picker
from saddlepoint.model.editing.outline import caption
from saddlepoint.model.editing.sentences.slots import Slot, split_names
from saddlepoint.model.editing.vocabulary import Offer, Vocabulary


class NamesPicker(Picker):
    """Picking a name adds it, and picking it again takes it out."""

    def after_pick(self, code: str) -> str:
        names = split_names(self.value)
        return ", ".join([name for name in names if name != code] if code in names else [*names, code])


def slot_box(slot: Slot, vocabulary: Vocabulary, value: str | None) -> Choice | Picker:
    """`value` is None in a new sentence. A blank that only one thing can fill starts with that."""
    names = slot.choices(vocabulary)
    words = {name: slot.words.get(name) or caption(vocabulary.symbols[name]) for name in names}
    if not slot.takes_numbers and not slot.is_several:
        is_open = value is None and len(names) != 1 and not slot.words
        return Choice(
            {"": "Pick one", **words} if is_open else words, next(iter(slot.words), "") if value is None else value
        )
    hint = slot.if_empty or ("Pick one or more" if slot.is_several else "Pick data, or type a number")
    box = (NamesPicker if slot.is_several else Picker)(vocabulary, value or "", hint)
    clearing = [Offer(slot.if_empty, "")] if slot.if_empty and not slot.is_several else []
    box.offer([*clearing, *(Offer(text, name) for name, text in words.items())])
    box.edit.entries = {name: name for name in names}  # the sentence fills in the indices
    if slot.is_several:
        box.open_on_click()
    return box
