"""`parametric`: a leader with one decision x, and many small groups of followers that nothing else joins.

    min over x of  F_0(x) + Σ_k φ_k(x),      φ_k(x) = min { F_k(x, y_k) : y_k in S_k(x) }

Each φ_k is piecewise quadratic (`reply_paths.py`), and so is their sum. Its least value is at a breakpoint or at the
bottom of a piece, so the work grows with the number of groups, where a search multiplies their trees. With integers
the sum can jump, and its infimum need not be attained; that is then the bound. The leader may also take a CVaR, or
the worst, of such sums (`weighted_terms.py`).
"""

from dataclasses import dataclass, replace
from functools import lru_cache

import numpy as np

from saddlepoint.model.core.arrays import Floats, Ints, Mask, totals
from saddlepoint.model.core.derivatives import partial_derivatives
from saddlepoint.model.core.duals import dual_columns
from saddlepoint.model.core.functions import evaluate_definitions
from saddlepoint.model.core.problem import Problem
from saddlepoint.model.core.program import Program, Solution
from saddlepoint.model.core.result import Guarantee, Status, Step
from saddlepoint.model.core.rows import NONE, Rows
from saddlepoint.model.core.tolerances import EXACT, NOISE
from saddlepoint.model.games.levels import Level
from saddlepoint.solvers.bilevel.applicability import LEADER
from saddlepoint.solvers.bilevel.incumbents import with_bound
from saddlepoint.solvers.bilevel.reply_paths import Group, Pieces, merge_close, powers
from saddlepoint.solvers.bilevel.responses import as_feasible_answer, optimistic_response, with_pessimistic_value
from saddlepoint.solvers.bilevel.single_level import followers_of
from saddlepoint.solvers.bilevel.weighted_terms import WeightedTerms, minimize_between, weighted_terms
from saddlepoint.solvers.core.answer import Answer
from saddlepoint.solvers.core.control import SolveControl
from saddlepoint.solvers.dispatch.parts import independent_parts
from saddlepoint.solvers.framework import solving
from saddlepoint.solvers.framework.method import Method
from saddlepoint.solvers.framework.run import Run
from saddlepoint.solvers.games.blocks import blocks_of
from saddlepoint.solvers.rewrites.tightening import propagate_bounds

_MOST_COLUMNS, _MOST_PIECES, _MOST_CHOICES = 12, 20_000, 1_000  # of one group
_MANY_GROUPS, _MANY_WITH_INTEGERS = 8, 2  # from which on a search is slower
_ONE_DECISION = "it needs a leader with one continuous decision, on which the followers depend"
_NO_REPLY = "no choice of the leader was found to which every follower has a best reply"
_NOT_ATTAINED = "the best value is approached but not reached, as a follower changes its reply there"
_TRACED = Step(
    "Each reply along the leader's decision",
    "Each follower's reply is straight between a few breakpoints, so the leader's objective is a parabola between all "
    "of them. Every breakpoint and the best point of every parabola are compared.",
    formula=r"\min_x \; F_0(x) + \sum_k \min \{ F_k(x, y_k) : y_k \in S_k(x) \}",
)


@dataclass(frozen=True, eq=False)
class _Line:
    """The leader's column and its range. Term j of its cost is the polynomial `alone[j]` plus Σ_k rates[j, k] φ_k."""

    column: int
    low: float
    high: float
    threshold: Mask
    terms: WeightedTerms
    alone: Floats
    rates: Floats
    groups: list[Group]


