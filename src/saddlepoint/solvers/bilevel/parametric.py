"""`parametric`: a leader with one decision x, and many small groups of followers that nothing else joins.

    min over x of  F_0(x) + Σ_k φ_k(x),      φ_k(x) = min { F_k(x, y_k) : y_k in S_k(x) }

Each φ_k is piecewise quadratic (`reply_paths.py`), and so is their sum. Its least value is at a breakpoint or at the
bottom of a piece, so the work grows with the number of groups, where a search multiplies their trees. With integers
the sum can jump, and its infimum need not be attained; that is then the bound.
"""

from dataclasses import dataclass, replace
from functools import lru_cache

import numpy as np

from saddlepoint.model.core.arrays import Floats, Ints
from saddlepoint.model.core.derivatives import partial_derivatives
from saddlepoint.model.core.duals import dual_columns
from saddlepoint.model.core.problem import Problem
from saddlepoint.model.core.program import Program, Solution
from saddlepoint.model.core.result import Guarantee, Status, Step
from saddlepoint.model.core.rows import NONE, Rows
from saddlepoint.model.core.tolerances import CLEARLY, EXACT, size_of
from saddlepoint.model.games.levels import Level
from saddlepoint.solvers.bilevel.applicability import BILEVEL
from saddlepoint.solvers.bilevel.incumbents import with_bound
from saddlepoint.solvers.bilevel.infeasibility import explain_infeasibility
from saddlepoint.solvers.bilevel.reply_paths import Group, Pieces, merge_close, powers
from saddlepoint.solvers.bilevel.responses import as_feasible_answer, optimistic_response, with_pessimistic_value
from saddlepoint.solvers.bilevel.single_level import followers_of
from saddlepoint.solvers.core.answer import Answer
from saddlepoint.solvers.dispatch.parts import independent_parts
from saddlepoint.solvers.framework import solving
from saddlepoint.solvers.framework.method import Method
from saddlepoint.solvers.framework.run import Run
from saddlepoint.solvers.games.blocks import blocks_of
from saddlepoint.solvers.rewrites.tightening import propagate_bounds

_MOST_COLUMNS, _MOST_PIECES, _MOST_CHOICES = 12, 20_000, 1_000  # of one group
_MANY_GROUPS, _MANY_WITH_INTEGERS = 12, 2  # from which on a search is slower
_NOT_ATTAINED = "the best value is approached but not reached, as a follower changes its reply there"
_TRACED = Step(
    "Each reply along the leader's decision",
    "Each follower's reply is straight between a few breakpoints, so the leader's objective is a parabola between all "
    "of them. Every breakpoint and the best point of every parabola are compared.",
    formula=r"\min_x \; F_0(x) + \sum_k \min \{ F_k(x, y_k) : y_k \in S_k(x) \}",
)


@dataclass(frozen=True, eq=False)
class _Line:
    """The leader's column and its range, its own cost as a polynomial, and the groups."""

    column: int
    low: float
    high: float
    cost: Floats
    groups: list[Group]


@lru_cache(maxsize=2)
def _line_of(problem: Problem) -> _Line | str:
    """Or what stands in the way."""
    level = followers_of(problem)
    leading = np.flatnonzero(problem.decision & ~level.own)
    if len(leading) != 1 or problem.program.integer[leading[0]]:
        return "it needs a leader with one continuous decision"
    level = blocks_of(level.inlined()).level
    program, column = level.program.pruned(), int(leading[0])
    is_plain = program.rows.is_affine and not (
        program.definitions or level.definitions or len(dual_columns(problem)[0])
    )
    if not is_plain:
        return "it needs linear rules, quadratic objectives and no `dual`"
    is_leaders = followers_of(problem).binds == NONE
    if level.shared.any() or level.coupling_rows().any() or (program.rows.touching(level.own) & is_leaders).any():
        return "it needs each follower's decisions to be in that follower's rules alone"
    ranges = propagate_bounds(program.keeping(~program.rows.touching(level.own)))
    low, high = (float(end[column]) for end in ranges)
    if not -np.inf < low < high < np.inf:
        return "it needs a range for the leader's decision, with a bound at each end"
    lower, upper = propagate_bounds(program)
    part, groups = _parts(level, program), list[Group]()
    for number in np.unique(part[level.own]).tolist():
        group = _group(level, program, np.flatnonzero(level.own & (part == number)), column, (lower, upper))
        if isinstance(group, str):
            return group
        groups.append(group)
    alone = _form(program.cost.keeping(~program.cost.marked(level.own)), np.array([column]))
    return _Line(column, low, high, np.array([alone[1, 1], alone[0, 1] + alone[1, 0], alone[0, 0]]), groups)


