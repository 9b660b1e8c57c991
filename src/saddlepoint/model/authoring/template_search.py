"""Finds templates by a user's own words.

A word matches by its stem ("warehouses", "scheduled") or as the beginning of another, so that results come while it is
typed. It counts for more in a name or a keyword than in the story. One that matches nothing is taken as misspelt.
"""

import re
import unicodedata
from collections.abc import Sequence
from difflib import get_close_matches
from functools import cache
from typing import NamedTuple

from saddlepoint.model.authoring.templates import Template

_FILLERS = frozenset(
    ("a", "an", "and", "the", "of", "for", "to", "in", "on", "with", "my", "our", "how", "what", "problem", "model")
)
_ENDINGS = ("ations", "ation", "ings", "ing", "ies", "ers", "er", "ed", "es", "s", "e", "y")
_LEAST_STEM = 4
_NAME, _KEYWORD, _TITLE, _STORY = 6.0, 4.0, 3.0, 1.0  # what a word counts for, by where it stands
_BEGUN = 0.5  # the share of that for a word that is only begun
_LIKENESS = 0.82


class Found(NamedTuple):
    templates: list[Template]  # the best first
    is_complete: bool  # they match every word, as it was spelt


def search(among: Sequence[Template], text: str) -> Found:
    """Those that match every word or, failing that, those that match the most."""
    typed = _words(text)
    words = [word for word in typed if word not in _FILLERS] or typed
    if not words:
        return Found([] if text.strip() else list(among), True)
    known = sorted({stem for template in among for stem in _weights(template)})
    stems = [_stem(word) for word in words]
    read = [_respelt(stem, known) for stem in stems]
    scores = [[_score(template, stem) for stem in read] for template in among]
    counts = [sum(map(bool, row)) for row in scores]
    most = max(counts, default=0)
    places = [place for place, count in enumerate(counts) if count == most > 0]
    places.sort(key=lambda place: -sum(scores[place]))
    return Found([among[place] for place in places], most == len(words) and read == stems)


def _words(text: str) -> list[str]:
    """In small letters without accents."""
    letters = unicodedata.normalize("NFKD", text.casefold())
    return re.findall(r"\w+", "".join(letter for letter in letters if not unicodedata.combining(letter)))


def _stem(word: str) -> str:
    ending = next((end for end in _ENDINGS if word.endswith(end) and len(word) - len(end) >= _LEAST_STEM), "")
    return word.removesuffix(ending)


def _respelt(stem: str, known: list[str]) -> str:
    if any(other.startswith(stem) for other in known):
        return stem
    return next(iter(get_close_matches(stem, known, 1, _LIKENESS)), stem)


def _weights(template: Template) -> dict[str, float]:
    places = (
        (f"{template.about} {template.remark} {template.category}", _STORY),
        (template.title, _TITLE),
        (" ".join(template.keywords), _KEYWORD),
        (template.name, _NAME),
    )
    return _weights_of(places)


@cache
def _weights_of(places: tuple[tuple[str, float], ...]) -> dict[str, float]:
    weights: dict[str, float] = {}
    for text, weight in places:
        for stem in set(map(_stem, _words(text))):
            weights[stem] = weights.get(stem, 0.0) + weight
    return weights


def _score(template: Template, stem: str) -> float:
    weights = _weights(template)
    begun = (weight * _BEGUN for other, weight in weights.items() if other.startswith(stem))
    return max(weights.get(stem, 0.0), max(begun, default=0.0))
