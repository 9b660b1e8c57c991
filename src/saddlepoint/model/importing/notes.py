"""What new data has done to a model, in sentences."""

from collections.abc import Sequence

from saddlepoint.model.base.phrases import counted, listed
from saddlepoint.model.core.index import Key
from saddlepoint.model.importing.mapping import Consequence, ListChange

_BEARING_ON_THE_ANSWER = ("rule", "formula", "change")
_PAST = {"drop": ("Drop", "Dropped"), "remap": ("Put", "Put")}


def notes_on(lists: Sequence[ListChange], consequences: Sequence[Consequence]) -> tuple[str, ...]:
    """Each change that can move the answer has a sentence. Those to the story share one."""
    notes = [_list_note(change) for change in lists if change.is_replaced and change.old]
    notes += [found.sentence for found in consequences if found.kind == "unit"]
    done = [found for found in consequences if found.action != "keep" and found.kind != "unit"]
    notes += [found.sentence.replace(*_PAST[found.action], 1) for found in done if found.kind in _BEARING_ON_THE_ANSWER]
    if others := sum(found.kind not in _BEARING_ON_THE_ANSWER for found in done):
        notes.append(
            f"Dropped or fitted {counted(others, 'remark or slider', 'remarks and sliders')} for the old data."
        )
    return tuple(notes)


def named(keys: Sequence[Key]) -> str:
    return listed([f"`{', '.join(map(str, key))}`" for key in keys], most=3)


def _list_note(change: ListChange) -> str:
    old, new = set(change.old), set(change.new)
    if old.isdisjoint(new):
        return f"`{change.name}` now has {named(change.new)}."
    gained, lost = [key for key in change.new if key not in old], [key for key in change.old if key not in new]
    parts = [f"{verb} {named(keys)}" for verb, keys in (("gains", gained), ("loses", lost)) if keys]
    return f"`{change.name}` {', and '.join(parts)}."
