"""A rule's sentence in the user's own labels, for the outline."""

import re
from dataclasses import replace

from saddlepoint.model.base.phrases import listed
from saddlepoint.model.editing.axes import sets_of
from saddlepoint.model.editing.outline import Entry, caption
from saddlepoint.model.editing.sentences.forms import Form
from saddlepoint.model.editing.sentences.reading import read_rule
from saddlepoint.model.editing.sentences.slots import Values, split_names
from saddlepoint.model.editing.vocabulary import Vocabulary

_MOST_RULES = 100  # each is written and parsed again, at every change of the model


def with_sentences(sections: dict[str, list[Entry]], vocabulary: Vocabulary) -> dict[str, list[Entry]]:
    """Rules that are sentences show those in place of their formulas."""
    if len(vocabulary.document.having("constraint")) > _MOST_RULES:
        return sections
    return {title: [_worded(entry, vocabulary) for entry in entries] for title, entries in sections.items()}


def _worded(entry: Entry, vocabulary: Vocabulary) -> Entry:
    readings = {} if entry.is_off else read_rule(vocabulary, entry.statement)
    for form, values in readings.items():
        lists = list(dict.fromkeys(sets_of(entry.statement)))
        return replace(
            entry, detail=say(vocabulary, form, values) + (f", for each of {listed(lists)}" if lists else "")
        )
    return entry


def say(vocabulary: Vocabulary, form: Form, values: Values) -> str:
    words = {}
    for slot in form.slots:
        names = split_names(values[slot.key])
        labels = [caption(vocabulary.symbols[name]) if name in vocabulary.symbols else name for name in names]
        words[slot.key] = slot.words[values[slot.key]] if slot.words else (listed(labels) if labels else "")

    def if_filled(clause: re.Match[str]) -> str:
        return clause[1] if all(values[key] for key in re.findall(r"{(\w+)", clause[1])) else ""

    return re.sub(r"\[(.*?)\]", if_filled, form.saying).format(**words)
