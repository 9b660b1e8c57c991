"""The least loosening of a model with uncertain parameters, over the whole set.

    min sum(s)  s.t.  g_i(x, y(u), u) <= s_i  for every u,  s >= 0

The slacks are first-stage decisions, so this is a model of the same family, for the same methods.
"""

from dataclasses import replace

import numpy as np

from saddlepoint.model.core.index import Axis, Index
from saddlepoint.model.core.problem import TOP, Objective, Problem, Variable
from saddlepoint.model.core.program import Program
from saddlepoint.model.core.program_builder import ProgramBuilder
from saddlepoint.model.core.result import Finding
from saddlepoint.model.core.rows import Rows
from saddlepoint.solvers.framework.iis import RelaxableRows
from saddlepoint.solvers.insight.no_plan.trials import Trial, has_plan, without_objective

_SLACKS = "loosening "  # no name in a model has a space


def loosen_over_the_set(problem: Problem, trial: Trial) -> list[Finding]:
    system, program = RelaxableRows(problem, np.zeros(problem.program.width)), problem.program
    height = len(program.rows)
    soft = system.is_numeric[:height] & ~problem.rows_of("uncertainty")
    rows = np.concatenate([np.flatnonzero(soft), np.flatnonzero(soft & program.equal)])
    if not len(rows):
        return []
    builder = ProgramBuilder(program)
    slacks = builder.add_variables(len(rows), 0)
    signs = np.where(np.arange(len(rows)) < soft.sum(), 1.0, -1.0)
    cost, span = slacks.total(), problem.constraints[0].span
    elastic = replace(builder.program(), rows=program.rows - Rows.of_terms(height, rows, slacks.left, signs), cost=cost)
    goal = Objective(_SLACKS, "", span, Index(), cost, np.array([TOP]), 1.0)
    loosened = replace(_with_slacks(without_objective(problem), elastic, len(rows)), objectives=(goal,))
    answer = trial(loosened, True)
    if answer.point is None or not has_plan(answer):
        return []
    return system.loosenings(rows, answer.point[slacks.left])


def gives_a_plan(problem: Problem, loosening: list[Finding], trial: Trial) -> bool:
    """Solves the model itself, with each equality free to move either way by its amount."""
    program = problem.program
    lower, upper, room = program.lower.copy(), program.upper.copy(), np.zeros(len(program.rows))
    owner = RelaxableRows(problem, np.zeros(program.width)).owner[: len(room)]
    for found in loosening:
        if found.column is None:
            room[owner == found.row] = found.amount
        elif found.limit.startswith("≥"):
            lower[found.column] -= found.amount or 0.0
        else:
            upper[found.column] += found.amount or 0.0
    opened = program.equal & (room > 0)
    builder = ProgramBuilder(program)
    shifts = builder.add_variables(int(opened.sum()), -room[opened], room[opened])
    widened, count = builder.program(), len(shifts)
    rows = program.rows - np.where(opened, 0.0, room) + shifts.summed(np.flatnonzero(opened), len(room))
    lower, upper = np.append(lower, -room[opened]), np.append(upper, room[opened])
    loosened = _with_slacks(problem, replace(widened, rows=rows, lower=lower, upper=upper), count)
    return has_plan(trial(loosened, True))


def _with_slacks(problem: Problem, program: Program, count: int) -> Problem:
    """The program's last columns are the slacks."""
    columns, index = np.arange(program.width - count, program.width), Index((Axis("", tuple(range(count))),))
    slacks = Variable(_SLACKS, "", problem.variables[0].span, index, columns, "decision", "continuous")
    return replace(
        problem,
        program=program,
        owner=np.append(problem.owner, np.full(count, TOP)),
        start=np.append(problem.start, np.full(count, np.nan)),
        variables=(*problem.variables, slacks),
    )
