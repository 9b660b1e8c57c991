"""The worst that the set can do to each row of a given plan, when nothing is left to decide."""

from dataclasses import dataclass, replace

import numpy as np

from saddlepoint.model.core.arrays import Floats, Mask, totals
from saddlepoint.model.core.functions import evaluate_definitions
from saddlepoint.model.core.intervals import with_function_ranges
from saddlepoint.model.core.program import Definition, Program, Solver
from saddlepoint.model.core.program_builder import ProgramBuilder
from saddlepoint.model.core.result import Status
from saddlepoint.model.core.rows import NONE, Rows
from saddlepoint.model.core.tolerances import CLEARLY, size_of
from saddlepoint.model.unknowns.pieces import pieces_of
from saddlepoint.model.unknowns.uncertainty_set import UncertaintySet
from saddlepoint.model.unknowns.vertices import is_convex_in, vertices_in

MOST_PIECES_AT_PLAN = 64
_MOST_VERTICES = 2_048
_MAGNIFIED = 1e3  # so that the gap of a search cannot hide a depth of the size of rounding
_BROKEN = 0.5  # a row of logic is a count, so it is at most 0 or at least 1


@dataclass(frozen=True, eq=False)
class Worst:
    """Each row's largest value, and the move from the set's base point that gives it."""

    values: Floats
    moves: Rows


def all_demands(program: Program) -> Rows:
    """The cost, then the rows, then each equality turned round."""
    return Rows.stacked([program.cost, program.rows, -program.rows[program.equal]])


def following(program: Program, columns: Mask, rule: Rows) -> Program:
    """With those columns as functions that the rule gives, and their bounds as further rows."""
    chosen = np.flatnonzero(columns)
    own = Rows.of_columns(chosen)
    bounds = Rows.stacked([own - program.upper[chosen], -own + program.lower[chosen]])
    bounds = bounds[np.isfinite(bounds.constant)]
    return replace(
        program,
        lower=np.where(columns, -np.inf, program.lower),
        upper=np.where(columns, np.inf, program.upper),
        integer=program.integer & ~columns,
        rows=Rows.stacked([program.rows, bounds]),
        equal=np.concatenate([program.equal, np.zeros(len(bounds), bool)]),
        definitions=(
            Definition("sum", chosen, rule, np.arange(len(chosen)), np.zeros(len(chosen))),
            *program.definitions,
        ),
    )


def worst_of(
    program: Program, rows: Rows, unknown: Mask, point: Floats, uncertainty_set: UncertaintySet, solve: Solver
) -> Worst:
    point = evaluate_definitions(program, point)
    given, varying = _at_plan(program.keeping(np.zeros(len(program.rows), bool)), unknown, point)
    rows = rows.fixed(~varying, point).merged()
    pieces = pieces_of(given, rows, unknown, MOST_PIECES_AT_PLAN)
    slopes = pieces.rows.mapped(np.cumsum(unknown) - 1)
    moves = uncertainty_set.furthest(slopes)
    values = slopes.at(uncertainty_set.base) + _dots(slopes, moves)
    order = np.lexsort((values, pieces.owner))
    best = order[np.flatnonzero(np.diff(pieces.owner, append=-1))]
    worst, parts = np.full(len(rows), np.nan), [moves[best].summed(pieces.owner[best], len(rows))]
    worst[pieces.owner[best]] = values[best]
    for row in np.flatnonzero(pieces.failed).tolist():
        outcome = _worst_outcome(given.pruned_for(rows[[row]]), unknown, point, uncertainty_set, solve)
        if outcome is not None:
            worst[row] = values_at(given, rows[[row]], unknown, point, outcome[None])[0, 0]
            parts.append(Rows.of_terms(len(rows), row, np.arange(len(outcome)), outcome - uncertainty_set.base))
    return Worst(worst, Rows.added(parts))


def _at_plan(program: Program, unknown: Mask, point: Floats) -> tuple[Program, Mask]:
    """The program in the unknowns, and the columns that vary with them. A zero in the plan can still a function."""
    varying = program.dependents(unknown)
    kept = tuple(part.only(varying[part.columns]) for part in program.definitions if varying[part.columns].any())
    given = replace(program, definitions=kept).pinned(~varying, point)
    return (given, varying) if (given.dependents(unknown) == varying).all() else _at_plan(given, unknown, point)


