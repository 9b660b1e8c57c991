"""The language's functions. A call of data is worked out at once; a call of columns defines a new column."""

from collections.abc import Callable

import numpy as np

from saddlepoint.model.base.diagnostics import InputError, Undecided, fault, suggestion
from saddlepoint.model.base.smooth_functions import RECORDS, Multiple
from saddlepoint.model.compiler import algebra, order, relations
from saddlepoint.model.compiler.blocks import declared_over
from saddlepoint.model.compiler.frame import Frame, as_rows
from saddlepoint.model.compiler.index_lists import project_indices
from saddlepoint.model.compiler.lists import is_list, items, nested
from saddlepoint.model.compiler.lookup import locate
from saddlepoint.model.compiler.scope import Value
from saddlepoint.model.compiler.signatures import arguments
from saddlepoint.model.compiler.standard_qp import is_copositive
from saddlepoint.model.compiler.tabulated import piecewise
from saddlepoint.model.core.arrays import Floats, Ints, runs, tally, totals
from saddlepoint.model.core.functions import log_determinant, norms
from saddlepoint.model.core.rows import Rows
from saddlepoint.model.core.tolerances import EXACT
from saddlepoint.model.language.syntax import Call, Generator, Name, Node, bare_name
from saddlepoint.model.unknowns import probabilistic_guarantees

_MOST_NUDGED = 1e3  # the size of a number beyond which `floor` and `ceil` forgive no more rounding


def _rounding(value: Floats) -> Floats:
    """So that floor(0.3 / 0.1) is 3."""
    return np.asarray(EXACT * np.maximum(1, np.abs(value)).clip(max=_MOST_NUDGED))


_PLAIN: dict[str, Callable[[Floats], Floats]] = {
    "abs": np.abs,
    "sqrt": np.sqrt,
    **{name: record.value for name, record in RECORDS.items()},
    "floor": lambda value: np.floor(value + _rounding(value)),
    "ceil": lambda value: np.ceil(value - _rounding(value)),
}
_MOST_DIGITS = 15
_SYNONYMS = {
    "max": ("largest", "biggest", "greatest", "highest", "maximum"),
    "min": ("smallest", "least", "lowest", "minimum"),
    "mean": ("average", "avg"),
    "sum": ("total", "count"),
    "prod": ("product",),
    "size": ("len", "length", "card"),
    "ceil": ("ceiling", "roundup"),
    "floor": ("rounddown",),
    "expect": ("e", "expected", "expectation"),
    "prob": ("p", "pr", "probability"),
    "log_det": ("logdet",),
    "prev": ("previous",),
    "alldifferent": ("alldiff", "all_different", "distinct"),
    "atmost": ("at_most",),
    "atleast": ("at_least",),
}
_LONG_PRODUCT = 32
_ELSEWHERE = {
    "table": "can only be the whole value of a `param` or a `set`; read it there, and use its name here.",
    "nominal": "must enclose a whole objective; move it there.",
    "regret": "must enclose a whole objective; move it there.",
    "psd": "is a rule, not a value; write it as a constraint of its own.",
    "variational": "is a rule, not a value; write it as a constraint of its own.",
}


def call(node: Call, frame: Frame) -> Value:
    name = node.function
    if name in _PLAIN:
        return _elementwise(node, frame)
    if name in _ELSEWHERE:
        raise frame.fault(node, _ELSEWHERE[name])
    is_own_word = name == "distance" and name in frame.scope.declarations and len(node.arguments) != 1
    if name not in _FUNCTIONS or is_own_word:
        raise fault(f"`{name}` is not a function; {_mend_for_call(node, frame)}", node.span)
    smaller = project_indices(node, frame) if name in ("sum", "mean", "prod", "min", "max", "norm") else None
    if smaller is None:
        return _FUNCTIONS[name](node, frame)
    value = _FUNCTIONS[name](node, smaller[0])
    return (algebra.shareable(value, smaller[1], frame, node) if isinstance(value, Rows) else value)[smaller[1]]


