"""An equilibrium problem with equilibrium constraints (EPEC) as one program, in three ways.

    kkt          every leader's stationarity conditions together, each with multipliers of its own
                 for the followers' conditions; these are only candidates, and each is verified
    potential    min U(x, y) over the followers' conditions, for a potential U in which every term
                 in y is common to all leaders; the minimizer is verified
    substitute   the followers' conditions are regular linear equations, so y = r + Σ D_i x_i, and
                 the leaders play an ordinary Nash game

If the first two find nothing, an equilibrium may still exist.
"""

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
from saddlepoint.solvers.bilevel.applicability import EPEC
from saddlepoint.solvers.bilevel.infeasibility import explain_infeasibility
from saddlepoint.solvers.bilevel.leaders import is_epec_equilibrium, leaders_of, respond_to_leaders
from saddlepoint.solvers.bilevel.single_level import SingleLevel, single_level_of
from saddlepoint.solvers.complementarity.branching import BRANCHING, solve_mpec
from saddlepoint.solvers.core import needs
from saddlepoint.solvers.core.answer import Answer
from saddlepoint.solvers.core.control import Halted
from saddlepoint.solvers.dispatch.dispatch import require_conclusive
from saddlepoint.solvers.framework.method import Method
from saddlepoint.solvers.framework.run import Run
from saddlepoint.solvers.framework.solving import trace_entry
from saddlepoint.solvers.games import kkt
from saddlepoint.solvers.games.applicability import subdifferentiable
from saddlepoint.solvers.games.potential import GAP_HIDES_GAIN, NO_MINIMUM, POTENTIAL, potential_of
from saddlepoint.solvers.rewrites.complementarity import add_complements, mpec_of
from saddlepoint.solvers.rewrites.gradients import SMOOTH
from saddlepoint.solvers.rewrites.kkt.joint import KKT, add_joint_kkt

_MOST_CANDIDATES = 100  # distinct ones, which are verified
_MOST_PIECES = 3_000
_MOST_ELIMINATED = 2_000  # equations, in a dense solve
_KEY_DIGITS = 7  # to which two candidates are the same
_NONE_FOUND = "no stationary point that was found is an equilibrium; try `mixed`"
_STATIONARY = Step(
    "Every leader's conditions together",
    "Each leader has prices of its own for the followers' conditions. A point that meets them all "
    "is only stationary, so each leader's problem is solved globally there, and the search goes "
    "on if one gains.",
    formula=r"\nabla_{x_i, y, \lambda} \big(F_i - \alpha_i^\top a - \beta_i^\top b + \gamma_i^\top h\big) = 0",
)
_SUBSTITUTE = Step(
    "The followers' reply as a formula",
    "The followers' conditions are linear equations with one solution, which is linear in the "
    "leaders' decisions. With that put in, the leaders play a plain game.",
    formula=r"y = r + \sum_i D_i x_i",
)


def _as_equilibrium(single_level: SingleLevel, found: Solution) -> Answer:
    return replace(single_level.answer(found, Status.EQUILIBRIUM), cost=np.inf)


