"""What the views of a distribution say in words."""

import numpy as np

from saddlepoint.model.base.phrases import number, probability
from saddlepoint.model.core.arrays import Floats, Mask
from saddlepoint.model.core.result import Chance
from saddlepoint.model.core.tolerances import EXACT
from saddlepoint.views.common.distribution_cases import Case

_TOLERANCE = 1e-5


def join_sentences(*sentences: str) -> str:
    return " ".join(filter(None, sentences))


def ambiguity_set_note(case: Case) -> str:
    """What a reader should know before trusting the picture."""
    has_no_nominal = not case.found.nominal.any()
    return case.found.note or ("Only moments are given, so there is no nominal distribution." * has_no_nominal)


def off_chart(case: Case, shown: Mask, values: Floats | None = None) -> str:
    weights = np.maximum(case.found.weights, case.found.nominal)
    hidden = ~shown & (weights > EXACT)
    if not hidden.any():
        return ""
    words = f"{probability(float(weights[hidden].sum())).capitalize()} of the weight lies off the chart"
    if values is None:
        return f"{words}."
    farthest = values[hidden][np.abs(values[hidden] - values[shown].mean()).argmax()]
    return f"{words}, as far out as {number(farthest, 3)}."


def is_violated(chance: Chance) -> bool:
    return chance.limit is not None and chance.worst > chance.limit + _TOLERANCE


def chance_in_words(case: Case) -> str:
    chance = case.found.chance
    if chance is None:
        return ""
    words = f"“{case.title}” fails {probability(chance.worst)} of the time"
    if not case.is_known:
        words += " at worst" + ("" if chance.nominal is None else f", and {probability(chance.nominal)} as given")
    if chance.limit is None:
        return f"{words}."
    return (
        f"{words}; {'that breaks its limit of' if is_violated(chance) else 'its limit is'} {probability(chance.limit)}."
    )


def ratios_in_words(case: Case) -> str:
    parts = [f"{number(part.ratio, 4)} times as likely {part.region}" for part in case.found.regions]
    return f"Against the reference, the worst distribution makes an outcome {' and '.join(parts)}." if parts else ""


def interval_in_words(interval: tuple[float, float]) -> str:
    low, high = map(number, interval)
    return (
        f"With 95 % confidence, this plan's true value lies between {low} and {high}. "
        "A better plan may exist. More samples, under Options, narrow the interval."
    )