def _dots(one: Rows, other: Rows) -> Floats:
    """Row by row, for two sets of linear rows."""
    one, other, width = one.merged(), other.merged(), max(one.left.max(initial=0), other.left.max(initial=0)) + 1
    _, mine, theirs = np.intersect1d(one.row * width + one.left, other.row * width + other.left, True, True)
    return totals(one.row[mine], one.value[mine] * other.value[theirs], len(one))


def values_at(program: Program, rows: Rows, unknown: Mask, point: Floats, outcomes: Floats) -> Floats:
    """The rows at each outcome. One that has no value there counts as broken without limit."""
    points = np.tile(point, (len(outcomes), 1))
    points[:, unknown] = outcomes
    with np.errstate(all="ignore"):
        values = rows.at(evaluate_definitions(program, points))
    return np.where(np.isnan(values), np.inf, values)


def _worst_outcome(
    one: Program, unknown: Mask, point: Floats, uncertainty_set: UncertaintySet, solve: Solver
) -> Floats | None:
    """Where the one row of that program is largest: among a few candidates that must hold it, or by a search."""
    one = one.inlined().pruned()
    if any(part.function == "holds" for part in one.definitions):
        return _deepest(one, unknown, uncertainty_set, solve)
    candidates = uncertainty_set.shape.whole.points
    if candidates is None and is_convex_in(one, unknown, uncertainty_set):
        candidates = vertices_in(uncertainty_set, np.flatnonzero(one.used()[unknown]), _MOST_VERTICES)
    if candidates is not None and len(candidates):
        return np.asarray(candidates[values_at(one, one.rows, unknown, point, candidates).argmax()])
    return _searched(replace(one.keeping(np.zeros(1, bool)), cost=-one.rows), unknown, uncertainty_set, solve)


def _deepest(one: Program, unknown: Mask, uncertainty_set: UncertaintySet, solve: Solver) -> Floats:
    """Where a row of logic stays broken with its relations eased the most, or any outcome if it is never broken.

    All outcomes that break it have the same value, but a cut at one on the edge would hardly move the plan. The
    easing may be negative, so that the margin of a broken relation hides no outcome.
    """
    lower, upper = one.lower.copy(), one.upper.copy()
    lower[unknown], upper[unknown] = uncertainty_set.ranges
    ends = np.abs(with_function_ranges(one, lower, upper))
    largest = np.where(np.isfinite(ends), ends, 0.0).max(axis=0)
    builder = ProgramBuilder(one.keeping(np.zeros(1, bool)))
    easing = builder.add_variables(1, -2 * CLEARLY, 1)  # as a share of each relation's size
    for place, part in enumerate(builder.definitions):
        if part.function == "holds":
            shifts = easing[np.zeros(len(part.group), np.int64)] * size_of(part.arguments.magnitude(largest))
            builder.definitions[place] = replace(part, arguments=part.arguments - shifts)
    builder.add_rows(-one.rows + _BROKEN)
    builder.cost = -easing * _MAGNIFIED
    outcome = _searched(builder.program(), np.append(unknown, False), uncertainty_set, solve)
    return uncertainty_set.base if outcome is None else outcome


def _searched(search: Program, unknown: Mask, uncertainty_set: UncertaintySet, solve: Solver) -> Floats | None:
    """The outcome in the set at which that program's cost is least, by a global search."""
    builder, size = ProgramBuilder(uncertainty_set.shape.program), uncertainty_set.shape.size
    shared = np.where(unknown, np.cumsum(unknown) - 1, NONE)
    builder.cost = builder.add_copies(search, search.used() & ~unknown, shared, np.zeros((1, search.width)))[1]
    program = builder.program()
    lower, upper = program.lower.copy(), program.upper.copy()
    lower[:size], upper[:size] = uncertainty_set.ranges
    solution = solve(replace(program, lower=lower, upper=upper))
    if solution.point is None or solution.status is Status.UNBOUNDED:
        return None
    return np.where(program.integer, solution.point.round(), solution.point).clip(lower, upper)[:size]
