"""`rank-penalty`: the SDP-RLT relaxation, with a growing penalty on the distance to rank one.

With σ u u' the nearest rank-one matrix to the last Y = [1 x'; x X], each round solves

    min  <C, Y> + ρ/2 |Y - σ u u'|²   over the relaxation's feasible set

and then ρ grows. A local search starts from the last Y. The first relaxation gives the bound, and
the point is optimal only if it attains that.
"""

from dataclasses import replace

import numpy as np

from saddlepoint.model.core.arrays import Floats
from saddlepoint.model.core.problem import Problem
from saddlepoint.model.core.result import Guarantee, Status, Step
from saddlepoint.model.core.tolerances import NOISE
from saddlepoint.solvers.core.answer import Answer
from saddlepoint.solvers.core.options import GROWTH, PENALTY
from saddlepoint.solvers.dispatch.dispatch import solve_lowered
from saddlepoint.solvers.framework.method import Method
from saddlepoint.solvers.framework.run import Run
from saddlepoint.solvers.framework.solving import trace_entry
from saddlepoint.solvers.quadratic import relaxations, shape

_MOST_ROUNDS = 60
_NEARLY_ONE = 1e-3  # from here a local search is the quicker way
_FIRST_PENALTY = 0.1  # times the cost's largest coefficient, over the matrix's largest entry
_TILT = 0.1
_CLOSE_SECOND = 0.5  # an eigenvalue with this share of the largest leaves the direction in doubt
_NO_CONSTANT = 1e-3  # an eigenvector with a smaller first entry stands for no point
_STEP = Step(
    "A penalty on the rank",
    "The distance to the nearest matrix of rank one joins the objective, with a weight that grows "
    "each round. That leads to a true plan, but not always to the best.",
    exact=False,
    formula=r"\min \langle \Omega, Y \rangle + \frac{\rho}{2} \| Y - \sigma_1 u_1 u_1^\top \|^2",
)


def _nearest_rank_one(matrix: Floats, random: np.random.Generator) -> Floats:
    """A symmetric model leaves x at zero, where nothing moves, so a small tilt picks a side."""
    values, vectors = np.linalg.eigh(matrix)
    leading = vectors[:, -1]
    if values[-2] > _CLOSE_SECOND * values[-1] or abs(leading[0]) < _NO_CONSTANT:
        leading = leading + _TILT * random.normal(size=len(matrix))
    return np.asarray(values[-1] * np.outer(leading, leading) / (leading @ leading))


def _solve(problem: Problem, run: Run) -> Answer:
    lifting, first = relaxations.solve_relaxation(problem, run, "sdp-rlt")
    if first.point is None or not np.isfinite(first.bound):
        return relaxations.without_bound(first)
    run.explain(_STEP)
    program, point, random = lifting.program(), first.point, np.random.default_rng(run.control.seed)
    size = np.abs(lifting.matrix_at(point)).max()
    cost_scale = np.abs(program.cost.value).max(initial=NOISE)
    penalty = run.options.number("penalty", _FIRST_PENALTY * cost_scale / size)
    for number in run.rounds[:_MOST_ROUNDS]:
        residual = float(lifting.covariance_spectrum(point)[0].sum() / size)
        run.record(first.bound, details=trace_entry(problem, number, point, residual))
        if residual < _NEARLY_ONE:
            break
        run.phase(f"Round {number}: lowering the rank")
        distance = lifting.matrix - _nearest_rank_one(lifting.matrix_at(point), random).ravel()
        cost = (program.cost + (distance * distance).total() * (penalty / 2)).merged()
        found = solve_lowered(replace(program, cost=cost), run.control).point
        if found is None:
            break
        point, penalty = found, penalty * run.options.number("growth")
    best = shape.best_local_optimum(run, lifting.sample_points(point, random, 0), first.bound)
    if best is None:
        note = "no plan of rank one was reached"
        return Answer(Status.NOT_CONVERGED, bound=first.bound, note=note)
    return shape.with_bound(best, first.bound, run)


METHOD = Method(
    "rank-penalty",
    "Semidefinite relaxation with a rank penalty",
    Guarantee.LOCAL,
    (*shape.QUADRATIC, relaxations.small_enough),
    _solve,
    (PENALTY, GROWTH),
    automatic=False,
)
