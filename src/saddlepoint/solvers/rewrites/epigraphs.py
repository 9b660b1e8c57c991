"""t >= f(x) for a convex f, and t <= f(x) for a concave one, as linear rows and cones."""

from collections.abc import Callable

import numpy as np

from saddlepoint.model.core.arrays import Floats, Ints, runs
from saddlepoint.model.core.functions import grid_of
from saddlepoint.model.core.program import Cones, Definition
from saddlepoint.model.core.program_builder import ProgramBuilder
from saddlepoint.model.core.refusal import unsupported
from saddlepoint.model.core.result import Step
from saddlepoint.model.core.rows import Rows
from saddlepoint.solvers.rewrites.tightening import domain_rows


def add_triples(
    builder: ProgramBuilder, first: Rows, second: Rows, third: Rows, exponents: Floats | None = None
) -> None:
    """Power cones if there are exponents, else exponential ones."""
    count = len(first)
    if exponents is not None and count and (exponents == 0.5).all():  # the second-order cone is the sturdier
        add_norms(builder, first + second, Rows.stacked([first - second, third * 2.0]), np.tile(np.arange(count), 2))
    elif count:
        rows = Rows.stacked([first, second, third])[np.arange(3 * count).reshape(3, count).T.ravel()]
        builder.cones.append(
            Cones("exponential" if exponents is None else "power", rows.merged(), np.full(count, 3), exponents)
        )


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
    """Each top is at least the sum of its parts' squares. The cone is best conditioned for tops near `scale`^2."""
    extra = tops * (1 / scale) - scale
    add_norms(
        builder,
        tops * (1 / scale) + scale,
        Rows.stacked([extra, parts * 2.0]),
        np.concatenate([np.arange(len(tops)), group]),
    )


def _value(definition: Definition) -> Rows:
    """The defined column, once for each of its arguments."""
    return Rows.of_columns(definition.columns[definition.group])


def _ones(definition: Definition) -> Rows:
    return Rows.of_numbers(np.ones(len(definition.group)))


def _largest(builder: ProgramBuilder, definition: Definition) -> None:
    sign = -1.0 if definition.function == "complements" else 1.0
    builder.add_rows((definition.arguments - _value(definition)) * sign)
    if definition.function == "abs":
        builder.add_rows(-definition.arguments - _value(definition))


def _lines(builder: ProgramBuilder, definition: Definition, sign: float) -> None:
    builder.add_rows(domain_rows(definition))
    for column, part, count in zip(definition.columns, definition.slices(), definition.parameter, strict=True):
        (points,), values = grid_of(definition.arguments.constant[part], count, 1)
        slopes = np.diff(values) / np.diff(points)
        lines = (definition.arguments[np.full(len(slopes), part.start)] - points[:-1]) * slopes + values[:-1]
        builder.add_rows((lines - Rows.of_columns(np.full(len(slopes), column))) * sign)


def _norm(builder: ProgramBuilder, definition: Definition) -> None:
    """For p other than 2: |x_i| <= r_i^(1/p) t^(1 - 1/p), with the r_i adding up to t."""
    plain, other = definition.only(definition.parameter == 2), definition.only(definition.parameter != 2)
    add_norms(builder, Rows.of_columns(plain.columns), plain.arguments, plain.group)
    shares = builder.add_variables(len(other.group))
    builder.add_rows(shares.summed(other.group, len(other.columns)) - Rows.of_columns(other.columns), True)
    add_triples(builder, shares, _value(other), other.arguments, 1 / other.parameter[other.group])


def _power(builder: ProgramBuilder, definition: Definition) -> None:
    p = definition.parameter
    steep, root, falling = (definition.only(chosen) for chosen in (p > 1, (p > 0) & (p < 1), p < 0))
    add_triples(builder, _value(steep), _ones(steep), steep.arguments, 1 / steep.parameter)
    builder.add_rows(-steep.arguments[steep.parameter % 1 != 0])
    add_triples(builder, root.arguments, _ones(root), _value(root), root.parameter)
    add_triples(builder, _value(falling), falling.arguments, _ones(falling), 1 / (1 - falling.parameter))


def _semidefinite(builder: ProgramBuilder, definition: Definition) -> None:
    """The column is at most the least eigenvalue."""
    owner, place = runs(definition.counts)
    diagonal = np.flatnonzero(place % (np.sqrt(definition.counts).round()[owner] + 1) == 0)
    shift = Rows.of_terms(len(owner), diagonal, definition.columns[owner[diagonal]], 1.0)
    builder.cones.append(Cones("psd", (definition.arguments - shift).merged(), definition.counts))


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
    **dict.fromkeys(("max", "abs", "complements"), _largest),
    **{"norm": _norm, "power": _power, "psd": _semidefinite},
    "exp": lambda builder, part: add_triples(builder, part.arguments, _ones(part), _value(part)),
    "log": lambda builder, part: add_triples(builder, _value(part), _ones(part), part.arguments),
}
SMOOTH = ("norm", "power", "exp", "log", "sin", "cos")


def step_for(function: str) -> Step:
    return MATRIX_FORM if function == "psd" else CONIC_FORM if function in SMOOTH else LINEAR_FORM


def add_graph_side(builder: ProgramBuilder, definition: Definition, above: bool) -> None:
    """The convex side of the function's graph: above a convex function, or below a concave one."""
    if definition.function == "piecewise":
        _lines(builder, definition, 1.0 if above else -1.0)
    elif definition.function in _FORMS:
        _FORMS[definition.function](builder, definition)
    else:
        raise unsupported(definition, "convex form")
