"""For a model with no best answer: the decisions that run away."""

from dataclasses import replace

import numpy as np

from saddlepoint.model.core.arrays import Floats
from saddlepoint.model.core.problem import Problem
from saddlepoint.model.core.program import Program, Solver
from saddlepoint.model.core.program_builder import ProgramBuilder
from saddlepoint.model.core.result import Finding
from saddlepoint.model.core.rows import Rows
from saddlepoint.solvers.dispatch.rays import receding_bounds
from saddlepoint.solvers.rewrites.lowering import Style, lowered


def runaways(problem: Problem, solve: Solver) -> list[Finding]:
    form, columns = lowered(problem.program, Style(linear_cost=True)), np.flatnonzero(problem.decision)
    is_convex = form.obstacles is None and not form.program.indicators
    ray = solve(_shortest_ray(form.program, columns)).point if is_convex else solve(problem.program).ray
    if ray is None or not ray[columns].any():
        return []
    steps: Floats = ray[columns] / np.abs(ray[columns]).max()
    moving = np.argsort(-np.abs(steps), kind="stable")[: int((np.abs(steps) > 1e-5).sum())]
    named = [problem.variable_at(int(column)) for column in columns[moving[:200]]]
    return [
        Finding("runaway", name, variable.span, float(steps[k]))
        for (variable, name), k in zip(named, moving, strict=False)
    ]


def _shortest_ray(program: Program, columns: np.ndarray) -> Program:
    """Of the directions that lower the cost by one, the least in the 1-norm, which moves few decisions."""
    lower, upper = receding_bounds(program, np.inf)
    builder = ProgramBuilder(replace(program.relaxed().with_rows(Rows.varying), lower=lower, upper=upper))
    moves, sizes = Rows.of_columns(columns), builder.add_variables(len(columns))
    fall = builder.cost * (1 / max(np.abs(builder.cost.value).max(initial=0), 1e-300))
    builder.add_rows(Rows.stacked([fall + 1.0, moves - sizes, -moves - sizes]))
    builder.cost = sizes.total()
    return builder.program()
