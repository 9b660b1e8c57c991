"""`rank-penalty`: the relaxation's matrix is drawn ever harder towards the nearest one of rank one."""

from dataclasses import replace

import numpy as np

from saddlepoint.model.core.arrays import Floats
from saddlepoint.model.core.problem import Problem
from saddlepoint.model.core.result import Guarantee, Status, Step
from saddlepoint.solvers.core.answer import Answer
from saddlepoint.solvers.core.options import GROWTH, PENALTY
from saddlepoint.solvers.dispatch.dispatch import solve_lowered
from saddlepoint.solvers.framework.method import Method
from saddlepoint.solvers.framework.run import Run
from saddlepoint.solvers.framework.solving import traced
from saddlepoint.solvers.quadratic import relaxations, shape

_MOST_ROUNDS = 60
_NEARLY_ONE = 1e-3  # from here a local search is the quicker way
_STEP = Step(
    "A penalty on the rank",
    "The distance to the nearest matrix of rank one joins the objective, with a weight that grows each round. That "
    "leads to a true plan, but not always to the best.",
    exact=False,
    formula=r"\min \langle \Omega, Y \rangle + \frac{\rho}{2} \| Y - \sigma_1 u_1 u_1^\top \|^2",
)


def _nearest_rank_one(matrix: Floats, random: np.random.Generator) -> Floats:
    """A symmetric model leaves the decisions at zero, where nothing moves; a small tilt picks a side."""
    values, vectors = np.linalg.eigh(matrix)
    leading = vectors[:, -1] + (
        0.1 * random.normal(size=len(matrix)) if values[-2] > 0.5 * values[-1] or abs(vectors[0, -1]) < 1e-3 else 0
    )
    return np.asarray(values[-1] * np.outer(leading, leading) / (leading @ leading))


def _solve(problem: Problem, run: Run) -> Answer:
    lifting, first = relaxations.relaxed(problem, run, "sdp-rlt")
    if first.point is None or not np.isfinite(first.bound):
        return relaxations.without_bound(first)
    run.explain(_STEP)
    program, point, random = lifting.program(), first.point, np.random.default_rng(run.control.seed)
    size = np.abs(lifting.matrix_at(point)).max()
    weight = run.options.number("penalty", 0.1 * np.abs(program.cost.value).max(initial=1e-9) / size)
    for number in run.rounds[:_MOST_ROUNDS]:
        residual = float(lifting.spread(point)[0].sum() / size)
        run.record(first.bound, details=traced(problem, number, point, residual))
        if residual < _NEARLY_ONE:
            break
        run.phase(f"Round {number}: lowering the rank")
        distance = lifting.matrix - _nearest_rank_one(lifting.matrix_at(point), random).ravel()
        cost = (program.cost + (distance * distance).total() * (weight / 2)).merged()
        found = solve_lowered(replace(program, cost=cost), run.control).point
        if found is None:
            break
        point, weight = found, weight * run.options.number("growth")
    best = shape.best_nearby(run, lifting.guesses(point, random, 0), first.bound)
    if best is None:
        return Answer(Status.NOT_CONVERGED, bound=first.bound, note="no plan of rank one was reached")
    return shape.judged(best, first.bound, run)


METHOD = Method(
    "rank-penalty",
    "Semidefinite relaxation with a rank penalty",
    Guarantee.LOCAL,
    (*shape.QUADRATIC, relaxations.small_enough),
    _solve,
    (PENALTY, GROWTH),
    automatic=False,
)