@lru_cache(maxsize=2)
def _line_of(problem: Problem) -> _Line | str:
    """Or what stands in the way."""
    level = followers_of(problem)
    is_leading = problem.decision & ~level.own
    if not 1 <= is_leading.sum() <= 2 or problem.program.integer[is_leading].any():
        return _ONE_DECISION
    level = blocks_of(level.inlined()).level
    program = level.program.pruned()
    leading = np.intersect1d(np.flatnonzero(is_leading), Rows.stacked([level.costs, program.rows]).columns())
    if len(leading) != 1:
        return _ONE_DECISION
    column = int(leading[0])
    threshold = is_leading & (np.arange(program.width) != column)
    terms, has_functions = weighted_terms(program, threshold), program.rows.touching(program.defined).any()
    has_functions |= bool(level.definitions or len(dual_columns(problem)[0]))
    if terms is None or has_functions or not program.rows.is_affine:
        return _ONE_DECISION if threshold.any() else "it needs linear rules, quadratic objectives and no `dual`"
    is_leaders = followers_of(problem).binds == NONE
    if level.shared.any() or level.coupling_rows().any() or (program.rows.touching(level.own) & is_leaders).any():
        return "it needs each follower's decisions to be in that follower's rules alone"
    ranges = propagate_bounds(program.keeping(~program.rows.touching(level.own)))
    low, high = (float(end[column]) for end in ranges)
    if not -np.inf < low < high < np.inf:
        return "it needs a range for the leader's decision, with a bound at each end"
    lower, upper = propagate_bounds(program)
    part, groups, rates = _parts(level, program, terms.rows), list[Group](), list[Floats]()
    for number in np.unique(part[level.own]).tolist():
        is_own = level.own & (part == number)
        if (common := _common_factor(terms.rows.keeping(terms.rows.marked(is_own)).varying().merged())) is None:
            return "it needs the leader's terms to rank each follower's replies alike"
        group = _group(level, replace(program, cost=common[0]), np.flatnonzero(is_own), column, (lower, upper))
        if isinstance(group, str):
            return group
        groups.append(replace(group, is_pessimistic=problem.is_pessimistic))
        rates.append(common[1])
    rest = terms.rows.keeping(~terms.rows.marked(level.own))
    bends = rest.products().at(np.ones(program.width))
    alone = np.column_stack([rest.constant, rest.dense(leading)[:, 0], bends])
    return _Line(column, low, high, threshold, terms, alone, np.column_stack(rates), groups)


def _common_factor(rows: Rows) -> tuple[Rows, Floats] | None:
    """One row of which each is a nonnegative multiple, and those multiples."""
    sizes = totals(rows.row, np.abs(rows.value), len(rows))
    largest, rates = rows[[int(sizes.argmax())]], sizes / (sizes.max() or 1.0)
    misses = (rows - largest[np.zeros(len(rows), np.int64)] * rates).merged()
    return None if (np.abs(misses.value) > NOISE * sizes[misses.row]).any() else (largest, rates)


def _parts(level: Level, program: Program, terms: Rows) -> Ints:
    """Followers' columns are joined by a rule, by a product in any cost, or by being one block's."""
    products, own = Rows.stacked([level.costs, terms]).products(), np.flatnonzero(level.own)
    pairs = Rows.of_columns(products.left) + Rows.of_columns(products.right)
    ties = Rows.stacked(
        [program.rows[level.binds != NONE], pairs, Rows.of_terms(level.count, level.player[own], own, 1.0)]
    )
    ties = ties.keeping(level.own[ties.left])
    plain = replace(program, cost=Rows.of_numbers([0.0]), rows=ties, equal=np.zeros(len(ties), bool), definitions=())
    return independent_parts(plain)[0]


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
    is_rule, values = program.rows.touching(is_own) & (level.binds != NONE), Rows.of_columns(smooth)
    bounds = Rows.stacked([values - program.upper[smooth], -values + program.lower[smooth]])
    rows = Rows.stacked([program.rows[is_rule], -program.rows[is_rule & program.equal], bounds])
    rules, members = _dense(rows[np.isfinite(rows.constant)], columns), np.unique(level.player[own])
    costs = level.costs[members]
    slopes = partial_derivatives(costs, is_own)
    slopes = slopes.only(level.player[slopes.column] == members[slopes.row])
    gradient = _dense(slopes.formulas.summed(slopes.column, program.width)[smooth], columns)
    # In like sizes, a KKT matrix is ill-conditioned only if its constraints are dependent.
    widths = np.abs(rules[:, : len(smooth)]).max(axis=1, initial=0, keepdims=True)
    rules = rules / np.where(widths > 0, widths, 1.0)
    gradient = gradient / (np.abs(gradient[:, : len(smooth)]).max(initial=0) or 1.0)
    # Without integers, every piece is a best response, so there is nothing to compare.
    own_cost = _form(costs.total(), columns) * bool(len(whole))
    leader_cost = _form(program.cost, columns)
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
            return Answer(Status.NOT_CONVERGED, note=_NO_REPLY)
        traced.append((pieces, pieces.breakpoints(line.low, line.high, slack)))
    choice, bound = _minimize(line, traced, slack, run.control)
    if not np.isfinite(bound):
        return Answer(Status.NOT_CONVERGED, note=_NO_REPLY)
    point = np.zeros(problem.program.width)
    point[line.column] = choice
    for group, (pieces, _) in zip(line.groups, traced, strict=True):
        path = pieces.path[pieces.chosen(np.array([choice]), slack)[0][0]]
        point[group.columns] = (path[0] + path[1] * choice)[:-2]
    if line.threshold.any():
        point[line.threshold] = line.terms.threshold(point)
    point = evaluate_definitions(problem.program, point)
    answer = as_feasible_answer(problem, Solution(Status.FEASIBLE, point, float(problem.program.cost.at(point)[0])))
    run.offer_incumbent(answer)
    run.record(bound, answer.cost)
    if problem.is_pessimistic:
        return with_bound(answer, bound, run, _NOT_ATTAINED)
    if not problem.program.integer.any():  # for the followers' prices
        priced = optimistic_response(problem, point, run)
        answer = priced if priced and run.control.closes(bound, priced.cost) else answer
    return with_pessimistic_value(problem, with_bound(answer, bound, run, _NOT_ATTAINED), run)


