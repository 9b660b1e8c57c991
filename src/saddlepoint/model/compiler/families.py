"""`distribution` lines: their keys, shapes and ranges."""

import numpy as np

from saddlepoint.model.base.diagnostics import fault, suggestion
from saddlepoint.model.base.phrases import listed, number
from saddlepoint.model.compiler.domain import Domain
from saddlepoint.model.compiler.frame import Frame
from saddlepoint.model.compiler.lists import nested, whole_symbol
from saddlepoint.model.compiler.scope import Scope
from saddlepoint.model.compiler.signatures import keywords
from saddlepoint.model.core.arrays import Floats
from saddlepoint.model.core.problem import DistributionSpec
from saddlepoint.model.core.tolerances import NOISE, ROUNDING
from saddlepoint.model.distributions.divergences import KINDS
from saddlepoint.model.language.syntax import Call, Name, Node, Statement, Text, bare_name

_SAMPLED, _MOMENTS, _CONFIDENCE = ("samples", "weights"), ("mean", "covariance"), ("confidence", "observations")
FAMILY_KEYS = {
    "scenarios": _SAMPLED,
    "normal": _MOMENTS,
    "uniform": _MOMENTS,
    "moments": (*_MOMENTS, *_SAMPLED),
    "histogram": (*_SAMPLED, "l1", "linf", "bins", *_CONFIDENCE),
    "divergence": ("kind", "order", "radius", *_SAMPLED, *_MOMENTS, *_CONFIDENCE),
    "wasserstein": (*_SAMPLED, "radius", "norm", "mean", *_CONFIDENCE),
}


def family(statement: Statement, scope: Scope) -> DistributionSpec:
    call, frame = statement.body, Frame(scope)
    assert isinstance(call, Call)
    symbol = scope.symbol(Name(statement.name_span, statement.name))
    if symbol.statement.keyword != "random":
        raise fault(f"`{statement.name}` is not random; declare it with `random {statement.name}`.")
    if call.function not in FAMILY_KEYS:
        mend = suggestion(call.function, FAMILY_KEYS, f"use {listed(list(FAMILY_KEYS), 'or', 9)}.")
        raise fault(f"`{call.function}` is not a family of distributions; {mend}", call.span)
    given = keywords(call, FAMILY_KEYS[call.function])
    _check_keys(call, given)
    kind = _kind(given.pop("kind")) if "kind" in given else ""
    if kind == "alpha" and "order" not in given:
        raise fault("`kind = alpha` needs `order = …`; add it.", call.span)
    arrays = _arrays(given, symbol.domain, frame)
    numbers = {key: _number(key, node, frame) for key, node in given.items() if key not in (*_SAMPLED, *_MOMENTS)}
    return DistributionSpec(call.function, statement.span, arrays, numbers, kind, _line(statement, scope))


def _check_keys(call: Call, given: dict[str, Node]) -> None:
    name = call.function
    sampled = name in ("scenarios", "histogram", "wasserstein") or "samples" in given or "weights" in given
    needs: list[tuple[str, ...]] = [("samples",)] if sampled else [("mean",), ("covariance",)]
    needs += [("l1", "linf", "confidence")] if name == "histogram" else []
    needs += [("kind",)] if name == "divergence" else []
    needs += [("radius", "confidence")] if name in ("divergence", "wasserstein") else []
    for options in needs:
        if not given.keys() & set(options):
            raise fault(f"`{name}` needs {listed([f'`{key} = …`' for key in options], 'or')}; add it.", call.span)
    if "confidence" in given and (clash := given.keys() & {"l1", "linf", "radius"}):
        raise fault(f"`confidence` sets `{min(clash)}` itself; give only one of the two.", call.span)
    if "confidence" in given and "observations" not in given and ("weights" in given or not sampled):
        raise fault("`confidence` needs raw samples or their number; add `observations = N`.", call.span)


def _kind(node: Node) -> str:
    word = node.value if isinstance(node, Text) else bare_name(node) or ""
    if word not in KINDS:
        raise fault(
            f"this is no kind of divergence; {suggestion(word, KINDS, f'use {listed(KINDS, most=9)}.')}", node.span
        )
    return word


def _line(statement: Statement, scope: Scope) -> str:
    attribute = statement.attribute("for")
    name = bare_name(attribute.values[0]) or "" if attribute else ""
    lines = [line.name for line in scope.document.having("constraint", "minimize", "maximize")]
    if attribute and name not in lines:
        raise fault(f"`{name}` is no objective or constraint; {suggestion(name, lines, 'name one.')}", attribute.span)
    return name


