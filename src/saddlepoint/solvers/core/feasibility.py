"""Primal feasibility as the methods judge it. The check has a test of its own."""

import numpy as np

from saddlepoint.model.core.arrays import Floats, Mask
from saddlepoint.model.core.functions import rounding_of
from saddlepoint.model.core.program import Program
from saddlepoint.model.core.tolerances import NOISE, ROUNDING, size_of


def row_violations(program: Program, points: Floats) -> tuple[Floats, Floats]:
    """Each row's violation at each point, and the same as a multiple of its tolerance."""
    values = program.rows.at(points)
    violation = np.where(program.equal, np.abs(values), values)
    return violation, np.nan_to_num(violation / row_tolerances(program, points), nan=np.inf)


def tolerated_residuals(program: Program, point: Floats) -> Floats:
    """Each row's residual, where it is a violation within the tolerance."""
    values = program.rows.at(point)
    is_tolerated = row_violations(program, point[None])[1][0] <= 1
    return np.where(is_tolerated & (program.equal | (values > 0)), values, 0.0)


def row_tolerances(program: Program, points: Floats) -> Floats:
    """Each row's tolerance: how far rounding may carry it past zero."""
    return rounding_of(program, program.rows, _magnitudes(program, points))


def _magnitudes(program: Program, points: Floats) -> Floats:
    """A column for a sum or a kink of large terms carries their rounding, however small it is."""
    sizes = np.where(points == -np.inf, 0.0, np.abs(points))  # 0 log 0 carries none
    for definition in program.definitions:
        if definition.function in ("sum", "max", "abs", "norm", "psd", "complements"):
            inner = definition.arguments.magnitude(sizes)
            combine = np.minimum if definition.function == "complements" else np.maximum
            sizes[..., definition.columns] = combine.reduceat(inner, definition.starts, axis=-1)
    return sizes


def violated_columns(program: Program, points: Floats) -> Mask:
    """Which columns violate a bound, or integrality, at some point."""
    slack = ROUNDING * np.maximum(program.column_units, np.abs(points))
    within = (points >= program.lower - slack) & (points <= program.upper + slack)
    within &= ~program.integer | (np.abs(points - points.round()) <= NOISE * size_of(points))
    return np.asarray(~within.all(axis=0) & ~program.defined)


def is_feasible_point(program: Program, point: Floats, share: float = 1.0) -> bool:
    """Whether a full point is feasible, within that share of each row's tolerance."""
    if violated_columns(program, point[None]).any():
        return False
    return bool((row_violations(program, point[None])[1] <= share).all())
