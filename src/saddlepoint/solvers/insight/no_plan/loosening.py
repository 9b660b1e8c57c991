"""The least loosening of a model with uncertain parameters, over the whole set.

    min sum(s)  s.t.  g_i(x, y(u), u) <= s_i  for every u,  s >= 0

The slacks are first-stage decisions, so this is a model of the same family, for the same methods.
"""

from dataclasses import replace

import numpy as np

from saddlepoint.model.core.index import Axis, Index
from saddlepoint.model.core.problem import TOP, Objective, Problem, Variable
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
    index = Index((Axis("", tuple(range(len(rows)))),))
    loosened = replace(
        without_objective(problem),
        program=elastic,
        owner=np.append(problem.owner, np.full(len(rows), TOP)),
        start=np.append(problem.start, np.full(len(rows), np.nan)),
        variables=(*problem.variables, Variable(_SLACKS, "", span, index, slacks.left, "decision", "continuous")),
        objectives=(Objective(_SLACKS, "", span, Index(), cost, np.array([TOP]), 1.0),),
    )
    answer = trial(loosened, True)
    if answer.point is None or not has_plan(answer):
        return []
    return system.loosenings(rows, answer.point[slacks.left])