def _parts(level: Level, program: Program) -> Ints:
    """Followers' columns are joined by a rule, by a product in any cost, or by being one block's."""
    products, own = Rows.stacked([level.costs, program.cost]).products(), np.flatnonzero(level.own)
    pairs = Rows.of_columns(products.left) + Rows.of_columns(products.right)
    ties = Rows.stacked([program.rows, pairs, Rows.of_terms(level.count, level.player[own], own, 1.0)])
    ties = ties.keeping(level.own[ties.left])
    return independent_parts(replace(program, cost=Rows.of_numbers([0.0]), rows=ties, equal=np.zeros(len(ties), bool)))[
        0
    ]


def _dense(rows: Rows, columns: Ints) -> Floats:
    """Over those columns and then 1."""
    order = np.argsort(columns)
    return np.column_stack([rows.dense(columns[order])[:, np.argsort(order)], rows.constant])


def _form(row: Rows, columns: Ints) -> Floats:
    """The matrix of one row, over those columns and then 1."""
    place = {column: k for k, column in enumerate([*columns.tolist(), NONE])}
    form = np.zeros((len(place), len(place)))
    form[-1, -1] = row.constant[0]
    for left, right, value in zip(row.left.tolist(), row.right.tolist(), row.value.tolist(), strict=True):
        form[place[left], place[right]] += value
    return form


def _group(level: Level, program: Program, own: Ints, leading: int, ranges: tuple[Floats, Floats]) -> Group | str:
    smooth, whole = own[~program.integer[own]], own[program.integer[own]]
    lower, upper = ranges
    if len(own) > _MOST_COLUMNS or not np.prod(upper[whole] - lower[whole] + 1) <= _MOST_CHOICES:
        return "it needs small followers, with few whole numbers to choose from"
    columns, is_own = np.concatenate([smooth, whole, [leading]]), np.isin(np.arange(program.width), own)
    is_rule, values = program.rows.touching(is_own), Rows.of_columns(smooth)
    bounds = Rows.stacked([values - program.upper[smooth], -values + program.lower[smooth]])
    rows = Rows.stacked([program.rows[is_rule], -program.rows[is_rule & program.equal], bounds])
    rules, members = _dense(rows[np.isfinite(rows.constant)], columns), np.unique(level.player[own])
    costs = level.costs[members]
    slopes = partial_derivatives(costs, is_own)
    slopes = slopes.only(level.player[slopes.column] == members[slopes.row])
    gradient = _dense(slopes.formulas.summed(slopes.column, program.width)[smooth], columns)
    # Without integers, every piece is a best response, so there is nothing to compare.
    own_cost = _form(costs.total(), columns) * bool(len(whole))
    leader_cost = _form(program.cost.keeping(program.cost.marked(is_own)).varying(), columns)
    choices = tuple(range(int(np.ceil(lower[j] - EXACT)), int(np.floor(upper[j] + EXACT)) + 1) for j in whole)
    group, size = Group(columns[:-1], choices, rules, gradient, own_cost, leader_cost), len(smooth)
    if not 0 < group.piece_count <= _MOST_PIECES:
        return "it needs small followers, with few rules each"
    if len(whole) and len(members) > 1:
        return "it needs followers with whole numbers to stand alone"
    if group.hessian.any():
        spectrum = np.linalg.eigvalsh(group.hessian + group.hessian.T)
        return group if spectrum[0] > EXACT * spectrum[-1] else "it needs linear or strictly convex followers"
    matters = smooth[(leader_cost + leader_cost.T)[:size].any(axis=1)]
    is_bounded = np.isfinite(upper[matters] - lower[matters]).all()
    has_vertices = not size or np.linalg.matrix_rank(rules[:, :size]) == size
    if leader_cost[:size, :size].any() or not (is_bounded and has_vertices):
        return "it needs a linear follower's decisions to be bounded, and linear in the leader's objective"
    return group


