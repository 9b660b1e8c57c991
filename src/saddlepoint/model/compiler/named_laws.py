"""The laws of one unknown, such as `gamma(shape, scale)`: the ways to write each, and its mean and variance."""

from collections.abc import Mapping

import numpy as np

from saddlepoint.model.base.diagnostics import fault
from saddlepoint.model.base.phrases import listed
from saddlepoint.model.compiler.frame import Frame
from saddlepoint.model.compiler.signatures import keywords
from saddlepoint.model.core.arrays import Ints
from saddlepoint.model.core.laws import NAMED_LAWS, Law
from saddlepoint.model.language.syntax import Call, Node, keyword_argument

_SPREAD = ("mean", "deviation")
LAW_FORMS = {
    "gamma": (("shape", "scale"), ("shape", "rate"), _SPREAD),
    "lognormal": (_SPREAD, ("log_mean", "log_deviation")),
    "exponential": (("mean",), ("rate",)),
    "poisson": (("mean",),),
    "triangular": (("low", "mode", "high"),),
    "beta": (("alpha", "beta", "low", "high"), ("alpha", "beta")),
    "normal": (_SPREAD, ("mean", "variance"), ("mean", "covariance")),
    "uniform": (("low", "high"), ("mean", "covariance")),
}
_BY_POSITION = ("gamma", "poisson", "triangular", "beta", "uniform")  # books disagree on the others
_ENDS = {"min": "low", "lower": "low", "left": "low", "max": "high", "upper": "high", "right": "high"}
_DEVIATIONS = {"sd": "deviation", "std": "deviation"}
_ALIASES = {
    "gamma": _DEVIATIONS,
    "lognormal": {
        **_DEVIATIONS,
        **dict.fromkeys(("mu", "meanlog"), "log_mean"),
        **dict.fromkeys(("sigma", "sdlog", "log_sd"), "log_deviation"),
    },
    "exponential": {"scale": "mean", "lambda": "rate"},
    "poisson": {"rate": "mean", "lambda": "mean"},
    "triangular": {**_ENDS, "peak": "mode", "likeliest": "mode"},
    "beta": {**_ENDS, "a": "alpha", "b": "beta"},
    "normal": {**_DEVIATIONS, "mu": "mean", "sigma": "deviation"},
    "uniform": _ENDS,
}
_ANY_SIGN = ("low", "mode", "high", "log_mean")


def is_named_law(call: Call) -> bool:
    """`normal` and `uniform` are such unless they are given a covariance, which may be a matrix."""
    keys = {pair[0] for pair in map(keyword_argument, call.arguments) if pair}
    is_scalar = call.function in LAW_FORMS and not keys & {"covariance"} and keys != {"mean"}
    return call.function in NAMED_LAWS or (is_scalar and bool(call.arguments))


def named_laws(call: Call, frame: Frame, places: Ints) -> list[Law]:
    """One for each row of the frame."""
    name, given = call.function, law_arguments(call)
    values = {key: frame.numbers(node) for key, node in given.items()}
    for key, numbers in values.items():
        frame.forbid(~np.isfinite(numbers), given[key], "is not finite{where}; use a number.")
        if name in NAMED_LAWS and key not in _ANY_SIGN:
            frame.forbid(numbers <= 0, given[key], f"is not above 0{{where}}; `{key}` must be positive.")
        elif key in ("deviation", "variance", "covariance"):
            frame.forbid(numbers < 0, given[key], f"is negative{{where}}; `{key}` must be 0 or more.")
    if "high" in values:
        frame.forbid(values["high"] <= values["low"], given["high"], "is not above `low`{where}; raise it.")
    if "mode" in values:
        is_outside = (values["mode"] < values["low"]) | (values["mode"] > values["high"])
        frame.forbid(is_outside, given["mode"], "is not between the ends{where}; write `triangular(low, mode, high)`.")
    with np.errstate(all="ignore"):
        laws = [_law(name, {key: v[row] for key, v in values.items()}, places[[row]]) for row in range(frame.size)]
    is_huge = np.array([not np.isfinite(law.covariance).all() for law in laws])
    frame.forbid(is_huge, call, "has a variance too large to work with{where}; check its numbers.")
    return laws


def law_arguments(call: Call) -> dict[str, Node]:
    name, forms, aliases = call.function, LAW_FORMS[call.function], _ALIASES[call.function]
    ways = listed([f"`{name}({', '.join(f'{key} = …' for key in form)})`" for form in forms], "or")
    unnamed = next((k for k, node in enumerate(call.arguments) if keyword_argument(node)), len(call.arguments))
    if unnamed and name not in _BY_POSITION:
        raise fault(f"the numbers of `{name}` can be read in more than one way; write {ways}.", call.span)
    named = keywords(call, [*dict.fromkeys(key for form in forms for key in form), *aliases], unnamed)
    given = dict(zip(forms[0], call.arguments[:unnamed], strict=False))
    given |= {aliases.get(key, key): node for key, node in named.items()}
    if len(given) != len(call.arguments) or set(given) not in map(set, forms):
        raise fault(f"`{name}` has the wrong arguments; write {ways}.", call.span)
    return given


def _law(name: str, given: Mapping[str, float], places: Ints) -> Law:
    start = given.get("low", 0.0)
    scale, mean = given.get("high", 1.0) - start, given.get("mean", 0.0)
    variance = given.get("variance", given.get("covariance", given.get("deviation", 0.0) ** 2))
    shapes: tuple[float, ...] = ()
    match name:
        case "gamma":
            shape = given.get("shape") or mean**2 / variance
            scale = given.get("scale") or (1 / given["rate"] if "rate" in given else variance / mean)
            shapes, mean, variance = (shape,), shape * scale, shape * scale**2
        case "lognormal":
            spread = given.get("log_deviation") or np.sqrt(np.log1p(variance / mean**2))
            scale = np.exp(given["log_mean"]) if "log_mean" in given else mean * np.exp(-(spread**2) / 2)
            shapes, mean = (spread,), scale * np.exp(spread**2 / 2)
            variance = mean**2 * np.expm1(spread**2)
        case "exponential":
            scale = mean = mean or 1 / given["rate"]
            variance = mean**2
        case "poisson":
            shapes, variance = (mean,), mean
        case "triangular":
            peak = (given["mode"] - start) / scale
            shapes, mean, variance = (peak,), start + scale * (1 + peak) / 3, scale**2 * (1 - peak + peak**2) / 18
        case "beta":
            shapes, total = (given["alpha"], given["beta"]), given["alpha"] + given["beta"]
            share = given["alpha"] / total
            mean, variance = start + scale * share, scale**2 * share * (1 - share) / (total + 1)
        case "uniform":
            if "low" not in given:
                start, scale = mean - np.sqrt(3 * variance), 2 * np.sqrt(3 * variance)
            mean, variance = start + scale / 2, scale**2 / 12
            name, shapes = ("beta", (1.0, 1.0)) if scale else ("normal", ())
    return Law(name, places, np.array([mean]), np.array([[variance]]), shapes, float(start), float(scale))
