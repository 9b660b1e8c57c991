"""A rule's sentence in the user's own labels, for the outline."""

import re
from dataclasses import replace

from saddlepoint.model.base.phrases import caption_and_unit, listed
from saddlepoint.model.editing.axes import sets_of
from saddlepoint.model.editing.families import FAMILY_WORDS, LAW_WORDS, family_of
from saddlepoint.model.editing.names import RULES
from saddlepoint.model.editing.outline import Entry, caption
from saddlepoint.model.editing.parts import Parts, on_one_line, parts_of
from saddlepoint.model.editing.sentences.forms import Form
from saddlepoint.model.editing.sentences.phrases import read_phrase, regime_of
from saddlepoint.model.editing.sentences.reading import read_rule
from saddlepoint.model.editing.sentences.slots import Values, split_names
from saddlepoint.model.editing.vocabulary import Vocabulary

_KEY_WORDS = {
    "samples": "values",
    "weights": "chances",
    "radius": "within",
    "mean_radius": "which may be off by",
    "at_most": "scatter up to a factor of",
}
_MOST_RULES = 100  # each is written and parsed again, at every change of the model


def with_sentences(sections: dict[str, list[Entry]], vocabulary: Vocabulary) -> dict[str, list[Entry]]:
    """Rules that are sentences show those in place of their formulas."""
    if len(vocabulary.document.having("constraint")) > _MOST_RULES:
        return sections
    return {title: [_worded(entry, vocabulary) for entry in entries] for title, entries in sections.items()}


def _worded(entry: Entry, vocabulary: Vocabulary) -> Entry:
    if not entry.is_off and entry.statement.keyword in (*RULES, "distribution"):
        parts = parts_of(vocabulary.document, entry.statement)
        if parts.keyword == "distribution":
            return _worded_distribution(entry, vocabulary, parts)
        if said := read_phrase(vocabulary, parts):
            words = said.phrase.saying.format(**{key: _labelled(vocabulary, v) for key, v in said.values.items()})
            over, regime = listed([name or "a range" for name in sets_of(entry.statement)]), regime_of(parts)
            clauses = (
                words,
                regime and f"in the regime {_labelled(vocabulary, regime)}",
                parts.over and f"for each of {over}",
            )
            return replace(entry, detail=", ".join(filter(None, clauses)))
    readings = {} if entry.is_off else read_rule(vocabulary, entry.statement)
    for form, values in readings.items():
        lists = list(dict.fromkeys(sets_of(entry.statement)))
        return replace(
            entry, detail=say(vocabulary, form, values) + (f", for each of {listed(lists)}" if lists else "")
        )
    return entry


def _worded_distribution(entry: Entry, vocabulary: Vocabulary, parts: Parts) -> Entry:
    family, given = family_of(parts.body)
    if family not in FAMILY_WORDS or not given:
        return entry
    keys = (
        f"{_KEY_WORDS.get(key) or LAW_WORDS.get(key, key).lower()} {_labelled(vocabulary, value)}"
        for key, value in given.items()
    )
    clauses = [*keys, *(["each entry independently"] if parts.over else []), *parts.attributes]
    unknown = _labelled(vocabulary, parts.name).strip("“”")
    return replace(entry, caption=f"Chances of: {unknown}", detail=f"{FAMILY_WORDS[family]}: {', '.join(clauses)}")


def _labelled(vocabulary: Vocabulary, formula: str) -> str:
    """A symbol at its line's own indices goes by its label. Anything else stays as it is written."""
    found = re.fullmatch(r"(\w+)(\[[^\W\d]\w*(, *[^\W\d]\w*)*\])?", formula)
    line = vocabulary.symbols.get(found[1]) if found else None
    return f"“{caption_and_unit(line.label, line.name)[0]}”" if line else on_one_line(formula)


def say(vocabulary: Vocabulary, form: Form, values: Values) -> str:
    words = {}
    for slot in form.slots:
        names = split_names(values[slot.key])
        labels = [caption(vocabulary.symbols[name]) if name in vocabulary.symbols else name for name in names]
        words[slot.key] = slot.words[values[slot.key]] if slot.words else (listed(labels) if labels else "")

    def if_filled(clause: re.Match[str]) -> str:
        return clause[1] if all(values[key] for key in re.findall(r"{(\w+)", clause[1])) else ""

    return re.sub(r"\[(.*?)\]", if_filled, form.saying).format(**words)