def _solve(problem: Problem, run: Run) -> Answer:
    line = _line_of(problem)
    assert isinstance(line, _Line)
    run.explain(_TRACED)
    slack, traced = EXACT * (line.high - line.low), list[tuple[Pieces, Floats]]()
    for group in line.groups:
        run.phase("Tracing the replies")
        pieces = group.pieces(line.low, line.high)
        if not len(pieces.path):
            return explain_infeasibility(problem, run)
        traced.append((pieces, pieces.breakpoints(line.low, line.high, slack)))
    choice, bound = _minimize(line, traced, slack)
    if not np.isfinite(bound):
        return explain_infeasibility(problem, run)
    point = np.zeros(problem.program.width)
    point[line.column] = choice
    for group, (pieces, _) in zip(line.groups, traced, strict=True):
        path = pieces.path[pieces.chosen(np.array([choice]), slack)[0][0]]
        point[group.columns] = (path[0] + path[1] * choice)[:-2]
    answer = as_feasible_answer(problem, Solution(Status.FEASIBLE, point, float(problem.program.cost.at(point)[0])))
    run.offer_incumbent(answer)
    run.record(bound, answer.cost)
    if not problem.program.integer.any():  # for the followers' prices
        priced = optimistic_response(problem, point, run)
        answer = priced if priced and run.control.closes(bound, priced.cost) else answer
    return with_pessimistic_value(problem, with_bound(answer, bound, run, _NOT_ATTAINED), run)


def _minimize(line: _Line, traced: list[tuple[Pieces, Floats]], slack: float) -> tuple[float, float]:
    """The best x that is found, and the infimum of the leader's cost."""
    points = merge_close(np.concatenate([own for _, own in traced]), slack)
    left, right, at_points = points[:-1], points[1:], powers(points) @ line.cost
    between, is_excluded = np.tile(line.cost, (len(left), 1)), np.zeros(len(left), bool)
    for pieces, own in traced:
        best, costs = pieces.chosen((own[:-1] + own[1:]) / 2, 0.0)
        segment = (np.searchsorted(own, np.append((left + right) / 2, points[-1])) - 1).clip(0, len(best) - 1)
        polynomials, is_empty = pieces.leader[best[segment]], np.isinf(costs[segment])
        between, is_excluded = between + polynomials[:-1], is_excluded | is_empty[:-1]
        values = np.where(is_empty, np.inf, (polynomials * powers(points)).sum(axis=1))
        values[np.searchsorted(points, own, side="right") - 1] = pieces.chosen(own, slack)[1]
        at_points += values

    def lowest(margin: Floats | float) -> tuple[Floats, Floats]:
        """In each interval, that far inside its ends."""
        bottom = -between[:, 1] / np.where(between[:, 2] > 0, 2 * between[:, 2], np.inf)
        tried = np.array([left, right, bottom]).clip(left + margin, right - margin)
        return tried.ravel(), np.where(is_excluded, np.inf, (powers(tried) * between).sum(axis=2)).ravel()

    inside, costs = lowest(np.minimum(CLEARLY * size_of(left), (right - left) / 2))
    choices, costs = np.append(points, inside), np.append(at_points, costs)
    return float(choices[costs.argmin()]), float(min(costs.min(), lowest(0.0)[1].min()))


def _can_be_traced(problem: Problem) -> str | None:
    line = _line_of(problem)
    return line if isinstance(line, str) else None


def _has_many_groups(problem: Problem) -> str | None:
    line, least = _line_of(problem), _MANY_WITH_INTEGERS if problem.program.integer.any() else _MANY_GROUPS
    return None if isinstance(line, _Line) and len(line.groups) >= least else "the followers are few"


METHOD = Method(
    "parametric",
    "Trace each reply along the leader's decision",
    Guarantee.EXACT,
    (*BILEVEL, solving.no_tie_break, _can_be_traced),
    _solve,
    preferred=(_has_many_groups,),
)
