"""The worst case of each row for fixed decisions: max_{w in W} g_i(x, w), by the cheapest exact way.

convex and piecewise linear in w:  linear optimization over W, for each affine piece
W with few points, or g convex:    enumeration of the points, or of the vertices
norms and quadratics:              their closed forms (`curved_rows.py`)
anything else:                     a global search
"""

from dataclasses import dataclass, field, replace

import numpy as np

from saddlepoint.model.core.arrays import Floats, Ints, Mask, totals
from saddlepoint.model.core.bound_rows import bound_rows
from saddlepoint.model.core.derivatives import DERIVATIVES
from saddlepoint.model.core.functions import evaluate_definitions
from saddlepoint.model.core.intervals import with_function_ranges
from saddlepoint.model.core.program import Definition, Program, Solver
from saddlepoint.model.core.program_builder import ProgramBuilder
from saddlepoint.model.core.result import Status
from saddlepoint.model.core.rows import Rows
from saddlepoint.model.core.tolerances import CLEARLY, size_of
from saddlepoint.model.unknowns.curved_rows import worst_scenario
from saddlepoint.model.unknowns.pieces import pieces_of
from saddlepoint.model.unknowns.shorthands import positions_in, repeat_rows, without_rows
from saddlepoint.model.unknowns.uncertainty_set import UncertaintySet
from saddlepoint.model.unknowns.vertices import climb, is_convex_in, vertices_in

MOST_PIECES_AT_PLAN = 64
_MOST_VERTICES = 2_048
_MAGNIFIED = 1e3  # so that the gap of a search cannot hide a depth of the size of rounding
_VIOLATED = 0.5  # a row of logic is a count, so it is at most 0 or at least 1


@dataclass(frozen=True, eq=False)
class WorstCases:
    """Each row's largest value, and the move from the set's base point that gives it.

    `searched` are the rows that had no linear pieces. Unless `is_exact`, some values are local maxima.
    """

    values: Floats
    moves: Rows
    searched: Ints = field(default_factory=lambda: np.zeros(0, np.int64))
    is_exact: bool = True


def cost_and_constraints(program: Program) -> Rows:
    """The cost, then the rows, then each equality turned round."""
    return Rows.stacked([program.cost, program.rows, -program.rows[program.equal]])


def substitute_rule(program: Program, columns: Mask, rule: Rows) -> Program:
    """With those columns as functions that the rule gives, and their bounds as further rows."""
    chosen = np.flatnonzero(columns)
    bounds = bound_rows(program, columns)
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
    program: Program,
    rows: Rows,
    uncertain: Mask,
    point: Floats,
    uncertainty_set: UncertaintySet,
    solve: Solver,
    starts: Floats | None = None,
) -> WorstCases:
    """Given `starts`, a convex row that would take a global search is only climbed from those scenarios."""
    point = evaluate_definitions(program, point)
    given, varying = _fix_decisions(without_rows(program), uncertain, point)
    rows = rows.fixed(~varying, point).merged()
    pieces = pieces_of(given, rows, uncertain, MOST_PIECES_AT_PLAN)
    slopes = pieces.rows.mapped(np.cumsum(uncertain) - 1)
    moves = uncertainty_set.furthest(slopes)
    values = slopes.at(uncertainty_set.base) + _dots(slopes, moves)
    order = np.lexsort((values, pieces.owner))
    best = order[np.flatnonzero(np.diff(pieces.owner, append=-1))]
    worst = np.full(len(rows), np.nan)
    parts = [moves[best].summed(pieces.owner[best], len(rows))]
    worst[pieces.owner[best]] = values[best]
    searched, is_exact = np.flatnonzero(pieces.failed), True
    for row in searched.tolist():
        single = given.pruned_for(rows[[row]]).inlined().pruned()
        scenario = _without_search(single, uncertain, point, uncertainty_set)
        if scenario is None and starts is not None and _is_climbable(single, uncertain, uncertainty_set):
            scenario, is_exact = climb(single, uncertain, uncertainty_set, starts), False
        elif scenario is None:
            scenario = _by_search(single, uncertain, uncertainty_set, solve)
        if scenario is not None:
            worst[row] = values_at(given, rows[[row]], uncertain, point, scenario[None])[0, 0]
            move = scenario - uncertainty_set.base
            parts.append(Rows.of_terms(len(rows), row, np.arange(len(move)), move))
    return WorstCases(worst, Rows.added(parts), searched, is_exact)


def _fix_decisions(program: Program, uncertain: Mask, point: Floats) -> tuple[Program, Mask]:
    """The program in w, and the columns that vary. A zero factor can make a function constant."""
    varying = program.dependents(uncertain)
    parts = [part for part in program.definitions if varying[part.columns].any()]
    kept = tuple(part.only(varying[part.columns]) for part in parts)
    given = replace(program, definitions=kept).pinned(~varying, point)
    if (given.dependents(uncertain) == varying).all():
        return given, varying
    return _fix_decisions(given, uncertain, point)


