"""Several leaders in one program: `kkt`, `potential` and `substitute`."""

from dataclasses import replace
from functools import lru_cache

import numpy as np

from saddlepoint.model.core.arrays import Floats, Mask
from saddlepoint.model.core.problem import Problem
from saddlepoint.model.core.program import Program, Solution
from saddlepoint.model.core.program_builder import ProgramBuilder
from saddlepoint.model.core.result import Guarantee, Status, Step
from saddlepoint.model.core.rows import NONE, Rows
from saddlepoint.model.games.levels import Level
from saddlepoint.solvers.bilevel import shape
from saddlepoint.solvers.bilevel.hierarchy import Hierarchy, hierarchy_of
from saddlepoint.solvers.bilevel.leaders import is_equilibrium, leaders_of, replied
from saddlepoint.solvers.complementarity.branching import BRANCHING, solve_paired
from saddlepoint.solvers.core import needs
from saddlepoint.solvers.core.answer import Answer
from saddlepoint.solvers.core.control import Halted
from saddlepoint.solvers.dispatch.dispatch import require_conclusive
from saddlepoint.solvers.framework.method import Method
from saddlepoint.solvers.framework.run import Run
from saddlepoint.solvers.framework.solving import traced
from saddlepoint.solvers.games import kkt
from saddlepoint.solvers.games import shape as games
from saddlepoint.solvers.games.potential import GAP_HIDES_GAIN, POTENTIAL, potential_of
from saddlepoint.solvers.rewrites.complementarity import add_complements, pairs_of
from saddlepoint.solvers.rewrites.gradients import SMOOTH
from saddlepoint.solvers.rewrites.kkt.joint import KKT, add_equilibrium

_MOST_CANDIDATES, _MOST_PIECES, _MOST_SOLVED_FOR = 100, 3_000, 2_000
_NONE_FOUND = "no stationary point that was found is an equilibrium; try `mixed`"
_STATIONARY = Step(
    "Every leader's conditions together",
    "Each leader has prices of its own for the followers' conditions. A point that meets them all is only "
    "stationary, so each leader's problem is solved globally there, and the search goes on if one gains.",
    formula=r"\nabla_{x_i, y, \lambda} \big(F_i - \alpha_i^\top a - \beta_i^\top b + \gamma_i^\top h\big) = 0",
)
_SUBSTITUTE = Step(
    "The followers' reply as a formula",
    "The followers' conditions are linear equations with one solution, which is linear in the leaders' decisions. "
    "With that put in, the leaders play a plain game.",
    formula=r"y = r + \sum_i D_i x_i",
)


def _equilibrium(hierarchy: Hierarchy, found: Solution) -> Answer:
    return replace(hierarchy.answer(found, Status.EQUILIBRIUM), cost=np.inf)


def _stationary_points(problem: Problem) -> Program:
    """A side of a pair may push either way while it is zero, though not both sides the wrong way at once."""
    hierarchy, leaders = hierarchy_of(problem), leaders_of(problem).inlined()
    choice = hierarchy.plain(problem.tie_break.cost) if problem.tie_break else Rows.of_numbers([0.0])
    everything = replace(hierarchy.program, cost=Rows.stacked([leaders.costs, choice]).total())
    pairs, builder = pairs_of(everything), ProgramBuilder(replace(hierarchy.program, cost=choice))
    rest, width = pairs.rest, len(leaders.member)
    below = (
        np.pad(~leaders.own, (0, rest.width - width), constant_values=True) & ~rest.defined & (rest.lower < rest.upper)
    )
    below &= rest.used()
    binds = np.pad(leaders.binds, (0, len(rest.rows) - len(leaders.binds)), constant_values=NONE)
    for member in range(leaders.count):
        pushes = builder.add_variables(2 * len(pairs), 0)
        add_complements(builder, pushes, pairs.sides)
        add_complements(builder, pushes[np.arange(len(pairs))], pushes[len(pairs) + np.arange(len(pairs))])
        whole, own = builder.program(), below | np.pad(leaders.member == member, (0, rest.width - width))
        cost, kept = (
            hierarchy.plain(leaders.costs[[member]]) + (pushes * pairs.sides).total(),
            (binds == member) | (binds < 0),
        )
        mine = Program(
            whole.lower, whole.upper, whole.integer, cost, rest.rows[kept], rest.equal[kept], rest.definitions
        )
        add_equilibrium(builder, Level.single(mine, np.pad(own, (0, whole.width - len(own)))))
    return builder.program()


def _stationary(problem: Problem, run: Run) -> Answer:
    hierarchy, program = hierarchy_of(problem), _stationary_points(problem)
    run.explain(KKT, replace(_STATIONARY, before=problem.program.size, after=program.size), BRANCHING)
    verdicts: dict[bytes, bool] = {}
    pieces = iter(range(_MOST_PIECES))

    def accept(point: Floats) -> bool:
        answer = _equilibrium(hierarchy, Solution(Status.FEASIBLE, point))
        key = (point[: problem.program.width][problem.decision].round(7) + 0.0).tobytes()
        if len(verdicts) >= _MOST_CANDIDATES or next(pieces, None) is None:
            raise Halted(Status.NOT_CONVERGED, _NONE_FOUND)
        if key not in verdicts:
            run.record(details=traced(problem, len(run.trace), point))
            verdicts[key] = is_equilibrium(problem, answer, run)
        return verdicts[key]

    run.phase("Seeking stationary points")
    found = solve_paired(program, run.control, accept)
    if found.point is not None and found.status in (Status.OPTIMAL, Status.NOT_CONVERGED) and accept(found.point):
        return _equilibrium(hierarchy, found)
    require_conclusive(found)
    return Answer(Status.NOT_CONVERGED, note=_NONE_FOUND)


