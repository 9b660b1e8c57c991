"""`potential`: one function whose change is each player's own when that player alone moves."""

from dataclasses import dataclass, replace
from functools import lru_cache

import numpy as np

from saddlepoint.model.core.arrays import Floats, Mask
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
from saddlepoint.solvers.games import kkt, shape
from saddlepoint.solvers.games.deviations import deviations
from saddlepoint.solvers.games.diagnosis import diagnosis, field_of
from saddlepoint.solvers.rewrites.convexity import convex_members
from saddlepoint.solvers.rewrites.gradients import SMOOTH

POTENTIAL = Step(
    "One potential for all",
    "When one of them alone moves, its objective changes just as one common function does, up to a weight. At that "
    "function's global minimum nobody gains by moving, whether or not it is convex.",
    formula=r"f_i(x_i', x_{-i}) - f_i(x) = w_i \big(U(x_i', x_{-i}) - U(x)\big)",
)
GAP_HIDES_GAIN = "the gap that the search left on the potential hides a gain"
_MOST_WRITTEN_OUT = 1_500  # decisions
_MOST_TOTALS = 300
_FEW = 30  # players whose path to equilibrium is cheap to show


@dataclass(frozen=True, eq=False)
class Potential:
    """When member i alone moves, `cost` changes by `scales[i]` times what its own cost does."""

    cost: Rows
    scales: Floats


@lru_cache(maxsize=2)
def potential_of(level: Level, common: bool = False) -> Potential | None:
    """With `common`, the decisions of no member are taken to move with everyone's, as followers' do."""
    program = level.program
    rough = _of_others(level) & common
    for part in level.definitions:
        rough[part.columns] = part.function != "sum" or not part.arguments.is_affine
    rough = program.dependents(rough)
    quadratic = replace(level, costs=level.costs.keeping(~level.costs.marked(rough)))
    rest = level.costs.keeping(level.costs.marked(rough))
    scales: Floats | None = 1 / level.weights
    for _ in range(2):
        if scales is None:
            break
        smooth, terms = _integral(quadratic, scales), _common_terms(level, rest * scales, common)
        if smooth is not None and terms is not None:
            return Potential((smooth + terms).merged(), scales)
        scales = None if level.shared.any() else _balancing(quadratic)  # a shared price fixes the weights
    return None


def _of_others(level: Level) -> Mask:
    """The decisions of no member, and the duals."""
    others = ~level.own & ~level.program.defined
    for part in level.program.definitions:
        others[part.columns] = part.function == "dual"
    return others


def _integral(level: Level, scales: Floats) -> Rows | None:
    """The quadratic whose gradient is the players' slopes.

    Market totals stay columns if their part is symmetric alone.
    """
    columns, sums = np.flatnonzero(level.own), level.program.sums()
    slopes = field_of(level)[1] * np.where(level.own, scales[level.member], 0.0)
    of_totals = level.program.defined[slopes.left]
    market = _market_part(slopes.keeping(of_totals), sums) if of_totals.any() else Rows.of_numbers([0.0])
    direct = slopes.keeping(~of_totals)
    if market is None or not _is_symmetric(direct):
        if len(columns) > _MOST_WRITTEN_OUT:
            return None
        market, direct = Rows.of_numbers([0.0]), slopes.substituted(sums)
    if not _is_symmetric(direct):
        return None
    linear = Rows.of_terms(1, 0, columns, direct.constant[columns])
    return Rows.added([market, linear, Rows.of_terms(1, 0, direct.row, direct.value / 2, direct.left)])


def _is_symmetric(slopes: Rows) -> bool:
    skew = Rows.of_terms(1, 0, slopes.row, slopes.value * np.sign(slopes.row - slopes.left), slopes.left).merged()
    return bool((np.abs(skew.value) <= 10 * EXACT * np.abs(slopes.value).max(initial=0)).all())


def _market_part(slopes: Rows, sums: Rows) -> Rows | None:
    """For totals T = A x + t and slopes C T: the quadratic T'ST / 2 with A'S = C, if a symmetric S exists."""
    from scipy import sparse  # slow to import, and small games never come here

    names, slot = np.unique(slopes.left, return_inverse=True)
    if len(names) > _MOST_TOTALS:
        return None
    parts = sums[names]
    spread = sparse.csr_array((parts.value, (parts.left, parts.row)), (len(slopes), len(names)))
    pull = sparse.csr_array((slopes.value, (slopes.row, slot)), spread.shape)
    matrix = np.linalg.lstsq((spread.T @ spread).toarray(), (spread.T @ pull).toarray())[0]
    matrix = np.where(np.abs(matrix) > EXACT / 10 * np.abs(matrix).max(), matrix + matrix.T, 0.0) / 2
    if abs(spread @ sparse.csr_array(matrix) - pull).max() > 100 * EXACT * np.abs(slopes.value).max():
        return None
    one, other = np.nonzero(matrix)
    return Rows.of_terms(1, 0, names[one], matrix[one, other] / 2, names[other])


