"""`sdp`, `sdp-rlt`, `sdp-cuts` and `dnn`: semidefinite relaxations of a QCQP.

Each relaxes X = x x' to [1 x'; x X] positive semidefinite, and adds linearized products:

    sdp        none (Shor)
    sdp-rlt    of all pairs of bounds, such as (x_i - l_i)(u_j - x_j) >= 0 (McCormick)
    dnn        of lower bounds, and of each equality with each column (doubly nonnegative)
    sdp-cuts   all of those, and of linear inequalities; then, for leading eigenvectors v of
               X - x x' with L <= v' x <= U, the secant cuts <X, v v'> <= (L + U) v' x - L U

The bound is what the multipliers prove by weak duality. It is an answer only if a local search,
from points sampled around the relaxation's, attains it.
"""

from dataclasses import replace
from functools import partial

import numpy as np

from saddlepoint.model.core.arrays import Floats
from saddlepoint.model.core.problem import Problem
from saddlepoint.model.core.program import Program, Solution
from saddlepoint.model.core.program_builder import ProgramBuilder
from saddlepoint.model.core.result import Guarantee, Status, Step
from saddlepoint.model.core.rows import Rows
from saddlepoint.model.core.tolerances import ROUNDING, SOLVER_SLACK, exceeds, size_of
from saddlepoint.solvers.core.answer import Answer
from saddlepoint.solvers.core.weak_duality import duality_gap
from saddlepoint.solvers.dispatch.dispatch import solve_lowered, solver_step
from saddlepoint.solvers.framework.method import Method
from saddlepoint.solvers.framework.run import Run
from saddlepoint.solvers.quadratic import shape
from saddlepoint.solvers.rewrites.lifting import Lifting
from saddlepoint.solvers.rewrites.tightening import propagate_bounds

_MOST_LIFTED = 300
_DRAWS = 8
_CUT_ROUNDS, _CUTS_A_ROUND = 12, 2
_CUTOFF_SLACK = 10 * ROUNDING
_LIFT = Step(
    "Products as a matrix",
    "Each product gets a variable of its own. Every true plan gives a semidefinite matrix, so "
    "asking only for that loses none of them, and the optimum is a bound.",
    exact=False,
    formula=r"X = x x^\top \;\leadsto\; \begin{pmatrix} 1 & x^\top \\ x & X \end{pmatrix} \succeq 0",
)
_STEPS = {
    "sdp-rlt": Step(
        "Products of bounds",
        "The distances from two bounds are both nonnegative, so their product is, and that is linear in the matrix.",
        formula=r"(x_i - l_i)(u_j - x_j) \ge 0",
    ),
    "sdp-cuts": Step(
        "Products of rules, and eigenvector cuts",
        "The slacks of two linear rules have a nonnegative product. Then, along each direction in "
        "which the matrix exceeds the true products, the range left to plans as good as the best "
        "known gives a chord that cuts it off.",
        formula=r"\langle X, v v^\top \rangle \le (L + U)\, v^\top x - L U",
    ),
    "dnn": Step(
        "Nonnegative products and squared equalities",
        "Products of nonnegative decisions are nonnegative, and an equality still holds when it is squared.",
        formula=r"X \ge 0, \quad a^\top X a = b^2",
    ),
}


def small_enough(problem: Problem) -> str | None:
    count = len(shape.in_products(shape.quadratic_program(problem)))
    if count <= _MOST_LIFTED:
        return None
    return f"it takes {_MOST_LIFTED} decisions in products, and there are {count:,}"


def _lift(program: Program, kind: str, bounds: tuple[Floats, Floats] | None = None) -> Lifting:
    """A constraint on one column counts as a bound."""
    rows = program.rows
    is_linear = ~rows.quadratic() & (rows.lengths() > 0)
    is_bound = is_linear & (rows.lengths() == 1)
    lower, upper = bounds or propagate_bounds(program.keeping(is_bound))
    is_factor = np.zeros(len(rows), bool)
    if kind in ("sdp-cuts", "dnn"):
        is_factor = is_linear & ~is_bound & (program.equal | (kind == "sdp-cuts"))
    columns = np.union1d(shape.in_products(program), rows[is_factor].columns())
    if len(columns) > _MOST_LIFTED:
        columns = shape.in_products(program)
        is_factor &= ~rows.touching(~np.isin(np.arange(program.width), columns))
    lifting, x = Lifting(program, columns), Rows.of_columns(columns)
    lower_rows, upper_rows = -x + lower[columns], x - upper[columns]
    bound_factors = {"sdp": [], "dnn": [lower_rows]}.get(kind, [lower_rows, upper_rows])
    factors = Rows.stacked([*bound_factors, rows[is_factor & ~program.equal]])
    lifting.add_products(factors[np.isfinite(factors.constant)])
    lifting.add_equalities(rows[is_factor & program.equal])
    return lifting


def _solve_for_bound(program: Program, run: Run) -> Solution:
    """The solution with the bound that its multipliers prove, which an inaccurate solve can still give."""
    solution = solve_lowered(program, run.control)
    run.control.check()
    if solution.point is None or solution.status is Status.UNBOUNDED:
        return solution
    return replace(solution, bound=solution.cost - duality_gap(program, solution))


