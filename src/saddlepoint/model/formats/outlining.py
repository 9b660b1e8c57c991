"""A rewritten program as an `Outline`, under the names and in the directions that its problem was written with."""

from dataclasses import replace

import numpy as np

from saddlepoint.model.core.arrays import Floats, Ints
from saddlepoint.model.core.problem import Problem
from saddlepoint.model.core.program import Program
from saddlepoint.model.core.rows import NONE, Rows
from saddlepoint.model.core.tolerances import NOISE
from saddlepoint.model.formats.outline import Outline


def make_outline(problem: Problem, program: Program, remarks: tuple[str, ...] = ()) -> Outline:
    """`program` begins with the problem's columns and rows, and holds no definitions."""
    kept = program.used()
    kept[: problem.program.width] |= problem.decision
    kept[0] |= not kept.any()  # no format can do without a column
    numbers = np.where(kept, np.cumsum(kept) - 1, NONE)
    rows = Rows.stacked([program.rows, *(part.rows for part in program.indicators)]).merged()
    switches = np.concatenate([np.full(len(program.rows), NONE), *(numbers[p.switches] for p in program.indicators)])
    direction = _directions(problem, len(rows))
    senses = np.where(direction > 0, "L", "G")
    senses[: len(program.rows)][program.equal] = "E"
    lower, upper = _bounds(program)
    return Outline(
        title=problem.title,
        remarks=remarks,
        column_names=_column_names(problem, np.flatnonzero(kept)),
        lower=lower[kept],
        upper=upper[kept],
        integer=program.integer[kept],
        maximize=problem.sign < 0,
        objective=(program.cost * problem.sign).mapped(numbers).merged(),
        row_names=[problem.objective.name if problem.objective else "objective", *_row_names(problem, len(rows))],
        rows=(rows * direction).mapped(numbers),
        senses=senses.tolist(),
        switches=switches,
        cones=tuple(replace(cones, rows=cones.rows.mapped(numbers).merged()) for cones in program.cones),
    )


def _bounds(program: Program) -> tuple[Floats, Floats]:
    """Some readers refuse a whole number whose bounds are not whole, or a switch that they cannot see is binary."""
    lower = np.where(program.integer, np.ceil(program.lower - NOISE), program.lower)
    upper = np.where(program.integer, np.floor(program.upper + NOISE), program.upper)
    for part in program.indicators:
        lower[part.switches], upper[part.switches] = lower[part.switches].clip(min=0), upper[part.switches].clip(max=1)
    return lower, upper


def _directions(problem: Problem, count: int) -> Floats:
    """-1 for a row that was turned round to be at most zero, so that another solver's duals have our signs."""
    direction = np.ones(count)
    for constraint in problem.constraints:
        direction[constraint.rows[constraint.rise > 0]] = -1.0
    return direction


def _column_names(problem: Problem, columns: Ints) -> list[str]:
    named: dict[int, str] = {}
    for variable in problem.variables:  # backwards, so that a symmetric matrix's entry goes by its first name
        named.update(zip(variable.columns.tolist()[::-1], variable.index.names(variable.name)[::-1], strict=True))
    return _completed(named, columns.tolist(), "_x")


def _row_names(problem: Problem, count: int) -> list[str]:
    named: dict[int, str] = {}
    for constraint in problem.constraints:
        names = constraint.index.names(constraint.name)
        named.update(zip(constraint.rows.tolist(), (names[entry] for entry in constraint.entry.tolist()), strict=True))
    return _completed(named, list(range(count)), "_r")


def _completed(named: dict[int, str], places: list[int], stem: str) -> list[str]:
    """What a rewrite added is numbered by its place in the file."""
    return [named.get(place) or f"{stem}{number}" for number, place in enumerate(places, 1)]
