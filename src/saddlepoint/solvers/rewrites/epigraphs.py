"""Epigraph reformulation: t >= f(x) for a convex f, and t <= f(x) for a concave one.

    max, abs        t >= a_i for each piece a_i (t <= a_i for a minimum)        linear rows
    piecewise       t >= each segment's line, x within the breakpoints          linear rows
    2-norm          (t, x) in the second-order cone
    p-norm          |x_i| <= r_i^(1/p) t^(1 - 1/p), sum r_i = t                 power cones, columns r
    x^p, p > 1      |x| <= t^(1/p)                                              power cone
    x^p, 0 < p < 1  |t| <= x^p                                                  power cone
    x^p, p < 0      1 <= t^a x^(1 - a), a = 1 / (1 - p)                         power cone
    exp, log, …     the exponential cone in the function's record
    n log(n / d)    n exp(-t / n) <= d                                          exponential cone
    log Σ exp(a_i)  exp(a_i - t) <= r_i, sum r_i <= 1                           exponential cones, columns r
    psd             M - t I is positive semidefinite
    log det M       [M Z; Z' diag Z] likewise, Z triangular, t <= Σ log Z_ii    columns Z, exponential cones

The arguments are affine. The caller has proved the curvature over their range, and that the model
needs this side alone (see `monotonicity.py`); then the reformulation is exact.
"""

from collections.abc import Callable
from math import isqrt
from typing import Literal

import numpy as np

from saddlepoint.model.base.smooth_functions import SMOOTH_FUNCTIONS
from saddlepoint.model.core.arrays import Floats, Ints, runs
from saddlepoint.model.core.functions import grid_of
from saddlepoint.model.core.program import Cones, Definition
from saddlepoint.model.core.program_builder import ProgramBuilder
from saddlepoint.model.core.refusal import unsupported
from saddlepoint.model.core.result import Step
from saddlepoint.model.core.rows import NONE, Rows
from saddlepoint.solvers.rewrites.tightening import domain_rows


def add_triples(
    builder: ProgramBuilder, first: Rows, second: Rows, third: Rows, exponents: Floats | None = None
) -> None:
    """Power cones if there are exponents, else exponential ones."""
    count = len(first)
    if exponents is not None and count and (exponents == 0.5).all():
        # A rotated second-order cone, which solvers take more reliably.
        parts = Rows.stacked([first - second, third * 2.0])
        add_norms(builder, first + second, parts, np.tile(np.arange(count), 2))
    elif count:
        interleaved = np.arange(3 * count).reshape(3, count).T.ravel()
        rows = Rows.stacked([first, second, third])[interleaved].merged()
        kind: Literal["exponential", "power"] = "exponential" if exponents is None else "power"
        builder.cones.append(Cones(kind, rows, np.full(count, 3), exponents))


def add_norms(builder: ProgramBuilder, tops: Rows, parts: Rows, group: Ints) -> None:
    """Each top is at least the Euclidean norm of its group's parts."""
    owner = np.concatenate([np.arange(len(tops)), group])
    if len(tops):
        rows = Rows.stacked([tops, parts])[np.argsort(owner, kind="stable")]
        builder.cones.append(Cones("second-order", rows.merged(), np.bincount(owner)))


def add_norm_limits(builder: ProgramBuilder, parts: Rows, group: Ints, p: float, tops: Rows) -> None:
    """Each top is at least the norm of its group's parts, for p of 1, 2 or infinity."""
    if p == 2:
        add_norms(builder, tops, parts, group)
        return
    sizes = tops[group] if p > 2 else builder.add_variables(len(parts), 0)
    builder.add_rows(Rows.stacked([parts - sizes, -parts - sizes]))
    if p == 1:
        builder.add_rows(sizes.summed(group, len(tops)) - tops)


def add_squares(builder: ProgramBuilder, tops: Rows, parts: Rows, group: Ints, scale: Floats) -> None:
    """Each top is at least the sum of its parts' squares, by a rotated second-order cone.

    The cone is best conditioned for tops near `scale`^2.
    """
    scaled = tops * (1 / scale)
    entries = Rows.stacked([scaled - scale, parts * 2.0])
    add_norms(builder, scaled + scale, entries, np.concatenate([np.arange(len(tops)), group]))


def _value(definition: Definition) -> Rows:
    """The defined column, once for each of its arguments."""
    return Rows.of_columns(definition.columns[definition.group])


def _ones(definition: Definition) -> Rows:
    return Rows.of_numbers(np.ones(len(definition.group)))


def _add_pieces(builder: ProgramBuilder, definition: Definition) -> None:
    sign = -1.0 if definition.function == "complements" else 1.0
    builder.add_rows((definition.arguments - _value(definition)) * sign)
    if definition.function == "abs":
        builder.add_rows(-definition.arguments - _value(definition))


def _add_segments(builder: ProgramBuilder, definition: Definition, sign: float) -> None:
    builder.add_rows(domain_rows(definition))
    tables = zip(definition.columns, definition.slices(), definition.parameter, strict=True)
    for column, part, count in tables:
        (points,), values = grid_of(definition.arguments.constant[part], count, 1)
        slopes = np.diff(values) / np.diff(points)
        argument = definition.arguments[np.full(len(slopes), part.start)]
        lines = (argument - points[:-1]) * slopes + values[:-1]
        builder.add_rows((lines - Rows.of_columns(np.full(len(slopes), column))) * sign)


