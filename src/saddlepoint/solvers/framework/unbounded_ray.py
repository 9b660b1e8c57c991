"""An improving ray of an unbounded model, as the decisions that move along it.

    min |d|_1  s.t.  c'd <= -1,  d in the recession cone of the continuous relaxation

The 1-norm makes the ray sparse. A model that is not convex gets the solver's own ray.
"""

from dataclasses import replace

import numpy as np

from saddlepoint.model.core.arrays import Floats
from saddlepoint.model.core.problem import Problem
from saddlepoint.model.core.program import Program, Solver
from saddlepoint.model.core.program_builder import ProgramBuilder
from saddlepoint.model.core.result import Finding
from saddlepoint.model.core.rows import Rows
from saddlepoint.model.unknowns.shorthands import TINY
from saddlepoint.solvers.dispatch.rays import recession_bounds
from saddlepoint.solvers.rewrites.lowering import Style, lower_program

_LEAST_STEP = 1e-5  # of the largest, below which a decision counts as still
_MOST_NAMED = 200


def find_unbounded_ray(problem: Problem, solve: Solver) -> list[Finding]:
    form = lower_program(problem.program, Style(linear_cost=True))
    columns = np.flatnonzero(problem.decision)
    if form.obstacles is None and not form.program.indicators:
        ray = solve(_shortest_ray(form.program, columns)).point
    else:
        ray = solve(problem.program).ray
    if ray is None or not ray[columns].any():
        return []
    steps: Floats = ray[columns] / np.abs(ray[columns]).max()
    count = min(int((np.abs(steps) > _LEAST_STEP).sum()), _MOST_NAMED)
    findings = []
    for place in np.argsort(-np.abs(steps), kind="stable")[:count]:
        variable, name = problem.variable_at(int(columns[place]))
        findings.append(Finding("runaway", name, variable.span, float(steps[place])))
    return findings


def _shortest_ray(program: Program, columns: np.ndarray) -> Program:
    """Of the directions that lower the cost by one, the least in the 1-norm."""
    lower, upper = recession_bounds(program, np.inf)
    homogeneous = program.relaxed().with_rows(Rows.varying)
    builder = ProgramBuilder(replace(homogeneous, lower=lower, upper=upper))
    moves, sizes = Rows.of_columns(columns), builder.add_variables(len(columns))
    fall = builder.cost * (1 / max(np.abs(builder.cost.value).max(initial=0), TINY))
    builder.add_rows(Rows.stacked([fall + 1.0, moves - sizes, -moves - sizes]))
    builder.cost = sizes.total()
    return builder.program()
