"""Why no plan survives: a least set of outcomes that together defeat them all."""

from contextlib import suppress
from dataclasses import replace

import numpy as np

from saddlepoint.model.base.phrases import counted
from saddlepoint.model.core.arrays import Floats, Ints
from saddlepoint.model.core.problem import Problem
from saddlepoint.model.core.program_builder import ProgramBuilder
from saddlepoint.model.core.result import Status
from saddlepoint.model.core.rows import Rows
from saddlepoint.model.unknowns.polytopes import distinct_rows
from saddlepoint.model.unknowns.uncertainty_set import UncertaintySet
from saddlepoint.solvers.core import needs
from saddlepoint.solvers.core.answer import Answer
from saddlepoint.solvers.core.control import Halted
from saddlepoint.solvers.framework.iis import irreducible
from saddlepoint.solvers.framework.run import Run
from saddlepoint.solvers.robust.stages import stages_of


def equality_hint(problem: Problem) -> str:
    plan = problem.plan
    stiff = plan.equal & plan.rows.touching(plan.dependents(problem.unknown))
    stiff &= ~plan.rows.touching(plan.dependents(problem.recourse))
    if not stiff.any():
        return ""
    return (
        f"{needs.row_line(problem, stiff)} must be exactly equal in every outcome with nothing to adapt; if it only "
        "defines a quantity use `let`, and if a decision may wait make that `recourse`"
    )


def defeated(problem: Problem, outcomes: Floats, run: Run) -> Answer:
    """`outcomes` are known to defeat every plan."""
    run.announce("Finding out why")
    outcomes, stages = distinct_rows(outcomes), stages_of(problem)

    def clashes(chosen: Ints) -> bool:
        builder = ProgramBuilder(replace(stages.first, cost=Rows.of_numbers([0.0])))
        for outcome in outcomes[chosen]:
            stages.add_copy(builder, outcome)
        return run.solve(builder.program()).status is Status.INFEASIBLE

    needed = np.arange(len(outcomes))
    with suppress(Halted):
        needed = np.sort(irreducible(needed, clashes))
    why = {0: "this is so whatever the unknowns are", 1: "one possible outcome defeats every plan"}.get(
        len(needed), f"{counted(len(needed), 'possible outcome')} together defeat every plan"
    )
    answer = Answer(Status.INFEASIBLE)
    hint = equality_hint(problem) if len(needed) else ""
    nominal = np.zeros(problem.program.width)
    with suppress(Halted):
        nominal[problem.unknown] = UncertaintySet(problem, run.solve).nominal
        answer = replace(answer, nominal=nominal)
    return replace(answer, defeating=outcomes[needed], note=f"{why}, and {hint}" if hint else why)
