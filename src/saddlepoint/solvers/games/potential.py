"""`potential`: a weighted potential game, solved as one optimization problem.

    U(y_i, x_-i) - U(x) = s_i (f_i(y_i, x_-i) - f_i(x))   for every player i, with s_i > 0

A global minimizer of U over all constraints is an equilibrium, convex or not, provided that no
player's own constraint holds a rival's decision. The quadratic part of U exists if the scaled
pseudo-gradient has a symmetric Jacobian. Any other term must count alike for all who can move it.
The test is sufficient only. A search's gap can hide a gain, so best responses follow a search.
"""

from dataclasses import dataclass, replace
from functools import lru_cache

import numpy as np

from saddlepoint.model.core.arrays import Floats, Ints, Mask
from saddlepoint.model.core.functions import evaluate_definitions
from saddlepoint.model.core.problem import Problem
from saddlepoint.model.core.quadratics import is_convex
from saddlepoint.model.core.result import Guarantee, Status, Step
from saddlepoint.model.core.rows import Rows
from saddlepoint.model.core.tolerances import EXACT
from saddlepoint.model.games.levels import ALL, Level
from saddlepoint.solvers.core import needs
from saddlepoint.solvers.core.answer import Answer
from saddlepoint.solvers.dispatch.dispatch import lower_for_backend
from saddlepoint.solvers.framework.method import Method
from saddlepoint.solvers.framework.run import Run
from saddlepoint.solvers.framework.solving import search
from saddlepoint.solvers.games import kkt
from saddlepoint.solvers.games.applicability import GAME, no_coupling_constraints
from saddlepoint.solvers.games.deviations import best_deviations
from saddlepoint.solvers.games.diagnosis import diagnose, pseudo_gradient
from saddlepoint.solvers.games.players import explain_no_equilibrium, players_of
from saddlepoint.solvers.rewrites.convexity import convex_players
from saddlepoint.solvers.rewrites.gradients import SMOOTH

POTENTIAL = Step(
    "One potential for all",
    "When one of them alone moves, its objective changes just as one common function does, up to "
    "a weight. At that function's global minimum nobody gains by moving, whether or not it is "
    "convex.",
    formula=r"f_i(x_i', x_{-i}) - f_i(x) = w_i \big(U(x_i', x_{-i}) - U(x)\big)",
)
GAP_HIDES_GAIN = "the gap that the search left on the potential hides a gain"
NO_MINIMUM = "the potential has no least value, which leaves the game undecided"
_MOST_WRITTEN_OUT = 1_500  # decisions
_MOST_AGGREGATES = 300
_FEW = 30  # players whose path to equilibrium is cheap to show
_IDENTICAL, _SYMMETRIC, _FITTED = EXACT / 10, 10 * EXACT, 100 * EXACT  # relative errors
_INTERIOR = 0.1, 0.9  # of each range, for a random point


@dataclass(frozen=True, eq=False)
class Potential:
    cost: Rows  # U
    scales: Floats  # s


@lru_cache(maxsize=2)
def potential_of(level: Level, has_followers: bool = False) -> Potential | None:
    """With `has_followers`, the decisions of no player are taken to move with everyone's."""
    is_general = _outside_columns(level) & has_followers
    for part in level.definitions:
        is_general[part.columns] = part.function != "sum" or not part.arguments.is_affine
    general_terms = level.costs.marked(level.program.dependents(is_general))
    quadratic = replace(level, costs=level.costs.keeping(~general_terms))
    general = level.costs.keeping(general_terms)

    def with_scales(scales: Floats | None) -> Potential | None:
        if scales is None:
            return None
        integral = _integrate(quadratic, scales)
        common = _common_terms(level, general * scales, has_followers)
        if integral is None or common is None:
            return None
        return Potential((integral + common).merged(), scales)

    found = with_scales(1 / level.weights)
    if found or level.shared.any():  # a shared multiplier fixes the weights
        return found
    return with_scales(_symmetrizing_scales(quadratic))


def _outside_columns(level: Level) -> Mask:
    """The decisions of no player, and the duals."""
    outside = ~level.own & ~level.program.defined
    for part in level.program.definitions:
        outside[part.columns] = part.function == "dual"
    return outside


