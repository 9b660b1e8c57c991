"""An interior point stops just inside its bounds. Solving the binding rows as equations lands on them exactly."""

import numpy as np
from scipy import sparse
from scipy.sparse.linalg import splu

from saddlepoint.model.core.arrays import Floats
from saddlepoint.solvers.backends.conic_form import ConicForm

_SHIFT = 1e-9  # keeps the system regular; refinement then removes its effect
_MOST_TERMS = 60_000


def polished(form: ConicForm, point: Floats, duals: Floats) -> tuple[Floats, Floats]:
    """The point and duals of a QP to full precision, or as they were if the guess of what binds was wrong."""
    if form.matrix.nnz + form.hessian.nnz > _MOST_TERMS:
        return point, duals
    is_equality = np.arange(len(duals)) < form.zeros
    binding = is_equality | (duals > form.limits - form.matrix @ point)
    rows, width = form.matrix.tocsr()[binding], len(point)
    hessian = form.hessian + sparse.triu(form.hessian, 1).T
    system = sparse.block_array([[hessian, rows.T], [rows, None]], format="csc") if binding.any() else hessian.tocsc()
    shift = sparse.diags_array(np.where(np.arange(system.shape[0]) < width, _SHIFT, -_SHIFT))
    wanted, guess = np.concatenate([-form.slopes, form.limits[binding]]), np.concatenate([point, duals[binding]])
    try:
        factors = splu((system + shift).tocsc(), permc_spec="MMD_AT_PLUS_A" if width < 2_000 else "COLAMD")
    except RuntimeError:
        return point, duals
    for _ in range(4):
        guess += factors.solve(wanted - system @ guess)
    exact = np.zeros_like(duals)
    exact[binding] = guess[width:]
    solves = (np.abs(wanted - system @ guess) <= 1e-10 * (1 + np.abs(wanted) + abs(system) @ np.abs(guess))).all()
    stays_inside = (form.matrix @ guess[:width] - form.limits <= 1e-9 * (1 + np.abs(form.limits))).all()
    if solves and stays_inside and (exact[~is_equality] >= -1e-9).all():
        return np.where(np.abs(guess[:width]) < 1e-20, 0.0, guess[:width]), np.where(is_equality, exact, exact.clip(0))
    return point, duals
