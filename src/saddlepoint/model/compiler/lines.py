"""Constraints and objectives."""

from itertools import count
from typing import Literal

import numpy as np

from saddlepoint.model.base.diagnostics import fault
from saddlepoint.model.base.limits import LARGEST_CONSTANT
from saddlepoint.model.base.phrases import number
from saddlepoint.model.compiler.blocks import block_of, declared_over
from saddlepoint.model.compiler.frame import Frame
from saddlepoint.model.compiler.regimes import given_regimes
from saddlepoint.model.compiler.relations import constraint_rows
from saddlepoint.model.compiler.scope import Scope
from saddlepoint.model.compiler.signatures import arguments
from saddlepoint.model.core.arrays import Floats, Ints
from saddlepoint.model.core.index import Index
from saddlepoint.model.core.problem import TOP, Constraint, Objective
from saddlepoint.model.core.rows import Rows
from saddlepoint.model.language.nameless import is_nameless
from saddlepoint.model.language.syntax import Call, Comparison, Statement, keyword_argument

LARGEST = 1e15  # solvers take larger coefficients for infinite, or refuse them


def constraint(statement: Statement, scope: Scope) -> tuple[Constraint, Ints]:
    """Adds the rows, and returns their owners too."""
    assert statement.body
    expansion, owners = declared_over(statement, scope)
    wanted = constraint_rows(statement.body, expansion.frame)
    _check_finite(wanted.rows, statement)
    _check_reach(wanted.rows, statement)
    scope.keep(len(wanted.rows.value))
    rows = scope.builder.add_rows(wanted.rows, wanted.equal)
    heading = statement.name, statement.label, statement.name_span, expansion.domain().index(scope.lexicon)
    bounds_means, regimes = statement.keyword == "ambiguity", given_regimes(statement, expansion.frame)
    keyword, given = (
        "uncertainty" if bounds_means else statement.keyword,
        None if regimes is None else regimes[wanted.entry],
    )
    return Constraint(*heading, keyword, rows, wanted.entry, wanted.rise, bounds_means, given), owners[wanted.entry]


def restriction_rules(scope: Scope) -> list[tuple[Constraint, Ints]]:
    """The rules that declarations ask for. They come after all others, which thus keep their numbers."""
    made, taken = [], {statement.name for statement in scope.document.statements}
    for statement, domain, owners, wanted in sorted(scope.restrictions, key=lambda found: found[0].span):
        names = (f"{statement.name}_range{'_' * extra}" for extra in count())
        label = f"The range of “{statement.label}”" if statement.label else ""
        heading = (
            next(name for name in names if name not in taken),
            label,
            statement.name_span,
            domain.index(scope.lexicon),
        )
        keyword = "constraint" if statement.keyword == "var" else "uncertainty"
        rows = scope.builder.add_rows(wanted.rows, wanted.equal)
        made.append((Constraint(*heading, keyword, rows, wanted.entry, wanted.rise), owners[wanted.entry]))
    return made


def objective(statement: Statement, scope: Scope) -> Objective:
    body = statement.body
    assert body
    if is_nameless(statement) and (named := keyword_argument(body)):
        raise fault(f"a colon follows an objective's name; write `{statement.keyword} {named[0]}: …`.", body.span)
    if isinstance(body, Comparison):
        raise fault(
            f"the objective `{statement.name}` is a relation; give a formula, and make this a constraint.", body.span
        )
    block, frame = block_of(statement.block, scope) if statement.block else (None, Frame(scope))
    criterion: Literal["worst", "nominal", "regret"] = "worst"
    if isinstance(body, Call) and body.function in ("nominal", "regret"):
        criterion = "nominal" if body.function == "nominal" else "regret"
        (body,) = arguments(body, "EXPRESSION")
    rows = frame.rows(body).merged()
    _check_finite(rows, statement)
    heading = statement.name, statement.label, statement.name_span, block.index if block else Index()
    sign = 1.0 if statement.keyword == "minimize" else -1.0
    return Objective(*heading, rows, block.owners if block else np.array([TOP]), sign, criterion)


def weights(statement: Statement, scope: Scope) -> Floats:
    assert statement.block and statement.body
    frame = block_of(statement.block, scope)[1]
    values = frame.numbers(statement.body)
    frame.forbid(~((values > 0) & np.isfinite(values)), statement.body, "is no weight{where}; use a positive number.")
    return values


def _check_finite(rows: Rows, statement: Statement) -> None:
    constant = np.abs(rows.constant).max(initial=0)
    largest = max(np.abs(rows.value).max(initial=0), constant * (LARGEST / LARGEST_CONSTANT))
    if not largest < LARGEST:
        size = "an infinite number" if not np.isfinite(largest) else f"a number beyond {number(LARGEST)}"
        raise fault(f"`{statement.name}` holds {size}, which no solver can take; use larger units or mend the data.")


def _check_reach(rows: Rows, statement: Statement) -> None:
    """Once a row is scaled to its coefficients, a limit of 1e20 counts as none. Those below 1e-15 are rounding."""
    steepest = np.zeros(len(rows))
    np.maximum.at(steepest, rows.row, np.abs(rows.value))
    if ((steepest > 1 / LARGEST) & (np.abs(rows.constant) >= LARGEST_CONSTANT * steepest)).any():
        beyond = "a limit over 1e19 times its coefficients, which no solver can take"
        raise fault(f"`{statement.name}` has {beyond}; use larger units or mend the data.")
