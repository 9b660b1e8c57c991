"""Why there is no answer. It gets a short time of its own, and leaves out what it could not prove in that time."""

from contextlib import suppress
from dataclasses import replace

import numpy as np

from saddlepoint.model.core.arrays import Floats
from saddlepoint.model.core.problem import Problem
from saddlepoint.model.core.program import Program, Solution
from saddlepoint.model.core.result import Finding, Status, Step
from saddlepoint.model.unknowns.what_if import at_outcome
from saddlepoint.solvers.core import needs
from saddlepoint.solvers.core.answer import Answer
from saddlepoint.solvers.core.control import Halted
from saddlepoint.solvers.framework.iis import Demands, conflict, loosening
from saddlepoint.solvers.framework.run import Run
from saddlepoint.solvers.framework.unbounded_ray import runaways

_LEAST_SECONDS = 10.0
_CONFLICT = Step(
    "Narrow down the conflict",
    "Rules and bounds are dropped for as long as the rest still cannot hold, so that each one left is needed. The "
    "least loosening then lets every rule give, and minimizes the total.",
    formula=r"\min \sum_i s_i : \; g_i(x) \le s_i, \; s \ge 0",
)


def diagnosed(answer: Answer, run: Run) -> Answer:
    problem = run.problem
    if answer.status is Status.INFEASIBLE and answer.defeating is not None and len(answer.defeating) <= 1:
        outcome = _lone_outcome(problem, answer)
        aside = run.aside(at_outcome(problem, outcome))
        aside.centring = run.centring
        lone = diagnosed(Answer(Status.INFEASIBLE), aside)
        return replace(answer, findings=lone.findings)
    if answer.status not in (Status.INFEASIBLE, Status.UNBOUNDED) or answer.note:
        return answer
    if needs.deterministic(problem) or needs.plain_functions(problem):
        return answer
    control = run.control.within(max(_LEAST_SECONDS, 3 * run.seconds))

    def solve(program: Program) -> Solution:
        return run.solve(program, control)

    run.announce("Finding out why")
    findings: list[Finding] = []
    if answer.status is Status.UNBOUNDED:
        with suppress(Halted):
            findings += runaways(problem, solve)
    else:
        run.explain(_CONFLICT)
        for seek in (loosening, conflict):
            with suppress(Halted):
                findings[:0] = seek(Demands(problem, run.centring.units.origins), solve)
    return replace(answer, findings=tuple(findings))


def _lone_outcome(problem: Problem, answer: Answer) -> Floats:
    """The one outcome that defeats every plan or, where any does, the nominal one."""
    assert answer.defeating is not None
    if len(answer.defeating):
        return np.asarray(answer.defeating[0])
    program = problem.program
    return np.asarray(
        (np.clip(0.0, program.lower, program.upper) if answer.nominal is None else answer.nominal)[problem.unknown]
    )
