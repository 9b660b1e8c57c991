"""Mehrotra's predictor-corrector from an infeasible start, with Nesterov–Todd scaling.

    minimize x' P x / 2 + c' x   subject to   E x = f,  G x + s = h,  s in K

Each step solves the dense system

    [P + G' W⁻¹ W⁻ᵀ G   E'] [dx]
    [E                  0 ] [dy] = …

whose order is the number of variables and equalities, however large the matrices in K are.
"""

import warnings
from collections.abc import Callable
from dataclasses import dataclass
from functools import partial

import numpy as np
from scipy import linalg

from saddlepoint.model.core.arrays import Floats
from saddlepoint.model.core.result import Status
from saddlepoint.solvers.backends.conic_form import ConicForm
from saddlepoint.solvers.backends.schur.cones import Cone, Orthant, SecondOrder, Semidefinite
from saddlepoint.solvers.backends.schur.orientation import Oriented
from saddlepoint.solvers.core.control import SolveControl

_MOST_ITERATIONS = 100
_PATIENCE = 8  # steps without a better point
_AIM = 1e-3  # of the tolerance: a point is only as good as the root of the gap
_ENOUGH = 0.5  # of the tolerance, where the method stalls short of its aim
_USABLE = 1e-4  # the error up to which a point is worth checking
_CERTIFICATE_TOLERANCE = 1e-10
_SHIFTS = (1e-15, 1e-13, 1e-11, 1e-8, 1e-5, 1e-2)  # added to a unit diagonal, until it can be factorized
_MOST_REFINEMENTS = 8
_REFINED, _EXACT = 1e-2, 1e-11  # what a step may leave: of the residual, and in any case
_LEAST_START = 10.0


@dataclass(frozen=True, eq=False)
class Iterate:
    """`dual` has the multipliers of the equalities first."""

    point: Floats
    slack: Floats
    dual: Floats


def follow_path(form: ConicForm, program: Oriented, control: SolveControl) -> tuple[Status, Iterate]:
    """`infeasible` and `unbounded` are said of the oriented program, and the latter is a ray alone."""
    path = _Path(form, program)
    best = iterate = path.start()
    least_error, idle = np.inf, 0
    for _ in range(_MOST_ITERATIONS):
        error = path.error(iterate)
        best, least_error, idle = (iterate, error, 0) if error < least_error else (best, least_error, idle + 1)
        if status := path.certified(iterate) or control.halted():
            return status, iterate
        is_enough = least_error <= _ENOUGH * control.tolerance
        if error <= _AIM * control.tolerance or (is_enough and idle) or (least_error <= _USABLE and idle > _PATIENCE):
            break
        try:
            iterate = path.step(iterate)
        except linalg.LinAlgError:
            break
    if least_error <= _ENOUGH * control.tolerance:
        return Status.OPTIMAL, best
    return Status.FEASIBLE if least_error <= _USABLE else Status.NOT_CONVERGED, best


def _largest(vector: Floats) -> float:
    return float(np.abs(vector).max(initial=0))