def _minimize(
    line: _Line, traced: list[tuple[Pieces, Floats]], slack: float, control: SolveControl
) -> tuple[float, float]:
    """The best x that is found, and the infimum of the leader's cost."""
    points = merge_close(np.concatenate([own for _, own in traced]), slack)
    probes = np.append((points[:-1] + points[1:]) / 2, points[-1])
    between, at_points = np.zeros((len(points), len(traced), 3)), np.zeros((len(points), len(traced)))
    has_reply = np.ones(len(points), bool)  # in the interval after each point
    for place, (pieces, own) in enumerate(traced):
        best, costs = pieces.chosen((own[:-1] + own[1:]) / 2, 0.0)
        segment = (np.searchsorted(own, probes) - 1).clip(0, len(best) - 1)
        between[:, place], is_valid = pieces.leader[best[segment]], np.isfinite(costs[segment])
        at_points[:, place] = np.where(is_valid, (between[:, place] * powers(points)).sum(axis=1), np.inf)
        at_points[np.searchsorted(points, own, side="right") - 1, place] = pieces.chosen(own, slack)[1]
        has_reply &= is_valid
    is_possible, kept = np.isfinite(at_points).all(axis=1), np.flatnonzero(has_reply[:-1])
    costs = line.terms.cost(powers(points[is_possible]) @ line.alone.T + at_points[is_possible] @ line.rates.T)
    known, parabolas = float(costs.min(initial=np.inf)), line.alone + line.rates @ between[kept]
    inside, cost, bound = minimize_between(line.terms, parabolas, points[kept], points[kept + 1], known, control)
    return float(points[is_possible][costs.argmin()]) if len(costs) and known <= cost else inside, bound


def _can_be_traced(problem: Problem) -> str | None:
    line = _line_of(problem)
    return line if isinstance(line, str) else None


def _has_many_groups(problem: Problem) -> str | None:
    line, least = _line_of(problem), _MANY_WITH_INTEGERS if problem.program.integer.any() else _MANY_GROUPS
    count = min(len(line.groups), followers_of(problem).count) if isinstance(line, _Line) else 0
    return None if count >= least else "the followers are few"


METHOD = Method(
    "parametric",
    "Trace each reply along the leader's decision",
    Guarantee.EXACT,
    (*LEADER, solving.no_tie_break, _can_be_traced),
    _solve,
    preferred=(_has_many_groups,),
)
