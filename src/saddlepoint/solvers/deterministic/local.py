"""`local`: a local optimum of any smooth model, or a root of a system of equations, by Ipopt from several starts.

The first start is the model's own, and the others are drawn within the bounds. Convex kinks become
rows first. Nothing is proved of other local optima, and a failure proves nothing.
"""

from collections.abc import Iterator
from contextlib import suppress
from dataclasses import replace
from itertools import chain
from typing import TYPE_CHECKING

import numpy as np

from saddlepoint.model.core.arrays import Floats
from saddlepoint.model.core.functions import evaluate_definitions
from saddlepoint.model.core.problem import Problem
from saddlepoint.model.core.program import Program, Solution
from saddlepoint.model.core.result import Guarantee, Status, Step
from saddlepoint.model.core.tolerances import SOLVER_SLACK, size_of
from saddlepoint.solvers.backends.local import IPOPT_FUNCTIONS
from saddlepoint.solvers.core import needs
from saddlepoint.solvers.core.answer import Answer
from saddlepoint.solvers.core.control import Halted, SolveControl
from saddlepoint.solvers.core.options import Option
from saddlepoint.solvers.deterministic import first_order
from saddlepoint.solvers.dispatch.dispatch import nonlinear_solver
from saddlepoint.solvers.framework import solving
from saddlepoint.solvers.framework.method import Method
from saddlepoint.solvers.framework.run import Run
from saddlepoint.solvers.rewrites.lowering import Style, lower_program

if TYPE_CHECKING:
    from saddlepoint.solvers.backends.ipopt import LocalPoint

_STARTS = Option("starts", "How many points to start from: the model's own, then random ones.", 5, "integer", least=1)
_WORTH_FROM = 30  # columns; a smaller model's global search finds a point sooner than Ipopt loads
_ITERATIONS, _ITERATIONS_PER_COLUMN = 500, 2  # along a chain, a step may settle only one link
_RUNAWAY = 1e8  # natural units
_LAST_STARTS = 5  # before a model is called infeasible
_LONG_SUM = 30  # terms
_FIRST_STARTS, _FIRST_SECONDS = 2, 5.0
_FIRST_SHARE, _LONG = 0.5, 120.0  # or that share of the time that is left, up to that many seconds
STEP = Step(
    "Local search on Ipopt",
    "From each start, Newton steps with exact second derivatives lead to a point that no small change improves. "
    "A better one may lie elsewhere.",
    exact=False,
)


def smooth_functions(problem: Problem) -> str | None:
    other = next((part for part in problem.plan.definitions if part.function not in IPOPT_FUNCTIONS), None)
    return f"its local solver cannot take {needs.function_line(other)}" if other else None


def random_start(program: Program, near: Floats, random: np.random.Generator) -> Floats:
    """Within the bounds, and for a column without any, within its own size of that point."""
    reach = size_of(near)
    low = np.where(np.isfinite(program.lower), program.lower, np.minimum(near, program.upper) - reach)
    high = np.where(np.isfinite(program.upper), program.upper, np.maximum(near, program.lower) + reach)
    return np.asarray(random.uniform(low, high))


def _descend(problem: Problem, control: SolveControl, starts: int) -> Iterator["LocalPoint"]:
    """Where each start leads. If the first fails, it is tried again in units that suit the start, or where it ended."""
    program, flat = problem.plan, first_order.smooth_form(problem)
    has_long_sum = any(part.arguments.lengths().max() > _LONG_SUM for part in flat.definitions)
    if has_long_sum and flat.size == program.size:  # a column for each keeps the Hessian sparse
        flat = lower_program(program, Style("corners")).program
    iterations = _ITERATIONS + _ITERATIONS_PER_COLUMN * program.width
    solver, random = nonlinear_solver(flat, control, iterations), np.random.default_rng(control.seed)
    first = np.clip(np.nan_to_num(problem.start), program.lower, program.upper)
    for number in range(starts):
        start = evaluate_definitions(program, random_start(program, first, random) if number else first)
        start = np.pad(np.nan_to_num(start, posinf=0, neginf=0), (0, flat.width - len(start)))
        yield (found := solver.solve_until_halted(start))
        control.check()
        if not number and not found.has_converged:
            start = np.nan_to_num(found.point, posinf=0, neginf=0) if np.isnan(problem.start).all() else start
            sizes = np.abs(start)
            sized = replace(flat, sizes=np.where(sizes > 0, sizes, flat.column_sizes))
            if (sized.column_units != flat.column_units).any():
                other = nonlinear_solver(sized, control, iterations)
                yield (found := other.solve_until_halted(start))
                control.check()
                solver = other if found.has_converged else solver


