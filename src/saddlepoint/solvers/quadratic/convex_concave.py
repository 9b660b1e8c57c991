"""`convex-concave`: the concave part of each quadratic is replaced by its tangent, again and again."""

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
from saddlepoint.solvers.rewrites.complementarity import pairs_of
from saddlepoint.solvers.rewrites.tightening import propagate_bounds

_MOST_ROUNDS = 200
_HEAVIEST = 1e7  # times the first penalty
_STEP = Step(
    "Tangents in place of the concave parts",
    "Each quadratic is a convex one less another. With the second replaced by its tangent at the current point, the "
    "program is convex and errs on the safe side. Rules may give at a price that grows. This finds a local optimum.",
    exact=False,
    formula=r"f(x) - g(x) \le f(x) - g(x^k) - \nabla g(x^k)^\top (x - x^k)",
)


def _convex_otherwise(problem: Problem) -> str | None:
    obstacles = solving.survey(problem).obstacles
    others = [part for part in (obstacles.definitions if obstacles else ()) if part.function != "sum"]
    return f"it bends only quadratics, and {needs.function_line(others[0])} is not convex" if others else None


def first_point(problem: Problem, program: Program, random: np.random.Generator) -> Floats:
    """The user's start, and otherwise a seeded point near the middle: the middle itself is often a saddle."""
    low, high = propagate_bounds(program)
    middle = np.where(np.isfinite(high - low), (low + high) / 2, np.clip(0, low, high))
    point = np.clip(
        middle + random.uniform(-0.1, 0.1, len(low)) * np.where(np.isfinite(high - low), high - low, 10), low, high
    )
    given = np.flatnonzero(~np.isnan(problem.start))
    point[given] = problem.start[given]
    point[: problem.program.width] = np.nan_to_num(
        evaluate_definitions(problem.program, point[: problem.program.width])
    )
    return point


def _concave_parts(rows: Rows) -> Rows:
    found = squares(rows)
    negative = found.only(found.weight < 0)
    return (negative.forms * negative.forms * negative.weight).summed(negative.row, len(rows)).merged()


def _convex_parts(rows: Rows) -> Rows:
    """Built from the squares, since taking the concave part off would leave rounding of either sign."""
    found = squares(rows)
    positive = found.only(found.weight > 0)
    return rows.affine_part() + (positive.forms * positive.forms * positive.weight).summed(positive.row, len(rows))


def descend(
    program: Program, point: Floats, run: Run, on_round: Callable[[int, Floats, float], None]
) -> Floats | Status:
    """The point at which the rounds settle, or what the convex rows alone prove."""
    hard = program.rows.quadratic() & (program.equal | ~is_convex(program.rows))
    bent = Rows.stacked([program.rows[hard], -program.rows[hard & program.equal]])
    rows = Rows.stacked([program.cost, bent * (1 / largest_coefficients(bent))])
    convex, concave = _convex_parts(rows), _concave_parts(rows)
    first = weight = run.options.number("penalty", float(np.abs(program.cost.value).max(initial=1e-6)))
    for number in run.rounds[:_MOST_ROUNDS]:
        run.phase(f"Round {number}: solving a convex program")
        builder, model = ProgramBuilder(program.keeping(~hard)), convex + concave.tangent(point)
        slacks = builder.add_variables(len(bent), 0)
        builder.add_rows(model[1 + np.arange(len(bent))] - slacks)
        builder.cost = model[[0]] + slacks.total() * weight
        found = solve_program(builder.program(), run.control)
        if found.status is Status.INFEASIBLE or (found.status is Status.UNBOUNDED and not len(bent)):
            return found.status
        is_heaviest, weight = weight >= _HEAVIEST * first, min(weight * run.options.number("growth"), _HEAVIEST * first)
        if found.point is None or found.status is Status.UNBOUNDED:
            if is_heaviest:
                break
            continue
        before, point = point, found.point[: program.width]
        step = float(np.abs(point - before).max() / size_of(point).max())
        excess = float(rows.at(point)[1:].max(initial=0))
        on_round(number, point, max(step, excess))
        if step < 1e-4 and (excess < 1e-5 or is_heaviest):
            break
    return point


def _solve(problem: Problem, run: Run) -> Answer:
    program = shape.quadratic_program(problem)
    start = first_point(problem, program, np.random.default_rng(run.control.seed))
    run.explain(_STEP)

    def on_round(number: int, point: Floats, residual: float) -> None:
        cost = solving.true_cost(problem, point) if solving.is_feasible(problem, point) else np.inf
        run.record(upper=cost, details=solving.traced(problem, number, point, residual))
        if cost < (run.best.cost if run.best else np.inf):
            run.offer(Answer(Status.FEASIBLE, point[: problem.program.width], cost))

    on_round(0, start, 1.0)
    ended = descend(program, start, run, on_round)
    if isinstance(ended, Status):
        return Answer(ended)
    if not any(part.function == "psd" for part in program.definitions):
        pairs = pairs_of(problem.program)
        last, width = (pairs.piece(ended), problem.program.width) if len(pairs) else (program, program.width)
        on_round(len(run.trace), solve_local_nlp(last, ended[:width], run.control), 0.0)
    stuck = Answer(Status.NOT_CONVERGED, note="it came to rest at a point that breaks a rule; try another `start`")
    return run.best or stuck


METHOD = Method(
    "convex-concave",
    "Convex-concave procedure",
    Guarantee.LOCAL,
    (*shape.FAMILY, needs.continuous, _convex_otherwise),
    _solve,
    (PENALTY, GROWTH),
    automatic=False,
)
