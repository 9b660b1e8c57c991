"""A distribution as its family and the text of each key, with the data that could fill a key."""

from collections.abc import Mapping

from saddlepoint.model.editing.formulas import expression
from saddlepoint.model.editing.vocabulary import Vocabulary
from saddlepoint.model.language.syntax import Call, keyword_argument


def family_of(body: str) -> tuple[str, dict[str, str]]:
    document, call = expression(body) or (None, None)
    if not document or not isinstance(call, Call):
        return "", {}
    pairs = filter(None, map(keyword_argument, call.arguments))
    return call.function, {key: document.written(value) for key, value in pairs}


def family_text(family: str, keys: Mapping[str, str]) -> str:
    return f"{family}({', '.join(f'{key} = {value}' for key, value in keys.items() if value)})"


def fitting_data(vocabulary: Vocabulary, unknown: str, key: str) -> list[str]:
    """The tables and numbers that have the lists which this key asks for."""
    own = vocabulary.places.get(unknown, [])
    data = {line.name: vocabulary.places[line.name] for line in vocabulary.having("param")}
    samples = {name: places for name, places in data.items() if places and places[1:] == own}
    if key == "samples":
        return list(samples)
    shapes = {"mean": [own], "covariance": [own * 2], "weights": [places[:1] for places in samples.values()]}
    return [name for name, places in data.items() if places in shapes.get(key, [[]])]