def _potential(problem: Problem, run: Run) -> Answer:
    hierarchy, found, whole = hierarchy_of(problem), potential_of(leaders_of(problem), True), problem.program
    assert found
    run.explain(KKT, POTENTIAL)
    run.phase("Searching")
    rules, held = np.ones(len(whole.rows), bool), np.zeros(whole.width, bool)
    best = require_conclusive(hierarchy.best(found.cost, rules, held, whole.lower, run.control))
    if best.status is Status.INFEASIBLE and hierarchy.conditions.is_necessary:
        return shape.without_answer(problem, run)
    endless = Answer(Status.NOT_CONVERGED, note="the potential has no least value, which leaves the game undecided")
    if best.status is not Status.OPTIMAL:
        return endless
    answer = _equilibrium(hierarchy, hierarchy.refined(best, run.control) or best)
    if is_equilibrium(problem, answer, run):
        return answer
    # The gap was a share of the whole potential. Measured from its least value so far, it is a share of the gain.
    best = require_conclusive(hierarchy.best(found.cost - best.cost, rules, held, whole.lower, run.control))
    if best.status is Status.OPTIMAL:
        answer = _equilibrium(hierarchy, hierarchy.refined(best, run.control) or best)
        if is_equilibrium(problem, answer, run):
            return answer
    return Answer(Status.NOT_CONVERGED, note=GAP_HIDES_GAIN)


@lru_cache(maxsize=2)
def _substituted(problem: Problem) -> Level | None:
    hierarchy, leaders = hierarchy_of(problem), leaders_of(problem).inlined()
    program, count = hierarchy.program, len(leaders.binds)
    theirs: Mask = np.pad(hierarchy.level.binds != NONE, (0, len(program.rows) - count), constant_values=True)
    equations = program.rows[theirs]
    if (
        not hierarchy.level.count
        or not program.equal[theirs].all()
        or not equations.is_affine
        or len(equations) > _MOST_SOLVED_FOR
    ):
        return None
    given = np.flatnonzero(leaders.own)
    solved_for = np.setdiff1d(equations.columns(), given)
    matrix = equations.dense(solved_for)
    if (
        program.defined[solved_for].any()
        or matrix.shape != (len(equations),) * 2
        or np.linalg.matrix_rank(matrix) < len(matrix)
    ):
        return None
    solution = -np.linalg.solve(matrix, np.column_stack([equations.dense(given), equations.constant]))
    formulas = Rows.of_columns(np.arange(program.width)).replaced(
        solved_for, Rows.of_matrix(solution[:, :-1], given) + solution[:, -1]
    )
    mine = np.flatnonzero(~theirs)
    plain = replace(program.keeping(~theirs), cost=Rows.of_numbers([0.0])).with_rows(
        lambda rows: rows.substituted(formulas)
    )
    member = np.pad(leaders.member, (0, program.width - len(leaders.member)), constant_values=NONE)
    return replace(
        leaders, program=plain, member=member, costs=leaders.costs.substituted(formulas), binds=leaders.binds[mine]
    )


def _substitute(problem: Problem, run: Run) -> Answer:
    level = _substituted(problem)
    assert level
    run.explain(_SUBSTITUTE)
    found = kkt.equilibrium_of(problem, level, None, run)
    if found.point is None:
        return found
    return replied(problem, found.point, run) or Answer(Status.NOT_CONVERGED, note="the followers have no best reply")


def _has_formula(problem: Problem) -> str | None:
    level = _substituted(problem)
    lacking = "it needs strictly convex quadratic followers with equalities alone, and no bounds"
    return games.has_slopes(problem, level) if level else lacking


def _has_potential(problem: Problem) -> str | None:
    leaders = leaders_of(problem)
    below = problem.program.dependents(
        ~leaders.own & (problem.decision | ~np.isin(np.arange(len(leaders.member)), _computed(problem)))
    )
    entangled = leaders.coupled() | ((leaders.binds >= 0) & problem.program.rows.touching(below))
    if entangled.any():
        return f"{needs.row_line(problem, entangled)} holds another's decision"
    return (
        None
        if potential_of(leaders, True)
        else "the leaders' objectives have no potential with the followers' terms in common"
    )


def _computed(problem: Problem) -> np.ndarray:
    parts = [part.columns for part in problem.program.definitions if part.function != "dual"]
    return np.concatenate([np.zeros(0, np.int64), *parts])


def _is_smooth(problem: Problem) -> str | None:
    rough = (part for part in problem.program.definitions if part.function not in (*SMOOTH, "dual"))
    return needs.continuous(problem) or next(
        (f"it needs slopes, and {needs.function_line(p)} has none" for p in rough), None
    )


_PLAIN = (*shape.EPEC, needs.one_objective)
STATIONARY = Method("kkt", "Stationary points, verified", Guarantee.EXACT, (*shape.EPEC, _is_smooth), _stationary)
SUBSTITUTE = Method(
    "substitute", "Substitute the followers' reply", Guarantee.EXACT, (*_PLAIN, _has_formula), _substitute
)
BY_POTENTIAL = Method(
    "potential",
    "Minimize a potential",
    Guarantee.EXACT,
    (*_PLAIN, _has_potential),
    _potential,
    successors=(STATIONARY,),
)
