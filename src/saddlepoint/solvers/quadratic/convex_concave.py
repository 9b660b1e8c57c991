"""`convex-concave`: the penalty convex-concave procedure (CCP), a DC algorithm.

By its eigenvalues each quadratic is f_i - g_i, with f_i and g_i convex. Round k solves

    min  f_0(x) - ĝ_0(x) + τ Σ s_i   subject to   f_i(x) - ĝ_i(x) <= s_i,   s >= 0

where ĝ is the tangent of g at x^k, and then τ grows. A quadratic equality is two inequalities, and
convex constraints stay as they are. A local NLP solve polishes the last point. The answer is a
feasible point, usually a local optimum, and has no bound. Variables must be continuous.
"""

from collections.abc import Callable

import numpy as np

from saddlepoint.model.core.arrays import Floats
from saddlepoint.model.core.functions import evaluate_definitions
from saddlepoint.model.core.problem import Problem
from saddlepoint.model.core.program import Program
from saddlepoint.model.core.program_builder import ProgramBuilder
from saddlepoint.model.core.quadratics import is_convex, squares
from saddlepoint.model.core.result import Guarantee, Status, Step
from saddlepoint.model.core.rows import Rows
from saddlepoint.model.core.tolerances import size_of
from saddlepoint.solvers.backends.scaling import largest_coefficients
from saddlepoint.solvers.core import needs
from saddlepoint.solvers.core.answer import Answer
from saddlepoint.solvers.core.options import GROWTH, PENALTY
from saddlepoint.solvers.dispatch.dispatch import solve_local_nlp, solve_program
from saddlepoint.solvers.framework import solving
from saddlepoint.solvers.framework.method import Method
from saddlepoint.solvers.framework.run import Run
from saddlepoint.solvers.quadratic import shape
from saddlepoint.solvers.rewrites.complementarity import mpec_of
from saddlepoint.solvers.rewrites.tightening import propagate_bounds

_MOST_ROUNDS = 200
_LARGEST_PENALTY = 1e7  # times the first
_LEAST_FIRST_PENALTY = 1e-6
_STEP_TOLERANCE, _VIOLATION_TOLERANCE = 1e-4, 1e-5
_JITTER = 0.1  # of a column's range, either way
_OPEN_RANGE = 10  # stands in for the range of a column that lacks a bound
_STEP = Step(
    "Tangents in place of the concave parts",
    "Each quadratic is a convex one less another. With the second replaced by its tangent at the "
    "current point, the program is convex and errs on the safe side. Rules may give at a price "
    "that grows. This finds a local optimum.",
    exact=False,
    formula=r"f(x) - g(x) \le f(x) - g(x^k) - \nabla g(x^k)^\top (x - x^k)",
)


def _convex_otherwise(problem: Problem) -> str | None:
    obstacles = solving.survey(problem).obstacles
    for part in obstacles.definitions if obstacles else ():
        if part.function != "sum":
            return f"it bends only quadratics, and {needs.function_line(part)} is not convex"
    return None


def starting_point(problem: Problem, program: Program, random: np.random.Generator) -> Floats:
    """The user's start, or a seeded point near the middle: the middle itself is often a saddle."""
    low, high = propagate_bounds(program)
    is_bounded = np.isfinite(high - low)
    middle = np.where(is_bounded, (low + high) / 2, np.clip(0, low, high))
    ranges = np.where(is_bounded, high - low, _OPEN_RANGE)
    point = np.clip(middle + random.uniform(-_JITTER, _JITTER, len(low)) * ranges, low, high)
    given = np.flatnonzero(~np.isnan(problem.start))
    point[given] = problem.start[given]
    width = problem.program.width
    point[:width] = np.nan_to_num(evaluate_definitions(problem.program, point[:width]))
    return point


def _dc_decomposition(rows: Rows) -> tuple[Rows, Rows]:
    """The convex and the concave parts.

    Both are built from squares, since taking one off the row would leave rounding of either sign.
    """
    found = squares(rows)
    positive, negative = (
        (part.forms * part.forms * part.weight).summed(part.row, len(rows))
        for part in (found.only(found.weight > 0), found.only(found.weight < 0))
    )
    return rows.affine_part() + positive, negative.merged()


