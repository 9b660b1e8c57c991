"""`distribution` lines: their keys, shapes and ranges."""

import numpy as np

from saddlepoint.model.base.diagnostics import fault, suggestion
from saddlepoint.model.base.phrases import listed, number
from saddlepoint.model.compiler.domain import Domain
from saddlepoint.model.compiler.frame import Frame
from saddlepoint.model.compiler.independence import Stated
from saddlepoint.model.compiler.index_lists import expand
from saddlepoint.model.compiler.lists import nested, whole_symbol
from saddlepoint.model.compiler.named_laws import is_named_law, named_laws
from saddlepoint.model.compiler.scope import Scope
from saddlepoint.model.compiler.signatures import keywords
from saddlepoint.model.core.arrays import Floats, Ints, tally, totals
from saddlepoint.model.core.laws import NAMED_LAWS, Law
from saddlepoint.model.core.problem import DistributionSpec
from saddlepoint.model.core.rows import Rows
from saddlepoint.model.core.tolerances import NOISE, ROUNDING
from saddlepoint.model.distributions.divergences import KINDS
from saddlepoint.model.language.syntax import Call, Name, Node, Statement, Text, bare_name

_SAMPLED, _MOMENTS, _CONFIDENCE = ("samples", "weights"), ("mean", "covariance"), ("confidence", "observations")
FAMILY_KEYS = {
    "scenarios": _SAMPLED,
    "normal": _MOMENTS,
    "uniform": _MOMENTS,
    "moments": (*_MOMENTS, *_SAMPLED, "mean_radius", "at_most"),
    "histogram": (*_SAMPLED, "l1", "linf", "bins", *_CONFIDENCE),
    "divergence": ("kind", "order", "radius", *_SAMPLED, *_MOMENTS, *_CONFIDENCE),
    "wasserstein": (*_SAMPLED, "radius", "norm", "order", "mean", *_CONFIDENCE),
}


def family(statement: Statement, scope: Scope) -> Stated:
    call, frame = statement.body, Frame(scope)
    assert isinstance(call, Call)
    symbol = scope.symbol(Name(statement.name_span, statement.name))
    if symbol.statement.keyword != "random":
        raise fault(f"`{statement.name}` is not random; declare it with `random {statement.name}`.")
    if call.function not in (names := [*FAMILY_KEYS, *NAMED_LAWS]):
        mend = suggestion(call.function, names, f"use {listed(names, 'or', len(names))}.")
        raise fault(f"`{call.function}` is not a family of distributions; {mend}", call.span)
    assert isinstance(symbol.values, Rows)
    columns = symbol.values.left
    if statement.over or is_named_law(call):
        spec = DistributionSpec(call.function, statement.span, {}, {}, "", _line(statement, scope))
        return Stated(spec, tuple(_entry_laws(statement, call, symbol.domain, columns, frame)), False)
    given = keywords(call, FAMILY_KEYS[call.function])
    _check_keys(call, given)
    kind = _kind(given.pop("kind")) if "kind" in given else ""
    if kind == "alpha" and "order" not in given:
        raise fault("`kind = alpha` needs `order = …`; add it.", call.span)
    arrays = _arrays(given, symbol.domain, frame)
    numbers = {key: _number(call, key, node, frame) for key, node in given.items() if key not in (*_SAMPLED, *_MOMENTS)}
    if call.function == "wasserstein" and numbers.get("order", 1) != 1 and numbers.get("radius", np.inf) == np.inf:
        raise fault("this `order` needs a finite `radius`; give one, or use `order = 1`.", call.span)
    spec = DistributionSpec(call.function, statement.span, arrays, numbers, kind, _line(statement, scope))
    if call.function == "scenarios":
        is_alone = len(scope.document.having("distribution", "random")) == 2  # so never joined with another
        return Stated(spec, () if is_alone else (_listed_law(columns, arrays["samples"], arrays["weights"]),), True)
    is_known = call.function in ("normal", "uniform")
    return Stated(spec, (Law(call.function, columns, arrays["mean"], arrays["covariance"]),) if is_known else (), True)


