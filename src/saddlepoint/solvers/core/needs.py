"""What methods ask of a model, each with the sentence for a model that lacks it."""

import numpy as np

from saddlepoint.model.base.diagnostics import Span
from saddlepoint.model.core.arrays import Mask
from saddlepoint.model.core.functions import FUNCTIONS
from saddlepoint.model.core.problem import Problem
from saddlepoint.model.core.program import Definition, Program
from saddlepoint.model.core.rows import Rows


def at(span: Span | None) -> str:
    return f"line {span.line}" if span else "the model"


def row_line(problem: Problem, rows: Mask) -> str:
    """`` `supply` (line 12) `` for the first of those rows."""
    first = int(np.argmax(rows))
    if first >= len(problem.program.rows):
        return "a function's argument"
    constraint, name = problem.constraint_at(first)
    return f"`{name}` ({at(constraint.span)})"


def cost_line(problem: Problem) -> str:
    return f"`{problem.objective.name}` ({at(problem.objective.span)})" if problem.objective else "the objective"


def column_line(problem: Problem, columns: Mask) -> str:
    variable, name = problem.variable_at(int(np.argmax(columns)))
    return f"`{name}` ({at(variable.span)})"


def function_line(definition: Definition) -> str:
    words = {"sum": "a product", "holds": "logic", "atleast": "logic", "power": "a power, root or quotient"}
    words |= {"max": "a `max` or `min`", "surface": "`piecewise`"}
    return f"{words.get(definition.function, f'`{definition.function}`')} in {at(definition.span)}"


def one_decision_maker(problem: Problem) -> str | None:
    block = next(iter(problem.blocks), None)
    return f"it is for one decision maker, and {at(block.span)} has a `{block.keyword}`" if block else None


def certain(problem: Problem) -> str | None:
    unknown = next(iter(problem.having("unknown")), None)
    return f"it takes no unknowns, and {at(unknown.span)} has `{unknown.name}`" if unknown else None


def deterministic(problem: Problem) -> str | None:
    return one_decision_maker(problem) or certain(problem)


def robust(problem: Problem) -> str | None:
    if problem.is_random or not problem.unknown.any():
        return "it is for `uncertain` unknowns, and the model has none"
    return one_decision_maker(problem)


def plain_functions(problem: Problem) -> str | None:
    """A `dual` that is only reported is worked out afterwards."""
    program = problem.program
    goals = [goal.rows for goal in (*problem.objectives, problem.tie_break) if goal]
    others = [part for part in program.definitions if part.function not in FUNCTIONS]
    if others and all(part.function == "dual" for part in others):
        others = [
            part
            for part in program.pruned_for(Rows.stacked([program.rows, *goals])).definitions
            if part.function == "dual"
        ]
    return next((f"it cannot take {function_line(definition)}" for definition in others), None)


def one_objective(problem: Problem) -> str | None:
    if problem.tie_break:
        return f"it cannot take the `then` in {at(problem.tie_break.span)}"
    other = next((goal for goal in problem.objectives if goal.criterion != "worst"), None)
    return f"it cannot take the `{other.criterion}` in {at(other.span)}" if other else None


def continuous(problem: Problem) -> str | None:
    integer = problem.program.integer
    return f"it takes continuous decisions, and {column_line(problem, integer)} is whole" if integer.any() else None


def all_seen(problem: Problem) -> str | None:
    partial = next((variable for variable in problem.having("recourse") if variable.sees is not None), None)
    return f"its recourse sees every unknown, and `{partial.name}` ({at(partial.span)}) may not" if partial else None


def nonlinear_part(problem: Problem, program: Program) -> str | None:
    """The first thing that keeps a program over the problem's rows from being linear."""
    if program.definitions:
        return function_line(program.definitions[0])
    if not program.rows.is_affine:
        return f"the product in {row_line(problem, program.rows.quadratic())}"
    return None if program.cost.is_affine else f"the product in {cost_line(problem)}"