def _subproblem(convex_rest: Program, convexified: Rows, penalty: float) -> Program:
    """`convexified` has the cost, and then the constraints that get a slack."""
    builder = ProgramBuilder(convex_rest)
    slacks = builder.add_variables(len(convexified) - 1, 0)
    builder.add_rows(convexified[1 + np.arange(len(slacks))] - slacks)
    builder.cost = convexified[[0]] + slacks.total() * penalty
    return builder.program()


def _iterate(
    program: Program, point: Floats, run: Run, on_round: Callable[[int, Floats, float], None]
) -> Floats | Status:
    """The point at which the rounds converge, or the status that a subproblem proves."""
    is_nonconvex = program.rows.quadratic() & (program.equal | ~is_convex(program.rows))
    reversed_equalities = -program.rows[is_nonconvex & program.equal]
    nonconvex = Rows.stacked([program.rows[is_nonconvex], reversed_equalities])
    rows = Rows.stacked([program.cost, nonconvex * (1 / largest_coefficients(nonconvex))])
    convex, concave = _dc_decomposition(rows)
    convex_rest = program.keeping(~is_nonconvex)
    cost_scale = float(np.abs(program.cost.value).max(initial=_LEAST_FIRST_PENALTY))
    penalty = run.options.number("penalty", cost_scale)
    largest_penalty = _LARGEST_PENALTY * penalty
    for number in run.rounds[:_MOST_ROUNDS]:
        run.phase(f"Round {number}: solving a convex program")
        subproblem = _subproblem(convex_rest, convex + concave.tangent(point), penalty)
        found = solve_program(subproblem, run.control)
        is_unbounded = found.status is Status.UNBOUNDED
        if found.status is Status.INFEASIBLE or (is_unbounded and not len(nonconvex)):
            return found.status
        was_largest = penalty >= largest_penalty
        penalty = min(penalty * run.options.number("growth"), largest_penalty)
        if found.point is None or is_unbounded:
            if was_largest:
                break
            continue
        previous, point = point, found.point[: program.width]
        step = float(np.abs(point - previous).max() / size_of(point).max())
        violation = float(rows.at(point)[1:].max(initial=0))
        on_round(number, point, max(step, violation))
        if step < _STEP_TOLERANCE and (violation < _VIOLATION_TOLERANCE or was_largest):
            break
    return point


def _solve(problem: Problem, run: Run) -> Answer:
    program = shape.quadratic_program(problem)
    start = starting_point(problem, program, np.random.default_rng(run.control.seed))
    run.explain(_STEP)

    def on_round(number: int, point: Floats, residual: float) -> None:
        cost = solving.true_cost(problem, point) if solving.is_feasible(problem, point) else np.inf
        run.record(upper=cost, details=solving.trace_entry(problem, number, point, residual))
        if cost < (run.incumbent.cost if run.incumbent else np.inf):
            run.offer_incumbent(Answer(Status.FEASIBLE, point[: problem.program.width], cost))

    on_round(0, start, 1.0)
    last = _iterate(program, start, run, on_round)
    if isinstance(last, Status):
        return Answer(last)
    if not any(part.function == "psd" for part in program.definitions):
        complementarities = mpec_of(problem.program)
        nlp = complementarities.piece(last) if len(complementarities) else program
        on_round(len(run.trace), solve_local_nlp(nlp, last[: nlp.width], run.control), 0.0)
    note = "it came to rest at a point that breaks a rule; try another `start`"
    return run.incumbent or Answer(Status.NOT_CONVERGED, note=note)


METHOD = Method(
    "convex-concave",
    "Convex-concave procedure",
    Guarantee.LOCAL,
    (*shape.FAMILY, needs.continuous, _convex_otherwise),
    _solve,
    (PENALTY, GROWTH),
    automatic=False,
)
