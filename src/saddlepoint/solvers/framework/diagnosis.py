"""Diagnosis of a deterministic model that is infeasible (an IIS) or unbounded (a ray).

It has a time budget of its own, and leaves out what it could not prove within that. A robust model
that one scenario makes infeasible is diagnosed at that scenario.
"""

from contextlib import suppress
from dataclasses import replace

import numpy as np

from saddlepoint.model.core.arrays import Floats
from saddlepoint.model.core.problem import Problem
from saddlepoint.model.core.program import Program, Solution
from saddlepoint.model.core.result import Finding, Status, Step
from saddlepoint.model.unknowns.what_if import at_scenario
from saddlepoint.solvers.core import needs
from saddlepoint.solvers.core.answer import Answer
from saddlepoint.solvers.core.control import Halted
from saddlepoint.solvers.framework.iis import RelaxableRows, find_iis, find_least_relaxation
from saddlepoint.solvers.framework.run import Run
from saddlepoint.solvers.framework.unbounded_ray import find_unbounded_ray

_LEAST_SECONDS = 10.0
_TIMES_THE_SOLVE = 3
_CONFLICT = Step(
    "Narrow down the conflict",
    "Rules and bounds are dropped for as long as the rest still cannot hold, so that each one left is needed. The "
    "least loosening then lets every rule give, and minimizes the total.",
    formula=r"\min \sum_i s_i : \; g_i(x) \le s_i, \; s \ge 0",
)


def diagnosis_seconds(run: Run) -> float:
    return max(_LEAST_SECONDS, _TIMES_THE_SOLVE * run.seconds)


def diagnose(answer: Answer, run: Run) -> Answer:
    problem = run.problem
    if answer.status is Status.INFEASIBLE and answer.defeating is not None and len(answer.defeating) <= 1:
        scenario = _infeasible_scenario(problem, answer)
        aside = run.subrun(at_scenario(problem, scenario))
        aside.centring = run.centring
        lone = diagnose(Answer(Status.INFEASIBLE), aside)
        return replace(answer, findings=lone.findings)
    if answer.status not in (Status.INFEASIBLE, Status.UNBOUNDED) or answer.note:
        return answer
    if needs.deterministic(problem) or needs.plain_functions(problem):
        return answer
    control = run.control.within(diagnosis_seconds(run))

    def solve(program: Program) -> Solution:
        return run.solve(program, control)

    run.announce("Finding out why")
    findings: list[Finding] = []
    if answer.status is Status.UNBOUNDED:
        with suppress(Halted):
            findings += find_unbounded_ray(problem, solve)
    else:
        run.explain(_CONFLICT)
        for seek in (find_least_relaxation, find_iis):
            with suppress(Halted):
                findings[:0] = seek(RelaxableRows(problem, run.centring.units.origins), solve)
    return replace(answer, findings=tuple(findings))


def _infeasible_scenario(problem: Problem, answer: Answer) -> Floats:
    """The one scenario that has no feasible point or, where none has, the nominal one."""
    assert answer.defeating is not None
    if len(answer.defeating):
        return np.asarray(answer.defeating[0])
    nominal = answer.nominal
    if nominal is None:
        nominal = np.clip(0.0, problem.program.lower, problem.program.upper)
    return np.asarray(nominal[problem.unknown])