def _add_norm(builder: ProgramBuilder, definition: Definition) -> None:
    euclidean = definition.only(definition.parameter == 2)
    add_norms(builder, Rows.of_columns(euclidean.columns), euclidean.arguments, euclidean.group)
    other = definition.only(definition.parameter != 2)
    shares = builder.add_variables(len(other.group))
    total = shares.summed(other.group, len(other.columns))
    builder.add_rows(total - Rows.of_columns(other.columns), True)
    add_triples(builder, shares, _value(other), other.arguments, 1 / other.parameter[other.group])


def _add_power(builder: ProgramBuilder, definition: Definition) -> None:
    p = definition.parameter
    steep, root, inverse = (definition.only(chosen) for chosen in (p > 1, (p > 0) & (p < 1), p < 0))
    add_triples(builder, _value(steep), _ones(steep), steep.arguments, 1 / steep.parameter)
    builder.add_rows(-steep.arguments[steep.parameter % 1 != 0])
    add_triples(builder, root.arguments, _ones(root), _value(root), root.parameter)
    exponents = 1 / (1 - inverse.parameter)
    add_triples(builder, _value(inverse), inverse.arguments, _ones(inverse), exponents)


def _add_relative_entropy(builder: ProgramBuilder, definition: Definition) -> None:
    firsts, arguments = definition.starts, definition.arguments
    add_triples(builder, -Rows.of_columns(definition.columns), arguments[firsts], arguments[firsts + 1])


def _add_log_sum_exp(builder: ProgramBuilder, definition: Definition) -> None:
    shares = builder.add_variables(len(definition.group))
    builder.add_rows(shares.summed(definition.group, len(definition.columns)) - 1.0)
    add_triples(builder, definition.arguments - _value(definition), _ones(definition), shares)


def _add_semidefinite(builder: ProgramBuilder, definition: Definition) -> None:
    owner, place = runs(definition.counts)
    diagonal = np.flatnonzero(place % (np.sqrt(definition.counts).round()[owner] + 1) == 0)
    shift = Rows.of_terms(len(owner), diagonal, definition.columns[owner[diagonal]], 1.0)
    builder.cones.append(Cones("psd", (definition.arguments - shift).merged(), definition.counts))


def _add_log_determinant(builder: ProgramBuilder, definition: Definition) -> None:
    for column, part in zip(definition.columns, definition.slices(), strict=True):
        side = isqrt(part.stop - part.start)
        row, other = np.tril_indices(side)
        cells, factor = np.full((2 * side, 2 * side), NONE), builder.add_columns(len(row))
        cells[row, side + other] = cells[side + other, row] = factor
        cells[side + np.arange(side), side + np.arange(side)] = factor[row == other]
        places = np.arange(cells.size).reshape(cells.shape)
        matrix = definition.arguments[np.arange(part.start, part.stop)].summed(places[:side, :side].ravel(), cells.size)
        matrix += Rows.of_terms(cells.size, places, cells, 1.0 * (cells != NONE))
        builder.cones.append(Cones("psd", matrix.merged(), np.array([cells.size])))
        logs = builder.add_variables(side)
        add_triples(builder, logs, Rows.of_numbers(np.ones(side)), Rows.of_columns(factor[row == other]))
        builder.add_rows(Rows.of_columns([column]) - logs.total())


LINEAR_FORM = Step(
    "Convex corners as linear rows",
    "The model gains nothing from overstating a maximum, an absolute value or a convex table, or from understating a "
    "minimum. So each becomes a variable that is held beyond all of its pieces, and settles on the right one.",
    formula=r"t \ge \max_i a_i(x) \iff t \ge a_i(x) \;\; \forall i",
)
CONIC_FORM = Step(
    "Convex functions as cones",
    "Each convex function is only ever pushed down, and each concave one up. So each becomes a variable on the "
    "safe side of its graph, and that region is a cone that the solver knows.",
    formula=r"t \ge f(x) \iff (t, x) \in K_f",
)
MATRIX_FORM = Step(
    "Matrix conditions as a cone",
    "The positive semidefinite matrices form a convex cone, which the solver takes as it is.",
    formula=r"M(x) \succeq 0",
)

_FORMS: dict[str, Callable[[ProgramBuilder, Definition], None]] = {
    **dict.fromkeys(("max", "abs", "complements"), _add_pieces),
    **{"norm": _add_norm, "power": _add_power, "psd": _add_semidefinite},
    **{"relative_entropy": _add_relative_entropy, "log_sum_exp": _add_log_sum_exp, "log_det": _add_log_determinant},
}
SMOOTH = ("norm", "power", "relative_entropy", "log_sum_exp", *SMOOTH_FUNCTIONS)


def step_for(function: str) -> Step:
    return MATRIX_FORM if function in ("psd", "log_det") else CONIC_FORM if function in SMOOTH else LINEAR_FORM


def add_graph_side(builder: ProgramBuilder, definition: Definition, above: bool) -> None:
    """The epigraph of a convex function, if `above`, or else the hypograph of a concave one."""
    record = SMOOTH_FUNCTIONS.get(definition.function)
    if record and record.exponential_cone:
        cone = record.exponential_cone(definition.arguments, _value(definition), _ones(definition))
        add_triples(builder, *cone)
    elif definition.function == "piecewise":
        _add_segments(builder, definition, 1.0 if above else -1.0)
    elif definition.function in _FORMS:
        _FORMS[definition.function](builder, definition)
    else:
        raise unsupported(definition, "convex form")
