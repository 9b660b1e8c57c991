"""A variational inequality over a polyhedron K whose field is symmetric and monotone.

Such a field is the gradient of a convex potential, as travel times are of Beckmann's, and the inequality says
that x minimizes it over K. Newton's method needs only the field and its Jacobian J:

    d = argmin { F(x)'d + d'J(x) d / 2 : x + d in K },       then the t in (0, 1] at which F(x + t d)'d = 0

Symmetry and convexity are tested at each iterate. x + d solves the inequality of the linearized field,
and so is the answer once the true field agrees with that one there.
"""

from dataclasses import replace

import numpy as np

from saddlepoint.model.core.arrays import Floats
from saddlepoint.model.core.derivatives import DERIVATIVES, linearize_at
from saddlepoint.model.core.functions import evaluate_definitions
from saddlepoint.model.core.program import Program, Solution
from saddlepoint.model.core.quadratics import is_convex
from saddlepoint.model.core.result import Status, Step
from saddlepoint.model.core.rows import Rows
from saddlepoint.model.core.tolerances import NOISE, UNIT, size_of
from saddlepoint.model.games.variational import VariationalInequality
from saddlepoint.solvers.complementarity.branching import zero_cost
from saddlepoint.solvers.core.control import SolveControl
from saddlepoint.solvers.core.feasibility import is_feasible_point
from saddlepoint.solvers.dispatch.dispatch import solve_program

POTENTIAL = Step(
    "The field is the slope of a convex function",
    "Its derivatives are symmetric, so the solution is where that function is least. Newton's method finds it by a "
    "few convex quadratic programs.",
    formula=r"F = \nabla \Phi, \quad \min_{x \in K} \Phi(x)",
)
_MOST_STEPS, _BISECTIONS = 40, 20
_SETTLED = 10 * NOISE  # of each value of the field: how far it may be from the linear one that the step solves


def minimize_potential(inequality: VariationalInequality, start: Floats, control: SolveControl) -> Solution | None:
    """With the multipliers of K's rows. None if the inequality is not of this kind, or the steps do not settle."""
    program = inequality.program.inlined()
    field, at = (rows.substituted(inequality.program.sums()) for rows in (inequality.field, inequality.at))
    feasible_set, functions = zero_cost(program).pruned(), program.pruned_for(field).definitions
    is_smooth = all(part.function in DERIVATIVES for part in functions)
    is_plain = at.is_affine and not at.touching(program.defined).any()
    if not (feasible_set.is_linear and is_smooth and is_plain) or program.integer.any():
        return None
    point = evaluate_definitions(program, np.nan_to_num(start, nan=UNIT).clip(program.lower, program.upper))
    for number in range(_MOST_STEPS):
        control.check()
        values, slopes = field.at(point), linearize_at(program, field, point).varying()
        if not np.isfinite(values).all() or not _is_symmetric(at.varying(), slopes, program.width):
            return None
        origin = np.where(program.defined, 0.0, point)
        moves = at - at.at(origin)
        model = (moves * values + moves * (slopes - slopes.at(origin)) * 0.5).total().merged()
        if not is_convex(model)[0]:
            return None
        found = solve_program(replace(feasible_set, cost=model.varying()), control.quiet())
        if found.point is None or found.status not in (Status.OPTIMAL, Status.FEASIBLE):
            return None
        target = evaluate_definitions(program, found.point)
        expected = values + slopes.at(found.point) - slopes.at(origin)
        is_settled = (np.abs(field.at(target) - expected) <= _SETTLED * size_of(expected)).all()
        if found.status is Status.OPTIMAL and is_settled:
            is_solution = is_feasible_point(feasible_set, target)
            return Solution(Status.OPTIMAL, target, 0.0, 0.0, found.multipliers) if is_solution else None
        point = _line_search(program, field, at, point, target) if number else target  # the start may lie outside K
    return None


def _is_symmetric(at: Rows, slopes: Rows, width: int) -> bool:
    """By u'Jw = w'Ju at two random vectors."""
    vectors = np.random.default_rng(0).uniform(-1, 1, (2, width))
    one, other = at.at(vectors) * slopes.at(vectors[::-1])
    return bool(abs(one.sum() - other.sum()) <= NOISE * (np.abs(one).sum() + np.abs(other).sum()))


def _line_search(program: Program, field: Rows, at: Rows, point: Floats, target: Floats) -> Floats:
    """The whole step is taken unless the potential clearly rises at its end."""
    move = at.at(target) - at.at(point)

    def along(length: float) -> Floats:
        return evaluate_definitions(program, point + length * (target - point))

    if field.at(target) @ move <= NOISE * np.abs(field.at(point)) @ np.abs(at.at(point)):
        return target
    low, high = 0.0, 1.0
    for _ in range(_BISECTIONS):
        middle = (low + high) / 2
        low, high = (middle, high) if field.at(along(middle)) @ move <= 0 else (low, middle)
    return along(high)
