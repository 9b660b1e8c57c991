"""Whether points meet a program's bounds and rows, as the methods judge it. The check has a test of its own."""

import numpy as np

from saddlepoint.model.core.arrays import Floats, Mask
from saddlepoint.model.core.functions import rounding_of
from saddlepoint.model.core.program import Program
from saddlepoint.model.core.tolerances import NOISE, ROUNDING, size_of


def excesses(program: Program, points: Floats) -> tuple[Floats, Floats]:
    """How far each row is broken at each point, and the same as a multiple of what rounding explains."""
    values = program.rows.at(points)
    excess = np.where(program.equal, np.abs(values), values)
    return excess, np.nan_to_num(excess / allowances(program, points), nan=np.inf)


def forgiven(program: Program, point: Floats) -> Floats:
    """What each row misses by, where rounding explains it."""
    values = program.rows.at(point)
    return np.where((excesses(program, point[None])[1][0] <= 1) & (program.equal | (values > 0)), values, 0.0)


def allowances(program: Program, points: Floats) -> Floats:
    """How far rounding may carry each row past zero."""
    return rounding_of(program, program.rows, _sizes(program, points))


def _sizes(program: Program, points: Floats) -> Floats:
    """A column that stands for a sum or a corner of large terms carries their rounding, however small it is."""
    sizes = np.abs(points)
    for definition in program.definitions:
        if definition.function in ("sum", "max", "abs", "norm", "psd", "complements"):
            inner = definition.arguments.magnitude(sizes)
            combine = np.minimum if definition.function == "complements" else np.maximum
            sizes[..., definition.columns] = combine.reduceat(inner, definition.starts, axis=-1)
    return sizes


def outside(program: Program, points: Floats) -> Mask:
    """Which columns break a bound, or are not whole, at some point."""
    slack = ROUNDING * np.maximum(program.column_units, np.abs(points))
    within = (points >= program.lower - slack) & (points <= program.upper + slack)
    within &= ~program.integer | (np.abs(points - points.round()) <= NOISE * size_of(points))
    return np.asarray(~within.all(axis=0) & ~program.defined)


def holds(program: Program, point: Floats, share: float = 1.0) -> bool:
    """Whether a completed point meets the bounds and rows, within that share of what rounding explains."""
    return not outside(program, point[None]).any() and bool((excesses(program, point[None])[1] <= share).all())
