"""A curved follower made linear first: functions as straight pieces, and second-order cones inside polyhedra."""

from dataclasses import replace

import numpy as np

from saddlepoint.model.base.diagnostics import fault
from saddlepoint.model.core.arrays import Floats
from saddlepoint.model.core.functions import FUNCTIONS
from saddlepoint.model.core.intervals import row_ranges
from saddlepoint.model.core.program import Definition, Program
from saddlepoint.model.core.program_builder import ProgramBuilder
from saddlepoint.model.core.quadratics import squares
from saddlepoint.model.core.result import Step
from saddlepoint.model.core.rows import NONE, Rows
from saddlepoint.model.games.levels import Level
from saddlepoint.solvers.rewrites.kkt.joint import curved
from saddlepoint.solvers.rewrites.lowering import Style, lowered
from saddlepoint.solvers.rewrites.polyhedral import polyhedral
from saddlepoint.solvers.rewrites.tightening import propagate_bounds

_PIECES = Step(
    "The follower's curves as straight pieces",
    "Each curve of the follower is replaced by chords of equal width over its proved range. The leader's choice is "
    "best for that follower, and is then valued with the true one.",
    exact=False,
)


def linearized(level: Level, segments: int, levels: int) -> tuple[Level, list[Step]]:
    """The one follower over a program that begins with the model's. Its rules move to the end, as copies."""
    if level.count != 1:
        raise fault("`segments` and `levels` linearize one follower, and there are several; remove the option.")
    level, steps = level.inlined(), []
    whole, mine = level.program, np.flatnonzero(level.binds != NONE)
    own = replace(whole.keeping(level.binds != NONE), cost=level.costs).pruned()
    builder = ProgramBuilder(replace(whole, definitions=()).keeping(np.zeros(len(whole.rows), bool)))
    _, builder.cost = builder.add_copies(own, own.defined, np.arange(own.width), np.zeros((1, own.width)))
    copy = builder.program()
    is_own = np.pad(level.own, (0, copy.width - whole.width))
    if segments:
        copy, steps = _tabulated(copy, is_own, propagate_bounds(whole), segments), [_PIECES]
    if levels:
        conic = lowered(copy, Style(linear_cost=True))
        if conic.obstacles or conic.program.integer.any() or any(c.kind != "second-order" for c in conic.program.cones):
            raise fault("`levels` is for a follower of second-order cones; use `segments`, or remove the option.")
        flat = polyhedral(conic.program, levels)
        copy, steps = flat.program, [*steps, *flat.steps]
    rows = Rows.stacked([whole.rows.replaced(mine, Rows.of_numbers(np.zeros(len(mine)))), copy.rows])
    definitions, equal = (*whole.definitions, *copy.definitions), np.concatenate([whole.equal, copy.equal])
    program = replace(copy, cost=whole.cost, rows=rows, equal=equal, definitions=definitions)
    is_own = np.pad(level.own, (0, copy.width - whole.width), constant_values=True) & ~program.defined
    binds = np.concatenate([np.full(len(whole.rows), NONE), np.zeros(len(copy.rows), np.int64)])
    return Level(program, np.where(is_own, 0, NONE), copy.cost, binds, level.weights, level.owners), steps


def _tabulated(program: Program, own: np.ndarray, known: tuple[Floats, Floats], segments: int) -> Program:
    bent = curved(Level.single(program, own), program.rows)
    live = program.dependents(own)
    is_square = (
        bent[program.rows.row] & live[program.rows.left] & live[program.rows.right] & (program.rows.right != NONE)
    )
    found, builder = squares(program.rows.keeping(is_square)), ProgramBuilder(program)
    powers = (builder.define("power", found.forms, parameter=2) * found.weight).summed(found.row, len(program.rows))
    program = replace(builder.program(), rows=(program.rows.keeping(~is_square) + powers).merged())
    ends = [
        np.concatenate([end, usual[len(end) :]])
        for end, usual in zip(known, (program.lower, program.upper), strict=True)
    ]
    bounds, live = (
        propagate_bounds(program, (ends[0], ends[1])),
        program.dependents(np.pad(own, (0, program.width - len(own)))),
    )
    parts = []
    for part in program.definitions:
        chosen = live[part.columns] & (part.function in ("power", "exp", "log"))
        parts += [part.only(~chosen)] * (not chosen.all())
        parts += [_chords(part.only(chosen), bounds, segments)] if chosen.any() else []
    return replace(program, definitions=tuple(parts))


def _chords(part: Definition, bounds: tuple[Floats, Floats], segments: int) -> Definition:
    low, high = row_ranges(part.arguments, *bounds)
    xs = np.linspace(low, high, segments + 1)
    ys = np.array([FUNCTIONS[part.function].value(row, part) for row in xs])
    if not (np.isfinite(ys).all() and np.isfinite(xs).all() and (high > low).all()):
        raise fault(
            "`segments` needs a finite range for each of the follower's curves; bound its decisions.", part.span
        )
    count, size = len(part.columns), 2 * segments + 3
    arguments = part.arguments.summed(np.arange(count) * size, count * size) + np.vstack([0 * low, xs, ys]).T.ravel()
    return Definition(
        "piecewise", part.columns, arguments, np.repeat(np.arange(count), size), np.full(count, segments + 1.0)
    )
