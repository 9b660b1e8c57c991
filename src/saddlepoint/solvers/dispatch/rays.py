"""Directions in which a program's cost falls for ever. SCIP can miss them, or abort, so they are sought first."""

from dataclasses import replace

import numpy as np

from saddlepoint.model.core.arrays import Floats, Mask
from saddlepoint.model.core.intervals import row_ranges
from saddlepoint.model.core.program import Indicators, Program, Solution, Solver
from saddlepoint.model.core.program_builder import ProgramBuilder
from saddlepoint.model.core.result import Status
from saddlepoint.model.core.rows import NONE, Rows
from saddlepoint.model.core.tolerances import NOISE
from saddlepoint.solvers.rewrites.tightening import linear_relaxation

_FALLING = 1e-6
_LONG_ENOUGH = 1e-2  # a true direction stretches to a length of 1, and a shorter one lives on tolerances
_ASTRONOMICAL = 1e11


def receding_bounds(program: Program, size: float) -> tuple[Floats, Floats]:
    """The bounds of a direction that may be followed for ever, cut off at `size`."""
    return np.where(np.isfinite(program.lower), 0.0, -size), np.where(np.isfinite(program.upper), 0.0, size)


def may_run_away(program: Program, solve: Solver) -> bool:
    """False when the bounds or the linear rows are enough to hold the cost."""
    if np.isfinite(row_ranges(program.cost, program.lower, program.upper)[0][0]):
        return False
    relaxed = replace(linear_relaxation(program, (program.lower, program.upper)), cost=program.cost)
    return not program.cost.is_affine or solve(relaxed).status is Status.UNBOUNDED


def runaway(program: Program, search: Solver) -> Solution | None:
    """A proof that the program is unbounded: a point, and a straight line from it on which every row stays true.

    Columns inside functions stand still on that line, so finding none does not prove that there is a limit.
    """
    builder = ProgramBuilder(program)
    still = program.defined
    for definition in program.definitions:
        still[definition.arguments.columns()] = True
    moves = builder.add_columns(program.width, *(np.where(still, 0, end) for end in receding_bounds(program, 1.0)))
    moves = np.where(still | (np.isfinite(program.lower) & np.isfinite(program.upper)), NONE, moves)
    for rows in _changes(program.rows, moves):
        builder.add_rows(rows, program.equal)
    builder.indicators += [Indicators(part.switches, _changes(part.rows, moves)[0]) for part in program.indicators]
    builder.cones += [replace(cones, rows=_changes(cones.rows, moves)[0]) for cones in program.cones]
    changes = _changes(program.cost, moves)
    scale = 1 / (max(np.abs(rows.value).max(initial=0) for rows in changes) or 1.0)
    slope, bend = (rows * scale for rows in changes)
    fall = builder.add_variables(1, -1, 0)
    builder.cost = fall
    for falling, level in ((bend, Rows.of_numbers([])), (slope, bend)):
        trial = ProgramBuilder(builder.program())
        trial.add_rows(Rows.stacked([falling - fall, level]))
        found = search(trial.program()) if len(falling.value) else None
        if found and found.point is not None and _is_sound(found.point, fall, falling, level):
            ray = np.where(moves == NONE, 0.0, found.point[moves])
            if max(np.abs(ray).max(), -fall.at(found.point)[0]) >= _LONG_ENOUGH:
                return Solution(Status.UNBOUNDED, found.point[: program.width], -np.inf, ray=ray)
    return None


def _is_sound(point: Floats, fall: Rows, falling: Rows, level: Rows) -> bool:
    """A tiny step satisfies `bend <= 0` within the solver's tolerance, so the bend is judged against its own terms."""
    is_level: Mask = level.at(point) <= 1e-9 * level.magnitude(point)
    return bool(fall.at(point)[0] < -_FALLING and falling.at(point)[0] < -_FALLING and is_level.all())


def _changes(rows: Rows, moves: np.ndarray) -> tuple[Rows, Rows]:
    """Along x + s d, the coefficients of s and of s^2."""
    pairs, zero = rows.products(), np.zeros(len(moves))
    turned = [(pairs.left, pairs.right), (pairs.right, pairs.left)]
    slopes = [Rows.of_terms(len(rows), pairs.row, moves[a], pairs.value * (moves[a] != NONE), b) for a, b in turned]
    linear = rows.affine_part().varying().mapped(moves, zero)
    return Rows.added([linear, *slopes]).merged(), pairs.mapped(moves, zero).merged()


def distrusted(program: Program, solution: Solution) -> Solution:
    """An "optimum" at the edge of what floating point can hold, or at a pole, is the sign of a model with none."""
    if solution.point is None or solution.status is Status.UNBOUNDED:
        return solution
    if _is_at_pole(program, solution.point):
        note = (
            "a divisor or a logarithm's argument runs to zero, so there may be no best answer; keep it away from zero"
        )
    elif solution.status is Status.OPTIMAL and np.abs(solution.point).max() > _ASTRONOMICAL:
        note = "some decisions grow without limit, so there may be no best answer; give them bounds"
    else:
        return solution
    status = Status.NOT_CONVERGED if solution.status is Status.OPTIMAL else solution.status
    return replace(solution, status=status, bound=-np.inf, note=note)


def _is_at_pole(program: Program, point: Floats) -> bool:
    """SCIP keeps a hair's breadth from a pole, and takes that for a bound. It counts if the cost depends on it."""
    in_cost = program.pruned_for(program.cost).definitions
    for part in (part for part in in_cost if part.function in ("power", "log")):
        low, high = row_ranges(part.arguments, program.lower, program.upper)
        has_pole = ((part.parameter < 0) | (part.function == "log")) & (low <= 0) & (high >= 0)
        is_pressed = has_pole & (np.abs(part.arguments.at(point)) <= 10 * NOISE)
        if np.isin(part.columns[is_pressed], program.cost.affine_part().left).any():
            return True
    return False
