"""An irreducible set of scenarios for which no first stage is feasible: an IIS over scenarios."""

from contextlib import suppress
from dataclasses import replace

import numpy as np

from saddlepoint.model.base.phrases import counted
from saddlepoint.model.core.arrays import Floats, Ints
from saddlepoint.model.core.problem import Problem
from saddlepoint.model.core.program_builder import ProgramBuilder
from saddlepoint.model.core.result import Status
from saddlepoint.model.unknowns.polytopes import distinct_rows
from saddlepoint.model.unknowns.shorthands import without_cost
from saddlepoint.model.unknowns.uncertainty_set import UncertaintySet
from saddlepoint.solvers.core import needs
from saddlepoint.solvers.core.answer import Answer
from saddlepoint.solvers.core.control import Halted
from saddlepoint.solvers.framework.iis import quickxplain
from saddlepoint.solvers.framework.run import Run
from saddlepoint.solvers.robust.stages import stages_of


def equality_hint(problem: Problem) -> str:
    model = problem.plan
    rigid = model.equal & model.rows.touching(model.dependents(problem.unknown))
    rigid &= ~model.rows.touching(model.dependents(problem.recourse))
    if not rigid.any():
        return ""
    constraint = problem.constraint_at(int(rigid.argmax()))[0]
    rule = (
        f"“{constraint.caption}” ({needs.at(constraint.span)})" if constraint.label else needs.row_line(problem, rigid)
    )
    return (
        f"{rule} must be exactly equal in every outcome with nothing to adapt; if it only "
        "defines a quantity use `let`, and if a decision may wait make that `recourse`"
    )


def explain_infeasibility(problem: Problem, scenarios: Floats, run: Run) -> Answer:
    """The `scenarios` are known to be infeasible together."""
    run.announce("Finding out why")
    scenarios, stages = distinct_rows(scenarios), stages_of(problem)

    def is_infeasible(chosen: Ints) -> bool:
        builder = ProgramBuilder(without_cost(stages.first))
        for scenario in scenarios[chosen]:
            stages.add_copy(builder, scenario)
        return run.solve(builder.program()).status is Status.INFEASIBLE

    needed = np.arange(len(scenarios))
    with suppress(Halted):
        needed = np.sort(quickxplain(needed, is_infeasible))
    if len(needed) > 1:
        why = f"{counted(len(needed), 'possible outcome')} together defeat every plan"
    elif len(needed):
        why = "one possible outcome defeats every plan"
    else:
        why = "this is so whatever the unknowns are"
    answer = Answer(Status.INFEASIBLE)
    hint = equality_hint(problem) if len(needed) else ""
    nominal = np.zeros(problem.program.width)
    with suppress(Halted):
        nominal[problem.unknown] = UncertaintySet(problem, run.solve).nominal
        answer = replace(answer, nominal=nominal)
    return replace(answer, defeating=scenarios[needed], note=f"{why}, and {hint}" if hint else why)