def solve_relaxation(problem: Problem, run: Run, kind: str) -> tuple[Lifting, Solution]:
    """If the bounds as written leave it unbounded, those from FBBT are tried."""
    program = shape.quadratic_program(problem)
    run.phase("Solving the relaxation")
    lifting = _lift(program, kind)
    solution = _solve_for_bound(lifting.program(), run)
    if not np.isfinite(solution.bound) and solution.status is not Status.INFEASIBLE and kind != "sdp":
        lifting = _lift(program, kind, propagate_bounds(program))
        solution = _solve_for_bound(lifting.program(), run)
    relaxation = lifting.program()
    steps = [replace(_LIFT, before=program.size, after=relaxation.size)]
    if kind in _STEPS:
        steps.append(_STEPS[kind])
    run.explain(*steps, solver_step(relaxation, True, run.control))
    return lifting, solution


def without_bound(solution: Solution) -> Answer:
    if solution.status is Status.INFEASIBLE:
        return Answer(Status.INFEASIBLE)
    note = "the relaxation gives no finite bound; bound the decisions and use `sdp-rlt`, or use `global`"
    return Answer(Status.NOT_CONVERGED, note=note)


def _solve(kind: str, problem: Problem, run: Run) -> Answer:
    lifting, solution = solve_relaxation(problem, run, kind)
    if solution.point is None or not np.isfinite(solution.bound):
        return without_bound(solution)
    point, bound = solution.point, solution.bound
    run.phase("Recovering a point")
    starts = lifting.sample_points(point, np.random.default_rng(run.control.seed), _DRAWS)
    best = shape.best_local_optimum(run, starts, bound)
    cost = best.cost if best else np.inf
    run.record(bound, cost)
    if kind == "sdp-cuts":
        point, bound = _add_secant_cuts(lifting, point, bound, cost, run)
    run.explain(_rank_test(lifting.rank(point), run.control.closes(bound, cost)))
    if best and run.control.closes(bound, cost):
        return shape.with_bound(best, bound, run)
    note = f"no plan was found that attains it (the matrix has rank {lifting.rank(point)})"
    certificate = None if kind == "sdp-cuts" else (lifting.program(), solution)
    return Answer(Status.BOUND, bound=bound, certificate=certificate, note=note)


def _rank_test(rank: int, is_attained: bool) -> Step:
    found = "attains the bound, and so is the best of all" if is_attained else "falls short of the bound, or fails"
    reason = f"The matrix has rank {rank}; at rank 1 it is a plan itself. A local search from it {found}."
    formula = r"\operatorname{rank} Y = 1 \iff X = x x^\top"
    return Step("Rank test and recovery of a point", reason, is_attained, formula=formula)


def _add_secant_cuts(
    lifting: Lifting,
    point: Floats,
    bound: float,
    cutoff: float,
    run: Run,
) -> tuple[Floats, float]:
    """The cuts keep every point that is no worse than the cutoff, so the bound holds up to that."""
    for number in run.rounds[:_CUT_ROUNDS]:
        if run.control.closes(bound, cutoff) or lifting.rank(point) == 1:
            break
        run.phase(f"Round {number}: cutting along eigenvectors")
        eigenvectors = lifting.covariance_spectrum(point)[1]
        for vector in eigenvectors[: min(_CUTS_A_ROUND, lifting.rank(point) - 1)]:
            _add_secant(lifting, Rows.of_matrix(vector[None], lifting.columns), cutoff, run)
        solution = _solve_for_bound(lifting.program(), run)
        if solution.point is None or not exceeds(solution.bound, bound, SOLVER_SLACK):
            break
        point, bound = solution.point, min(solution.bound, cutoff)
        run.record(bound, cutoff)
    return point, bound


def _add_secant(lifting: Lifting, along: Rows, cutoff: float, run: Run) -> None:
    region = ProgramBuilder(lifting.program())
    if np.isfinite(cutoff):
        region.add_rows(region.cost - (cutoff + _CUTOFF_SLACK * size_of(cutoff)))
    low = _solve_for_bound(replace(region.program(), cost=along), run).bound
    high = -_solve_for_bound(replace(region.program(), cost=-along), run).bound
    if np.isfinite(high - low):
        margin = ROUNDING * max(size_of(low), size_of(high))
        secant = (along - (low - margin)) * (along - (high + margin))
        lifting.builder.add_rows(lifting.linearize(secant))


METHODS = tuple(
    Method(
        name,
        title,
        Guarantee.RELAXATION,
        (*shape.QUADRATIC, small_enough),
        partial(_solve, name),
        automatic=False,
    )
    for name, title in (
        ("sdp", "Semidefinite bound"),
        ("sdp-rlt", "Semidefinite bound with products of bounds"),
        ("sdp-cuts", "Semidefinite bound with cuts"),
        ("dnn", "Doubly nonnegative bound"),
    )
)
