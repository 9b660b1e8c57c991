"""A robust plan under the forecast: its first stage is fixed, and its recourse solved at the nominal scenario.

It is for the pictures alone, so it gets time in proportion to the solve, and is left out if that does not do.
"""

from collections.abc import Callable
from dataclasses import replace

import numpy as np

from saddlepoint.model.base.diagnostics import InputError
from saddlepoint.model.core.arrays import Floats
from saddlepoint.model.core.problem import Problem
from saddlepoint.model.core.result import Result, Scene, Table
from saddlepoint.model.unknowns.what_if import at_scenario, fix_decisions
from saddlepoint.solvers.core.control import Halted
from saddlepoint.solvers.framework.run import Run

_LEAST_SECONDS, _SHARE = 1.0, 0.1  # of the time that the solve took


def forecast_of(result: Result, run: Run, solve: Callable[[Problem, Run], Result]) -> Scene | None:
    """A decision rule is not solved again, as that would give it foresight. Nor is a reply to the plan."""
    problem = run.written
    if not (result.has_answer and result.nominal and result.blueprint) or problem.blocks or run.control.halted():
        return None
    if not any(variable.index.axes for variable in problem.having("recourse")):
        return None
    if result.rule or any(variable.sees is not None for variable in problem.variables):
        return None
    point = _point(problem, (*result.values, *result.nominal))
    fixed = fix_decisions(at_scenario(problem, point[problem.unknown]), problem.decision, point)
    integer = fixed.program.integer & ~problem.decision  # fixed ones need no search
    fixed = replace(fixed, program=replace(fixed.program, integer=integer))
    aside = run.subrun(fixed)
    aside.control = run.control.quiet().within(max(_LEAST_SECONDS, _SHARE * run.seconds))
    try:
        reply = solve(fixed, aside)
    except (Halted, InputError):
        return None
    return Scene(reply.values, result.nominal, reply.duals, reply.objective) if reply.has_answer else None


def _point(problem: Problem, tables: tuple[Table, ...]) -> Floats:
    point, values = np.zeros(problem.program.width), {table.name: table.values for table in tables}
    for variable in problem.variables:
        point[variable.columns] = values[variable.name]
    return point