def _number(key: str, node: Node, frame: Frame) -> float:
    value = float(frame.numbers(node)[0])
    allowed, wanted = {
        "confidence": (0 < value < 1, "a probability between 0 and 1"),
        "norm": (value in (1, 2, np.inf), "1, 2 or `inf`"),
        "order": (abs(value) != 1 and np.isfinite(value), "a number other than 1 and -1"),
        **dict.fromkeys(("bins", "observations"), (value >= 1 and value % 1 == 0, "a whole number of 1 or more")),
    }.get(key, (value >= 0, "a distance of 0 or more"))
    if not allowed:
        raise fault(f"`{key}` cannot be {number(value)}; use {wanted}.", node.span)
    return value


def _arrays(given: dict[str, Node], domain: Domain, frame: Frame) -> dict[str, Floats]:
    arrays: dict[str, Floats] = {}
    for key, copies in (("samples", 1), ("mean", 1), ("covariance", 2)):
        if key in given:
            arrays[key] = _aligned(key, given[key], domain, copies, frame)
    if "samples" in arrays:
        count = len(arrays["samples"])
        arrays["weights"] = _weights(given, count, frame) if "weights" in given else np.full(count, 1 / count)
    for key in arrays.keys() & _MOMENTS:
        arrays[key] = arrays[key].reshape((domain.size,) * (1 if key == "mean" else 2))
    if "covariance" in arrays:
        _check_covariance(arrays["covariance"], given["covariance"], frame)
    return arrays


def _check_covariance(matrix: Floats, node: Node, frame: Frame) -> None:
    scale = np.sqrt(np.where(matrix.diagonal() > 0, matrix.diagonal(), 1.0))
    scaled = matrix / np.outer(scale, scale)
    if not np.allclose(scaled, scaled.T, rtol=0, atol=NOISE):
        raise frame.fault(node, "is not symmetric, so it is no covariance; mirror its entries.")
    if np.linalg.eigvalsh(scaled)[0] < -NOISE:
        mend = "make its variances larger, or its other entries smaller"
        raise frame.fault(node, f"is not positive semidefinite, so it is no covariance; {mend}.")


def _aligned(key: str, node: Node, domain: Domain, copies: int, frame: Frame) -> Floats:
    """Rows of values whose last `copies` indices are the random vector's, matched by label where they have labels."""
    values, width = frame.as_numbers(nested(node, frame).values, node), domain.size**copies
    symbol = whole_symbol(node, frame)
    front = symbol.domain.width - copies * domain.width if symbol else None
    fits = len(values) > 0 and (len(values) % max(width, 1) == 0 if key == "samples" else len(values) == width)
    if fits and symbol and front is not None and domain.width and front >= (key == "samples"):
        columns = symbol.domain.columns
        parts = [columns[front + k * domain.width : front + (k + 1) * domain.width] for k in range(copies)]
        places = np.array([domain.find(part, len(values)) for part in parts])
        cell = np.ravel_multi_index(tuple(places.clip(0)), (domain.size,) * copies)
        order = np.argsort(np.arange(len(values)) // width * width + cell, kind="stable")
        fits = (places >= 0).all() and (cell[order] == np.arange(len(values)) % width).all()
        values = values[order]
    elif symbol and front is not None:
        fits = fits and front >= (key == "samples")
    if not fits or not np.isfinite(values).all():
        shape = {"samples": "one more index, in front", "mean": "the same indices", "covariance": "its indices twice"}
        raise frame.fault(
            node, f"does not fit `{frame.scope.current.name}`; `{key}` needs finite numbers with {shape[key]}."
        )
    return values.reshape(-1, width)


def _weights(given: dict[str, Node], count: int, frame: Frame) -> Floats:
    node = given["weights"]
    values = frame.as_numbers(nested(node, frame).values, node)
    if len(values) != count:
        raise frame.fault(node, f"has {len(values)} weights for {count} samples; give one for each.")
    own, samples = whole_symbol(node, frame), whole_symbol(given["samples"], frame)
    if own and samples:
        found = own.domain.find(
            [key[:: samples.domain.size // count] for key in samples.domain.columns[: own.domain.width]], count
        )
        values = values[found] if (found >= 0).all() else values
    if (values < 0).any():
        raise frame.fault(node, "holds a negative weight; use shares of 0 or more.")
    if not abs(values.sum() - 1) <= ROUNDING:
        raise frame.fault(node, f"sums to {number(values.sum())}; change the weights so that they sum to 1.")
    return np.asarray(values / values.sum())