def _is_settled(problem: Problem, point: Floats) -> bool:
    """Clear of the poles and of infinity, where rounding would pass any row."""
    sizes = np.abs(evaluate_definitions(problem.plan, point)[problem.plan.used()])
    return bool((sizes < _RUNAWAY).all())


def _offer_local_optima(run: Run, control: SolveControl, starts: int, takes_any: bool) -> Iterator[Solution]:
    """Each better point becomes the incumbent, and is given with its multipliers, over `smooth_form`'s columns.

    With `takes_any`, a feasible point counts although Ipopt did not converge. Without an objective, the first will do.
    """
    problem = run.problem
    for found in _descend(problem, control, starts):
        point, least = found.point[: problem.plan.width], run.incumbent.cost if run.incumbent else np.inf
        if (
            (found.has_converged or control.halted() or (takes_any and _is_settled(problem, point)))
            and solving.is_feasible(problem, point)
            and -np.inf < (cost := solving.true_cost(problem, point)) < least
        ):
            run.offer_incumbent(Answer(Status.FEASIBLE, point, cost))
            run.record(upper=cost)
            yield Solution(Status.FEASIBLE, found.point, cost, multipliers=found.multipliers)
            if problem.objective is None:
                return


def is_worth_trying_first(run: Run) -> bool:
    """Where the model says where to start, is large, or may need no global search."""
    problem = run.problem
    is_worthwhile = problem.plan.width >= _WORTH_FROM or not np.isnan(problem.start).all()
    return METHOD.obstacle(problem) is None and (is_worthwhile or first_order.looks_convex(problem))


def needs_local_search(problem: Problem) -> bool:
    """Whether Ipopt can take the model, and cannot prove its answer."""
    is_taken = METHOD.obstacle(problem) is None
    return is_taken and solving.obstacle_in(problem) is not None and not first_order.looks_convex(problem)


def offer_first_point(run: Run) -> Answer | None:
    """Before a global search. It returns the answer, if first-order conditions prove that point best."""
    run.phase("Seeking a first plan")
    seconds = max(_FIRST_SECONDS, _FIRST_SHARE * min(run.control.seconds_left, _LONG))
    with suppress(Halted):
        for found in _offer_local_optima(run, run.control.within(seconds), _FIRST_STARTS, takes_any=True):
            if run.problem.objective and (proved := first_order.certify(run, found)):
                return proved
    return None


def refute_failure(run: Run) -> Answer | None:
    """A plan where the global search found none, sought in the units as written too."""
    problem, scaling, control = run.problem, run.scaling, run.control.within(_FIRST_SECONDS)
    if METHOD.obstacle(problem) is not None:
        return None
    points = (found.point for found in _descend(problem, control, 1))
    as_written = () if scaling.is_identity else _descend(scaling.original, control, _LAST_STARTS)
    rescaled = (scaling.units.scaled(found.point[: problem.plan.width]) for found in as_written)
    with suppress(Halted), np.errstate(all="ignore"):
        for reached in chain(points, rescaled):
            point = evaluate_definitions(problem.plan, reached[: problem.plan.width])
            if _holds_exactly(problem.plan, point) and np.isfinite(cost := solving.true_cost(problem, point)):
                run.explain(STEP)
                return Answer(Status.FEASIBLE, point, cost, guarantee=Guarantee.LOCAL)
    return None


def _holds_exactly(program: Program, point: Floats) -> bool:
    """Owing nothing to a tolerance near zero, as exp(x) <= 0 would far out."""
    values = program.rows.at(point)
    is_met = np.where(program.equal, np.abs(values), values) <= SOLVER_SLACK * program.rows.magnitude(point)
    return bool(is_met.all() and np.isfinite(point[program.used()]).all())


def _solve(problem: Problem, run: Run) -> Answer:
    run.explain(STEP)
    run.phase("Searching locally")
    for _ in _offer_local_optima(run, run.control, run.options.integer("starts"), takes_any=False):
        run.send_incumbent()
    if run.incumbent is None:
        return Answer(Status.NOT_CONVERGED, note="no start led to a local optimum; give a `start`, or use `global`")
    return run.incumbent


def _nonlinear(problem: Problem) -> str | None:
    return "the model is linear, so `direct` proves its optimum" if problem.plan.is_linear else None


METHOD = Method(
    "local",
    "Local search",
    Guarantee.LOCAL,
    (*solving.FAMILY, needs.one_objective, needs.continuous, _nonlinear, smooth_functions),
    _solve,
    (_STARTS,),
    automatic=False,
)
