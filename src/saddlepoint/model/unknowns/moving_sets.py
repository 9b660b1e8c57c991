"""Uncertainty sets W(x) that depend on first-stage decisions x, and the ordinary problem that one plan leaves."""

from collections.abc import Mapping
from dataclasses import replace

import numpy as np

from saddlepoint.model.core.arrays import Floats, Mask
from saddlepoint.model.core.functions import evaluate_definitions
from saddlepoint.model.core.problem import Problem
from saddlepoint.model.core.tolerances import ROUNDING


def shaping_decisions(problem: Problem) -> Mask:
    """The decisions on which the set depends."""
    program, narrowing = problem.program, problem.rows_of("uncertainty")
    if not narrowing.any():
        return np.zeros(program.width, bool)
    return program.pruned_for(program.rows[narrowing]).used() & problem.decision


def with_set_of(problem: Problem, point: Floats) -> Problem:
    """With the shaping decisions fixed at the point, so that the set is the one that they bring about.

    A set that has shrunk to the point's own outcome must not vanish by rounding, so a row that misses it so gives way.
    """
    program, shaping = problem.program, shaping_decisions(problem)
    if not shaping.any():
        return problem
    point = evaluate_definitions(program, point)
    settled = program.dependents(shaping) & ~program.dependents(~shaping & ~program.defined)
    is_moved = problem.rows_of("uncertainty") & program.rows.touching(program.dependents(shaping))
    values = program.rows.at(point)
    is_rounding = np.abs(values) <= ROUNDING * program.rows.magnitude(np.fmax(np.abs(point), program.column_units))
    misses = np.where(is_moved & is_rounding & (program.equal | (values > 0)), values, 0.0)
    fixed = replace(program, rows=program.rows - misses).without_definitions(settled).pinned(settled, point)
    return replace(problem, program=fixed)


def with_set_of_plan(problem: Problem, plan: Mapping[str, float]) -> Problem:
    """The same, for a plan that names its decisions."""
    if not shaping_decisions(problem).any():
        return problem
    point = np.zeros(problem.program.width)
    point[problem.decision] = [plan.get(name, 0.0) for name in problem.names("decision")]
    return with_set_of(problem, point.clip(problem.program.lower, problem.program.upper))