def _dots(one: Rows, other: Rows) -> Floats:
    """Row by row, for two sets of linear rows."""
    width = max(one.left.max(initial=0), other.left.max(initial=0)) + 1
    one, other = one.merged(), other.merged()
    keys = one.row * width + one.left, other.row * width + other.left
    _, mine, theirs = np.intersect1d(*keys, assume_unique=True, return_indices=True)
    return totals(one.row[mine], one.value[mine] * other.value[theirs], len(one))


def values_at(program: Program, rows: Rows, uncertain: Mask, point: Floats, scenarios: Floats) -> Floats:
    """The rows in each scenario. One that has no value there counts as infinitely violated."""
    points = np.tile(point, (len(scenarios), 1))
    points[:, uncertain] = scenarios
    with np.errstate(all="ignore"):
        values = rows.at(evaluate_definitions(program, points))
    return np.where(np.isnan(values), np.inf, values)


def _has_logic(single: Program) -> bool:
    return any(part.function == "holds" for part in single.definitions)


def _is_climbable(single: Program, uncertain: Mask, uncertainty_set: UncertaintySet) -> bool:
    has_gradient = all(part.function in DERIVATIVES for part in single.definitions)
    return has_gradient and is_convex_in(single, uncertain, uncertainty_set)


def _without_search(single: Program, uncertain: Mask, point: Floats, uncertainty_set: UncertaintySet) -> Floats | None:
    """Where that program's one row is largest, by a closed form or among a few candidates."""
    if _has_logic(single):
        return None
    candidates = uncertainty_set.shape.whole.points
    if candidates is None and (scenario := worst_scenario(single, uncertain, uncertainty_set)) is not None:
        return scenario
    if candidates is None and is_convex_in(single, uncertain, uncertainty_set):
        used = np.flatnonzero(single.used()[uncertain])
        candidates = vertices_in(uncertainty_set, used, _MOST_VERTICES)
    if candidates is None or not len(candidates):
        return None
    return np.asarray(candidates[values_at(single, single.rows, uncertain, point, candidates).argmax()])


def _by_search(single: Program, uncertain: Mask, uncertainty_set: UncertaintySet, solve: Solver) -> Floats | None:
    if _has_logic(single):
        return _deepest_violation(single, uncertain, uncertainty_set, solve)
    return _search(replace(without_rows(single), cost=-single.rows), uncertain, uncertainty_set, solve)


def _deepest_violation(single: Program, uncertain: Mask, uncertainty_set: UncertaintySet, solve: Solver) -> Floats:
    """Where a logical row stays violated with its relations relaxed the most; else any scenario.

    All violations have the same value, but a cut at one on the edge would hardly move the master.
    The depth may be negative, so that the margin of a false relation hides no scenario.
    """
    lower, upper = single.lower.copy(), single.upper.copy()
    lower[uncertain], upper[uncertain] = uncertainty_set.ranges
    ends = np.abs(with_function_ranges(single, lower, upper))
    largest = np.where(np.isfinite(ends), ends, 0.0).max(axis=0)
    builder = ProgramBuilder(without_rows(single))
    depth = builder.add_variables(1, -2 * CLEARLY, 1)  # as a share of each relation's size
    for place, part in enumerate(builder.definitions):
        if part.function == "holds":
            sizes = size_of(part.arguments.magnitude(largest))
            shifts = repeat_rows(depth, len(part.group)) * sizes
            builder.definitions[place] = replace(part, arguments=part.arguments - shifts)
    builder.add_rows(-single.rows + _VIOLATED)
    builder.cost = -depth * _MAGNIFIED
    scenario = _search(builder.program(), np.append(uncertain, False), uncertainty_set, solve)
    return uncertainty_set.base if scenario is None else scenario


def _search(search: Program, uncertain: Mask, uncertainty_set: UncertaintySet, solve: Solver) -> Floats | None:
    """The scenario at which that program's cost is least, by a global search."""
    builder, size = ProgramBuilder(uncertainty_set.shape.program), uncertainty_set.shape.size
    shared = positions_in(uncertain)
    own = search.used() & ~uncertain
    _, builder.cost = builder.add_copies(search, own, shared, np.zeros((1, search.width)))
    program = builder.program()
    lower, upper = program.lower.copy(), program.upper.copy()
    lower[:size], upper[:size] = uncertainty_set.ranges
    solution = solve(replace(program, lower=lower, upper=upper))
    if solution.point is None or solution.status is Status.UNBOUNDED:
        return None
    return program.rounded(solution.point).clip(lower, upper)[:size]
