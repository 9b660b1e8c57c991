"""Lifted decision rules in the model's own names."""

import numpy as np

from saddlepoint.model.core.problem import Problem
from saddlepoint.model.core.result import Rule
from saddlepoint.model.core.rows import Rows
from saddlepoint.model.core.tolerances import NOISE
from saddlepoint.solvers.core.naming import format_row, regime_names


def named_rule(problem: Problem, rules: tuple[Rows, ...]) -> Rule | None:
    """A row for each later decision in each regime, and a column for each unknown, product or function of them."""
    if not rules:
        return None
    names = problem.names("recourse")
    if problem.regimes:
        names = [f"{name} given {regime}" for regime in regime_names(problem) for name in names]
    rows, units = Rows.stacked(rules).merged(), problem.program.column_units
    rows = rows.keeping(np.abs(rows.terms_at(units)) > NOISE * np.tile(units[problem.recourse], len(rules))[rows.row])
    (right, left), place = np.unique(np.array([rows.right, rows.left]), axis=1, return_inverse=True)
    slopes = np.zeros((len(rows), len(left)))
    slopes[rows.row, place.ravel()] = rows.value
    terms = (format_row(problem, Rows.of_terms(1, 0, one, 1.0, other)) for one, other in zip(left, right, strict=True))
    return Rule(tuple(names), tuple(terms), rows.constant, slopes)