def _stationarity_system(problem: Problem) -> Program:
    """For each leader, the KKT conditions of its MPEC with a, b >= 0 in place of each pair.

    A side that is zero gets a second multiplier, of the other sign. The two sides of a pair may not
    both use theirs, so where a = b = 0 at least one net multiplier is nonnegative.
    """
    single_level, leaders = single_level_of(problem), leaders_of(problem).inlined()
    tie_break = problem.tie_break
    selection = single_level.substitute(tie_break.cost) if tie_break else Rows.of_numbers([0.0])
    pairs = mpec_of(replace(single_level.program, cost=Rows.stacked([leaders.costs, selection]).total()))
    builder, rest, count = (
        ProgramBuilder(replace(single_level.program, cost=selection)),
        pairs.rest,
        len(pairs),
    )

    owner = np.pad(leaders.player, (0, rest.width - len(leaders.player)), constant_values=NONE)
    binds = np.pad(leaders.binds, (0, len(rest.rows) - len(leaders.binds)), constant_values=NONE)
    lower_level = (owner == NONE) & ~rest.defined & (rest.lower < rest.upper) & rest.used()
    for leader in range(leaders.count):
        multipliers = builder.add_variables(2 * count, 0)
        add_complements(builder, multipliers, pairs.sides)
        add_complements(builder, multipliers[np.arange(count)], multipliers[count + np.arange(count)])
        cost = single_level.substitute(leaders.costs[[leader]]) + (multipliers * pairs.sides).total()
        built, kept = builder.program(), (binds == leader) | (binds < 0)
        domain = built.lower, built.upper, built.integer
        relaxed = Program(*domain, cost, rest.rows[kept], rest.equal[kept], rest.definitions)
        own = np.pad(lower_level | (owner == leader), (0, built.width - rest.width))
        add_joint_kkt(builder, Level.single(relaxed, own))
    return builder.program()


def _solve_by_stationarity(problem: Problem, run: Run) -> Answer:
    single_level, program = single_level_of(problem), _stationarity_system(problem)
    step = replace(_STATIONARY, before=problem.program.size, after=program.size)
    run.explain(KKT, step, BRANCHING)
    verdicts: dict[bytes, bool] = {}
    pieces = iter(range(_MOST_PIECES))

    def accept(point: Floats) -> bool:
        if len(verdicts) >= _MOST_CANDIDATES or next(pieces, None) is None:
            raise Halted(Status.NOT_CONVERGED, _NONE_FOUND)
        decisions = point[: problem.program.width][problem.decision]
        key = (decisions.round(_KEY_DIGITS) + 0.0).tobytes()
        if key not in verdicts:
            run.record(details=trace_entry(problem, len(run.trace), point))
            answer = _as_equilibrium(single_level, Solution(Status.FEASIBLE, point))
            verdicts[key] = is_epec_equilibrium(problem, answer, run)
        return verdicts[key]

    run.phase("Seeking stationary points")
    found = solve_mpec(program, run.control, accept)
    has_ended = found.status in (Status.OPTIMAL, Status.NOT_CONVERGED)
    if found.point is not None and has_ended and accept(found.point):
        return _as_equilibrium(single_level, found)
    require_conclusive(found)
    return Answer(Status.NOT_CONVERGED, note=_NONE_FOUND)


def _solve_by_potential(problem: Problem, run: Run) -> Answer:
    single_level, program = single_level_of(problem), problem.program
    potential = potential_of(leaders_of(problem), True)
    assert potential
    run.explain(KKT, POTENTIAL)
    run.phase("Searching")

    def minimize(cost: Rows) -> Solution:
        kept, fixed = np.ones(len(program.rows), bool), np.zeros(program.width, bool)
        return require_conclusive(single_level.solve(cost, kept, fixed, program.lower, run.control))

    def verify(found: Solution) -> Answer | None:
        if found.status is not Status.OPTIMAL:
            return None
        answer = _as_equilibrium(single_level, single_level.refine(found, run.control) or found)
        return answer if is_epec_equilibrium(problem, answer, run) else None

    found = minimize(potential.cost)
    if found.status is Status.INFEASIBLE and single_level.conditions.is_necessary:
        return explain_infeasibility(problem, run)
    if found.status is not Status.OPTIMAL:
        return Answer(Status.NOT_CONVERGED, note=NO_MINIMUM)
    # The gap was a share of the whole potential. From its least value, it is a share of the gain.
    answer = verify(found) or verify(minimize(potential.cost - found.cost))
    return answer or Answer(Status.NOT_CONVERGED, note=GAP_HIDES_GAIN)