def _mend_for_call(node: Call, frame: Frame) -> str:
    name, statement = node.function, frame.scope.declarations.get(node.function)
    is_plain = not any(isinstance(part, Generator) for part in node.arguments)
    inside = ", ".join(frame.scope.written(part) for part in node.arguments)
    if statement and statement.over and is_plain:
        return f"write `{name}[{inside}]` for an entry."
    if statement and is_plain and len(node.arguments) == 1 and not is_list(node.arguments[0], frame):
        return f"write `{name} * ({inside})` for a product."
    if name.lower() in ("pow", "power") and len(node.arguments) == 2:
        return "write `{}`.".format("^".join(f"({frame.scope.written(part)})" for part in node.arguments))
    if other := next((word for word, others in _SYNONYMS.items() if name.lower() in others), None):
        return f"did you mean `{other}`?"
    # A function that is spelt much alike may mean something else, so only a slip of a letter or two is mended.
    alike = [word for word in (*_PLAIN, *_FUNCTIONS, *_ELSEWHERE) if abs(len(word) - len(name)) <= 1]
    return suggestion(name, alike, "see the language reference for the functions.")


def _floor(rows: Rows, frame: Frame, node: Node) -> Rows:
    return algebra.apply_function("floor", rows, _PLAIN["floor"](rows.constant), frame, node)


def _round(node: Call, frame: Frame) -> Value:
    """Halves go up."""
    argument, *digits = arguments(node, "x", "digits", optional=1)
    scale = 10.0 ** frame.elements(digits[0]).clip(-_MOST_DIGITS, _MOST_DIGITS) if digits else np.ones(frame.size)
    value = frame.quantity(argument) * scale + 0.5
    return _floor(value, frame, node) * (1 / scale) if isinstance(value, Rows) else _PLAIN["floor"](value) / scale


def _log_det(node: Call, frame: Frame) -> Value:
    entries, owner = relations.symmetric_entries(node, frame)
    if len(entries.row):
        return frame.scope.builder.define("log_det", entries, owner, span=node.span)
    values = np.array([log_determinant(entries.constant[owner == row]) for row in range(frame.size)])
    text = "is not positive definite{where}; check the data of {symbol}."
    frame.forbid(~np.isfinite(values), node.arguments[0], text)
    return values


def _mean(node: Call, frame: Frame) -> Value:
    only = node.arguments[0] if len(node.arguments) == 1 else None
    if only and not isinstance(only, Generator) and not is_list(only, frame):
        mend = "write `expect(…)` for the mean over outcomes" if frame.scope.document.having("random") else ""
        raise frame.fault(node, f"averages one value; {mend or 'write `mean(x[i] for i in SET)`'}.")
    owner, values = _gather(node, frame)
    counts = tally(owner, frame.size)
    frame.forbid(counts == 0, node, "has nothing to average{where}; widen its condition or add an argument.")
    if isinstance(values, Rows):
        return values.summed(owner, frame.size) * (1 / counts)
    return totals(owner, values, frame.size) / counts


def _elementwise(node: Call, frame: Frame) -> Value:
    name = node.function
    (argument,) = arguments(node, "x")
    value = frame.quantity(argument)
    if isinstance(value, Rows):
        if name in ("floor", "ceil"):
            return _floor(value, frame, node) if name == "floor" else -_floor(-value, frame, node)
        if name == "sqrt":
            return algebra.root(value, frame, node)
        if isinstance(record := RECORDS.get(name), Multiple):
            plain = _PLAIN[record.of](value.constant)
            return algebra.apply_function(record.of, value, plain, frame, node) * float(record.factor)
        return algebra.apply_function(name, value, _PLAIN[name](value.constant), frame, node)
    result = _PLAIN[name](value)
    wrong = np.isnan(result) | (np.isinf(result) & np.isfinite(value))
    frame.forbid(wrong, node, "has no finite real value{where}; check the data of {symbol}.")
    return result


def _gather(node: Call, frame: Frame) -> tuple[Ints, Floats | Rows]:
    listed = items(node.arguments, frame, node, flat=True)
    return listed.owner, frame.as_quantity(listed.values, node)


