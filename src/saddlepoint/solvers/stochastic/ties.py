"""A pessimistic leader's worst reply in every outcome, where its objective counts only some of them.

A tail, or doubted weights, leave the replies in the other outcomes to chance, which flatters the plan.
The replies are independent, so those that are worst for an even mean are the worst in each outcome.
"""

from dataclasses import replace

import numpy as np

from saddlepoint.model.core.arrays import Floats
from saddlepoint.model.core.problem import TOP
from saddlepoint.model.core.rows import NONE
from saddlepoint.model.distributions.measures import measure_columns
from saddlepoint.solvers.stochastic.extensive import ExtensiveForm, Weightings, build_extensive_form
from saddlepoint.solvers.stochastic.folding import has_leader_tail


def build_even_form(form: ExtensiveForm, weightings: Weightings, cases: Floats) -> ExtensiveForm | None:
    """With the leader held to its plan in the `cases`. None if the form's own replies are the worst already."""
    problem, program, goal = form.written, form.written.program, form.written.objective
    if not problem.is_pessimistic or goal is None or not (goal.name in weightings or has_leader_tail(form.problem)):
        return None
    weights = np.full(len(cases), 1 / len(cases))
    measures = np.flatnonzero(measure_columns(program) & program.pruned_for(program.cost).defined)
    even = build_extensive_form(
        problem, form.outcomes, {**weightings, goal.name: [weights]}, dict.fromkeys(measures.tolist(), weights)
    )
    certain = even.problem.program
    is_planned = (problem.decision | problem.recourse) & (problem.owner == TOP) & (even.columns != NONE)
    columns, lower, upper = even.columns[is_planned], certain.lower.copy(), certain.upper.copy()
    lower[columns] = upper[columns] = cases[is_planned]
    return replace(even, problem=replace(even.problem, program=replace(certain, lower=lower, upper=upper)))
