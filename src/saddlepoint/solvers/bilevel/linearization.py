"""A nonlinear follower approximated by a linear one, before its KKT conditions are taken.

    segments   each power, exp, log and square in y becomes its piecewise linear interpolant, on
               equal pieces of the range that bound propagation (FBBT) proves
    levels     each second-order cone becomes its Ben-Tal-Nemirovski polyhedron

The follower's constraints are copied, and the columns of the approximation become its decisions.
The result bounds nothing: the leader's choice must be evaluated with the true follower.
"""

from dataclasses import replace

import numpy as np

from saddlepoint.model.base.diagnostics import fault
from saddlepoint.model.base.smooth_functions import CONVEX_OR_CONCAVE
from saddlepoint.model.core.arrays import Floats, Mask
from saddlepoint.model.core.functions import FUNCTIONS
from saddlepoint.model.core.intervals import row_ranges
from saddlepoint.model.core.program import Definition, Program
from saddlepoint.model.core.program_builder import ProgramBuilder
from saddlepoint.model.core.quadratics import squares
from saddlepoint.model.core.result import Step
from saddlepoint.model.core.rows import NONE, Rows
from saddlepoint.model.games.levels import Level
from saddlepoint.solvers.rewrites.kkt.joint import nonlinear_rows
from saddlepoint.solvers.rewrites.lowering import Style, lower_program
from saddlepoint.solvers.rewrites.polyhedral import approximate_cones
from saddlepoint.solvers.rewrites.tightening import propagate_bounds

_PIECES = Step(
    "The follower's curves as straight pieces",
    "Each curve of the follower is replaced by chords of equal width over its proved range. The "
    "leader's choice is best for that follower, and is then valued with the true one.",
    exact=False,
)
_INTERPOLATED = ("power", *CONVEX_OR_CONCAVE)


def linearize_follower(level: Level, segments: int, levels: int) -> tuple[Level, list[Step]]:
    """The one follower over a program that begins with the model's. Its rows move to the end."""
    if level.count != 1:
        raise fault("`segments` and `levels` linearize one follower, and there are several; remove the option.")
    level, steps = level.inlined(), []
    model, copy = level.program, _copy_follower(level)
    if segments:
        is_own = np.pad(level.own, (0, copy.width - model.width))
        copy, steps = _interpolate(copy, is_own, propagate_bounds(model), segments), [_PIECES]
    if levels:
        conic = lower_program(copy, Style(linear_cost=True))
        is_socp = all(cone.kind == "second-order" for cone in conic.program.cones)
        if conic.obstacles or conic.program.integer.any() or not is_socp:
            raise fault("`levels` is for a follower of second-order cones; use `segments`, or remove the option.")
        linear = approximate_cones(conic.program, levels)
        copy, steps = linear.program, [*steps, *linear.steps]

    originals = np.flatnonzero(level.binds != NONE)
    upper_rows = model.rows.replaced(originals, Rows.of_numbers(np.zeros(len(originals))))
    program = replace(
        copy,
        cost=model.cost,
        rows=Rows.stacked([upper_rows, copy.rows]),
        equal=np.concatenate([model.equal, copy.equal]),
        definitions=(*model.definitions, *copy.definitions),
    )
    is_own = np.pad(level.own, (0, copy.width - model.width), constant_values=True)
    owner = np.where(is_own & ~program.defined, 0, NONE)
    binds = np.concatenate([np.full(len(model.rows), NONE), np.zeros(len(copy.rows), np.int64)])
    return Level(program, owner, copy.cost, binds, level.weights, level.owners), steps


def _copy_follower(level: Level) -> Program:
    """Its problem in the model's columns, with new columns for its definitions."""
    model = level.program
    own = replace(model.keeping(level.binds != NONE), cost=level.costs).pruned()
    builder = ProgramBuilder(replace(model, definitions=()).keeping(np.zeros(len(model.rows), bool)))
    columns, origin = np.arange(own.width), np.zeros((1, own.width))
    _, builder.cost = builder.add_copies(own, own.defined, columns, origin)
    return builder.program()


def _interpolate(program: Program, own: Mask, known: tuple[Floats, Floats], segments: int) -> Program:
    program = _define_squares(program, own)
    lower = np.concatenate([known[0], program.lower[len(known[0]) :]])
    upper = np.concatenate([known[1], program.upper[len(known[1]) :]])
    bounds = propagate_bounds(program, (lower, upper))
    moved = program.dependents(np.pad(own, (0, program.width - len(own))))
    parts = []
    for part in program.definitions:
        chosen = moved[part.columns] & (part.function in _INTERPOLATED)
        if not chosen.all():
            parts.append(part.only(~chosen))
        if chosen.any():
            parts.append(_interpolant(part.only(chosen), bounds, segments))
    return replace(program, definitions=tuple(parts))


def _define_squares(program: Program, own: Mask) -> Program:
    """The constraints' quadratic terms in y as weighted squares, each a defined column."""
    rows, moved = program.rows, program.dependents(own)
    is_nonlinear = nonlinear_rows(Level.single(program, own), rows)
    is_product = is_nonlinear[rows.row] & moved[rows.left] & moved[rows.right] & (rows.right != NONE)
    found, builder = squares(rows.keeping(is_product)), ProgramBuilder(program)
    powers = builder.define("power", found.forms, parameter=2) * found.weight
    rows = rows.keeping(~is_product) + powers.summed(found.row, len(rows))
    return replace(builder.program(), rows=rows.merged())


def _interpolant(part: Definition, bounds: tuple[Floats, Floats], segments: int) -> Definition:
    low, high = row_ranges(part.arguments, *bounds)
    xs = np.linspace(low, high, segments + 1)
    ys = np.array([FUNCTIONS[part.function].value(row, part) for row in xs])
    if not (np.isfinite(ys).all() and np.isfinite(xs).all() and (high > low).all()):
        raise fault(
            "`segments` needs a finite range for each of the follower's curves; bound its decisions.",
            part.span,
        )
    count, size = len(part.columns), 1 + 2 * len(xs)  # the argument, the breakpoints, the values
    table = np.vstack([0 * low, xs, ys]).T.ravel()
    arguments = part.arguments.summed(np.arange(count) * size, count * size) + table
    group, breakpoints = np.repeat(np.arange(count), size), np.full(count, segments + 1.0)
    return Definition("piecewise", part.columns, arguments, group, breakpoints)