@lru_cache(maxsize=2)
def _eliminate_followers(problem: Problem) -> Level | None:
    """The leaders' game with the followers' decisions and multipliers solved for."""
    single_level, leaders = single_level_of(problem), leaders_of(problem).inlined()
    program = single_level.program
    padding = (0, len(program.rows) - len(leaders.binds))
    is_lower: Mask = np.pad(single_level.level.binds != NONE, padding, constant_values=True)
    equations = program.rows[is_lower]
    is_linear_system = program.equal[is_lower].all() and equations.is_affine
    if not single_level.level.count or not is_linear_system or len(equations) > _MOST_ELIMINATED:
        return None
    given = np.flatnonzero(leaders.own)
    eliminated = np.setdiff1d(equations.columns(), given)
    if program.defined[eliminated].any() or len(eliminated) != len(equations):
        return None
    matrix = equations.dense(eliminated)
    if np.linalg.matrix_rank(matrix) < len(matrix):
        return None

    right_sides = np.column_stack([equations.dense(given), equations.constant])
    solution = -np.linalg.solve(matrix, right_sides)
    response = Rows.of_matrix(solution[:, :-1], given) + solution[:, -1]
    formulas = Rows.of_columns(np.arange(program.width)).replaced(eliminated, response)
    upper_level = replace(program.keeping(~is_lower), cost=Rows.of_numbers([0.0]))
    owner = np.pad(leaders.player, (0, program.width - len(leaders.player)), constant_values=NONE)
    return replace(
        leaders,
        program=upper_level.with_rows(lambda rows: rows.substituted(formulas)),
        player=owner,
        costs=leaders.costs.substituted(formulas),
        binds=leaders.binds[np.flatnonzero(~is_lower)],
    )


def _solve_by_substitution(problem: Problem, run: Run) -> Answer:
    level = _eliminate_followers(problem)
    assert level
    run.explain(_SUBSTITUTE)
    found = kkt.solve_equilibrium(problem, level, None, run)
    if found.point is None:
        return found
    answer = respond_to_leaders(problem, found.point, run)
    return answer or Answer(Status.NOT_CONVERGED, note="the followers have no best reply")


def _has_affine_response(problem: Problem) -> str | None:
    if level := _eliminate_followers(problem):
        return subdifferentiable(problem, level)
    return "it needs strictly convex quadratic followers with equalities alone, and no bounds"


def _has_potential(problem: Problem) -> str | None:
    leaders, program = leaders_of(problem), problem.program
    is_function = np.zeros(program.width, bool)
    for part in program.definitions:
        is_function[part.columns] = part.function != "dual"
    lower_level = program.dependents(~leaders.own & (problem.decision | ~is_function))
    coupling = leaders.coupling_rows() | ((leaders.binds >= 0) & program.rows.touching(lower_level))
    if coupling.any():
        return f"{needs.row_line(problem, coupling)} holds another's decision"
    if not potential_of(leaders, True):
        return "the leaders' objectives have no potential with the followers' terms in common"
    return None


def _differentiable(problem: Problem) -> str | None:
    allowed = (*SMOOTH, "dual")
    nonsmooth = (part for part in problem.program.definitions if part.function not in allowed)
    refusals = (f"it needs slopes, and {needs.function_line(part)} has none" for part in nonsmooth)
    return needs.continuous(problem) or next(refusals, None)


STATIONARY = Method(
    "kkt",
    "Stationary points, verified",
    Guarantee.EXACT,
    (*EPEC, _differentiable),
    _solve_by_stationarity,
)
SUBSTITUTE = Method(
    "substitute",
    "Substitute the followers' reply",
    Guarantee.EXACT,
    (*EPEC, needs.one_objective, _has_affine_response),
    _solve_by_substitution,
)
BY_POTENTIAL = Method(
    "potential",
    "Minimize a potential",
    Guarantee.EXACT,
    (*EPEC, needs.one_objective, _has_potential),
    _solve_by_potential,
    successors=(STATIONARY,),
)
