"""What methods ask of a model, each with the sentence for a model that lacks it."""

import numpy as np

from saddlepoint.model.base.diagnostics import Span
from saddlepoint.model.core.arrays import Mask
from saddlepoint.model.core.functions import FUNCTIONS
from saddlepoint.model.core.problem import Problem
from saddlepoint.model.core.program import Definition, Program
from saddlepoint.model.core.rows import Rows
from saddlepoint.model.unknowns.moving_sets import shaping_decisions

_FUNCTION_WORDS = {
    "sum": "a product",
    "holds": "logic",
    "atleast": "logic",
    "power": "a power, root or quotient",
    "floor": "a rounding",
    "max": "a `max` or `min`",
    "surface": "`piecewise`",
}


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
    objective = problem.objective
    return f"`{objective.name}` ({at(objective.span)})" if objective else "the objective"


def column_line(problem: Problem, columns: Mask) -> str:
    variable, name = problem.variable_at(int(np.argmax(columns)))
    return f"`{name}` ({at(variable.span)})"


def function_line(definition: Definition) -> str:
    words = _FUNCTION_WORDS.get(definition.function, f"`{definition.function}`")
    return f"{words} in {at(definition.span)}"


def one_decision_maker(problem: Problem) -> str | None:
    block = next(iter(problem.blocks), None)
    if block is None:
        return None
    return f"it is for one decision maker, and {at(block.span)} has a `{block.keyword}`"


def no_uncertainty(problem: Problem) -> str | None:
    parameter = next(iter(problem.having("unknown")), None)
    if parameter is None:
        return None
    return f"it takes no unknowns, and {at(parameter.span)} has `{parameter.name}`"


def deterministic(problem: Problem) -> str | None:
    return one_decision_maker(problem) or no_uncertainty(problem)


def robust(problem: Problem) -> str | None:
    if problem.is_random or not problem.unknown.any():
        return "it is for `uncertain` unknowns, and the model has none"
    if (shaping := shaping_decisions(problem)).any():
        return f"it is for a fixed set, and this one depends on {column_line(problem, shaping)}"
    return one_decision_maker(problem)


def no_recourse(problem: Problem) -> str | None:
    if not problem.recourse.any():
        return None
    return f"it is for one stage, and {column_line(problem, problem.recourse)} is recourse"


def plain_functions(problem: Problem) -> str | None:
    """A `dual` that is only reported is worked out afterwards."""
    program = problem.program
    goals = [goal.rows for goal in (*problem.objectives, problem.tie_break) if goal]
    others = [part for part in program.definitions if part.function not in FUNCTIONS]
    if others and all(part.function == "dual" for part in others):
        needed = program.pruned_for(Rows.stacked([program.rows, *goals])).definitions
        others = [part for part in needed if part.function == "dual"]
    return next((f"it cannot take {function_line(definition)}" for definition in others), None)


def one_objective(problem: Problem) -> str | None:
    if problem.tie_break:
        return f"it cannot take the `then` in {at(problem.tie_break.span)}"
    other = next((goal for goal in problem.objectives if goal.criterion != "worst"), None)
    return f"it cannot take the `{other.criterion}` in {at(other.span)}" if other else None


def continuous(problem: Problem) -> str | None:
    integer = problem.program.integer
    if not integer.any():
        return None
    return f"it takes continuous decisions, and {column_line(problem, integer)} is whole"


def full_information(problem: Problem) -> str | None:
    for variable in problem.having("recourse"):
        if variable.sees is not None:
            where = f"`{variable.name}` ({at(variable.span)})"
            return f"its recourse sees every unknown, and {where} may not"
    return None


def nonlinear_part(problem: Problem, program: Program) -> str | None:
    """The first thing that keeps a program over the problem's rows from being linear."""
    if program.definitions:
        return function_line(program.definitions[0])
    if not program.rows.is_affine:
        return f"the product in {row_line(problem, program.rows.quadratic())}"
    return None if program.cost.is_affine else f"the product in {cost_line(problem)}"