def _sum(node: Call, frame: Frame) -> Value:
    owner, values = _gather(node, frame)
    return values.summed(owner, frame.size) if isinstance(values, Rows) else totals(owner, values, frame.size)


def _product(node: Call, frame: Frame) -> Value:
    owner, values = _gather(node, frame)
    result = np.ones(frame.size)
    if not isinstance(values, Rows):
        np.multiply.at(result, owner, values)
        return result
    while (counts := tally(owner, frame.size)).max(initial=0) > _LONG_PRODUCT:  # by halves, to take few passes
        place = runs(counts)[1]
        first = np.flatnonzero((place % 2 == 0) & (place + 1 < counts[owner]))
        halves = as_rows(algebra.product(values[first], values[first + 1], frame.take(owner[first]), node))
        values, owner = values.replaced(first, halves)[place % 2 == 0], owner[place % 2 == 0]
    running = Rows.of_numbers(result)
    place = runs(tally(owner, frame.size))[1]
    for step in range(int(place.max(initial=-1)) + 1):
        rows = owner[place == step]
        factors = algebra.product(running[rows], values[place == step], frame.take(rows), node)
        running = running.replaced(rows, as_rows(factors))
    return running


def _extreme(node: Call, frame: Frame) -> Value:
    """A minimum is a maximum with its sign turned, so that later steps know one function."""
    owner, values = _gather(node, frame)
    counts = tally(owner, frame.size)
    frame.forbid(counts == 0, node, "has nothing to choose from{where}; widen its condition or add an argument.")
    sign = 1.0 if node.function == "max" else -1.0
    if not frame.size:
        return values
    if not isinstance(values, Rows):
        return sign * np.maximum.reduceat(sign * values, np.cumsum(counts) - counts)
    rows = algebra.affine(values * sign, frame, node)
    matters = (rows.constant > -np.inf) | (counts == 1)[owner]
    return frame.scope.builder.define("max", rows[matters], owner[matters], span=node.span) * sign


def _norm(node: Call, frame: Frame) -> Value:
    vector, *given = arguments(node, "vector", "p", optional=1)
    p = frame.numbers(given[0]) if given else np.full(frame.size, 2.0)
    frame.forbid(~(p >= 1), node, "has p below 1{where}, which is no norm; use a number from 1 to `inf`.")
    listed = nested(vector, frame)
    values, owner = frame.as_quantity(listed.values, vector), listed.owner
    if not isinstance(values, Rows):
        return norms(values, owner, p)
    builder, result = frame.scope.builder, Rows.of_numbers(np.zeros(frame.size))
    for kind, chosen in (("sum", p == 1), ("max", np.isinf(p)), ("norm", (p > 1) & np.isfinite(p))):
        rows, (present, group) = values[chosen[owner]], np.unique(owner[chosen[owner]], return_inverse=True)
        rows = algebra.affine(rows, frame, node)
        if kind != "norm":
            rows = builder.define("abs", rows, span=node.span)
        part = (
            rows.summed(group, len(present))
            if kind == "sum"
            else builder.define(kind, rows, group, p[present], node.span)
        )
        result = result.replaced(present, part)
    return result


def _mod(node: Call, frame: Frame) -> Value:
    value, divisor = map(frame.numbers, arguments(node, "a", "b"))
    frame.forbid(
        (divisor == 0) | np.isinf(value), node, "has no value{where}; divide a finite number by a nonzero one."
    )
    return np.mod(value, divisor)


def _risk(node: Call, frame: Frame) -> Value:
    """`expect`, `cvar` and `prob`."""
    if not frame.scope.document.having("random"):
        raise frame.fault(node, "needs an unknown with probabilities; declare one with `random` and `distribution`.")
    inner, *tail = arguments(node, "x", "tail") if node.function == "cvar" else arguments(node, "x")
    share = frame.numbers(tail[0]) if tail else np.ones(frame.size)
    frame.forbid(~((share > 0) & (share <= 1)), node, "has a tail share outside (0, 1]; use one such as 0.05.")
    rows = relations.truth(inner, frame) if node.function == "prob" else frame.rows(inner)
    return frame.scope.builder.define(node.function, rows, parameter=share, span=node.span)