def _integrate(level: Level, scales: Floats) -> Rows | None:
    """The quadratic whose gradient is the scaled pseudo-gradient.

    Aggregates, such as a market's total, stay columns if their part is symmetric alone.
    """
    columns, sums = np.flatnonzero(level.own), level.program.sums()
    gradient = pseudo_gradient(level)[1] * np.where(level.own, scales[level.player], 0.0)
    in_aggregate = level.program.defined[gradient.left]
    aggregate: Rows | None = Rows.of_numbers([0.0])
    if in_aggregate.any():
        aggregate = _integrate_aggregates(gradient.keeping(in_aggregate), sums)
    direct = gradient.keeping(~in_aggregate)
    if aggregate is None or not _is_symmetric(direct):
        if len(columns) > _MOST_WRITTEN_OUT:
            return None
        aggregate, direct = Rows.of_numbers([0.0]), gradient.substituted(sums)
    if not _is_symmetric(direct):
        return None
    linear = Rows.of_terms(1, 0, columns, direct.constant[columns])
    quadratic = Rows.of_terms(1, 0, direct.row, direct.value / 2, direct.left)
    return Rows.added([aggregate, linear, quadratic])


def _is_symmetric(gradient: Rows) -> bool:
    signed = gradient.value * np.sign(gradient.row - gradient.left)
    skew = Rows.of_terms(1, 0, gradient.row, signed, gradient.left).merged()
    return bool((np.abs(skew.value) <= _SYMMETRIC * np.abs(gradient.value).max(initial=0)).all())


def _integrate_aggregates(gradient: Rows, sums: Rows) -> Rows | None:
    """For aggregates T = Ax + t and the gradient CT: T'ST / 2, if a symmetric S has A'S = C."""
    from scipy import sparse  # slow to import, and small games never come here

    aggregates, slot = np.unique(gradient.left, return_inverse=True)
    if len(aggregates) > _MOST_AGGREGATES:
        return None
    parts, shape = sums[aggregates], (len(gradient), len(aggregates))
    a_transposed = sparse.csr_array((parts.value, (parts.left, parts.row)), shape)
    c = sparse.csr_array((gradient.value, (gradient.row, slot)), shape)
    gram = (a_transposed.T @ a_transposed).toarray()
    s = np.linalg.lstsq(gram, (a_transposed.T @ c).toarray())[0]
    s = np.where(np.abs(s) > _IDENTICAL * np.abs(s).max(), s + s.T, 0.0) / 2
    if abs(a_transposed @ sparse.csr_array(s) - c).max() > _FITTED * np.abs(gradient.value).max():
        return None
    i, j = np.nonzero(s)
    return Rows.of_terms(1, 0, aggregates[i], s[i, j] / 2, aggregates[j])


def _symmetrizing_scales(level: Level) -> Floats | None:
    """s with s_i J_ij = s_j J_ji along a spanning forest of the players who interact."""
    if level.own.sum() > _MOST_WRITTEN_OUT:
        return None
    columns = np.flatnonzero(level.own)
    matrix = pseudo_gradient(level)[1][columns].substituted(level.program.sums()).dense(columns)
    owner = level.player[columns]
    i, j = np.nonzero((matrix * matrix.T > 0) & (owner[:, None] != owner))
    scales = np.full(level.count, np.nan)
    while np.isnan(scales).any():
        frontier = np.flatnonzero(~np.isnan(scales[owner[i]]) & np.isnan(scales[owner[j]]))
        if not len(frontier):
            scales[np.isnan(scales).argmax()] = 1.0
        known, new = i[frontier], j[frontier]
        scales[owner[new]] = scales[owner[known]] * matrix[known, new] / matrix[new, known]
    return scales


def _common_terms(level: Level, terms: Rows, has_followers: bool) -> Rows | None:
    """Each term once, if all who can move it give it the same coefficient."""
    if not len(terms.value):
        return Rows.of_numbers([0.0])
    program = level.program
    terms = terms.substituted(program.sums()).varying().mapped(_representatives(level)).merged()
    codes = terms.left * (program.width + 1) + terms.right
    _, first, slot = np.unique(codes, return_index=True, return_inverse=True)
    each = np.arange(len(first))
    monomials = Rows.of_terms(len(each), each, terms.left[first], 1.0, terms.right[first])
    coefficients = np.zeros((len(each), level.count))
    coefficients[slot, terms.row] = terms.value

    moves: Mask = np.zeros(coefficients.shape, bool)
    moves[level.moved_terms(monomials, np.full(len(each), ALL))] = True
    if has_followers:
        moves |= monomials.touching(program.dependents(_outside_columns(level)))[:, None]
    agreed = coefficients[each, moves.argmax(axis=1)] * moves.any(axis=1)
    is_common = np.allclose(coefficients * moves, agreed[:, None] * moves, _SYMMETRIC, 0)
    return (monomials * agreed).total() if is_common else None