class _Path:
    def __init__(self, form: ConicForm, program: Oriented) -> None:
        self.program, self.first = program, program.equalities
        self.equations, self.rows = program.matrix[: self.first], program.matrix[self.first :]
        self.cones: list[tuple[slice, Cone]] = []
        if form.inequalities:
            linear = slice(0, form.inequalities)
            self.cones.append((linear, Orthant(self.rows[linear])))
        sizes = np.array([size for kind, size, _ in form.cones if kind == "second-order"])
        if len(sizes):
            norms = slice(form.inequalities, form.inequalities + sizes.sum())
            self.cones.append((norms, SecondOrder(self.rows[norms], sizes)))
        self.cones += [(part, Semidefinite(self.rows[part], order)) for part, order in form.matrix_blocks()]
        self.degree = sum(cone.degree for _, cone in self.cones)
        self.identity = np.concatenate([cone.identity for _, cone in self.cones])

    def _each(self, operation: str, *vectors: Floats) -> Floats:
        parts = (getattr(cone, operation)(*(vector[part] for vector in vectors)) for part, cone in self.cones)
        return np.hstack(list(parts))

    def start(self) -> Iterate:
        """Multiples of the identity that are likely to be larger than the answer (Toh, Todd and Tütüncü)."""
        program, slack, dual = self.program, self.identity.copy(), self.identity.copy()
        for part, cone in self.cones:
            rows, root = self.rows[part], np.sqrt(cone.degree)
            norms = np.sqrt(rows.power(2).sum(axis=0))
            demand = _largest(((1 + np.abs(program.cost)) / (1 + norms))[norms > 0])
            rhs_norm = float(np.linalg.norm(program.rhs[self.first :][part]))
            slack[part] *= max(_LEAST_START, root, _largest(norms), rhs_norm)
            dual[part] *= max(_LEAST_START, root, root * demand)
        return Iterate(np.zeros(len(program.cost)), slack, np.concatenate([np.zeros(self.first), dual]))

    def _residuals(self, iterate: Iterate) -> tuple[Floats, Floats]:
        program = self.program
        primal = program.matrix @ iterate.point - program.rhs
        primal[self.first :] += iterate.slack
        return primal, program.hessian @ iterate.point + program.cost + program.matrix.T @ iterate.dual

    def error(self, iterate: Iterate) -> float:
        """The largest of the relative residuals and the relative gap."""
        program, point = self.program, iterate.point
        primal, dual = self._residuals(iterate)
        cost = program.cost @ point + point @ (program.hessian @ point) / 2
        gap = iterate.slack @ iterate.dual[self.first :]
        difference = gap + dual @ point - primal @ iterate.dual  # between the two objectives
        return max(
            _largest(primal) / max(1, _largest(program.rhs)),
            _largest(dual) / max(1, _largest(program.cost)),
            float(max(gap, abs(difference)) / max(1, abs(cost))),
        )

    def certified(self, iterate: Iterate) -> Status | None:
        """Where there is no answer the iterates grow along a certificate of that."""
        program = self.program
        imbalance = _largest(program.matrix.T @ iterate.dual)
        if imbalance < -_CERTIFICATE_TOLERANCE * (program.rhs @ iterate.dual):
            return Status.INFEASIBLE
        violation = _largest(self._residuals(iterate)[0] + program.rhs)
        violation += _largest(program.hessian @ iterate.point)
        if violation < -_CERTIFICATE_TOLERANCE * (program.cost @ iterate.point):
            return Status.UNBOUNDED
        return None

    def step(self, iterate: Iterate) -> Iterate:
        for part, cone in self.cones:
            cone.rescale(iterate.slack[part], iterate.dual[self.first :][part])
        scaled = np.concatenate([cone.scaled_point for _, cone in self.cones])
        solve, (primal, dual) = self._factorize(), self._residuals(iterate)
        gap = scaled @ scaled

        _, slack_change, dual_change = self._direction(solve, primal, dual, -scaled)
        primal_length, dual_length = self._lengths(slack_change, dual_change, 1.0)
        predicted = (scaled + primal_length * slack_change) @ (scaled + dual_length * dual_change)
        reach = min(primal_length, dual_length)
        centring = min(max(predicted / gap, 0.0), 1.0) ** max(1.0, 3 * reach**2)

        target = centring * gap / self.degree * self.identity - self._each("multiply", slack_change, dual_change)
        # The residuals fall no faster than the gap, or the iterates of a program with no interior run away.
        residuals = (1 - centring) * primal, (1 - centring) * dual
        change, slack_change, dual_change = self._direction(solve, *residuals, self._each("divide", target) - scaled)
        primal_length, dual_length = self._lengths(slack_change, dual_change, 0.9 + 0.09 * reach)
        return Iterate(
            iterate.point + primal_length * change.point,
            iterate.slack + primal_length * change.slack,
            iterate.dual + dual_length * change.dual,
        )

    def _lengths(self, slack_change: Floats, dual_change: Floats, share: float) -> tuple[float, float]:
        """Full steps, or that share of the way to the boundary. A quadratic cost ties the two."""
        primal, dual = (
            share / max(float(self._each("shrinkage", change).max()), share) for change in (slack_change, dual_change)
        )
        return (min(primal, dual),) * 2 if self.program.hessian.nnz else (primal, dual)

    def _direction(
        self, solve: Callable[[Floats], Floats], primal: Floats, dual: Floats, target: Floats
    ) -> tuple[Iterate, Floats, Floats]:
        """Newton's step, and its parts W⁻ᵀ ds and W dz, which add up to the target.

        Near the end the Schur complement is inexact, so its factors only precondition: each
        correction is measured on the cones themselves, and the best blend of them is taken (GCR).
        """
        program, width = self.program, len(self.program.cost)
        slack_change = self._each("scale", -primal[self.first :])
        cone_duals = self._each("unscale", target - slack_change)
        start = residual = np.concatenate([dual + self.rows.T @ cone_duals, primal[: self.first]])
        enough = max(_REFINED * _largest(np.concatenate([dual, primal[: self.first]])), _EXACT)
        corrections, effects = [], []
        for _ in range(_MOST_REFINEMENTS):
            found = solve(-residual)
            moved = self._each("scale", self.rows @ found[:width])
            duals = np.concatenate([found[width:], self._each("unscale", moved)])
            imbalance = program.hessian @ found[:width] + program.matrix.T @ duals
            effect = np.concatenate([imbalance, self.equations @ found[:width]])
            if not np.isfinite(effect).all():
                raise linalg.LinAlgError
            size = float(np.linalg.norm(effect)) or 1.0
            corrections.append(np.concatenate([found[:width], duals, moved]) / size)
            effects.append(effect / size)
            blend = np.linalg.lstsq(np.column_stack(effects), -start)[0]
            residual = start + blend @ effects
            if _largest(residual) <= enough:
                break
        point, duals, moved = np.split(blend @ corrections, [width, width + len(primal)])
        duals[self.first :] += cone_duals
        slack_change = slack_change - moved
        change = Iterate(point, -primal[self.first :] - self.rows @ point, duals)
        return change, slack_change, target - slack_change

    def _factorize(self) -> Callable[[Floats], Floats]:
        schur = self.program.hessian.toarray()
        for _, cone in self.cones:
            cone.add_to_schur(schur)
        diagonal = schur.diagonal()
        factors = 1 / np.sqrt(np.where(diagonal != 0, np.abs(diagonal), 1.0))
        schur *= factors
        schur *= factors[:, None]
        if self.first:
            equations = self.equations.toarray() * factors
            norms = np.linalg.norm(equations, axis=1)
            row_factors = 1 / np.where(norms > 0, norms, 1.0)
            solve = _factorize_indefinite(schur, equations * row_factors[:, None])
            factors = np.concatenate([factors, row_factors])
        else:
            solve = _factorize_definite(schur)
        return lambda rhs: factors * solve(factors * rhs)


def _factorize_definite(schur: Floats) -> Callable[[Floats], Floats]:
    for shift in _SHIFTS:
        np.fill_diagonal(schur, 1 + shift)
        try:
            root = linalg.cho_factor(schur, check_finite=False)
        except linalg.LinAlgError:
            continue
        return partial(linalg.cho_solve, root, check_finite=False)
    raise linalg.LinAlgError


def _factorize_indefinite(schur: Floats, equations: Floats) -> Callable[[Floats], Floats]:
    """The shifts let equations repeat one another, and a variable stand in no cone."""
    shift = _SHIFTS[1]
    np.fill_diagonal(schur, schur.diagonal() + shift)
    system = np.block([[schur, equations.T], [equations, -shift * np.eye(len(equations))]])
    with warnings.catch_warnings(action="ignore"):
        factors = linalg.lu_factor(system.T, overwrite_a=True, check_finite=False)
    return partial(linalg.lu_solve, factors, check_finite=False)
