"""A distribution as its family and the text of each key, with the data that could fill a key."""

from collections.abc import Mapping
from contextlib import suppress

from saddlepoint.model.base.diagnostics import InputError
from saddlepoint.model.compiler.named_laws import is_named_law, law_arguments
from saddlepoint.model.editing.formulas import expression
from saddlepoint.model.editing.vocabulary import Vocabulary
from saddlepoint.model.language.syntax import Call, keyword_argument

FAMILY_WORDS = {
    "scenarios": "Just as in the past",
    "wasserstein": "Near the past, by distance",
    "divergence": "The past, reweighted",
    "histogram": "The past, with its histogram in doubt",
    "moments": "Any with this mean and spread",
    "normal": "A bell curve",
    "uniform": "Evenly spread",
    "triangular": "Likeliest at one value (triangular)",
    "gamma": "Positive and skewed (gamma)",
    "lognormal": "Positive with a long tail (lognormal)",
    "exponential": "A waiting time (exponential)",
    "poisson": "A count of arrivals (Poisson)",
    "beta": "A share between two ends (beta)",
}
LAW_WORDS = {
    "mean": "Mean",
    "covariance": "Covariance",
    "deviation": "Standard deviation",
    "variance": "Variance",
    "shape": "Shape",
    "scale": "Scale",
    "rate": "Rate",
    "log_mean": "Mean of its logarithm",
    "log_deviation": "Deviation of its logarithm",
    "alpha": "Alpha",
    "beta": "Beta",
    "low": "Lowest value",
    "mode": "Likeliest value",
    "high": "Highest value",
}


def family_of(body: str) -> tuple[str, dict[str, str]]:
    document, call = expression(body) or (None, None)
    if not document or not isinstance(call, Call):
        return "", {}
    given = dict(filter(None, map(keyword_argument, call.arguments)))
    with suppress(InputError):  # a law's numbers may go by position, or by other names
        given = law_arguments(call) if is_named_law(call) else given
    return call.function, {key: document.written(value) for key, value in given.items()}


def family_text(family: str, keys: Mapping[str, str]) -> str:
    return f"{family}({', '.join(f'{key} = {value}' for key, value in keys.items() if value)})"


def fitting_data(vocabulary: Vocabulary, unknown: str, key: str, is_by_entry: bool = False) -> list[str]:
    """The tables and numbers that have the lists which this key asks for."""
    own = vocabulary.places.get(unknown, [])
    data = {line.name: vocabulary.places[line.name] for line in vocabulary.having("param")}
    samples = {name: places for name, places in data.items() if places and places[1:] == own}
    if is_by_entry and key in LAW_WORDS:
        return [name for name, places in data.items() if set(places) <= set(own)]
    if is_by_entry:  # one list may serve every entry
        return [name for name, places in data.items() if name in samples or (len(places) == 1 and places != own)]
    if key == "samples":
        return list(samples)
    shapes = {"mean": [own], "covariance": [own * 2], "weights": [places[:1] for places in samples.values()]}
    return [name for name, places in data.items() if places in shapes.get(key, [[]])]