def _representatives(level: Level) -> Ints:
    """For each column, the first one of the same function with the same value at a random point."""
    program = level.program
    low = np.where(np.isfinite(program.lower), program.lower, np.minimum(program.upper, 2.0) - 1)
    ranges = np.where(np.isfinite(program.upper), program.upper - low, 1.0)
    shares = np.random.default_rng(0).uniform(*_INTERIOR, program.width)
    values = evaluate_definitions(program, low + ranges * shares)
    representative = np.arange(program.width)
    for part in (part for part in level.definitions if part.function in SMOOTH):
        alike = [other.columns for other in level.definitions if other.function == part.function]
        candidates = np.concatenate(alike)
        is_same = np.isclose(values[part.columns, None], values[candidates], _IDENTICAL, 0)
        is_same |= part.columns[:, None] == candidates
        representative[part.columns] = candidates[is_same.argmax(axis=1)]
    return representative


def _solve(problem: Problem, run: Run) -> Answer:
    level, program = players_of(problem), problem.program
    potential = potential_of(level)
    assert potential
    form = lower_for_backend(replace(program, cost=potential.cost), run.control)
    run.explain(*diagnose(problem, run.is_scaled), POTENTIAL)
    found = form.back(search(run, form, form.obstacles is None, is_bound=False, offers=False))
    run.trace.clear()
    if found.status in (Status.INFEASIBLE, Status.UNBOUNDED):
        undecided = Answer(Status.NOT_CONVERGED, note=NO_MINIMUM)
        return explain_no_equilibrium(problem, level, run) or undecided
    if found.status is not Status.OPTIMAL or found.point is None:
        return Answer(found.status, note=found.note)

    point, multipliers = program.rounded(found.point), None
    if form.obstacles or form.program.integer.any():
        end = _follow_improvement_path(level, evaluate_definitions(program, point), run)
        if end is None:
            return Answer(Status.NOT_CONVERGED, note=GAP_HIDES_GAIN)
        point = end
    elif found.multipliers is not None:
        row_scales = np.where(level.binds >= 0, potential.scales[level.binds.clip(0)], 1.0)
        multipliers = found.multipliers / row_scales
    answer = Answer(Status.EQUILIBRIUM, point, multipliers=multipliers)
    is_accurate = multipliers is not None and not form.program.cones
    if is_accurate or kkt.METHOD.obstacle(problem):
        return answer
    return kkt.polish_equilibrium(level, answer, run)


def _follow_improvement_path(level: Level, point: Floats, run: Run) -> Floats | None:
    """One profitable deviation at a time, until none is left. Each lowers the potential."""
    for _ in run.rounds:
        found = best_deviations(level, point, run.control)
        if not found.is_solved:
            return None
        switches = level.program.integer & level.own & (found.best != point)
        is_switching = np.isin(np.arange(level.count), level.player[switches])
        moving = found.gaining | (found.improvable & is_switching)
        if not moving.any():
            return point
        point = np.where(level.player == moving.argmax(), found.best, point)
        point = evaluate_definitions(level.program, point)
    return None


def _has_potential(problem: Problem) -> str | None:
    if potential_of(players_of(problem)):
        return None
    return "no potential was found for the players' objectives"


def _beats_best_response(problem: Problem) -> str | None:
    """For a few convex players, best response is as quick and leaves a path to look at."""
    level = players_of(problem)
    if problem.program.integer.any():
        return None
    if not convex_players(level).all():
        return None if level.is_quadratic else "replies are quicker"
    potential = potential_of(level)
    is_hard = level.count > _FEW or level.shared.any()
    if is_hard and potential and is_convex(potential.cost)[0]:
        return None
    return "replies are as quick"


METHOD = Method(
    "potential",
    "Minimize a potential",
    Guarantee.EXACT,
    (*GAME, needs.one_objective, no_coupling_constraints, _has_potential),
    _solve,
    preferred=(_beats_best_response,),
    successors=(kkt.METHOD,),
)