def _balancing(level: Level) -> Floats | None:
    """The scales that make one mirrored pair of slopes equal for each two neighbours."""
    if level.own.sum() > _MOST_WRITTEN_OUT:
        return None
    columns = np.flatnonzero(level.own)
    matrix, member = field_of(level)[1][columns].substituted(level.program.sums()).dense(columns), level.member[columns]
    one, other = np.nonzero((matrix * matrix.T > 0) & (member[:, None] != member))
    scales = np.full(level.count, np.nan)
    while np.isnan(scales).any():
        reaching = np.flatnonzero(~np.isnan(scales[member[one]]) & np.isnan(scales[member[other]]))
        if not len(reaching):
            scales[np.isnan(scales).argmax()] = 1.0
        known, new = one[reaching], other[reaching]
        scales[member[new]] = scales[member[known]] * matrix[known, new] / matrix[new, known]
    return scales


def _common_terms(level: Level, terms: Rows, common: bool) -> Rows | None:
    """Each term once, if all who can move it count it alike. Columns with equal values at a random point are one."""
    if not len(terms.value):
        return Rows.of_numbers([0.0])
    program = level.program
    terms = terms.substituted(program.sums()).varying()
    low = np.where(np.isfinite(program.lower), program.lower, np.minimum(program.upper, 2.0) - 1)
    span = np.where(np.isfinite(program.upper), program.upper - low, 1.0)
    values = evaluate_definitions(program, low + span * np.random.default_rng(0).uniform(0.1, 0.9, program.width))
    same = np.arange(program.width)
    for part in (part for part in level.definitions if part.function in SMOOTH):
        kin = np.concatenate([other.columns for other in level.definitions if other.function == part.function])
        same[part.columns] = kin[
            (
                np.isclose(values[part.columns, None], values[kin], EXACT / 10, 0) | (part.columns[:, None] == kin)
            ).argmax(axis=1)
        ]
    terms = terms.mapped(same).merged()
    kinds, first, slot = np.unique(
        terms.left * (program.width + 1) + terms.right, return_index=True, return_inverse=True
    )
    counted = np.zeros((len(kinds), level.count))
    counted[slot, terms.row] = terms.value
    single = Rows.of_terms(len(kinds), np.arange(len(kinds)), terms.left[first], 1.0, terms.right[first])
    moves: Mask = np.zeros(counted.shape, bool)
    moves[level.moved(single, np.full(len(kinds), ALL))] = True
    moves |= (single.touching(program.dependents(_of_others(level))) & common)[:, None]
    agreed = counted[np.arange(len(kinds)), moves.argmax(axis=1)] * moves.any(axis=1)
    return (single * agreed).total() if np.allclose(counted * moves, agreed[:, None] * moves, 10 * EXACT, 0) else None


def _solve(problem: Problem, run: Run) -> Answer:
    level = shape.players_of(problem)
    found = potential_of(level)
    assert found
    form = lower_for_backend(replace(problem.program, cost=found.cost), run.control)
    run.explain(*diagnosis(problem, run.is_scaled), POTENTIAL)
    solution = form.back(search(run, form, form.obstacles is None, is_bound=False, offers=False))
    run.trace.clear()
    if solution.status is not Status.OPTIMAL or solution.point is None:
        endless = Answer(Status.NOT_CONVERGED, note="the potential has no least value, which leaves the game undecided")
        is_decided = solution.status in (Status.INFEASIBLE, Status.UNBOUNDED)
        return (
            (shape.why_none(problem, level, run) or endless)
            if is_decided
            else Answer(solution.status, note=solution.note)
        )
    point, prices = np.where(problem.program.integer, solution.point.round(), solution.point), None
    if solution.multipliers is not None and not form.program.integer.any():
        prices = solution.multipliers / np.where(level.binds >= 0, found.scales[level.binds.clip(0)], 1.0)
    if form.obstacles or form.program.integer.any():
        rested = _at_rest(level, evaluate_definitions(problem.program, point), run)
        if rested is None:
            return Answer(Status.NOT_CONVERGED, note=GAP_HIDES_GAIN)
        point, prices = rested, None
    answer = Answer(Status.EQUILIBRIUM, point, multipliers=prices)
    is_sharp = prices is not None and not form.program.cones
    return answer if is_sharp or kkt.METHOD.obstacle(problem) else kkt.polished(level, answer, run)


def _at_rest(level: Level, point: Floats, run: Run) -> Floats | None:
    """A search's gap is a share of the whole potential, and may hide a gain. Each one taken lowers the potential."""
    for _ in run.rounds:
        found = deviations(level, point, run.control)
        if not found.is_solved:
            return None
        switches = level.program.integer & level.own & (found.best != point)
        moving = found.gaining | (found.improvable & np.isin(np.arange(level.count), level.member[switches]))
        if not moving.any():
            return point
        point = evaluate_definitions(level.program, np.where(level.member == moving.argmax(), found.best, point))
    return None


def _has_potential(problem: Problem) -> str | None:
    return None if potential_of(shape.players_of(problem)) else "no potential was found for the players' objectives"


def _worth_it(problem: Problem) -> str | None:
    """A few convex players are left to reply to one another, which is as quick and leaves a path to look at."""
    level = shape.players_of(problem)
    if not convex_members(level).all() or problem.program.integer.any():
        return None if level.is_quadratic or problem.program.integer.any() else "replies are quicker"
    found = potential_of(level)
    is_many = level.count > _FEW or level.shared.any()
    return None if is_many and found and is_convex(found.cost)[0] else "replies are as quick"


METHOD = Method(
    "potential",
    "Minimize a potential",
    Guarantee.EXACT,
    (*shape.FAMILY, needs.one_objective, shape.separate_rules, _has_potential),
    _solve,
    preferred=(_worth_it,),
    successors=(kkt.METHOD,),
)