def _listed_law(columns: Ints, points: Floats, weights: Floats) -> Law:
    """Equal samples are merged, which keeps a product small."""
    points, same = np.unique(points, axis=0, return_inverse=True)
    weights = totals(same.ravel(), weights, len(points))
    mean = weights @ points
    covariance = (points - mean).T * weights @ (points - mean)
    return Law("scenarios", columns, mean, covariance, points=points, weights=weights)


def _entry_laws(statement: Statement, call: Call, domain: Domain, columns: Ints, outer: Frame) -> list[Law]:
    """A law for each entry that the line lists."""
    name, expansion = statement.name, expand(statement.over, outer)
    frame, keys = expansion.frame, list(expansion.keys)
    if len(keys) != domain.width:
        form = f"{name}[i in SET]" if domain.width else name
        raise fault(
            f"this law is for one entry at a time; give it the indices of `{name}`, as in `distribution {form} ~ …`."
        )
    places = domain.find(keys, frame.size) if keys else np.zeros(1, np.int64)
    frame.forbid(
        places < 0, Name(statement.name_span, name), "has no entry{where}; use the sets that it is declared over."
    )
    if call.function in (*NAMED_LAWS, "normal", "uniform"):
        return named_laws(call, frame, columns[places])
    if call.function != "scenarios":
        text = f"`{call.function}` is a family of many distributions, whose entries cannot be independent"
        raise fault(f"{text}; write `distribution {name} ~ …` without indices, or use `scenarios`.", call.span)
    given = keywords(call, _SAMPLED)
    _check_keys(call, given)
    lists = {key: _entry_lists(key, node, domain, places, frame) for key, node in given.items()}
    laws = []
    for row, values in enumerate(lists["samples"]):
        weights = lists["weights"][row] if "weights" in given else np.full(len(values), 1 / len(values))
        if "weights" in given:
            weights = _checked_weights(weights, len(values), given["weights"], frame, frame.where(row))
        laws.append(_listed_law(columns[places[[row]]], values[:, None], weights))
    return laws


def _entry_lists(key: str, node: Node, domain: Domain, places: Ints, frame: Frame) -> list[Floats]:
    """Each entry's own list: one that may hold its indices, or its column of a table."""
    symbol = whole_symbol(node, frame)
    if symbol and symbol.domain.width > 1:
        return list(_aligned("samples", node, domain, 1, Frame(frame.scope)).T[places])
    found = nested(node, frame)
    values, counts = frame.as_numbers(found.values, node), tally(found.owner, frame.size)
    is_unfit = (counts == 0) | (tally(found.owner[~np.isfinite(values)], frame.size) > 0) | (found.depth != 1)
    frame.forbid(is_unfit, node, f"is no list of finite numbers{{where}}; write `{key} = [… for k in SET]`.")
    return np.split(values, np.cumsum(counts)[:-1])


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


def _number(call: Call, key: str, node: Node, frame: Frame) -> float:
    value = float(frame.numbers(node)[0])
    allowed, wanted = {
        "confidence": (0 < value < 1, "a probability between 0 and 1"),
        "norm": (value in (1, 2, np.inf), "1, 2 or `inf`"),
        "order": (abs(value) != 1 and np.isfinite(value), "a number other than 1 and -1"),
        **({"order": (value in (1, 2, np.inf), "1, 2 or `inf`")} if call.function == "wasserstein" else {}),
        "mean_radius": (0 <= value < np.inf, "a number of deviations, 0 or more"),
        "at_most": (0 < value < np.inf, "a factor above 0"),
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
    own, samples = whole_symbol(node, frame), whole_symbol(given["samples"], frame)
    if own and samples and len(values) == count:
        found = own.domain.find(
            [key[:: samples.domain.size // count] for key in samples.domain.columns[: own.domain.width]], count
        )
        values = values[found] if (found >= 0).all() else values
    return _checked_weights(values, count, node, frame)


def _checked_weights(values: Floats, count: int, node: Node, frame: Frame, where: str = "") -> Floats:
    if len(values) != count:
        raise frame.fault(node, f"has {len(values)} weights for {count} samples{where}; give one for each.")
    if (values < 0).any():
        raise frame.fault(node, f"holds a negative weight{where}; use shares of 0 or more.")
    if not abs(values.sum() - 1) <= ROUNDING:
        raise frame.fault(node, f"sums to {number(values.sum())}{where}; change the weights so that they sum to 1.")
    return np.asarray(values / values.sum())