def _distance(node: Call, frame: Frame) -> Value:
    """Its argument is the first unknown, whose coefficient keeps track of their unit."""
    (name,) = arguments(node, "NAME")
    lines = [line for line in frame.scope.document.having("distribution") if line.name == bare_name(name)]
    if not any(isinstance(line.body, Call) and line.body.function == "wasserstein" for line in lines):
        raise frame.fault(node, "needs the name of a `random` whose distribution is `wasserstein(…)`; give it one.")
    assert isinstance(name, Name)
    entries = frame.symbol(name).values
    assert isinstance(entries, Rows)
    column = frame.scope.builder.define("distance", entries[[0]], parameter=np.ones(1), span=node.span)
    return column[np.zeros(frame.size, np.int64)]


def _dual(node: Call, frame: Frame) -> Value:
    """The parameter is the constraint's number among the constraints, and the argument the entry's position in it."""
    (constraint,) = arguments(node, "constraint")
    names = list(frame.scope.constraints)
    if not isinstance(constraint, Name) or constraint.name not in names:
        mend = suggestion(frame.scope.written(constraint), names, "name a constraint, as in `dual(balance[t])`.")
        raise frame.fault(constraint, f"is not a constraint; {mend}")
    domain = declared_over(frame.scope.constraints[constraint.name], frame.scope)[0].domain()
    entries = Rows.of_numbers(locate(constraint, domain, frame))
    return frame.scope.builder.define("dual", entries, parameter=names.index(constraint.name), span=node.span)


def _counting(node: Call, frame: Frame) -> Value:
    """`all`, `atleast` and the like as tests on data."""
    return np.not_equal(frame.as_numbers(relations.data_truth(node, frame), node), 0)


def _copositive(node: Call, frame: Frame) -> Value:
    (matrix,) = arguments(node, "MATRIX")
    listed = nested(matrix, frame)
    values = frame.as_numbers(listed.values, matrix)
    side = listed.shape[0] if listed.depth == 2 else 0
    if frame.size and (not side or listed.shape != (side, side) or len(values) != frame.size * side**2):
        raise frame.fault(matrix, "is not a square matrix; give it as many rows as columns.")
    if not np.isfinite(values).all():
        raise frame.fault(matrix, "has an infinite entry; use finite numbers.")
    matrices = values.reshape(frame.size, side, side)
    verdicts = [is_copositive(part, frame.scope.solver) for part in matrices]
    if None in verdicts:
        text = f"`{frame.scope.written(node)}` takes a search, so it is known only when the model is solved."
        raise InputError(Undecided(text, node.span))
    return np.array(verdicts, bool)


def _size_for(node: Call, frame: Frame) -> Value:
    """`budget_for` and `radius_for`."""
    names = ("probability", "count") if node.function == "budget_for" else ("probability",)
    probability, *count = map(frame.numbers, arguments(node, *names))
    frame.forbid(
        ~((probability >= 0) & (probability < 1)), node, "needs a probability from 0 to below 1; use one such as 0.99."
    )
    if not count:
        return probabilistic_guarantees.radius_for(probability)
    frame.forbid(~(count[0] >= 1), node, "needs the number of unknowns; use one such as `size(S)`.")
    return probabilistic_guarantees.budget_for(probability, count[0])


_FUNCTIONS: dict[str, Callable[[Call, Frame], Value]] = {
    **{"sum": _sum, "prod": _product, "min": _extreme, "max": _extreme, "norm": _norm, "mod": _mod},
    **{
        "piecewise": piecewise,
        "dual": _dual,
        "log_det": _log_det,
        "round": _round,
        "mean": _mean,
        "copositive": _copositive,
        "distance": _distance,
    },
    **dict.fromkeys(("expect", "cvar", "prob"), _risk),
    **dict.fromkeys(("all", "any", "atleast", "atmost", "exactly", "alldifferent"), _counting),
    **dict.fromkeys(("budget_for", "radius_for"), _size_for),
    **order.FUNCTIONS,
}
