"""Solution polishing for a QP. An interior point stops just inside its constraints.

With the active set A guessed from the duals, this system lands on them exactly:

    [P  A'] [x]   [-c]
    [A  0 ] [y] = [ b]

It is regularized, factorized once, and solved by iterative refinement.
"""

import numpy as np
from scipy import sparse
from scipy.sparse.linalg import splu

from saddlepoint.model.core.arrays import Floats
from saddlepoint.model.core.tolerances import NOISE
from saddlepoint.solvers.backends.conic_form import ConicForm

_REGULARIZATION = 1e-9  # keeps the system nonsingular; refinement then removes its effect
_REFINEMENTS = 4
_RESIDUAL_TOLERANCE = 1e-10
_ZERO = 1e-20  # what refinement leaves of an exact zero
_COLAMD_FROM = 2_000  # columns from which a minimum-degree ordering is too slow
_MOST_TERMS = 60_000


def polish(form: ConicForm, point: Floats, duals: Floats) -> tuple[Floats, Floats]:
    """The point and duals to full precision, or as they were if the active set was wrong."""
    if form.matrix.nnz + form.hessian.nnz > _MOST_TERMS:
        return point, duals
    width = len(point)
    is_equality = np.arange(len(duals)) < form.equalities
    is_active = is_equality | (duals > form.rhs - form.matrix @ point)
    active = form.matrix.tocsr()[is_active]
    hessian = form.hessian + sparse.triu(form.hessian, 1).T
    if is_active.any():
        system = sparse.block_array([[hessian, active.T], [active, None]], format="csc")
    else:
        system = hessian.tocsc()
    is_primal = np.arange(system.shape[0]) < width
    shift = sparse.diags_array(np.where(is_primal, _REGULARIZATION, -_REGULARIZATION))
    try:
        factors = splu(
            (system + shift).tocsc(),
            permc_spec="MMD_AT_PLUS_A" if width < _COLAMD_FROM else "COLAMD",
        )
    except RuntimeError:
        return point, duals
    rhs = np.concatenate([-form.linear_cost, form.rhs[is_active]])
    iterate = np.concatenate([point, duals[is_active]])
    for _ in range(_REFINEMENTS):
        iterate += factors.solve(rhs - system @ iterate)

    new_point, new_duals = iterate[:width], np.zeros_like(duals)
    new_duals[is_active] = iterate[width:]
    magnitude = 1 + np.abs(rhs) + abs(system) @ np.abs(iterate)
    is_solved = (np.abs(rhs - system @ iterate) <= _RESIDUAL_TOLERANCE * magnitude).all()
    violation = form.matrix @ new_point - form.rhs
    is_primal_feasible = (violation <= NOISE * (1 + np.abs(form.rhs))).all()
    is_dual_feasible = (new_duals[~is_equality] >= -NOISE).all()
    if not (is_solved and is_primal_feasible and is_dual_feasible):
        return point, duals
    new_point = np.where(np.abs(new_point) < _ZERO, 0.0, new_point)
    return new_point, np.where(is_equality, new_duals, new_duals.clip(0))
